// The loop that every search shares, and its test of convergence. Sizes are measured in rough standard errors, so no
// unit of a column or an equation matters.
import { largest, norm } from "../base/arrays.ts";
import { invert, isDefinite, type Matrix, times } from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import type { Linearization, System } from "./system.ts";

export interface Newton {
  readonly step: Float64Array;
  readonly inverse: Matrix;
  /** For each parameter, a rough standard error. */
  readonly scale: Float64Array;
  /** The step's largest entry on that scale. */
  readonly size: number;
  /** Whether the step is small beside the parameters too. On the way to a root at infinity it never is. */
  readonly local: boolean;
}

export interface Point extends Linearization {
  /** Undefined where the Jacobian is singular. */
  readonly newton: Newton | undefined;
}

/** One step of a search: the next point, or undefined if it can go no further. */
export type Move = (point: Point) => Work<Point | undefined>;

/** Where a search that failed has been. */
export interface Trail {
  readonly first: Point;
  readonly last: Point;
  /** The last point with a Jacobian that is not singular. */
  readonly regular: Point | undefined;
}

export type Outcome = { readonly root: Float64Array; readonly near: Point } | Trail;

/** An objective gets more, since its value proves progress along a long curved valley. */
const MOST_STEPS = 100;

/** Each entry over its scale, with 0 / 0 as 0. */
export function relative(values: Float64Array, scale: Float64Array): Float64Array {
  return values.map((value, k) => (value === 0 ? 0 : value / scale[k]));
}

function pointOf(system: System, at: Linearization): Point {
  const inverse = at.finite ? invert(at.jacobian)?.matrix : undefined;
  if (!inverse) return { ...at, newton: undefined };
  const { sums, spread, jacobian } = at;
  const own = system.block.parameters.map((index) => Math.abs(at.theta[index]));
  const step = times(inverse, sums).map((value) => -value);
  const scale = step.map((_, k) => norm(inverse[k].map((value, i) => value * spread[i])) + 1e-6 * own[k]);
  // An equation that is the same in every row has a spread that vanishes at its root, and says nothing of scale.
  const varies = spread.map((value, i) => +(value * Math.sqrt(system.rowCount) > 1.001 * Math.abs(sums[i])));
  const local = step.every((change, k) => {
    const pull = norm(spread.map((value, i) => (varies[i] ? jacobian[i][k] / value : 0)));
    return Math.abs(change) <= 1e-3 * (own[k] + (pull > 0 ? 1 / pull : scale[k]));
  });
  return { ...at, newton: { step, inverse, scale, size: largest(relative(step, scale)), local } };
}

export function* visit(system: System, theta: Float64Array): Work<Point> {
  return pointOf(system, yield* system.linearize(theta));
}

/** Whether the point curves the way that the block's objective asks, if it has one. */
export function curvesRight({ objective }: System, { jacobian }: Linearization): boolean {
  return !objective || isDefinite(jacobian, -objective.sign);
}

/**
 * Moves until the Newton step is tiny and shrinking quadratically. A small residual is no proof of a root, since
 * separated data have small residuals too.
 */
export function* iterate(
  system: System,
  first: Point,
  move: Move,
  limits?: { steps: number; target: number },
): Work<Outcome> {
  // In float64 the target is 1e-9. Below `noise`, 1e-5 in float64, steps that stop shrinking are rounding error.
  const [target, noise] = [limits?.target ?? Math.sqrt(system.epsilon) / 15, 1.6 * Math.cbrt(system.epsilon)];
  let point = first;
  let regular: Point | undefined;
  let previous: Newton | undefined;
  for (let k = 0; k < (limits?.steps ?? (system.objective ? 5 : 1) * MOST_STEPS); k++) {
    const { newton } = point;
    if (newton) regular = point;
    let next: Point | undefined;
    if (newton && (newton.local || (limits && newton.size < 0.1)) && curvesRight(system, point)) {
      const { step, size, scale } = newton;
      const rate = previous ? size / largest(relative(previous.step, scale)) : Number.NaN;
      const after = system.moved(point.theta, step);
      if (size <= target || (rate < 0.1 && size * rate * rate <= target) || (rate > 0.5 && size <= noise))
        return { root: after, near: point };
      if (size <= noise) next = yield* visit(system, after);
    }
    if (!next?.finite) next = yield* move(point);
    if (!next) break;
    [previous, point] = [newton, next];
  }
  return { first, last: point, regular };
}
