// Values of expressions at one row. Whole tables go through the runtime, for which this is the plain reference.
import { type ColumnNode, isNode, type Node, postOrder, type Scalar } from "./node.ts";
import { PRIMITIVES } from "./primitives.ts";

/** Gives a column's value in one row. */
export type Row = (column: ColumnNode) => number;

const NO_ROW: Row = () => Number.NaN;

/**
 * Prepares expressions to be evaluated many times. `groupSums` gives the values of `groupsum` nodes, which one row
 * cannot supply.
 *
 * @example
 * const at = evaluator([y]);
 * const value = at(theta, row);
 * value(y); // or the value of any part of y
 */
export function evaluator(
  roots: Iterable<Scalar>,
): (theta: ArrayLike<number>, row?: Row, groupSums?: ReadonlyMap<Node, number>) => (x: Scalar) => number {
  const order = postOrder(roots);
  const slots = new Map(order.map((node, slot) => [node, slot]));
  return (theta, row = NO_ROW, groupSums = undefined) => {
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
          return groupSums?.get(node) ?? PRIMITIVES[node.op].value(...node.args.map(read));
      }
    };
    for (let slot = 0; slot < order.length; slot++) values[slot] = compute(order[slot]);
    return read;
  };
}
