// Moves for any system of equations: damped Newton, and Levenberg-Marquardt where that fails.
import { norm } from "../base/arrays.ts";
import { invert, multiply, tabulate, times, transpose } from "../base/matrix.ts";
import { type Move, relative, visit } from "./iterate.ts";
import type { Residual, System } from "./system.ts";

const MOST_TRIALS = 40;

/** Shortens the Newton step until the next one, with the same Jacobian, would be shorter (Deuflhard 2004). */
export function dampedNewton(system: System): Move {
  let singularLeft = 6;
  return function* ({ newton, theta, sums }) {
    if (!newton) return undefined;
    const distance = (g: Float64Array): number => norm(relative(times(newton.inverse, g), newton.scale));
    const start = distance(sums);
    let length = 1;
    for (let trial = 0; trial < MOST_TRIALS && singularLeft > 0; trial++) {
      const target = system.moved(theta, newton.step, length);
      const full = length === 1 ? yield* visit(system, target) : undefined;
      const reached = full ?? (yield* system.residual(target));
      const ratio = reached.finite ? distance(reached.sums) / start : Number.POSITIVE_INFINITY;
      if (ratio < 1 - length / 4 && (ratio < 1 - 1e-6 || length > 1e-6)) {
        const next = full ?? (yield* visit(system, target));
        if (next.newton) return next;
        singularLeft--;
      }
      length *= ratio < 100 ? 0.5 : 0.1;
    }
    return undefined;
  };
}

/** Lowers the sum of squared residuals, each over its own spread, within a trust region (Moré 1978). */
export function marquardt(system: System): Move {
  const n = system.size;
  let damping = 1e-3;
  return function* (point) {
    const { theta, jacobian, newton } = point;
    const spread = point.spread.map((value) => value || 1);
    const misfit = ({ sums, finite }: Residual): number =>
      finite ? norm(relative(sums, spread)) : Number.POSITIVE_INFINITY;
    const slopes = transpose(jacobian).map((column) => relative(column, spread));
    const pulls = Float64Array.from(slopes, (column) => norm(column) || 1);
    const unit = slopes.map((column, k) => column.map((value) => value / pulls[k]));
    const normal = multiply(unit, transpose(unit));
    const descent = times(unit, relative(point.sums, spread));
    for (let trial = 0; trial < MOST_TRIALS; trial++, damping *= 2 ** trial) {
      const damped = invert(tabulate(n, n, (i, j) => normal[i][j] + (i === j ? damping : 0)));
      const step =
        newton && damping < 1e-9
          ? newton.step
          : damped && relative(times(damped.matrix, descent), pulls).map((x) => -x);
      if (!step) continue;
      const target = system.moved(theta, step);
      const gain = 1 - misfit(yield* system.residual(target)) / misfit(point);
      if (Math.abs(gain) < 1e-9) break;
      const next = gain > 0 ? yield* visit(system, target) : undefined;
      if (!next?.finite) continue;
      damping = Math.max(damping / 10, 1e-12);
      return next;
    }
    return undefined;
  };
}
