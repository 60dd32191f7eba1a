// A running error analysis (Wilkinson 1963): an expression for how far rounding can move another expression's value.
// For y = f(x1, ..., xk), in units of the machine's precision,
//
//   error(y) = |y| + sum of |df/dxi| * error(xi)
//
// The first term is the rounding of y itself, and the others carry forward the errors of the arguments. So the bound
// follows each cancellation, and has the units of the value.
import { add, mul, splitSign, sum } from "./arithmetic.ts";
import { isNode, type LinearNode, type Node, parameterNode, postOrder, type Scalar } from "./node.ts";
import { call, PRIMITIVES } from "./primitives.ts";
import { isSummary } from "./summaries.ts";

/** |x|. The sign is dropped first, so that x and -x share one node. */
function abs(x: Scalar): Scalar {
  return call("abs", splitSign(x)[1]);
}

/** Makes a function like `roundingError`. `ofDot` may give a cheaper bound for a dot product with parameters. */
export function errorAnalysis(ofDot?: (node: LinearNode) => Scalar): (x: Scalar) => Scalar {
  const errors = new WeakMap<Node, Scalar>();

  /** The error of an argument, which is worked out already. A whole or infinite constant is exact. */
  const errorOf = (x: Scalar): Scalar => {
    if (isNode(x)) return errors.get(x) as Scalar;
    return Number.isInteger(x) || !Number.isFinite(x) ? 0 : Math.abs(x);
  };

  /** error(dot(x, beta)) = sum of |x| * error(beta) + error(x) * |beta| */
  const errorOfDot = ({ args: x, parameters }: LinearNode): Scalar =>
    sum(parameters.map((beta, k) => add(mul(abs(x[k]), bound(beta)), mul(errorOf(x[k]), abs(beta)))));

  const errorOfNode = (node: Node): Scalar => {
    if (node.kind === "column") return abs(node);
    // A summary's error is kept in the slot of the parameter vector after its value.
    if (node.kind === "parameter") return isSummary(node) ? parameterNode(node.index + 1, node.name) : abs(node);
    if (node.kind === "linear") return ofDot?.(node) ?? errorOfDot(node);
    const { args } = node;
    if (node.op === "neg") return errorOf(args[0]);
    const carried = args.map((arg, k) => {
      if (errorOf(arg) === 0) return 0;
      const inThisArgumentOnly = args.map((_, j) => (j === k ? errorOf(arg) : 0));
      return abs(PRIMITIVES[node.op].tangent(args, inThisArgumentOnly, node));
    });
    return add(abs(node), sum(carried));
  };

  const bound = (x: Scalar): Scalar => {
    for (const node of postOrder([x], (node) => !errors.has(node))) errors.set(node, errorOfNode(node));
    return isNode(x) ? errorOf(x) : Math.abs(x);
  };
  return bound;
}

/** A first-order bound on the rounding error of x, in units of the machine's precision. */
export const roundingError = errorAnalysis();
