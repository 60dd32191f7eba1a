// What to say of a root that was chosen among others, or found by a restart.
import { range } from "../base/arrays.ts";
import { optionName } from "../base/options.ts";
import { brief, list } from "../base/words.ts";
import type { Trail } from "../search/iterate.ts";
import { outOfRange } from "../search/roles.ts";
import {
  areEquivalent,
  areMirrored,
  areRelabelled,
  type Field,
  inUser,
  isInRange,
  isPlausible,
  isSame,
  LEAST_IN_COMPONENT,
  negativesIn,
  rowsInSmallestComponent,
  valuesOf,
} from "./choose.ts";
import { ENOUGH_HITS, RUGGED } from "./explore.ts";
import type { Root } from "./survey.ts";
import type { Reporter } from "./task.ts";

const MOST_SHOWN = 5;
/** An optimum is rare if so few of so many searches led to it. */
const RARE = { hits: 2, searches: 10 };
/** More searches than are ever made unasked. */
const MORE_RESTARTS = 200;
/** An optimum whose objective is lower by this many standard errors would be so in any other sample too. */
const FAR_WORSE = 3;

/** "a = 1 and b = 2", for the parameters that differ from those of another point. */
export function describePoint(field: Field, theta: Float64Array, other?: Float64Array): string {
  const values = valuesOf(field, theta);
  const others = other && valuesOf(field, other);
  const differing = range(values.length).filter((k) => !others || !isSame(values[k], others[k]));
  const shown = differing.length > 0 ? differing : range(values.length);
  return list(
    field.system.names(shown).map((name, j) => `${name} = ${brief(values[shown[j]])}`),
    MOST_SHOWN,
  );
}

export function describeRestart(field: Field, used: Float64Array): string {
  return `The search found nothing from its first start, and began again from ${describePoint(field, used, field.start)}.`;
}

function optimumOf({ system }: Field): string {
  return system.objective && system.objective.sign < 0 ? "minimum" : "maximum";
}

/** A chosen root among those that were found. */
class Choice {
  readonly #field: Field;
  readonly #chosen: Root;
  readonly #roots: readonly Root[];
  /** The other roots that could be meant. */
  readonly #candidates: readonly Root[];
  /** Whether the user chose this root, by a start that leads to it. */
  readonly #isWanted: boolean;

  constructor(field: Field, chosen: Root, roots: readonly Root[]) {
    this.#field = field;
    this.#chosen = chosen;
    this.#roots = roots;
    this.#isWanted = field.isStartChosen && chosen.isFromGiven;
    // A worse fit with a pole among the rows is no candidate, and a rational function has one for each gap between rows.
    this.#candidates = roots
      .filter((root) => root !== chosen && (!root.hasPole || root.objective > chosen.objective))
      .filter(({ theta }) => isInRange(field, theta) || !isInRange(field, chosen.theta));
  }

  #describe({ theta }: Pick<Root, "theta">): string {
    return describePoint(this.#field, theta, this.#chosen.theta);
  }

  #hits(): number {
    return this.#roots.reduce((total, root) => total + (this.#isEquivalent(root) ? root.hits : 0), 0);
  }

  #isEquivalent(root: Root): boolean {
    return areEquivalent(this.#field, root, this.#chosen);
  }

  /** A root with a better objective that lies outside the model's range. */
  #passedOver(): Root | undefined {
    const { objective, resolution } = this.#chosen;
    return this.#roots.find((root) => root.objective > objective + resolution && !this.#candidates.includes(root));
  }

  /** A root with a negative scale or shape is not worth a word, beside one without. */
  reportOtherRoots(reporter: Reporter): void {
    const field = this.#field;
    const rivals = this.#candidates.filter((root) => !this.#isEquivalent(root));
    const other = rivals.find((root) => isPlausible(field, root) || !isPlausible(field, this.#chosen));
    if (!other || this.#isWanted) return;
    reporter.disagree(
      `The equations have more than one root. The estimates are for ${describePoint(field, this.#chosen.theta, other.theta)}, ` +
        `and another is at ${this.#describe(other)}. For that one, start there.`,
    );
  }

  /** Other optima are only a note if they are few and far worse, and many searches agree on this one. */
  reportOtherOptima(sign: number, reporter: Reporter): void {
    const chosen = this.#chosen;
    const rivals = this.#candidates.filter((root) => !this.#isEquivalent(root));
    if (rivals.length === 0) return;
    const next = rivals.reduce((a, b) => (b.objective > a.objective ? b : a));
    const kind = optimumOf(this.#field);
    const where = `${this.#describe(next)}, where the objective's total is ${brief(sign * next.objective)} against ${brief(sign * chosen.objective)}`;
    if (next.objective > chosen.objective) {
      reporter.disagree(
        `The starting values lead to a local ${kind}. There is a better one at ${where}. For that one, start there.`,
      );
    } else if (!this.#isWanted) {
      const isFarWorse = chosen.objective - next.objective > FAR_WORSE * Math.hypot(chosen.noise, next.noise);
      const isClear = isFarWorse && rivals.length + 1 < RUGGED && this.#hits() >= ENOUGH_HITS;
      const scope = this.#passedOver() ? " within the model's range" : "";
      const found = `The objective has more than one local ${kind}. The estimates are for the best of the ${rivals.length + 1} that were found${scope}, and the next is at ${where}.`;
      if (isClear) reporter.note(found);
      else
        reporter.disagree(
          `${found} A better one may exist: to look further, use ${optionName("restarts", MORE_RESTARTS)}.`,
        );
    }
  }

  /** Points that fit just as well. One with more negative values is a mirror image that nobody means. */
  reportTies(reporter: Reporter): void {
    const field = this.#field;
    const chosen = this.#chosen;
    const ties = this.#candidates
      .filter((root) => this.#isEquivalent(root) && !areMirrored(field, root, chosen))
      .filter((root) => negativesIn(field, root) <= negativesIn(field, chosen));
    if (ties.length === 0 || this.#isWanted) return;
    if (field.turnsAt) {
      reporter.note(
        "Other phases, or faster waves that the spacing of the data cannot tell apart, fit just as well. The slowest that was found is given.",
      );
      return;
    }
    const unlike = ties.find((root) => !areRelabelled(field, root, chosen));
    if (unlike)
      reporter.disagree(
        `The data cannot tell the estimate from another point, which fits just as well: ${this.#describe(unlike)}. For that one, start there.`,
      );
    else
      reporter.note(
        "Parts of the model can change places and fit just as well. For another order, give starting values.",
      );
  }

  reportRange(reporter: Reporter): void {
    const field = this.#field;
    const { theta, hasPole } = this.#chosen;
    const passedOver = this.#passedOver();
    if (passedOver)
      reporter.note(
        `The objective is better at ${this.#describe(passedOver)}, which was passed over: a share or a positive parameter is out of range there, or a component holds next to no rows.`,
      );
    if (rowsInSmallestComponent(field, theta) < LEAST_IN_COMPONENT)
      reporter.warn(
        `A component of the mixture has the weight of fewer than ${LEAST_IN_COMPONENT} rows, so it may be only a chance cluster. Fit fewer components.`,
      );
    if (hasPole && !this.#isWanted)
      reporter.warn(
        "At the estimate a divisor is positive in some rows and negative in others, so the model is infinite between them. If that is not meant, give starting values at which it has one sign.",
      );
    const outside = outOfRange(field.roles, inUser(field, theta)).map((index) => field.system.parameterNames[index]);
    if (outside.length > 0)
      reporter.warn(
        `The model uses ${list(outside)} as ${outside.length > 1 ? "shares" : "a share"}, but the estimate is outside 0 to 1. The best fit within that range may lie on its edge, where the standard errors do not hold.`,
      );
  }

  /** If the only optimum was hard to find, a better one may be too. With others, their warning has said so. */
  reportRarity(searches: number, reporter: Reporter): void {
    const hits = this.#hits();
    const hasRivals = this.#candidates.some((root) => !this.#isEquivalent(root));
    if (hasRivals || this.#isWanted || hits > RARE.hits || searches < RARE.searches) return;
    reporter.disagree(
      `Only ${hits} of ${searches} searches reached this ${optimumOf(this.#field)}, and the others failed, so a better one may have been missed. Give starting values, or use ${optionName("restarts", MORE_RESTARTS)}.`,
    );
  }

  reportBeyond({ last }: Trail, reporter: Reporter): void {
    const field = this.#field;
    const [here, there] = [this.#chosen, last].map(({ theta }) => inUser(field, theta));
    // Beyond a scale's zero, a density's formula is no density.
    const hasFlipped = [...field.roles.divisors].some((index) => here[index] * there[index] < 0);
    if (hasFlipped || !isInRange(field, last.theta)) return;
    reporter.warn(
      `The estimates are for a local ${optimumOf(this.#field)}. The objective is better toward ${this.#describe(last)}, ` +
        "where a search did not settle. Start there to follow it: it may lead to a better optimum, or to the edge of the model's range.",
    );
  }
}

export interface Explored {
  readonly searches: number;
  /** A failed search that came to a better objective than any root has. */
  readonly beyond: Trail | undefined;
}

export function reportChoice(
  field: Field,
  chosen: Root,
  roots: readonly Root[],
  explored: Explored | undefined,
  reporter: Reporter,
): void {
  const choice = new Choice(field, chosen, roots);
  const { objective } = field.system;
  if (objective) choice.reportOtherOptima(objective.sign, reporter);
  else choice.reportOtherRoots(reporter);
  choice.reportTies(reporter);
  choice.reportRange(reporter);
  if (explored?.beyond) choice.reportBeyond(explored.beyond, reporter);
  if (explored && objective) choice.reportRarity(explored.searches, reporter);
}
