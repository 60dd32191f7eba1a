// Values of expressions at one row. Whole tables go through the runtime, for which this is the plain reference.
import { expectations } from "../base/gauss-hermite.ts";
import { type ColumnNode, isNode, type Node, postOrder, randomEffectsIn, type Scalar } from "./node.ts";
import { PRIMITIVES } from "./primitives.ts";

/** Gives a column's value in one row. */
export type Row = (column: ColumnNode) => number;

const NO_ROW: Row = () => Number.NaN;

/**
 * Prepares expressions to be evaluated many times. `supplied` gives the values of nodes that one row cannot
 * settle, such as sums over groups.
 *
 * @example
 * const at = evaluator([y]);
 * const value = at(theta, row);
 * value(y); // or the value of any part of y
 */
export function evaluator(
  roots: Iterable<Scalar>,
): (theta: ArrayLike<number>, row?: Row, supplied?: ReadonlyMap<Node, number>) => (x: Scalar) => number {
  const order = postOrder(roots);
  const slots = new Map(order.map((node, slot) => [node, slot]));
  return (theta, row = NO_ROW, supplied = undefined) => {
    const values = new Float64Array(order.length);
    const read = (x: Scalar): number => (isNode(x) ? values[slots.get(x) as number] : x);
    const compute = (node: Node): number => {
      switch (node.kind) {
        case "column":
          return row(node);
        case "parameter":
          return theta[node.index];
        case "linear":
          return node.parameters.reduce((total, { index }, k) => total + theta[index] * read(node.args[k]), 0);
        case "call":
          if (supplied?.has(node)) return supplied.get(node) as number;
          if (node.op === "expected") return expectedValue(node.args[0], theta, row, supplied);
          return PRIMITIVES[node.op].value(...node.args.map(read));
      }
    };
    for (let slot = 0; slot < order.length; slot++) values[slot] = compute(order[slot]);
    return read;
  };
}

/** The mean of f over its random effects. */
function expectedValue(f: Scalar, theta: ArrayLike<number>, row: Row, supplied?: ReadonlyMap<Node, number>): number {
  const effects = randomEffectsIn([f]);
  const at = evaluator([f]);
  const values = new Map(supplied);
  const [mean] = expectations(effects.length, 1, (point) => {
    for (const [k, effect] of effects.entries()) values.set(effect, point[k]);
    return [at(theta, row, values)(f)];
  });
  return mean;
}
