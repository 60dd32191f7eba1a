// The operators and functions of tensors, by the names that model files and `expression` give them.
import { ModelError } from "../base/errors.ts";
import { inverse } from "./matrix-functions.ts";
import { isNode } from "./node.ts";
import type { Tensor } from "./tensor.ts";
import { entries } from "./value.ts";

/** An argument, after the name that it was given by, if any. */
export type NamedArgument = readonly [name: string | undefined, value: Tensor];

export interface TensorFunction {
  /** The least and the most arguments. */
  readonly arity: readonly [number, number];
  make(args: readonly Tensor[]): Tensor;
  /** Takes the place of `make` if the arguments have names. It checks them itself. */
  makeByName?(args: readonly NamedArgument[]): Tensor;
}

/** The methods of a tensor that return one, and take these arguments. */
type Method<A extends unknown[]> = {
  [K in keyof Tensor]: Tensor[K] extends (...args: A) => Tensor ? K : never;
}[keyof Tensor];

export const BINARY: Readonly<Record<string, Method<[Tensor]>>> = {
  ...{ "+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow", and: "logicalAnd", or: "logicalOr" },
  ...{ "==": "equal", "!=": "notEqual", "<": "less", "<=": "lessEqual", ">": "greater", ">=": "greaterEqual" },
};

const SAME_NAME: readonly Method<[]>[] = [
  ...(["exp", "log", "log1p", "expm1", "sqrt", "abs", "sign", "tanh", "sin", "cos", "atan", "sigmoid"] as const),
  ...(["logit", "softplus", "lgamma", "digamma", "trigamma", "dnorm", "pnorm", "logpnorm", "qnorm"] as const),
  ...(["transpose", "diag", "sum", "softmax", "rest", "pad", "known", "observed"] as const),
];

/** The entries of a tensor that must be made of plain numbers. */
export function numbersOf(tensor: Tensor, what: string): number[] {
  return entries(tensor.value).map((x) => {
    if (isNode(x)) throw new ModelError(`${what} must be a plain number, with no column or parameter in it.`);
    return x;
  });
}

function taking(count: number, make: (...args: Tensor[]) => Tensor): TensorFunction {
  return { arity: [count, count], make: (args) => make(...args) };
}

/** Of one vector, its extreme entry; of several values, the extreme entry by entry. */
function extreme(within: "min" | "max", between: "minimum" | "maximum"): TensorFunction {
  const make = (args: readonly Tensor[]): Tensor =>
    args.length === 1 ? args[0][within]() : args.reduce((a, b) => a[between](b));
  return { arity: [1, Number.POSITIVE_INFINITY], make };
}

export const TENSOR_FUNCTIONS: ReadonlyMap<string, TensorFunction> = new Map([
  ...SAME_NAME.map((name): [string, TensorFunction] => [name, taking(1, (x) => x[name]())]),
  ["logsumexp", taking(1, (x) => x.logSumExp())],
  ["polygamma", taking(2, (n, x) => x.polygamma(numbersOf(n, "polygamma's order")[0]))],
  ["min", extreme("min", "minimum")],
  ["max", extreme("max", "maximum")],
  ["clip", taking(3, (x, low, high) => x.clipByValue(low, high))],
  ["where", taking(3, (condition, a, b) => a.where(condition, b))],
  ["mean", taking(1, (x) => x.meanOverRows())],
  ["dot", taking(2, (a, b) => a.dot(b))],
  ["outer", taking(2, (a, b) => a.outerProduct(b))],
  ["inv", taking(1, (x) => inverse(x))],
  ["d", taking(2, (x, parameter) => x.grad(parameter))],
]);
