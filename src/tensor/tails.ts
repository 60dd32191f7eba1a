// What is left of the series of exp and of log after their first terms, over the power of x that it starts with:
//
//   expTail(n, x) = sum over j of x^j / (j + n)!        expTail(1, x) = expm1(x) / x
//   logTail(n, x) = sum over j of (-x)^j / (j + n)      logTail(1, x) = log1p(x) / x
//
// Both are smooth through 0, where those quotients are 0 / 0, and each one's derivative is made of the next.
import { range } from "../base/arrays.ts";
import { factorial } from "../base/special.ts";
import { add, div, mul, sub } from "./arithmetic.ts";
import type { Op, Scalar } from "./node.ts";

type Call = (op: Op, ...args: Scalar[]) => Scalar;

/** With this many terms, each series is right to the last place within its radius. */
const TERMS = 17;
/** Outside these the closed forms are used, which there lose at most three digits by the third tail. */
const EXP_RADIUS = 0.5;
const LOG_RADIUS = 0.1;

/** A power series by Horner's rule. */
function series(coefficient: (j: number) => number, x: Scalar): Scalar {
  return range(TERMS).reduceRight<Scalar>((rest, j) => add(coefficient(j), mul(x, rest)), 0);
}

/** The tail in other primitives, or its value if x is a number. */
export function expTail(call: Call, n: number, x: Scalar): Scalar {
  let closed = div(call("expm1", x), x);
  for (let k = 1; k < n; k++) closed = div(sub(closed, 1 / factorial(k)), x);
  const near = series((j) => 1 / factorial(j + n), x);
  return call("where", call("lt", call("abs", x), EXP_RADIUS), near, closed);
}

export function logTail(call: Call, n: number, x: Scalar): Scalar {
  let closed = div(call("log1p", x), x);
  for (let k = 1; k < n; k++) closed = div(sub(1 / k, closed), x);
  const near = series((j) => (-1) ** j / (j + n), x);
  return call("where", call("lt", call("abs", x), LOG_RADIUS), near, closed);
}
