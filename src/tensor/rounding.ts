// A running error analysis (Wilkinson 1963): how far rounding can move an expression's value, as an expression. It
// follows each cancellation, and has the units of the value.
import { add, mul, splitSign, sum } from "./arithmetic.ts";
import { isNode, type Node, parameterNode, postOrder, type Scalar } from "./node.ts";
import { call, PRIMITIVES } from "./primitives.ts";
import { isSummary } from "./summaries.ts";

const known = new WeakMap<Node, Scalar>();

function size(x: Scalar): Scalar {
  return call("abs", splitSign(x)[1]);
}

function errorOf(x: Scalar): Scalar {
  if (isNode(x)) return known.get(x) as Scalar;
  return Number.isInteger(x) || !Number.isFinite(x) ? 0 : Math.abs(x);
}

function errorOfNode(node: Node): Scalar {
  if (node.kind === "column") return size(node);
  if (node.kind === "parameter") return isSummary(node) ? parameterNode(node.index + 1, node.name) : size(node);
  const { args } = node;
  if (node.kind === "linear") {
    return sum(
      node.parameters.map((p, k) => add(mul(size(args[k]), roundingError(p)), mul(errorOf(args[k]), size(p)))),
    );
  }
  if (node.op === "neg") return errorOf(args[0]);
  const { tangent } = PRIMITIVES[node.op];
  const carried = args.map((arg, k) =>
    errorOf(arg) === 0
      ? 0
      : size(
          tangent(
            args,
            args.map((_, j) => (j === k ? errorOf(arg) : 0)),
            node,
          ),
        ),
  );
  return add(size(node), sum(carried));
}

/** A first-order bound on the rounding error of x, in units of the machine's precision. */
export function roundingError(x: Scalar): Scalar {
  for (const node of postOrder([x], (node) => !known.has(node))) known.set(node, errorOfNode(node));
  return isNode(x) ? errorOf(x) : Math.abs(x);
}
