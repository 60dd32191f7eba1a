// The derivative in a value that is no parameter, such as a propensity score e. The graph cannot give it, since building
// the graph simplifies e away: log(sigmoid(z)) has become a softplus of z. So each tensor remembers how it was made, and
// is made again with e + t in the place of e. Its derivative in t, at t = 0, is the one that was asked for.

import { ModelError } from "../base/errors.ts";
import { add, mul, sum } from "./arithmetic.ts";
import { sizesOf } from "./axis.ts";
import { entriesOf, gradient } from "./derivative.ts";
import { checkSize } from "./form.ts";
import {
  isCall,
  isNode,
  type Node,
  type Op,
  type ParameterNode,
  parameterNode,
  postOrder,
  type Scalar,
  spansIn,
} from "./node.ts";
import { sidesOf } from "./own.ts";
import { rewrite } from "./rewrite.ts";
import { summariesIn } from "./summaries.ts";
import { dense, entries, type Value } from "./value.ts";

/** The operation that made a value, and what it was applied to. */
export interface Recipe {
  /** Which operation it is, for those that `show` writes on whole vectors. */
  readonly kind?: "entrywise" | "sum" | "dot" | "outer" | "rest" | "pad" | "softmax" | "derivative";
  /** For one that is made entry by entry, its primitive. */
  readonly op?: Op;
  /** It only puts the entries in the order of another value's labels. */
  readonly isPairing?: boolean;
  readonly operands: readonly Made[];
  make(...operands: Value[]): Value;
}

export interface Made {
  readonly value: Value;
  readonly recipe: Recipe | undefined;
  /** What the code of a block calls it. */
  readonly alias?: string;
}

/** Whether the value's entries were listed one by one, as `concat` and `pick` do, so that their order may be meant. */
export function isListed({ recipe }: Made): boolean {
  return recipe !== undefined && recipe.kind === undefined && !recipe.isPairing;
}

/** Whatever went into the result, each after its own operands. It keeps its own stack, since a long sum is a deep chain. */
export function ancestryOf(result: Made): Made[] {
  const ordered = new Set<Made>();
  const stack = [result];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const waiting = top.recipe?.operands.find((operand) => !ordered.has(operand));
    if (waiting) stack.push(waiting);
    else ordered.add(stack.pop() as Made);
  }
  return [...ordered];
}

/** The result as it would be with each entry of the target moved by its shift. */
function remade(result: Made, target: Made, shifts: readonly ParameterNode[]): Value {
  const own = entries(target.value);
  const moved = own.map((x, k) => add(x, shifts[k]));
  // A slice of the target, or the same formula written again, is known by its nodes.
  const movedByNode = new Map(own.flatMap((x, k) => (isNode(x) ? [[x, moved[k]] as const] : [])));
  const isDataVector = target.value.form.factors.some(Boolean);
  const withinLeaves = new WeakMap<Node, Scalar>(movedByNode);
  const changed = new Map<Made, Value>();

  const remake = (made: Made): Value => {
    const { value, recipe } = made;
    if (made === target) return dense(value.axes, moved);
    // A design has no recipe, but its formula may use the target.
    if (!recipe) {
      const before = entries(value);
      const after = before.map((x) => rewrite(x, withinLeaves));
      return after.every((x, k) => Object.is(x, before[k])) ? value : dense(value.axes, after);
    }
    const isAffected = recipe.operands.some((operand) => changed.has(operand));
    const again = isAffected ? recipe.make(...recipe.operands.map((part) => changed.get(part) ?? part.value)) : value;
    const mayHoldTarget = value.form.factors.some(Boolean) ? isDataVector && value.axes.length === 1 : true;
    const replacements = mayHoldTarget ? entries(value).map((x) => isNode(x) && movedByNode.get(x)) : [];
    if (!replacements.some(Boolean)) return again;
    return dense(
      value.axes,
      entries(again).map((x, k) => replacements[k] || x),
    );
  };

  for (const made of ancestryOf(result)) {
    const value = remake(made);
    if (value !== made.value) changed.set(made, value);
  }
  return changed.get(result) ?? result.value;
}

/** The expressions with 0 for each shift. */
function withoutShifts(roots: readonly Scalar[], shifts: readonly ParameterNode[]): Scalar[] {
  const done = new WeakMap<Node, Scalar>(shifts.map((shift) => [shift, 0]));
  for (const node of postOrder(roots)) {
    if (node.kind !== "linear" || !node.parameters.some((parameter) => shifts.includes(parameter))) continue;
    const terms = node.parameters.map((parameter, k) =>
      shifts.includes(parameter) ? 0 : mul(node.args[k], parameter),
    );
    done.set(node, sum(terms));
  }
  return roots.map((root) => rewrite(root, done));
}

/** The derivative of a result in a value that it was made from, with the result's axes and then that value's. */
export function partialDerivative(result: Made, target: Made): Value {
  const own = entries(target.value);
  if (!own.some(isNode))
    throw new ModelError("A derivative is taken in a parameter, a column or a named value, not in a number.");
  const { core } = result.value.form;
  const ofMeans = sidesOf(spansIn(core).flatMap((node) => (isCall(node, "mean") ? node.args : []))).other;
  const summarised = postOrder([...summariesIn(core).flatMap(({ input }) => input), ...ofMeans]);
  if (summarised.some((node) => own.includes(node)))
    throw new ModelError(
      "A summary of all rows has no derivative in one row's value. Take the derivative in a parameter, or within the mean, as in mean(d(psi, e)).",
    );

  // Negative indices belong to no parameter.
  const shifts = own.map((_, k) => parameterNode(-1 - k, "shift"));
  const indices = shifts.map(({ index }) => index);
  const { axes: resultAxes, form } = remade(result, target, shifts);
  checkSize(form.core.length * shifts.length);
  const rates = form.core.flatMap((x) => entriesOf(gradient(x), indices));
  const axes = [...resultAxes, ...target.value.axes];
  const factors = [...form.factors, ...target.value.axes.map(() => undefined)];
  return { axes, form: { sizes: sizesOf(axes), factors, core: withoutShifts(rates, shifts) } };
}
