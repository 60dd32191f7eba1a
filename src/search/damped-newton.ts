// Damped Newton steps for any system of equations, under the natural monotonicity test of Deuflhard (2004).
import { norm } from "../base/arrays.ts";
import { times } from "../base/matrix.ts";
import type { System } from "../system/system.ts";
import { type Move, visit } from "./iterate.ts";
import { relative } from "./tolerances.ts";

/** Halving this often shortens a step by a factor of 10^12. */
const MOST_TRIALS = 40;
/** A search that lands on a singular Jacobian this often is crawling along a ridge. */
const MOST_SINGULAR = 6;
/** A step that is shorter than this, and gains less than this, is making no progress. */
const LEAST_PROGRESS = 1e-6;
/** A step that makes the next one this many times longer is far too long, and is cut by ten and not by two. */
const FAR_TOO_LONG = 100;

/** Shortens the Newton step until the next one, with the same Jacobian, would be shorter. */
export function dampedNewton(system: System): Move {
  let singularLeft = MOST_SINGULAR;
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
      if (ratio < 1 - length / 4 && (ratio < 1 - LEAST_PROGRESS || length > LEAST_PROGRESS)) {
        const next = full ?? (yield* visit(system, target));
        if (next.newton) return next;
        singularLeft--;
      }
      length *= ratio < FAR_TOO_LONG ? 0.5 : 0.1;
    }
    return undefined;
  };
}
