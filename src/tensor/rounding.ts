// A running error analysis (Wilkinson 1963): how far rounding can move an expression's value, as an expression. It
// follows each cancellation, and has the units of the value.
import { add, mul, splitSign, sum } from "./arithmetic.ts";
import { isNode, type LinearNode, type Node, parameterNode, postOrder, type Scalar } from "./node.ts";
import { call, PRIMITIVES } from "./primitives.ts";
import { isSummary } from "./summaries.ts";

function size(x: Scalar): Scalar {
  return call("abs", splitSign(x)[1]);
}

/** Makes a function like `roundingError`. `ofDot` may give a cheaper bound for a dot product with parameters. */
export function errorAnalysis(ofDot?: (node: LinearNode) => Scalar): (x: Scalar) => Scalar {
  const known = new WeakMap<Node, Scalar>();
  const errorOf = (x: Scalar): Scalar => {
    if (isNode(x)) return known.get(x) as Scalar;
    return Number.isInteger(x) || !Number.isFinite(x) ? 0 : Math.abs(x);
  };
  const errorOfNode = (node: Node): Scalar => {
    if (node.kind === "column") return size(node);
    if (node.kind === "parameter") return isSummary(node) ? parameterNode(node.index + 1, node.name) : size(node);
    const { args } = node;
    if (node.kind === "linear") {
      return (
        ofDot?.(node) ??
        sum(node.parameters.map((p, k) => add(mul(size(args[k]), bound(p)), mul(errorOf(args[k]), size(p)))))
      );
    }
    if (node.op === "neg") return errorOf(args[0]);
    const only = (k: number): Scalar[] => args.map((arg, j) => (j === k ? errorOf(arg) : 0));
    const carried = args.map((arg, k) =>
      errorOf(arg) === 0 ? 0 : size(PRIMITIVES[node.op].tangent(args, only(k), node)),
    );
    return add(size(node), sum(carried));
  };
  const bound = (x: Scalar): Scalar => {
    for (const node of postOrder([x], (node) => !known.has(node))) known.set(node, errorOfNode(node));
    return isNode(x) ? errorOf(x) : Math.abs(x);
  };
  return bound;
}

/** A first-order bound on the rounding error of x, in units of the machine's precision. */
export const roundingError = errorAnalysis();
