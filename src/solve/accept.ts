// Whether a point at which some search stopped is an answer. It asks nothing of how the point was found.
import { absoluteInner, allFinite, inner, largest, range } from "../base/arrays.ts";
import { type Matrix, rootDiagonal } from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import { curvesRight, type Newton, type Point, visit } from "../search/iterate.ts";
import { LEAST_SCALE, relative } from "../search/tolerances.ts";
import type { System } from "../system/system.ts";

export interface Accepted {
  readonly theta: Float64Array;
  /** The objective, signed so that higher is better, and the least difference in it that means something. */
  readonly objective: number;
  readonly resolution: number;
  /** Its standard error, if the rows were independent. */
  readonly noise: number;
  /** The standard error of each of the part's parameters, kept above 0. */
  readonly scale: Float64Array;
}

export interface Rejected {
  readonly at: Point;
  /** A point nearby with a better objective, if one was seen. */
  readonly better?: Float64Array;
}

/** A Newton step below this many standard errors changes no printed digit. */
export const NEGLIGIBLE_STEP = 1e-4;
/** After one below this, nothing is left that could move the standard errors. */
const VANISHING_STEP = 1e-8;
/** Standard errors are settled if a Newton step changes them by less than this share. */
export const SETTLED = 1e-4;
/** How many units in the last place of its terms a sum may be out by. */
const SUM_ROUNDING = 16;
/** From where a search has stopped, Newton's method needs two or three. */
const MOST_STEPS = 12;
/** The distances from an optimum, in standard errors, at which the objective is looked at until it is quadratic. */
const DISTANCES = range(10).map((k) => 0.25 ** (k + 1));
/** The objective is quadratic there if its slope on each side is within this factor of what its curvature foresees. */
const QUADRATIC = 2;
/** Objectives differ in earnest if they do by this share of the fall over one standard error. */
const RESOLUTION = 1e-6;
/** Each direction costs passes over the rows, so on more rows than this only the flattest few are looked along. */
const MANY_ROWS = 5000;
const FEW_DIRECTIONS = 2;
const MOST_DIRECTIONS = 16;

/** For each equation, the size of the terms that its sum was made from. */
export function termSizesOf(
  jacobian: Matrix,
  spread: Float64Array,
  theta: ArrayLike<number>,
  rows: number,
): Float64Array {
  return spread.map((value, i) => value * Math.sqrt(rows) + absoluteInner(jacobian[i], theta));
}

/** For each parameter, the Newton step that rounding in those sums could cause. */
export function roundingSteps(inverse: Matrix, termSizes: Float64Array): Float64Array {
  return Float64Array.from(inverse, (row) => SUM_ROUNDING * Number.EPSILON * absoluteInner(row, termSizes));
}

/**
 * A bound on how far any standard error moves, as a share of it, from one inverse of the Jacobian to another. The inverses
 * are subtracted first, since two sandwiches of an ill-conditioned meat would differ by their rounding alone.
 */
export function driftOf(before: Matrix, after: Matrix, meat: Matrix): number {
  const change = after.map((row, k) => row.map((value, j) => value - before[k][j]));
  return largest(relative(rootDiagonal(change, meat), rootDiagonal(after, meat)));
}

function ownOf({ part }: System, { theta }: Point): number[] {
  return part.parameters.map((index) => theta[index]);
}

/**
 * Newton's steps, until one is negligible and leaves the standard errors as they were. Just beside a curved valley the
 * Hessian is far too steep, so there the step and the standard errors are both tiny, and only this drift shows it.
 */
function* settle(system: System, theta: Float64Array): Work<{ point: Point; errors?: Float64Array }> {
  let point = yield* visit(system, theta);
  let before: Newton | undefined;
  for (let k = 0; k < MOST_STEPS && point.newton && curvesRight(system, point); k++) {
    const { inverse, step } = point.newton;
    const meat = yield* system.meat(point.theta);
    // A variance at its bound has no scores, and takes its scale from the likelihood's curvature.
    const leastError = (j: number): number => (system.isIntegratedLikelihood ? Math.sqrt(Math.abs(inverse[j][j])) : 0);
    const errors = rootDiagonal(inverse, meat).map((error, j) => Math.max(error, leastError(j)));
    if (!allFinite(errors)) break;
    if (largest(relative(step, errors)) < VANISHING_STEP) return { point, errors };
    const rounding = roundingSteps(
      inverse,
      termSizesOf(point.jacobian, point.spread, ownOf(system, point), system.rowCount),
    );
    const isSmall = step.every((change, j) => Math.abs(change) <= NEGLIGIBLE_STEP * errors[j] + rounding[j]);
    if (isSmall && before && driftOf(before.inverse, inverse, meat) < SETTLED) return { point, errors };
    const next = yield* visit(system, system.moved(point.theta, step));
    if (!next.finite) break;
    before = point.newton;
    point = next;
  }
  return { point };
}

/** The positions of the parameters whose variance the others inflate the most, which lie in the flattest directions. */
function flattest({ rowCount, size }: System, jacobian: Matrix, inverse: Matrix): number[] {
  const inflation = range(size).map((k) => jacobian[k][k] * inverse[k][k]);
  return range(size)
    .sort((j, k) => inflation[k] - inflation[j])
    .slice(0, rowCount > MANY_ROWS ? FEW_DIRECTIONS : MOST_DIRECTIONS);
}

/** At an inflection the objective goes on gaining on one side, and on a plateau it is never the quadratic that it seems. */
function* lookAlong(
  system: System,
  point: Point,
  direction: Float64Array,
  resolution: number,
): Work<Rejected | undefined> {
  const curvature = inner(
    direction,
    point.jacobian.map((row) => inner(row, direction)),
  );
  for (const distance of DISTANCES) {
    let isQuadratic = true;
    for (const length of [distance, -distance]) {
      const beside = yield* system.residual(system.moved(point.theta, direction, length));
      if (beside.finite && beside.objective > point.objective + resolution) return { at: point, better: beside.theta };
      const ratio = (inner(direction, beside.sums) - inner(direction, point.sums)) / (length * curvature);
      isQuadratic &&= beside.finite && ratio < QUADRATIC && ratio > 1 / QUADRATIC;
    }
    if (isQuadratic) return undefined;
  }
  return { at: point };
}

export function* accept(system: System, found: Float64Array): Work<Accepted | Rejected> {
  const { point, errors } = yield* settle(system, found);
  if (!errors || !point.newton) return { at: point };
  const { inverse } = point.newton;
  const own = ownOf(system, point);
  // An exact fit has no standard errors, and is looked at on the scale of its parameters.
  const scale = errors.map((error, k) => error + LEAST_SCALE * Math.abs(own[k]) || LEAST_SCALE);
  if (!system.objective) return { theta: point.theta, objective: 0, resolution: 0, noise: 0, scale };

  const fall = largest(scale.map((error, k) => error ** 2 / (2 * inverse[k][k])));
  const resolution = point.objectiveRounding + RESOLUTION * fall;
  for (const k of flattest(system, point.jacobian, inverse)) {
    // Parameter k moves by its standard error, and the others follow as well as they can.
    const direction = inverse[k].map((value) => (value / inverse[k][k]) * scale[k]);
    const rejected = yield* lookAlong(system, point, direction, point.objectiveRounding + RESOLUTION ** 2 * fall);
    if (rejected) return rejected;
  }
  return { theta: point.theta, objective: point.objective, resolution, noise: point.objectiveNoise ?? 0, scale };
}
