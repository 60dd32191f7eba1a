// A running error analysis (Wilkinson 1963): an expression for how far rounding can move another expression's value.
// For y = f(x1, ..., xk), in units of the machine's precision,
//
//   error(y) = |y| + sum of |df/dxi| * error(xi)
//
// The first term is the rounding of y itself, and the others carry forward the errors of the arguments. So the bound
// follows each cancellation, and has the units of the value.
import { add, gate, mul, splitSign, sum } from "./arithmetic.ts";
import { type CallNode, isNode, type LinearNode, type Node, parameterNode, postOrder, type Scalar } from "./node.ts";
import { call, PRIMITIVES } from "./primitives.ts";
import { comparisonOf, type SeparatedTerm, separate } from "./separate.ts";
import { isSummary } from "./summaries.ts";

/** |x|. The sign is dropped first, so that x and -x share one node. */
function abs(x: Scalar): Scalar {
  return call("abs", splitSign(x)[1]);
}

/** A bound is made of derivatives, so it may be infinite where the value is not. One such row must not spoil a whole mean. */
function finiteOrZero(error: Scalar): Scalar {
  const isLost = call("or", call("missing", error), call("eq", error, Number.POSITIVE_INFINITY));
  return call("where", isLost, 0, error);
}

interface Allowances {
  /** The error of a call, where it is to be other than that of its rounding. */
  readonly ofCall?: (node: CallNode) => Scalar | undefined;
  /** What adding up over the rows costs, as a multiple of the terms' size. */
  readonly ofSum?: number;
}

/** Makes a function like `roundingError`. `ofDot` may give a cheaper bound for a dot product with parameters. */
export function errorAnalysis(
  ofDot?: (node: LinearNode) => Scalar,
  { ofCall, ofSum = 1 }: Allowances = {},
): (x: Scalar) => Scalar {
  const errors = new WeakMap<Node, Scalar>();

  /** The error of an argument, which is worked out already. A whole or infinite constant is exact. */
  const errorOf = (x: Scalar): Scalar => {
    if (isNode(x)) return errors.get(x) as Scalar;
    return Number.isInteger(x) || !Number.isFinite(x) ? 0 : Math.abs(x);
  };

  /** error(dot(x, beta)) = sum of |x| * error(beta) + error(x) * |beta| */
  const errorOfDot = ({ args: x, parameters }: LinearNode): Scalar =>
    sum(parameters.map((beta, k) => add(mul(abs(x[k]), bound(beta)), mul(errorOf(x[k]), abs(beta)))));

  /** The error of a * mean(R * b * g), which is how the runtime takes a mean. The bound too then costs only running sums. */
  const errorOfTerm = ({ own: a, comparisons, other: b, joint: g }: SeparatedTerm): Scalar => {
    const R = comparisons.map(comparisonOf).reduce(mul, 1);
    const size = call("mean", gate(R, gate(abs(b), abs(g))));
    const ofSummand = add(gate(abs(g), bound(b)), gate(abs(b), bound(g)));
    const throughSummand = gate(abs(a), call("mean", gate(R, finiteOrZero(ofSummand))));
    return add(gate(add(bound(a), mul(ofSum, abs(a))), size), throughSummand);
  };

  const errorOfNode = (node: Node): Scalar => {
    if (node.kind === "column") return abs(node);
    // A summary's error is kept in the slot of the parameter vector after its value.
    if (node.kind === "parameter") return isSummary(node) ? parameterNode(node.index + 1, node.name) : abs(node);
    if (node.kind === "linear") return ofDot?.(node) ?? errorOfDot(node);
    const given = ofCall?.(node);
    if (given !== undefined) return given;
    const { args } = node;
    if (node.op === "mean") return sum(separate(args[0]).map(errorOfTerm));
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
