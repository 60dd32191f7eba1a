// The degrees of freedom that the option `df` gives to combinations of a solved problem's equations.
import { range } from "../base/arrays.ts";
import { OptionError } from "../base/errors.ts";
import { type Matrix, submatrix, tabulate, transpose, zeros } from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { expressionsOf } from "../model/declaration.ts";
import { unitGroupings } from "../problem/dependence.ts";
import type { Grouping } from "../problem/grouping.ts";
import { inSpace, type Problem } from "../problem/problem.ts";
import { run, type Work } from "../runtime/work.ts";
import { hasKnown } from "../solve/known.ts";
import { layoutOf } from "../system/layout.ts";
import { pairingOf } from "../system/pairing.ts";
import type { Solved } from "../system/solution.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { countFor, fullParts, partsUnder, type Tally, unitTallies } from "../variance/bearing.ts";
import type { Correction } from "../variance/sandwich.ts";
import { hotellingDenominator, type Restrictions, satterthwaiteDf } from "../variance/satterthwaite.ts";
import { countedDegrees, type Degrees, fixedDegrees, satterthwaiteDegrees } from "./degrees.ts";
import type { FitOptions } from "./options.ts";

export interface DfSettings {
  readonly df: FitOptions["df"];
  readonly correction: Correction;
  readonly written: Problem<"user">;
  readonly solved: Solved;
  /** The parameters that do not count in K. */
  readonly uncounted: ReadonlySet<number>;
  /** In the user's coordinates. */
  readonly jacobian: () => Matrix;
}

export class DfRule {
  readonly #settings: DfSettings;
  readonly #tallies = new Map<Grouping | undefined, Tally[]>();
  readonly #toVariance = new Map<Subsystem, Matrix | undefined>();

  constructor(settings: DfSettings) {
    this.#settings = settings;
  }

  /** For each combination, the parts that it rests on. A constant is taken to rest on all. */
  partsUnder(combinations: Matrix): number[][] {
    const { solved } = this.#settings;
    return combinations.map((combination) => {
      const parts = partsUnder(solved, combination);
      return parts.length > 0 ? parts : range(solved.solution.parts.length);
    });
  }

  /** The units, by the parts that they bear on. If each quantity rests on a part that all rows bear on, no pass is needed. */
  *#unitTallies(grouping: Grouping | undefined, under: readonly number[][]): Work<Tally[]> {
    const { solved } = this.#settings;
    const full = fullParts(solved);
    if (under.every((parts) => parts.some((k) => full.includes(k))))
      return [{ count: grouping?.count ?? solved.problem.sample.n, parts: full }];
    const tallies = this.#tallies.get(grouping) ?? (yield* unitTallies(solved, grouping));
    this.#tallies.set(grouping, tallies);
    return tallies;
  }

  /** How many of the groups bear on each combination. */
  *groupsBearingOn(combinations: Matrix, grouping: Grouping): Work<number[]> {
    const under = this.partsUnder(combinations);
    const tallies = yield* this.#unitTallies(grouping, under);
    return under.map((parts) => countFor(tallies, parts));
  }

  /** What the units lose to estimation: one for each stratum, or one for clusters, or else the parameters. */
  *#lostTallies(isGrouped: boolean, under: readonly number[][]): Work<Tally[]> {
    const { solved, uncounted } = this.#settings;
    const { strata } = solved.problem.sample.dependence;
    const { parts } = solved.solution;
    if (strata) return yield* this.#unitTallies(strata, under);
    if (isGrouped) return [{ count: 1, parts: range(parts.length) }];
    const full = fullParts(solved);
    return parts.map(({ part }, k) => ({
      count: part.parameters.filter((index) => !uncounted.has(index)).length,
      parts: [k, ...full],
    }));
  }

  *#counted(combinations: Matrix): Work<Degrees> {
    const groupings = unitGroupings(this.#settings.solved.problem.sample.dependence);
    const under = this.partsUnder(combinations);
    const lost = (yield* this.#lostTallies(groupings.length > 0, under)).map(({ count, parts }) => ({
      count: -count,
      parts,
    }));
    const ways = [];
    for (const grouping of groupings.length > 0 ? groupings : [undefined]) {
      const tallies = [...(yield* this.#unitTallies(grouping, under)), ...lost];
      const incidence = tabulate(
        under.length,
        tallies.length,
        (j, k) => +tallies[k].parts.some((part) => under[j].includes(part)),
      );
      ways.push({ counts: tallies.map(({ count }) => count), incidence });
    }
    const degrees = countedDegrees(ways);
    const overall = degrees.together();
    if (!overall)
      throw new OptionError(`There are no degrees of freedom left, so ${optionName("df", "auto")} does not apply.`);
    return degrees.each().every((df) => df === overall.df) ? fixedDegrees(overall.df, under.length) : degrees;
  }

  /** For a part that is the gradient of something, the matrix that turns its derivative into its working variance. */
  #varianceFromDerivative(system: Subsystem): Matrix | undefined {
    const { solved, jacobian } = this.#settings;
    const { coordinates } = solved.problem;
    const { rows, parameters } = system.part;
    const { equations, multiples } = pairingOf(system, submatrix(jacobian(), rows, parameters));
    if (!multiples) return undefined;
    const { sums, theta } = solved.solution;
    const columns = zeros(sums.length, theta.length);
    const inUser = coordinates.combinationsToUser(tabulate(rows.length, sums.length, (k, row) => +(rows[k] === row)));
    for (const [k, weights] of inUser.entries()) {
      const step = new Float64Array(theta.length);
      for (const [j, index] of parameters.entries()) step[index] = multiples[j] * weights[rows[equations[j]]];
      columns[rows[k]].set(coordinates.parametersToSolver(inSpace("user", step)));
    }
    return transpose(columns);
  }

  #restrictionsOf(combinations: Matrix): Restrictions {
    const { written } = this.#settings;
    if (hasKnown(expressionsOf(written.stack.equations))) return { combinations };
    const used = range(combinations[0].length).filter((row) => combinations.some((weights) => weights[row] !== 0));
    const system = layoutOf(written).parts.find(({ part }) => used.every((row) => part.rows.includes(row)));
    if (!system || system.isOverIdentified) return { combinations };
    if (!this.#toVariance.has(system)) this.#toVariance.set(system, this.#varianceFromDerivative(system));
    return { combinations, toVariance: this.#toVariance.get(system) };
  }

  /** Whether Bell and McCaffrey's working model suits every part, so that its leverages lie between 0 and 1. */
  isGradient(): boolean {
    const { written, jacobian } = this.#settings;
    return layoutOf(written).parts.every(
      (system) =>
        !system.isOverIdentified &&
        pairingOf(system, submatrix(jacobian(), system.part.rows, system.part.parameters)).multiples,
    );
  }

  *degreesOf(combinations: Matrix): Work<Degrees> {
    const { df, solved, correction } = this.#settings;
    if (df === "auto") return yield* this.#counted(combinations);
    if (df !== "satterthwaite") return fixedDegrees(df, combinations.length);
    const { table } = solved.problem.sample;
    const rule = {
      each: (rows: Matrix) =>
        run(
          satterthwaiteDf(
            solved,
            correction,
            rows.map((row) => this.#restrictionsOf([row])),
          ),
          table,
        ),
      together: (rows: Matrix) => run(hotellingDenominator(solved, correction, this.#restrictionsOf(rows)), table),
    };
    return satterthwaiteDegrees(rule, combinations);
  }
}
