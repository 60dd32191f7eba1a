// The solver works on the user's expressions in forms that have the same values, but neither underflow nor divide 0 by 0.
// What is shown and verified stays as it was written.
import { type Equation, expressionsOf, scoreTerms } from "../model/declaration.ts";
import type { Problem } from "../problem/problem.ts";
import { onLogScale } from "../tensor/log-scale.ts";
import { keyOf, type Leaves, postOrder, type Scalar, usesParameters, withinLimit } from "../tensor/node.ts";
import { withoutRemovablePoles } from "../tensor/removable.ts";

/** For each model, its last expressions and their stable forms. A refit mostly has the same ones. */
const last = new WeakMap<Leaves, { readonly key: string; readonly stable: readonly Scalar[] }>();

function stableForms(written: readonly Scalar[]): readonly Scalar[] {
  const mayChange = postOrder(written, usesParameters).some(
    (node) =>
      node.kind === "call" &&
      (node.op === "log" || node.op === "pow" || (node.op === "div" && usesParameters(node.args[1]))),
  );
  return mayChange ? withoutRemovablePoles(written).map(onLogScale) : written;
}

export function stabilized(problem: Problem<"user">): Problem<"user"> {
  const { stack } = problem;
  const written = expressionsOf(stack.equations);
  const key = String(written.map(keyOf));
  let known = last.get(stack.leaves);
  if (known?.key !== key) known = { key, stable: withinLimit(() => stableForms(written)) };
  last.set(stack.leaves, known);
  const { stable } = known;
  if (stable.every((x, k) => x === written[k])) return problem;

  const forms = new Map(written.map((x, k) => [x, stable[k]]));
  const formOf = (x: Scalar): Scalar => forms.get(x) ?? x;
  const equations = stack.equations.map((equation): Equation => {
    if (!equation.objective)
      return { ...equation, terms: equation.terms.map((term) => ({ ...term, scale: formOf(term.scale) })) };
    const objective = { ...equation.objective, value: formOf(equation.objective.value) };
    return { ...equation, objective, terms: scoreTerms(objective, equation.rows) };
  });
  return { ...problem, stack: { ...stack, equations } };
}
