// Solves one part. Monotone equations have one root at most, and take Newton's method. Any others are surveyed: from the
// start, and then from drawn starts, with each end put to the same check.
import type { SolveError } from "../base/errors.ts";
import { Random } from "../base/random.ts";
import type { Work } from "../runtime/work.ts";
import { alternation, statementsOf, turnsByWeighting } from "../search/alternation.ts";
import { solveFromSample } from "../search/broyden.ts";
import { explainFailure } from "../search/failure.ts";
import type { Move, Point } from "../search/iterate.ts";
import { newtonMoves, regionMoves } from "../search/moves.ts";
import { explainNotFinite } from "../search/not-finite.ts";
import { searchFrom, startsFor } from "../search/search.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import { shapeOf } from "../system/shape.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { choose, type Field } from "./choose.ts";
import { BUDGET } from "./explore.ts";
import { exploreAll, strideFor } from "./explore-sample.ts";
import { withAdviceOnMatrix } from "./free-matrix.ts";
import { describeRestart, reportChoice } from "./other-roots.ts";
import { type Provenance, provenanceOf, rolesOf, Starts } from "./starts.ts";
import { Survey } from "./survey.ts";
import type { Reporter, Task } from "./task.ts";

/** From near a root, if the two likeliest moves fail, the others are not worth their time. */
const MOVES_FROM_NEAR = 2;
/** Monotone equations need only some start within their domain, and this many draws nearly always hold one. */
const DRAWS_FOR_DOMAIN = 200;
/** Linear equations are solved from the first. The others are for curves, whose own parameters may start badly. */
const DRAWS_FOR_WEIGHTING = 4;
/** On fewer rows than this a refusal should be quick, so the plain starts are cut short. More rows have the time. */
const FEW_ROWS = 1000;

class PartSolver {
  readonly #problem: SolverProblem;
  readonly #system: Subsystem;
  readonly #start: Float64Array;
  readonly #task: Task;
  readonly #provenance: Provenance;

  constructor(problem: SolverProblem, system: Subsystem, start: Float64Array, task: Task) {
    this.#problem = problem;
    this.#system = system;
    this.#start = start;
    this.#task = task;
    this.#provenance = provenanceOf(task, system.part);
  }

  /** A refit starts near its root, and a restart is one of many, so neither is worth a wide search. */
  get #isBrief(): boolean {
    return this.#task.origin === "refit" || this.#task.origin === "restart";
  }

  #field(starts?: Starts): Field {
    const system = this.#system;
    const roles = rolesOf(this.#task.written, system.part);
    const isStartChosen = this.#provenance === "given" || this.#provenance === "pilot";
    return {
      system,
      shape: shapeOf(system),
      roles,
      coordinates: this.#problem.coordinates,
      start: this.#start,
      isStartChosen,
      turnsAt: starts?.hasWaves ? starts.turnsAt : undefined,
    };
  }

  #starts(): Work<Starts> {
    return Starts.of(this.#task.written, this.#problem.coordinates, this.#system, this.#start);
  }

  /** The start may have a fault of its own, as 0 is no scale. If a drawn start shows one in the data, that is the cause. */
  *#explainNowhereFinite(): Work<SolveError> {
    const explain = (theta: Float64Array): Work<SolveError> =>
      explainNotFinite(this.#problem, this.#system, theta, "start");
    const elsewhere = yield* explain((yield* this.#starts()).draw(false, new Random(1)));
    return elsewhere.parameters.length === 0 ? elsewhere : yield* explain(this.#start);
  }

  *solveMonotone(reporter: Reporter): Work<Float64Array> {
    const system = this.#system;
    const start = this.#start;
    const quick = yield* solveFromSample(system, start, (point) => newtonMoves(system, point)[0]);
    if (quick) return quick;
    const isRefit = this.#task.origin === "refit";
    const options = { isMonotone: true, mostMoves: isRefit ? MOVES_FROM_NEAR : undefined };
    let found = yield* searchFrom(system, isRefit ? [start] : startsFor(system, start), options);
    if (!found && !isRefit)
      for (const drawn of (yield* this.#starts()).many(DRAWS_FOR_DOMAIN, new Random(1)))
        found ??= yield* searchFrom(system, [drawn], options);
    if (!found) throw yield* this.#explainNowhereFinite();
    if (found.start !== start) reporter.note(describeRestart(this.#field(), found.start));
    return found.root;
  }

  #alternatingMoves(): Move[] {
    const system = this.#system;
    return !system.objective && statementsOf(system).length > 1 ? [alternation(system, turnsByWeighting(system))] : [];
  }

  #movesFrom(point: Point): Move[] {
    const system = this.#system;
    const shape = shapeOf(system);
    const newtons = newtonMoves(system, point);
    const regions = regionMoves(system, shape, this.#provenance === "given");
    const alternating = this.#alternatingMoves();
    const isNearRoot = this.#provenance === "pilot" && !shape.gaussNewton();
    return isNearRoot || turnsByWeighting(system)
      ? [...alternating, ...newtons, ...regions]
      : [...regions, ...newtons, ...alternating];
  }

  /** On large data, by way of a sample's root. It returns whether that led to a root. */
  *#searchQuickly(survey: Survey, from: Float64Array, isGiven: boolean): Work<boolean> {
    const quick = yield* solveFromSample(this.#system, from, (point) => this.#movesFrom(point)[0]);
    return !!quick && !!(yield* survey.offer(quick, from, isGiven)).root;
  }

  *#searchFromNear(survey: Survey, from: Point, isGiven: boolean): Work<void> {
    if (yield* this.#searchQuickly(survey, from.theta, isGiven)) return;
    yield* survey.searchUntilFound(from, this.#movesFrom(from).slice(0, MOVES_FROM_NEAR), { isGiven });
  }

  /** From a start that the user gave, every method is tried while that is cheap, since each may end in another basin. */
  *#searchFromStart(survey: Survey): Work<void> {
    const provenance = this.#provenance;
    const first = yield* survey.visit(this.#start);
    const moves = first.finite ? this.#movesFrom(first) : [];
    for (const move of this.#isBrief ? moves.slice(0, MOVES_FROM_NEAR) : moves) {
      yield* survey.search(first, move, { isGiven: provenance !== "none" });
      const isCheap = survey.cost < BUDGET / 2;
      const isThorough = provenance === "given" && this.#system.objective && isCheap;
      if (survey.roots.length > 0 ? !isThorough : provenance === "none" && !isCheap && this.#system.rowCount < FEW_ROWS)
        return;
    }
  }

  /** A matrix of zeros has no inverse. So equations that one weights begin at drawn points, where it is nearly diagonal. */
  *#searchByWeighting(survey: Survey): Work<void> {
    const starts = yield* this.#starts();
    const random = new Random(1);
    for (let k = 0; k < DRAWS_FOR_WEIGHTING && survey.roots.length === 0; k++) {
      const point = yield* survey.visit(starts.draw(starts.keepsGiven, random));
      if (point.finite) yield* this.#searchFromNear(survey, point, starts.keepsGiven);
    }
  }

  /** From 1 and the like in place of 0, if there is no root yet. */
  *#searchFromPlainStarts(survey: Survey): Work<void> {
    const system = this.#system;
    const limit = system.rowCount < FEW_ROWS ? survey.cost + BUDGET / 2 : Number.POSITIVE_INFINITY;
    for (const other of [...startsFor(system, this.#start)].slice(1)) {
      if (survey.roots.length > 0 || survey.cost > limit) return;
      const point = yield* survey.visit(other);
      if (point.finite) yield* survey.searchUntilFound(point, newtonMoves(system, point));
    }
  }

  *#explore(survey: Survey, stride: number | undefined): Work<void> {
    const exploration = {
      survey,
      shape: shapeOf(this.#system),
      starts: yield* this.#starts(),
      isStartChosen: this.#provenance === "given",
      restarts: this.#task.restarts,
      otherMoves: () => this.#alternatingMoves(),
    };
    yield* exploreAll(exploration, stride, (point, isGiven) => this.#searchFromNear(survey, point, isGiven));
  }

  /** Fills the survey. It returns whether drawn starts were tried. */
  *#search(survey: Survey): Work<boolean> {
    const { objective } = this.#system;
    const { origin } = this.#task;
    const provenance = this.#provenance;
    const stride = strideFor(this.#problem, this.#system);
    const isQuick = yield* this.#searchQuickly(survey, this.#start, provenance !== "none");
    // On large data, a search from no start is cheaper on the sample.
    const isSampleFirst = !isQuick && stride !== undefined && provenance === "none" && !!objective;
    if (isSampleFirst) yield* this.#explore(survey, stride);
    if (survey.roots.length === 0) yield* this.#searchFromStart(survey);
    if (this.#isBrief) return false;
    if (survey.roots.length === 0 && turnsByWeighting(this.#system)) yield* this.#searchByWeighting(survey);
    if (!objective) yield* this.#searchFromPlainStarts(survey);
    const isChosen = provenance === "pilot" || (provenance === "given" && !objective);
    const explores = origin === "model" && !isSampleFirst && (survey.roots.length === 0 || !isChosen);
    if (explores) yield* this.#explore(survey, stride);
    if (objective) yield* this.#searchFromPlainStarts(survey);
    return explores || isSampleFirst;
  }

  *solveBySurvey(reporter: Reporter): Work<Float64Array> {
    const survey = new Survey(this.#system);
    const hasExplored = yield* this.#search(survey);
    if (survey.roots.length === 0 && survey.trails.length === 0) throw yield* this.#explainNowhereFinite();
    if (survey.roots.length === 0)
      throw withAdviceOnMatrix(yield* explainFailure(this.#system, survey.trails, false), this.#system);
    if (this.#task.origin === "refit") return survey.roots[0].theta;
    const field = this.#field(survey.roots.length > 1 ? yield* this.#starts() : undefined);
    const chosen = choose(field, survey.roots);
    if (this.#provenance !== "none" && !chosen.isFromGiven) reporter.note(describeRestart(field, chosen.start));
    reportChoice(
      field,
      chosen,
      survey.roots,
      hasExplored ? { searches: survey.searches, beyond: yield* survey.beyondRoots() } : undefined,
      reporter,
    );
    return chosen.theta;
  }
}

/** All parameters, with the part's own solved for. */
export function solvePart(
  problem: SolverProblem,
  system: Subsystem,
  start: Float64Array,
  task: Task,
  reporter: Reporter,
): Work<Float64Array> {
  const solver = new PartSolver(problem, system, start, task);
  return shapeOf(system).isMonotone ? solver.solveMonotone(reporter) : solver.solveBySurvey(reporter);
}
