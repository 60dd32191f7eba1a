// Newton's method with a line search, for equations that are the gradient of something: a declared objective, or any
// system with a symmetric Jacobian, such as a GLM's score. It needs only slopes, and uses the objective if there is one.
import { allFinite, inner, largest } from "../base/arrays.ts";
import { cholesky, congruence, invertLower, isDefinite, spectrum, tabulate, times, transpose } from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import type { Residual, System } from "../system/system.ts";
import { type Move, type Point, visit } from "./iterate.ts";

/** Enough to bracket any scale that a double has, and then to bisect it. */
const MOST_TRIALS = 60;
/** The curvature condition of Wolfe: a step ends where the slope along it has fallen below this share of its first value. */
const WOLFE_SLOPE = 0.3;
/** A step may pass the top by more if an objective's value shows that it still gains. */
const OVERSHOOT_WITH_OBJECTIVE = 0.8;
/** A bracket this narrow, as a share of the step, holds nothing better than its lower end. */
const NARROW = 1e-3;
/** The most that one trial multiplies or divides a step by. */
const MOST_GROWTH = 1e16;
/** Added to the diagonal of a metric, in proportion, so that a singular one can still be factorised. */
const RIDGE = 1e-10;
/** No curvature is taken as flatter than this share of the steepest, which bounds the step along a flat direction. */
const FLATTEST = 1e-4;

/** What takes the units out of the parameters: the scores' own variation, or the Jacobian's diagonal. */
export type Metric = "meat" | "diagonal";

/**
 * The modified Newton direction, which is uphill where Newton's own is not. In coordinates that have no units,
 * it is Newton's step with each curvature made negative and kept away from zero.
 */
function* modifiedNewton(system: System, point: Point, sign: number, metric: Metric): Work<Float64Array | undefined> {
  const { size } = system;
  const byDiagonal = metric === "diagonal" && point.jacobian.every((row, k) => row[k] !== 0);
  const meat = byDiagonal ? undefined : yield* system.meat(point.theta);
  const scales = tabulate(size, size, (i, j) =>
    meat ? meat[i][j] * (i === j ? 1 + RIDGE : 1) : +(i === j) * Math.abs(point.jacobian[i][i]),
  );
  const whiten = invertLower(cholesky(scales));
  const curvature = congruence(whiten, point.jacobian);
  if (!curvature.every(allFinite)) return undefined;
  const { values, vectors } = spectrum(curvature);
  const floor = FLATTEST * largest(values) || 1;
  const along = times(vectors, times(whiten, point.sums)).map(
    (slope, k) => (sign * slope) / Math.max(Math.abs(values[k]), floor),
  );
  return times(transpose(whiten), times(transpose(vectors), along));
}

/** Brackets the top of the line, by factors that grow so fast that any scale is soon reached, and then bisects. */
function* searchLine(system: System, point: Point, direction: Float64Array, sign: number): Work<Point | undefined> {
  const slopeAt = ({ sums }: Residual): number => sign * inner(direction, sums);
  const first = slopeAt(point);
  if (!(first > 0)) return undefined;
  let best: Residual = point;
  let low = 0;
  let high = Number.POSITIVE_INFINITY;
  let length = 1;
  let factor = 2;
  const overshoot = system.objective ? OVERSHOOT_WITH_OBJECTIVE : WOLFE_SLOPE;
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    const target = system.moved(point.theta, direction, length);
    if (target.some((value) => Math.abs(value) === Number.POSITIVE_INFINITY)) return undefined;
    const full = trial === 0 ? yield* visit(system, target) : undefined;
    const reached = full ?? (yield* system.residual(target));
    const slope = slopeAt(reached) / first;
    let usable = reached.finite && reached.objective >= best.objective - best.objectiveRounding;
    if (usable && slope < WOLFE_SLOPE && slope > -overshoot) {
      const next = full ?? (yield* visit(system, target));
      // With no objective to go by, a gentle downward slope may lie beyond a pole, where the curvature gives it away.
      if (next.finite && (system.objective || slope >= 0 || isDefinite(next.jacobian, -sign))) return next;
      usable = false;
    }
    if (usable && slope > 0) {
      low = length;
      best = reached;
    } else high = length;
    if (high - low <= NARROW * low) break;
    if (low > 0 && high < Number.POSITIVE_INFINITY)
      length = high > 4 * low ? Math.sqrt(low) * Math.sqrt(high) : (low + high) / 2;
    else {
      length = low > 0 ? length * factor : length / factor;
      factor = Math.min(factor * factor, MOST_GROWTH);
    }
  }
  const next = low > 0 && high < Number.POSITIVE_INFINITY ? yield* visit(system, best.theta) : undefined;
  return next?.finite ? next : undefined;
}

/** Goes uphill on the function whose gradient is `sign` times the equations. */
export function lineSearch(system: System, sign: number, metric: Metric = "meat"): Move {
  return function* (point) {
    if (point.newton && isDefinite(point.jacobian, -sign)) {
      const next = yield* searchLine(system, point, point.newton.step, sign);
      if (next) return next;
    }
    const direction = yield* modifiedNewton(system, point, sign, metric);
    return direction && (yield* searchLine(system, point, direction, sign));
  };
}
