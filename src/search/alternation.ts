// The nonlinear method of Gauss and Seidel: each statement's equations take a step in their own parameters, in turn. That
// is how GEE and robust regression are defined to be fitted. It settles only at a root that is stable under such
// updates, whereas Newton's method on them all together may leap to any other.
import { largest, range } from "../base/arrays.ts";
import { invert, submatrix, times } from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { type Move, type Point, visit } from "./iterate.ts";

/** Within this many rough standard errors Newton's method reaches the same root, in far fewer passes. */
const NEAR = 0.05;
/** A step that leaves the domain is halved up to this often. */
const MOST_HALVINGS = 20;

/** For each statement, the positions of its equations. They are paired with the parameters in the same positions. */
export function statementsOf({ equations, part }: Subsystem): number[][] {
  return equations.map(({ rows }) => range(part.rows.length).filter((k) => rows.includes(part.rows[k])));
}

export function alternation(system: Subsystem): Move {
  const statements = statementsOf(system);

  function* stepFrom(point: Point, step: Float64Array): Work<Point | undefined> {
    for (let k = 0; k < MOST_HALVINGS; k++) {
      const next = yield* visit(system, system.moved(point.theta, step, 2 ** -k));
      if (next.finite) return next;
    }
    return undefined;
  }

  return function* (first) {
    if (first.newton && first.newton.size < NEAR) return yield* stepFrom(first, first.newton.step);
    let point: Point | undefined = first;
    // From the last, since nuisance parameters are declared after the main ones, which a pilot has started already.
    for (const positions of statements.toReversed()) {
      const { jacobian, sums }: Point = point;
      const inverse = invert(submatrix(jacobian, positions, positions))?.matrix;
      if (!inverse) return undefined;
      const own = times(
        inverse,
        positions.map((k) => sums[k]),
      );
      const step = new Float64Array(system.size);
      for (const [j, k] of positions.entries()) step[k] = -own[j];
      if (largest(step) > 0) point = yield* stepFrom(point, step);
      if (!point) return undefined;
    }
    return point;
  };
}
