// A nonlinear GMM criterion may have several local minima, each with weights of its own, and their J statistics cannot be
// compared: weights that are near zero make any point look good. What can be asked is that an estimate be the lowest
// minimum under its own weights. If another is lower, the estimation begins again from there.
import { SolveError } from "../base/errors.ts";
import type { Matrix } from "../base/matrix.ts";
import { Random } from "../base/random.ts";
import { chiSquareTail } from "../base/special.ts";
import { brief } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import type { Point } from "../search/iterate.ts";
import { newtonMoves } from "../search/moves.ts";
import { UNKNOWN_SHAPE } from "../system/shape.ts";
import { choose, type Field } from "./choose.ts";
import { Criterion, type Moments } from "./criterion.ts";
import { BUDGET_WITH_NO_ROOT } from "./explore.ts";
import { exploreAll, strideFor } from "./explore-sample.ts";
import { describePoint, describeRestart } from "./other-roots.ts";
import { type Provenance, provenanceOf, rolesOf, Starts } from "./starts.ts";
import { type Root, Survey } from "./survey.ts";
import type { Reporter, Task } from "./task.ts";

/** An estimate, and the weights that it is a minimum under. */
export interface Weighted {
  readonly theta: Float64Array;
  readonly whitener: Matrix;
}

/** How many drawn starts are tried if the model's own leads nowhere: the first whatever they cost, and the second at most. */
const LEAST_RESTARTS = 3;
const MOST_RESTARTS = 20;
/** One change of basin is the rule. More than this means that each one's weights prefer another. */
const MOST_CHANGES = 3;
/** A minimum whose J is higher by more than this is rejected by the data at any usual level, and is not worth a warning. */
const PLAUSIBLE_J = 10;
/** A minimum whose J has a p-value below this may be the wrong one. */
const REJECTED = 0.01;

/** A criterion's objective is minus half of J. */
function statisticAt({ objective }: Pick<Root, "objective">): number {
  return -2 * objective;
}

export interface Estimators<T extends Weighted> {
  estimate(start: Float64Array): Work<T>;
  /** A few rounds of reweighting, which show the basin and cost little even where the rounds would never settle. */
  pilot(start: Float64Array): Work<Weighted>;
}

/** The result of some work, or its failure to solve. */
function* attempt<T>(work: Work<T>): Work<T | SolveError> {
  try {
    return yield* work;
  } catch (error) {
    if (error instanceof SolveError) return error;
    throw error;
  }
}

class Basins {
  readonly #moments: Moments;
  readonly #task: Task;
  readonly #starts: Starts;
  readonly #meter: Survey;
  readonly #provenance: Provenance;
  readonly #pilot: (start: Float64Array) => Work<Weighted>;

  constructor(moments: Moments, task: Task, starts: Starts, pilot: (start: Float64Array) => Work<Weighted>) {
    this.#moments = moments;
    this.#task = task;
    this.#starts = starts;
    this.#meter = new Survey(new Criterion(moments));
    this.#provenance = provenanceOf(task, moments.base.part);
    this.#pilot = pilot;
  }

  fieldOn(whitener?: Matrix): Field {
    const { problem, base } = this.#moments;
    const { written, start } = this.#task;
    const system = new Criterion(this.#moments, whitener);
    return {
      system,
      shape: UNKNOWN_SHAPE,
      roles: rolesOf(written, base.part),
      coordinates: problem.coordinates,
      start,
      isStartChosen: this.#provenance === "given",
    };
  }

  /** The work's result or failure, or undefined if it crawls for longer than a search from another start would take. */
  briefly<T>(work: Work<T>): Work<T | SolveError | undefined> {
    return this.#meter.runWithinLimit(attempt(work));
  }

  /** A pilot from the first drawn start that leads to one. A failure from such a start says more than one from 0 does. */
  *anyPilot(failure: SolveError | undefined): Work<Weighted | SolveError | undefined> {
    let clearest = failure;
    for (const [k, start] of this.#starts.many(MOST_RESTARTS, new Random(1)).entries()) {
      if (k >= LEAST_RESTARTS && this.#meter.cost > BUDGET_WITH_NO_ROOT) break;
      const found = yield* this.briefly(this.#pilot(start));
      if (found && !(found instanceof SolveError)) return found;
      if (found && (!clearest || (clearest.reason === "not-identified" && found.reason !== "not-finite")))
        clearest = found;
    }
    return clearest;
  }

  /** Explores the criterion under the point's weights. It gives a lower minimum to move to, and a warning of any rival. */
  *around({ theta, whitener }: Weighted, keepsGiven: boolean): Work<{ lower?: Float64Array; warning?: string }> {
    const { problem, base } = this.#moments;
    const field = this.fieldOn(whitener);
    const survey = new Survey(field.system);
    const point = yield* survey.visit(theta);
    const isDoubtful = (at: Pick<Root, "objective">): boolean =>
      chiSquareTail(statisticAt(at), base.size - field.system.size) < REJECTED;
    // A given start chooses the basin, so others matter only if the data reject that one.
    if (keepsGiven && field.isStartChosen && !isDoubtful(point)) return {};
    const search = (from: Point, isGiven: boolean): Work<Root | undefined> =>
      survey.searchUntilFound(from, newtonMoves(field.system, from), { isGiven });
    const own = yield* search(point, keepsGiven && this.#provenance !== "none");
    yield* exploreAll(
      {
        survey,
        shape: UNKNOWN_SHAPE,
        starts: this.#starts,
        isDoubtful,
        isStartChosen: field.isStartChosen,
        restarts: this.#task.restarts,
      },
      strideFor(problem, base),
      search,
    );
    const chosen = survey.roots.length > 0 ? choose(field, survey.roots) : undefined;
    if (!own) {
      const warning =
        "Under the estimate's own weights the GMM criterion has no clear minimum there, so the standard errors may mislead.";
      return { lower: chosen && chosen.objective > point.objective ? chosen.theta : undefined, warning };
    }
    const margin = this.#provenance === "given" ? 0 : PLAUSIBLE_J;
    const rivals = survey.roots.filter(
      (root) =>
        Math.abs(root.objective - own.objective) > own.resolution && statisticAt(root) < statisticAt(own) + margin,
    );
    const rival = rivals.length > 0 ? choose(field, rivals) : undefined;
    const warning =
      rival &&
      `The GMM criterion has more than one local minimum. Under the estimate's weights, J is ${brief(statisticAt(own))} at the estimate and ` +
        `${brief(statisticAt(rival))} at ${describePoint(field, rival.theta, own.theta)}. For that one, start there.`;
    return { lower: chosen === own ? undefined : chosen?.theta, warning };
  }

  /** Moves from basin to basin while there is a lower one. */
  *descend(first: Weighted, keepsGiven: boolean): Work<{ last: Weighted; warning?: string }> {
    let last = first;
    for (let changes = 0; ; changes++) {
      const { lower, warning } = yield* this.around(last, keepsGiven);
      const next = lower && changes < MOST_CHANGES ? yield* attempt(this.#pilot(lower)) : undefined;
      if (!next || next instanceof SolveError) return { last, warning };
      last = next;
    }
  }
}

export function* inBestBasin<T extends Weighted>(
  moments: Moments,
  task: Task,
  { estimate, pilot }: Estimators<T>,
  reporter: Reporter,
): Work<T> {
  const { problem, base } = moments;
  if (base.isLinear || provenanceOf(task, base.part) === "pilot") return yield* estimate(task.start);
  const starts = yield* Starts.of(task.written, problem.coordinates, base, task.start);
  const basins = new Basins(moments, task, starts, pilot);
  // A start that the user gave is followed for as long as it takes.
  const isGiven = provenanceOf(task, base.part) === "given";
  const own = yield* isGiven ? attempt(estimate(task.start)) : basins.briefly(estimate(task.start));
  const hasEnded = own !== undefined && !(own instanceof SolveError);
  const first = hasEnded ? own : yield* basins.anyPilot(own);
  if (first === undefined || (first instanceof SolveError && own === undefined)) return yield* estimate(task.start);
  if (first instanceof SolveError) throw first;
  const { last, warning } = yield* basins.descend(first, hasEnded);
  const found = last === own ? own : yield* estimate(last.theta);
  if (own instanceof SolveError) reporter.note(describeRestart(basins.fieldOn(), last.theta));
  if (warning) reporter.disagree(warning);
  return found as T;
}
