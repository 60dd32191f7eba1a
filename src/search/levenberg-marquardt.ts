// The method of Levenberg and Marquardt, scaled as by Moré (1978), for when damped Newton steps fail.
import { norm } from "../base/arrays.ts";
import { invert, multiply, tabulate, times, transpose } from "../base/matrix.ts";
import type { Residual, System } from "../system/system.ts";
import { type Move, visit } from "./iterate.ts";
import { relative } from "./tolerances.ts";

const MOST_TRIALS = 40;
/** The damping is added to a matrix with a unit diagonal. It starts small, so that a sound system takes nearly Newton's step. */
const FIRST_DAMPING = 1e-3;
const LEAST_DAMPING = 1e-12;
/** Below this damping Newton's own step is taken, which does not square the condition number. */
const UNDAMPED = 1e-9;
/** A step that changes the misfit by a smaller share has reached a local minimum of it. */
const LEAST_GAIN = 1e-9;

/** Lowers the sum of squared residuals, each over its own spread. */
export function levenbergMarquardt(system: System): Move {
  const n = system.size;
  let damping = FIRST_DAMPING;
  return function* (point) {
    const { theta, jacobian, newton } = point;
    const spread = point.spread.map((value) => value || 1);
    const misfit = ({ sums, finite }: Residual): number =>
      finite ? norm(relative(sums, spread)) : Number.POSITIVE_INFINITY;
    const slopes = transpose(jacobian).map((column) => relative(column, spread));
    const sensitivities = Float64Array.from(slopes, (column) => norm(column) || 1);
    const unit = slopes.map((column, k) => column.map((value) => value / sensitivities[k]));
    const normal = multiply(unit, transpose(unit));
    const descent = times(unit, relative(point.sums, spread));
    for (let trial = 0; trial < MOST_TRIALS; trial++, damping *= 2 ** trial) {
      const damped = invert(tabulate(n, n, (i, j) => normal[i][j] + (i === j ? damping : 0)));
      const step =
        newton && damping < UNDAMPED
          ? newton.step
          : damped && relative(times(damped.matrix, descent), sensitivities).map((x) => -x);
      if (!step) continue;
      const target = system.moved(theta, step);
      const gain = 1 - misfit(yield* system.residual(target)) / misfit(point);
      if (Math.abs(gain) < LEAST_GAIN) break;
      const next = gain > 0 ? yield* visit(system, target) : undefined;
      if (!next?.finite) continue;
      damping = Math.max(damping / 10, LEAST_DAMPING);
      return next;
    }
    return undefined;
  };
}
