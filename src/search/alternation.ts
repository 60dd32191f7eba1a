// The nonlinear method of Gauss and Seidel: each statement's equations take a step in their own parameters, in turn. That
// is how GEE and robust regression are defined to be fitted. It settles only at a root that is stable under such
// updates, whereas Newton's method on them all together may leap to any other.
import { largest, range } from "../base/arrays.ts";
import { invert, submatrix, times } from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { isCall, parametersIn, postOrder, usesParameters } from "../tensor/node.ts";
import { type Move, type Point, visit } from "./iterate.ts";

/** Within this many rough standard errors Newton's method reaches the same root, in far fewer passes. */
const NEAR = 0.05;
/** A step that leaves the domain is halved up to this often. */
const MOST_HALVINGS = 20;

/** For each statement, the positions of its equations. They are paired with the parameters in the same positions. */
export function statementsOf({ equations, part }: Subsystem): number[][] {
  return equations.map(({ rows }) => range(part.rows.length).filter((k) => rows.includes(part.rows[k])));
}

/** The positions of some equations, and of as many parameters that they are solved for. */
export interface Turn {
  readonly equations: readonly number[];
  readonly parameters: readonly number[];
}

/** From the last statement, since nuisance parameters are declared after the main ones, which a pilot has started already. */
function turnsByStatement(system: Subsystem): Turn[] {
  return statementsOf(system)
    .toReversed()
    .map((positions) => ({ equations: positions, parameters: positions }));
}

/**
 * The turns of iterated generalized least squares, if some statements are weighted by an inverse and the others define
 * the matrix. The weighted ones go first, since residuals that are far off would make that matrix nearly singular.
 */
export function turnsByWeighting(system: Subsystem): Turn[] | undefined {
  if (system.objective || system.isOverIdentified) return undefined;
  const inverses = system.equations.map(({ terms }) =>
    postOrder(
      terms.map(({ scale }) => scale),
      usesParameters,
    ).filter((node) => isCall(node, "inverse")),
  );
  const inMatrix = new Set(parametersIn(inverses.flat()).map(({ index }) => index));
  const positions = range(system.size);
  const parameters = positions.filter((k) => inMatrix.has(system.part.parameters[k]));
  const statements = statementsOf(system);
  const unweighted = statements.filter((_, k) => inverses[k].length === 0);
  // The matrix's own score has the inverse too. It is then known by its size.
  const ofItsSize = statements.filter((own) => own.length === parameters.length).slice(-1);
  const defining = { equations: (unweighted.length > 0 ? unweighted : ofItsSize).flat(), parameters };
  if (defining.parameters.length === 0 || defining.parameters.length !== defining.equations.length) return undefined;
  const weighted = {
    equations: positions.filter((k) => !defining.equations.includes(k)),
    parameters: positions.filter((k) => !defining.parameters.includes(k)),
  };
  return [weighted, defining];
}

export function alternation(system: Subsystem, turns: readonly Turn[] = turnsByStatement(system)): Move {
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
    for (const { equations, parameters } of turns) {
      const { jacobian, sums }: Point = point;
      const inverse = invert(submatrix(jacobian, equations, parameters))?.matrix;
      if (!inverse) return undefined;
      const own = times(
        inverse,
        equations.map((k) => sums[k]),
      );
      const step = new Float64Array(system.size);
      for (const [j, k] of parameters.entries()) step[k] = -own[j];
      if (largest(step) > 0) point = yield* stepFrom(point, step);
      if (!point) return undefined;
    }
    return point;
  };
}
