// The generalised method of moments, for the part that has more equations than parameters. S is the meat of its
// equations, and a whitener is a matrix U with U'U = W, the weights.
import { allFinite, largest, norm, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { type Matrix, rootDiagonal, tabulate, times } from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { brief, list } from "../base/words.ts";
import { isIndependent } from "../problem/dependence.ts";
import { type In, inSpace } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { explainNotFinite } from "../search/not-finite.ts";
import { searchFrom, startsFor } from "../search/search.ts";
import { leftInverse } from "../search/substitution.ts";
import { relative } from "../search/tolerances.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import { pass } from "../system/pass.ts";
import { productOf, residualFormOf } from "../system/residual-form.ts";
import type { Weighting } from "../system/solution.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { usesParameters, vectorOf } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { Criterion, Moments, whitenerOf } from "./criterion.ts";
import { withDependentStarts } from "./dependent-starts.ts";
import { inBestBasin, type Weighted } from "./gmm-basins.ts";
import { cannotWeight, checkStrength } from "./gmm-checks.ts";
import type { GmmGoal, Reporter, Task, Warn } from "./task.ts";

/** Iterated GMM converges only linearly, and slowly where the equations disagree. */
const MOST_ROUNDS = 500;
/** Moves that do not halve in this many rounds could not settle within the limit. */
const ROUNDS_TO_HALVE = 40;
/** Reweighting has settled when it moves the estimate by less than this many standard errors. */
const SETTLED = 1e-10;
/** Below this, moves that stop shrinking are rounding error. */
const ROUNDING = 1e-6;
/** A few rounds give an estimate that is efficient enough to start the continuously updated search from. */
const PILOT_ROUNDS = 3;
/** A start within this many standard errors of an efficient estimate is taken for an estimate itself. */
const NEAR = 8;
/** Weights whose true standard errors are this many times the efficient ones, which are those shown, get a warning. */
const MOST_LOSS = 1.1;
/** So do weights whose J differs from the efficient one by this factor, and by more than 1. */
const MOST_J_RATIO = 1.5;

/** The part at one point, with the efficient weights there. */
interface Assessment {
  readonly sums: Float64Array;
  readonly jacobian: Matrix;
  readonly meat: Matrix;
  readonly whitener: Matrix;
  /** The Gauss-Newton step under those weights, and the standard errors. */
  readonly step: Float64Array;
  readonly errors: Float64Array;
}

function* assess(moments: Moments, theta: Float64Array): Work<Assessment> {
  const { sums, jacobian } = yield* moments.base.linearize(theta);
  const meat = yield* moments.meat(theta);
  const whitener = whitenerOf(meat);
  if (!whitener) throw yield* cannotWeight(moments, theta, false);
  const inverse = leftInverse(moments.base, jacobian, whitener).matrix;
  return { sums, jacobian, meat, whitener, step: times(inverse, sums), errors: rootDiagonal(inverse, meat) };
}

function* minimum(moments: Moments, whitener: Matrix | undefined, start: Float64Array): Work<Float64Array> {
  const found = yield* searchFrom(new Criterion(moments, whitener), [start]);
  if (!found) throw yield* explainNotFinite(moments.problem, moments.base, start, "start");
  return found.root;
}

/** The weights (Z'Z)^-1 of two-stage least squares, if the equations are one residual times instruments Z. */
function* instrumentWhitener({ base }: Moments, theta: Float64Array): Work<Matrix | undefined> {
  const instruments = residualFormOf(base.terms, base.size)?.instruments.map(productOf);
  if (!instruments || instruments.some(usesParameters)) return undefined;
  const Z = vectorOf(instruments);
  const all = range(base.size);
  const weight = call("where", base.bearing(), base.stack.weight, 0);
  const gram = pass((sums) => sums.matrix([{ weight, left: Z, right: Z, rows: all, columns: all }], base.size));
  return whitenerOf(yield* gram(theta));
}

/** Weights that only take out the equations' units: the inverse of S at theta, or else of its diagonal. */
function* unitFreeWhitener(moments: Moments, theta: Float64Array): Work<Matrix | undefined> {
  const meat = yield* moments.meat(theta);
  if (!meat.every(allFinite)) return undefined;
  return (
    whitenerOf(meat) ?? tabulate(meat.length, meat.length, (i, j) => (i === j ? 1 / Math.sqrt(meat[i][i] || 1) : 0))
  );
}

/** A consistent estimate from weights that need none, from the first start that leads somewhere. */
function* firstStep(moments: Moments, start: Float64Array, fixedWhitener?: Matrix): Work<Float64Array> {
  const { base, problem } = moments;
  let failure: unknown;
  for (const theta of startsFor(base, start)) {
    const own = yield* unitFreeWhitener(moments, theta);
    if (!own) continue;
    try {
      return yield* minimum(moments, fixedWhitener ?? own, theta);
    } catch (error) {
      if (!(error instanceof SolveError)) throw error;
      failure ??= error;
    }
  }
  throw failure ?? (yield* explainNotFinite(problem, base, start, "start"));
}

/** Reweights until the estimate stops moving, or for so many rounds. */
function* reweight(
  moments: Moments,
  start: Float64Array,
  rounds: number,
): Work<{ theta: Float64Array; isSettled: boolean }> {
  let theta = yield* firstStep(moments, start);
  let sizeBefore = Number.POSITIVE_INFINITY;
  let sizeAtCheck = Number.POSITIVE_INFINITY;
  for (let round = 0; round < rounds; round++) {
    const { whitener, step, errors } = yield* assess(moments, theta);
    const size = largest(relative(step, errors));
    if (size < SETTLED || (size < ROUNDING && size >= sizeBefore)) return { theta, isSettled: true };
    if (round > 0 && round % ROUNDS_TO_HALVE === 0) {
      if (size > sizeAtCheck / 2) break;
      sizeAtCheck = size;
    }
    theta = yield* minimum(moments, whitener, theta);
    sizeBefore = size;
  }
  return { theta, isSettled: false };
}

function* iterated(moments: Moments, start: Float64Array): Work<Float64Array> {
  const { theta, isSettled } = yield* reweight(moments, start, MOST_ROUNDS);
  if (isSettled) return theta;
  const names = moments.base.names();
  const message = `Iterated GMM did not settle for ${list(names)}, as when the equations are far from agreeing. Check them, or use ${optionName("gmm", "two-step")}, whose J will tell.`;
  throw new SolveError("no-root", message, names);
}

/** Far from the estimate the updated criterion is flat, and falls toward infinity, so it is entered from nearby. */
function* continuouslyUpdated(moments: Moments, start: Float64Array): Work<Float64Array> {
  const { parameters } = moments.base.part;
  const pilot = (yield* reweight(moments, start, PILOT_ROUNDS)).theta;
  const { errors } = yield* assess(moments, pilot);
  const gaps = Float64Array.from(parameters, (index) => start[index] - pilot[index]);
  const isNear = largest(relative(gaps, errors)) < NEAR && parameters.some((index) => start[index] !== 0);
  const found = yield* minimum(moments, undefined, isNear && whitenerOf(yield* moments.meat(start)) ? start : pilot);
  // With dependent rows the Hessian is not quite exact, so the search stops a step early.
  return isIndependent(moments.problem.sample.dependence) ? found : yield* minimum(moments, undefined, found);
}

interface TwoStep {
  readonly theta: Float64Array;
  readonly whitener: Matrix;
  /** Whether the weights are those at a start that the user gave, and not at a first step. */
  readonly isFromStart: boolean;
}

/** The weights are those at the start if every parameter was given one, and otherwise at a first step. */
function* twoStep(
  moments: Moments,
  { declaredStart }: GmmGoal,
  current: In<"solver">,
  isRestart: boolean,
): Work<TwoStep> {
  const { problem, base } = moments;
  const { parameters } = base.part;
  const given = withDependentStarts(problem, base.part, declaredStart, current);
  const isFromStart =
    parameters.every((index) => problem.stack.started.has(index)) && parameters.some((index) => given[index] !== 0);
  const own = problem.coordinates.parametersToSolver(given);
  const declared = current.map((value, index) => (parameters.includes(index) ? own[index] : value));
  const first = isFromStart
    ? declared
    : yield* firstStep(moments, isRestart ? current : declared, yield* instrumentWhitener(moments, current));
  const meat = yield* moments.meat(first);
  if (!meat.every(allFinite)) throw yield* explainNotFinite(problem, base, first, "start");
  const whitener = whitenerOf(meat);
  if (!whitener) throw yield* cannotWeight(moments, first, isFromStart);
  return { theta: yield* minimum(moments, whitener, isFromStart ? current : first), whitener, isFromStart };
}

/** Warns if the weights of two-step are so far from the efficient ones that the standard errors or J mislead. */
function checkWeights(base: Subsystem, { whitener, isFromStart }: TwoStep, efficient: Assessment, warn: Warn): void {
  const { sums, jacobian, meat, errors } = efficient;
  const loss = largest(relative(rootDiagonal(leftInverse(base, jacobian, whitener).matrix, meat), errors));
  const shownJ = norm(times(whitener, sums)) ** 2;
  const efficientJ = norm(times(efficient.whitener, sums)) ** 2;
  const isJOff =
    Math.max(shownJ, efficientJ) >
    Math.max(MOST_J_RATIO * Math.min(shownJ, efficientJ), 1 + Math.min(shownJ, efficientJ));
  const effects = [
    ...(loss > MOST_LOSS ? [`true standard errors are up to ${brief(loss)} times those shown`] : []),
    ...(isJOff ? [`J would be ${brief(efficientJ)} with the weights at the estimate`] : []),
  ];
  if (effects.length === 0) return;
  const source = isFromStart ? "the starting values" : "a first step";
  const remedy = isFromStart ? "Start from a consistent estimate, or use" : "Use";
  warn(
    `two-step takes its weights at ${source}, and these are far from the efficient ones: ${list(effects)}. ${remedy} ${optionName("gmm", "cue")}.`,
  );
}

interface Estimate {
  readonly theta: Float64Array;
  readonly efficient: Assessment;
  readonly fixed?: TwoStep;
}

function* estimateFrom(moments: Moments, goal: GmmGoal, from: Float64Array, isRestart: boolean): Work<Estimate> {
  const start = inSpace("solver", from);
  const fixed = goal.method === "two-step" ? yield* twoStep(moments, goal, start, isRestart) : undefined;
  const theta = fixed?.theta ?? (yield* (goal.method === "cue" ? continuouslyUpdated : iterated)(moments, start));
  return { theta, fixed, efficient: yield* assess(moments, theta) };
}

/** All parameters, with the part's own estimated, and the weights that its variance is to use. */
export function* solveGmm(
  problem: SolverProblem,
  base: Subsystem,
  goal: GmmGoal,
  task: Task,
  reporter: Reporter,
): Work<{ theta: Float64Array; weighting: Weighting }> {
  const moments = new Moments(problem, base);
  const estimate = function* (start: Float64Array): Work<Estimate & Weighted> {
    const found = yield* estimateFrom(moments, goal, start, start !== task.start);
    return { ...found, whitener: found.fixed?.whitener ?? found.efficient.whitener };
  };
  const pilot = function* (start: Float64Array): Work<Weighted> {
    const { theta } = yield* reweight(moments, start, PILOT_ROUNDS);
    return { theta, whitener: (yield* assess(moments, theta)).whitener };
  };
  const { theta, fixed, efficient, whitener: used } = yield* inBestBasin(moments, task, { estimate, pilot }, reporter);
  const { whitener, jacobian, sums } = efficient;
  if (fixed) checkWeights(base, fixed, efficient, reporter.warn);
  yield* checkStrength(moments, theta, whitener, jacobian, reporter.warn);
  const statistic = norm(times(used, sums)) ** 2;
  return { theta, weighting: { whitener, statistic, df: base.size - base.part.parameters.length } };
}
