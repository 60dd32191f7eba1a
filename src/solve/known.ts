// `known(x)` is solved for as x is, but the bread has no derivative through it.
import { identity, rootDiagonal } from "../base/matrix.ts";
import type { Equation } from "../model/declaration.ts";
import type { Work } from "../runtime/work.ts";
import { isCall, type Node, postOrder, type Scalar, usesParameters } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { rewrite } from "../tensor/rewrite.ts";
import { rootsOf } from "./collinear.ts";
import type { Solution } from "./confirm.ts";
import { without } from "./deficiency.ts";
import { layoutOf } from "./layout.ts";
import { explainNotFinite } from "./not-finite.ts";
import type { Problem } from "./problem.ts";
import { substitute } from "./substitution.ts";

export function hasKnown(roots: readonly Scalar[]): boolean {
  return postOrder(roots, usesParameters).some((node) => isCall(node, "known"));
}

const plain = new WeakMap<Node, Scalar>();

/** x with every derivative in place. */
export function plainly(x: Scalar): Scalar {
  return hasKnown([x])
    ? rewrite(x, plain, (node, args) => (node.op === "known" ? args[0] : call(node.op, ...args)))
    : x;
}

/** The same equations with every derivative in place, as a search needs them. */
export function withoutKnown(problem: Problem): Problem {
  if (!hasKnown(rootsOf(problem.equations))) return problem;
  // An objective's equations are its gradient with the known parts held still, so its value is then no guide.
  const equations = problem.equations.map((equation): Equation => {
    if (!hasKnown(rootsOf([equation]))) return equation;
    return {
      ...equation,
      objective: undefined,
      terms: equation.terms.map((term) => ({ ...term, scale: plainly(term.scale) })),
    };
  });
  return { ...problem, equations };
}

/** A root of the equations without `known`, with the bread that they have as they were written. */
export function* withDeclaredBread(problem: Problem, root: Solution): Work<Solution> {
  const { theta, squares, surplus } = root;
  const { whole, blocks } = layoutOf(problem);
  const { finite, jacobian } = yield* whole.linearize(theta);
  if (!finite) throw yield* explainNotFinite(problem, whole, theta, "solution");
  const { solved: inverse } = substitute(
    whole,
    without(blocks, surplus),
    jacobian,
    identity(whole.size),
    root.weighting?.whitener,
  );
  return { ...root, jacobian, inverse, errors: rootDiagonal(inverse, squares) };
}
