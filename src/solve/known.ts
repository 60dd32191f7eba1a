// `known(x)` is solved for as x is, but the bread has no derivative through it.

import { identity, rootDiagonal } from "../base/matrix.ts";
import { type Equation, expressionsOf } from "../model/declaration.ts";
import type { Problem, Space } from "../problem/problem.ts";
import { hasMeansIn } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { explainNotFinite } from "../search/not-finite.ts";
import { substitute } from "../search/substitution.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import { layoutOf } from "../system/layout.ts";
import type { Solution } from "../system/solution.ts";
import { isCall, type Node, postOrder, type Scalar, usesMeans } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { rewrite } from "../tensor/rewrite.ts";
import { without } from "./deficiency.ts";

export function hasKnown(roots: readonly Scalar[]): boolean {
  return postOrder(roots, (node) => node.usesParameters || usesMeans(node)).some((node) => isCall(node, "known"));
}

const plain = new WeakMap<Node, Scalar>();

/** x with every derivative in place. */
export function plainly(x: Scalar): Scalar {
  return hasKnown([x])
    ? rewrite(x, plain, (node, args) => (node.op === "known" ? args[0] : call(node.op, ...args)))
    : x;
}

/** The same equations with every derivative in place, as a search needs them. */
export function withoutKnown<P extends Problem<Space>>(problem: P): P {
  if (!hasKnown(expressionsOf(problem.stack.equations))) return problem;
  // An objective's equations are its gradient with the known parts held still, so its value is then no guide.
  const equations = problem.stack.equations.map((equation): Equation => {
    if (!hasKnown(expressionsOf([equation]))) return equation;
    return {
      ...equation,
      objective: undefined,
      terms: equation.terms.map((term) => ({ ...term, scale: plainly(term.scale) })),
    };
  });
  return { ...problem, stack: { ...problem.stack, equations } };
}

/** A root of the equations without `known`, with the bread that they have as they were written. */
export function* withDeclaredBread(problem: SolverProblem, root: Solution): Work<Solution> {
  if (!hasKnown(expressionsOf(problem.stack.equations))) return root;
  const { theta, setAside } = root;
  const { whole, parts } = layoutOf(problem);
  const { finite, jacobian } = yield* whole.linearize(theta);
  if (!finite) throw yield* explainNotFinite(problem, whole, theta, "solution");
  // A mean that is taken as known adds nothing to the scores.
  const independentMeat = hasMeansIn(problem.stack) ? yield* whole.meat(theta) : root.independentMeat;
  const { solved: inverse } = substitute(
    whole,
    without(parts, setAside),
    jacobian,
    identity(whole.size),
    root.weighting?.whitener,
  );
  return { ...root, jacobian, inverse, independentMeat, errors: rootDiagonal(inverse, independentMeat) };
}
