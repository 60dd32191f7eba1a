// Every primitive in one table: its value, its derivative as an expression, and how it prints.

import * as special from "../base/special.ts";
import { add, div, gate, mul, neg, reduce, sub, sum } from "./arithmetic.ts";
import { callNode, isCall, isNode, type Op, type Scalar, usesData, usesParameters } from "./node.ts";

type Args = readonly Scalar[];

export interface Primitive {
  readonly value: (...args: number[]) => number;
  /** The change in y = op(x) when each x[i] changes at the rate dx[i]. */
  readonly tangent: (x: Args, dx: Args, y: Scalar) => Scalar;
  /** Prints between its arguments, or before its only one, at this precedence. Otherwise it prints as a call. */
  readonly operator?: readonly [symbol: string, precedence: number];
  /** A simpler or more accurate equal, if these arguments have one. */
  readonly simplify?: (...x: Scalar[]) => Scalar | undefined;
  /** The same value in cheaper primitives, for kernels. One with over three arguments must have this. */
  readonly expand?: (...x: Scalar[]) => Scalar | undefined;
  /** The value is constant between jumps, so its exact derivative is blind to them. */
  readonly jumps?: true;
}

/** op(args), simplified. */
export function call(op: Op, ...args: Scalar[]): Scalar {
  const { value, simplify } = PRIMITIVES[op];
  if (!args.some(isNode)) return value(...(args as number[]));
  return simplify?.(...args) ?? callNode(op, ...args);
}

const pow = (a: Scalar, b: Scalar): Scalar => call("pow", a, b);
const where = (c: Scalar, a: Scalar, b: Scalar): Scalar => call("where", c, a, b);

/** A function of one argument, with its slope in terms of the argument x and the value y. */
function smooth(value: (x: number) => number, slope: (x: Scalar, y: Scalar) => Scalar): Primitive {
  return { value, tangent: ([x], [dx], y) => mul(slope(x, y), dx) };
}

function step(value: Primitive["value"], operator?: Primitive["operator"]): Primitive {
  return { value, tangent: () => 0, operator, jumps: true };
}

/** A comparison with a missing value is missing, not false. */
function comparison(symbol: string, holds: (a: number, b: number) => boolean): Primitive {
  return step((a, b) => (Number.isNaN(a) || Number.isNaN(b) ? Number.NaN : +holds(a, b)), [symbol, 3]);
}

function truth(a: number): number {
  return Number.isNaN(a) ? a : +(a !== 0);
}

function powerTangent([a, b]: Args, [da, db]: Args, y: Scalar): Scalar {
  // The gates give the right limits at a zero base, where a^(b - 1) or log(a) is infinite.
  const slope = gate(b, pow(a, sub(b, 1)));
  const byBase = !isNode(b) && b >= 1 ? mul(slope, da) : gate(da, slope);
  return add(byBase, db === 0 ? 0 : mul(gate(y, call("log", a)), db));
}

function powerByProducts(a: Scalar, b: Scalar): Scalar | undefined {
  if (isNode(b) || !Number.isInteger(b) || Math.abs(b) > 8) return undefined;
  const product = reduce(new Array<Scalar>(Math.abs(b)).fill(a), mul);
  return b < 0 ? div(1, product) : product;
}

/** The log of a probability or an exponential, in a form that does not underflow. */
function simplifyLog(x: Scalar): Scalar | undefined {
  if (isCall(x, "exp")) return x.args[0];
  if (isCall(x, "softmax")) return sub(x.args[1 + (x.args[0] as number)], call("logsumexp", ...x.args.slice(1)));
  const complement = isCall(x, "sub") && x.args[0] === 1;
  const p = complement ? x.args[1] : x;
  if (isCall(p, "sigmoid")) return neg(call("softplus", complement ? p.args[0] : neg(p.args[0])));
  if (isCall(p, "pnorm")) return call("logpnorm", complement ? neg(p.args[0]) : p.args[0]);
  return undefined;
}

function simplifyKnown(x: Scalar): Scalar | undefined {
  return !usesParameters(x) || isCall(x, "known") ? x : undefined;
}

function logSumExp(...x: number[]): number {
  const most = Math.max(...x);
  return most + Math.log(x.reduce((total, one) => total + Math.exp(one - most), 0));
}

/** exp(x - max(x)), which cannot overflow, and that maximum. */
function shiftedExponentials(x: Args): [terms: Scalar[], shift: Scalar] {
  const most = reduce(x, (a, b) => call("max", a, b));
  return [x.map((one) => call("exp", sub(one, most))), most];
}

/** The mean of dx under softmax(x). */
function softmaxMean(x: Args, dx: Args): Scalar {
  return sum(dx.map((rate, j) => (rate === 0 ? 0 : mul(call("softmax", j, ...x), rate))));
}

export const PRIMITIVES: Readonly<Record<Op, Primitive>> = {
  add: { value: (a, b) => a + b, tangent: (_, [da, db]) => add(da, db), operator: ["+", 4], simplify: add },
  sub: { value: (a, b) => a - b, tangent: (_, [da, db]) => sub(da, db), operator: ["-", 4], simplify: sub },
  neg: { value: (a) => 0 - a, tangent: (_, [da]) => neg(da), operator: ["-", 4], simplify: neg },
  mul: {
    value: (a, b) => a * b,
    tangent: ([a, b], [da, db]) => add(mul(da, b), mul(a, db)),
    operator: ["*", 5],
    simplify: mul,
  },
  div: {
    value: (a, b) => a / b,
    tangent: ([, b], [da, db], y) => div(sub(da, mul(y, db)), b),
    operator: ["/", 5],
    simplify: div,
  },
  gate: {
    value: (s, v) => (s === 0 ? 0 : s * v),
    tangent: ([s, v], [ds, dv]) => add(gate(ds, v), gate(s, dv)),
    operator: ["*", 5],
    simplify: gate,
  },
  pow: {
    value: (a, b) => (a === 1 && !Number.isNaN(b) ? 1 : a ** b),
    tangent: powerTangent,
    operator: ["^", 7],
    simplify: (a, b) => (b === 0 ? 1 : b === 1 ? a : undefined),
    expand: powerByProducts,
  },
  known: { value: (x) => x, tangent: () => 0, simplify: simplifyKnown, expand: (x) => x },
  observed: {
    value: (x) => x,
    tangent: (_, [dx]) => dx,
    simplify: (x) => (usesData(x) ? undefined : x),
    expand: (x) => x,
  },

  exp: smooth(Math.exp, (_, y) => y),
  expm1: smooth(Math.expm1, (x) => call("exp", x)),
  log: { value: Math.log, tangent: ([x], [dx]) => div(dx, x), simplify: simplifyLog },
  log1p: { value: Math.log1p, tangent: ([x], [dx]) => div(dx, add(1, x)) },
  sqrt: { value: Math.sqrt, tangent: (_, [dx], y) => gate(dx, div(0.5, y)) },
  abs: smooth(Math.abs, (x) => call("sign", x)),
  sign: step(Math.sign),
  min: { value: Math.min, tangent: ([a, b], [da, db]) => where(call("le", a, b), da, db) },
  max: { value: Math.max, tangent: ([a, b], [da, db]) => where(call("ge", a, b), da, db) },
  tanh: smooth(Math.tanh, (_, y) => sub(1, pow(y, 2))),
  sin: smooth(Math.sin, (x) => call("cos", x)),
  cos: smooth(Math.cos, (x) => neg(call("sin", x))),
  atan: { value: Math.atan, tangent: ([x], [dx]) => div(dx, add(1, pow(x, 2))) },

  sigmoid: smooth(special.sigmoid, (_, y) => mul(y, sub(1, y))),
  logit: { value: (p) => Math.log(p / (1 - p)), tangent: ([p], [dp]) => div(dp, mul(p, sub(1, p))) },
  softplus: smooth(special.softplus, (x) => call("sigmoid", x)),
  // softmax(k, ...x) is entry k of the softmax of x.
  softmax: {
    value: (k, ...x) => {
      const most = Math.max(...x);
      return Math.exp(x[k] - most) / x.reduce((total, one) => total + Math.exp(one - most), 0);
    },
    tangent: ([k, ...x], [, ...dx], y) => mul(y, sub(dx[k as number], softmaxMean(x, dx))),
    expand: (k, ...x) => {
      const [terms] = shiftedExponentials(x);
      return div(terms[k as number], sum(terms));
    },
  },
  logsumexp: {
    value: logSumExp,
    tangent: softmaxMean,
    expand: (...x) => {
      const [terms, shift] = shiftedExponentials(x);
      return add(shift, call("log", sum(terms)));
    },
  },

  lgamma: smooth(special.lgamma, (x) => call("digamma", x)),
  digamma: smooth(special.digamma, (x) => call("trigamma", x)),
  trigamma: smooth(
    (x) => special.polygamma(1, x),
    (x) => call("polygamma", 2, x),
  ),
  polygamma: {
    value: special.polygamma,
    tangent: ([n, x], [, dx]) => mul(call("polygamma", add(n, 1), x), dx),
  },
  dnorm: smooth(special.dnorm, (x, y) => neg(mul(x, y))),
  pnorm: smooth(special.pnorm, (x) => call("dnorm", x)),
  logpnorm: smooth(special.logpnorm, (x) => call("mills", x)),
  mills: smooth(special.mills, (x, y) => neg(mul(y, add(x, y)))),
  qnorm: { value: special.qnorm, tangent: (_, [dp], y) => div(dp, call("dnorm", y)) },

  eq: comparison("==", (a, b) => a === b),
  ne: comparison("!=", (a, b) => a !== b),
  lt: comparison("<", (a, b) => a < b),
  le: comparison("<=", (a, b) => a <= b),
  gt: comparison(">", (a, b) => a > b),
  ge: comparison(">=", (a, b) => a >= b),
  // Three-valued logic, as in R: one side can settle the answer although the other is missing.
  and: step((a, b) => (a === 0 || b === 0 ? 0 : truth(a) * truth(b)), ["and", 2]),
  or: step((a, b) => (truth(a) === 1 || truth(b) === 1 ? 1 : truth(a) + truth(b)), ["or", 1]),
  not: step((a) => 1 - truth(a), ["not ", 2]),
  // groupsum(x, id) needs other rows, and the runtime supplies those. A row on its own is a group of one.
  groupsum: {
    value: (x, _id) => x,
    tangent: ([, id], [dx]) => call("groupsum", dx, id),
    simplify: (x) => (x === 0 ? 0 : undefined),
  },
  missing: step((a) => +Number.isNaN(a)),
  where: {
    value: (c, a, b) => (c === 0 ? b : Number.isNaN(c) ? c : a),
    tangent: ([c], [, da, db]) => where(c, da, db),
    simplify: (c, a, b) => (a === b ? a : isNode(c) || Number.isNaN(c) ? undefined : c === 0 ? b : a),
  },
};
