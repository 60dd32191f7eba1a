// A move for equations that are the gradient of something: a declared objective, or any system with a symmetric
// Jacobian, such as a GLM's score. It needs only slopes, and uses the objective's value if there is one.
import { allFinite, inner, largest, range } from "../base/arrays.ts";
import {
  cholesky,
  congruence,
  invertLower,
  isDefinite,
  type Matrix,
  spectrum,
  tabulate,
  times,
  transpose,
} from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import { type Move, type Point, visit } from "./iterate.ts";
import type { Residual, System } from "./system.ts";

const MOST_TRIALS = 60;

export function isSymmetric(a: Matrix, epsilon: number): boolean {
  const size = (i: number, j: number): number =>
    Math.sqrt(Math.abs(a[i][i])) * Math.sqrt(Math.abs(a[j][j])) + Math.abs(a[i][j]);
  return a.every((row, i) => range(i).every((j) => Math.abs(row[j] - a[j][i]) <= Math.sqrt(epsilon) * size(i, j)));
}

/** What takes the units out of the parameters: the scores' own variation, or the Jacobian's diagonal. */
export type Metric = "meat" | "diagonal";

/**
 * An uphill direction where the Jacobian gives none. In coordinates that have no units, it is Newton's step with each
 * curvature made negative and kept away from zero.
 */
function* safeDirection(system: System, point: Point, sign: number, metric: Metric): Work<Float64Array | undefined> {
  const { size } = system;
  const byDiagonal = metric === "diagonal" && point.jacobian.every((row, k) => row[k] !== 0);
  const meat = byDiagonal ? undefined : yield* system.meat(point.theta);
  const scales = tabulate(size, size, (i, j) =>
    meat ? meat[i][j] * (i === j ? 1 + 1e-10 : 1) : +(i === j) * Math.abs(point.jacobian[i][i]),
  );
  const whiten = invertLower(cholesky(scales));
  const curvature = congruence(whiten, point.jacobian);
  if (!curvature.every(allFinite)) return undefined;
  const { values, vectors } = spectrum(curvature);
  const floor = 1e-4 * largest(values) || 1;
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
  let [low, high, length, factor] = [0, Number.POSITIVE_INFINITY, 1, 2];
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    const target = system.moved(point.theta, direction, length);
    if (target.some((value) => Math.abs(value) === Number.POSITIVE_INFINITY)) return undefined;
    const full = trial === 0 ? yield* visit(system, target) : undefined;
    const reached = full ?? (yield* system.residual(target));
    const slope = slopeAt(reached) / first;
    let usable = reached.finite && reached.height >= best.height - best.noise;
    if (usable && slope < 0.3 && slope > (system.objective ? -0.8 : -0.3)) {
      const next = full ?? (yield* visit(system, target));
      // With no height to go by, a gentle downward slope may lie beyond a pole, where the curvature gives it away.
      if (next.finite && (system.objective || slope >= 0 || isDefinite(next.jacobian, -sign))) return next;
      usable = false;
    }
    if (usable && slope > 0) [low, best] = [length, reached];
    else high = length;
    if (high - low <= 1e-3 * low) break;
    if (low > 0 && high < Number.POSITIVE_INFINITY)
      length = high > 4 * low ? Math.sqrt(low) * Math.sqrt(high) : (low + high) / 2;
    else {
      length = low > 0 ? length * factor : length / factor;
      factor = Math.min(factor * factor, 1e16);
    }
  }
  const next = low > 0 && high < Number.POSITIVE_INFINITY ? yield* visit(system, best.theta) : undefined;
  return next?.finite ? next : undefined;
}

/** Goes uphill on the function whose gradient is `sign` times the equations. */
export function climb(system: System, sign: number, metric: Metric = "meat"): Move {
  return function* (point) {
    if (point.newton && isDefinite(point.jacobian, -sign)) {
      const next = yield* searchLine(system, point, point.newton.step, sign);
      if (next) return next;
    }
    const direction = yield* safeDirection(system, point, sign, metric);
    return direction && (yield* searchLine(system, point, direction, sign));
  };
}
