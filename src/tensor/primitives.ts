// Every primitive in one table: its value, its derivative as an expression, and how it prints.

import { pbivnorm } from "../base/bivariate-normal.ts";
import { pgamma, pgammaSlope, pgammaUpper } from "../base/incomplete-gamma.ts";
import { logRising } from "../base/rising-factorial.ts";
import * as special from "../base/special.ts";
import { add, div, gate, mul, neg, reduce, sub, sum } from "./arithmetic.ts";
import { pbivnormTangent, pgammaTangent } from "./distribution-rules.ts";
import { matrixRules } from "./matrix-rules.ts";
import { callNode, isCall, isNode, type Op, type Scalar, usesData, usesMeans, usesParameters } from "./node.ts";
import { otherRowRules } from "./other-row-rules.ts";
import { expTail, logTail } from "./tails.ts";

type Args = readonly Scalar[];

/** How tightly each operator binds when it is printed. An `atom`, such as a name or a call, never needs brackets. */
export const PRECEDENCE = { or: 1, and: 2, not: 2, comparison: 3, sum: 4, product: 5, power: 7, atom: 9 } as const;

export interface Primitive {
  readonly value: (...args: number[]) => number;
  /** The forward-mode rule: the rate of change of y = op(x) when each x[i] changes at the rate dx[i]. */
  readonly tangent: (x: Args, dx: Args, y: Scalar) => Scalar;
  /** Prints between its arguments, or before its only one, at this precedence. Otherwise it prints as a call. */
  readonly operator?: readonly [symbol: string, precedence: number];
  /** A simpler or more accurate expression with the same value, or undefined if these arguments allow none. */
  readonly simplify?: (...x: Scalar[]) => Scalar | undefined;
  /**
   * The same value in cheaper primitives, which is what the kernels then run. A kernel takes three arguments at most,
   * so a primitive that can have more must have this.
   */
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

const matrices = matrixRules(call);
const pow = (a: Scalar, b: Scalar): Scalar => call("pow", a, b);
const where = (c: Scalar, a: Scalar, b: Scalar): Scalar => call("where", c, a, b);

/** A function of one argument, with its slope in terms of the argument x and the value y. */
function smooth(value: (x: number) => number, slope: (x: Scalar, y: Scalar) => Scalar): Primitive {
  return { value, tangent: ([x], [dx], y) => mul(slope(x, y), dx) };
}

/** A piecewise constant function, whose derivative is 0 wherever it has one. */
function step(value: Primitive["value"], operator?: Primitive["operator"]): Primitive {
  return { value, tangent: () => 0, operator, jumps: true };
}

/** A comparison with a missing value is missing, not false. */
function comparison(symbol: string, holds: (a: number, b: number) => boolean): Primitive {
  const value = (a: number, b: number): number => (Number.isNaN(a) || Number.isNaN(b) ? Number.NaN : +holds(a, b));
  return step(value, [symbol, PRECEDENCE.comparison]);
}

/** 1 for any number but 0. A missing value stays missing. */
function truth(a: number): number {
  return Number.isNaN(a) ? a : +(a !== 0);
}

/**
 * d(a^b) = b a^(b - 1) da + a^b log(a) db. The gates give the right limits at a = 0, where a factor may be infinite.
 */
function powerTangent([a, b]: Args, [da, db]: Args, y: Scalar): Scalar {
  const slopeInBase = gate(b, pow(a, sub(b, 1)));
  const isFiniteAtZero = !isNode(b) && b >= 1;
  const throughBase = isFiniteAtZero ? mul(slopeInBase, da) : gate(da, slopeInBase);
  const throughExponent = db === 0 ? 0 : mul(gate(y, call("log", a)), db);
  return add(throughBase, throughExponent);
}

function simplifyPower(a: Scalar, b: Scalar): Scalar | undefined {
  if (b === 0) return 1;
  return b === 1 ? a : undefined;
}

/** Whole powers up to this are multiplied out, which is far faster than `pow` and adds only a few roundings. */
const LARGEST_MULTIPLIED_POWER = 8;

function powerByProducts(a: Scalar, b: Scalar): Scalar | undefined {
  if (isNode(b) || !Number.isInteger(b) || Math.abs(b) > LARGEST_MULTIPLIED_POWER) return undefined;
  const product = reduce(new Array<Scalar>(Math.abs(b)).fill(a), mul);
  return b < 0 ? div(1, product) : product;
}

/** The log of a probability or an exponential, in a form that does not underflow. */
function simplifyLog(x: Scalar): Scalar | undefined {
  if (isCall(x, "exp")) return x.args[0];
  if (isCall(x, "softmax")) {
    // log(softmax(z)[k]) = z[k] - logsumexp(z)
    const [k, ...z] = x.args;
    return sub(z[k as number], call("logsumexp", ...z));
  }
  const isComplement = isCall(x, "sub") && x.args[0] === 1;
  const p = isComplement ? x.args[1] : x;
  // log(sigmoid(z)) = -softplus(-z), and log(1 - sigmoid(z)) = -softplus(z)
  if (isCall(p, "sigmoid")) return neg(call("softplus", isComplement ? p.args[0] : neg(p.args[0])));
  // log(1 - pnorm(z)) = logpnorm(-z)
  if (isCall(p, "pnorm")) return call("logpnorm", isComplement ? neg(p.args[0]) : p.args[0]);
  if (isComplement && isCall(p, "pgamma")) return call("log", call("pgammaUpper", ...p.args));
  return undefined;
}

function simplifyKnown(x: Scalar): Scalar | undefined {
  return !(usesParameters(x) || usesMeans(x)) || isCall(x, "known") ? x : undefined;
}

function whereValue(condition: number, a: number, b: number): number {
  if (condition === 0) return b;
  return Number.isNaN(condition) ? condition : a;
}

function simplifyWhere(condition: Scalar, a: Scalar, b: Scalar): Scalar | undefined {
  if (a === b) return a;
  if (isNode(condition) || Number.isNaN(condition)) return undefined;
  return condition === 0 ? b : a;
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

/** sum of softmax(x)[j] * dx[j], which is the tangent of logsumexp(x). */
function softmaxMean(x: Args, dx: Args): Scalar {
  return sum(dx.map((rate, j) => (rate === 0 ? 0 : mul(call("softmax", j, ...x), rate))));
}

export const PRIMITIVES: Readonly<Record<Op, Primitive>> = {
  add: {
    value: (a, b) => a + b,
    tangent: (_, [da, db]) => add(da, db),
    operator: ["+", PRECEDENCE.sum],
    simplify: add,
  },
  sub: {
    value: (a, b) => a - b,
    tangent: (_, [da, db]) => sub(da, db),
    operator: ["-", PRECEDENCE.sum],
    simplify: sub,
  },
  neg: {
    value: (a) => 0 - a,
    tangent: (_, [da]) => neg(da),
    operator: ["-", PRECEDENCE.sum],
    simplify: neg,
  },
  mul: {
    value: (a, b) => a * b,
    tangent: ([a, b], [da, db]) => add(mul(da, b), mul(a, db)),
    operator: ["*", PRECEDENCE.product],
    simplify: mul,
  },
  div: {
    value: (a, b) => a / b,
    tangent: ([, b], [da, db], y) => div(sub(da, mul(y, db)), b),
    operator: ["/", PRECEDENCE.product],
    simplify: div,
  },
  // gate(s, v) is s * v, but 0 wherever s is 0, even if v is infinite or NaN there.
  gate: {
    value: (s, v) => (s === 0 ? 0 : s * v),
    tangent: ([s, v], [ds, dv]) => add(gate(ds, v), gate(s, dv)),
    operator: ["*", PRECEDENCE.product],
    simplify: gate,
  },
  pow: {
    // JavaScript makes 1 ** Infinity NaN, where R makes it 1.
    value: (a, b) => (a === 1 && !Number.isNaN(b) ? 1 : a ** b),
    tangent: powerTangent,
    operator: ["^", PRECEDENCE.power],
    simplify: simplifyPower,
    expand: powerByProducts,
  },
  // known(x) is x, with no derivative: a stop-gradient.
  known: { value: (x) => x, tangent: () => 0, simplify: simplifyKnown, expand: (x) => x },
  // observed(x) is x, but no column in it is substituted for. See columns.ts.
  observed: {
    value: (x) => x,
    tangent: (_, [dx]) => dx,
    simplify: (x) => (usesData(x) ? undefined : x),
    expand: (x) => x,
  },
  // frozen(x) is x, with no derivative, where the whole expression's value does not depend on it. See log-scale.ts.
  frozen: { value: (x) => x, tangent: () => 0, expand: (x) => x },

  exp: smooth(Math.exp, (_, y) => y),
  expm1: smooth(Math.expm1, (x) => call("exp", x)),
  log: { value: Math.log, tangent: ([x], [dx]) => div(dx, x), simplify: simplifyLog },
  log1p: { value: Math.log1p, tangent: ([x], [dx]) => div(dx, add(1, x)) },
  expTail: {
    value: (n, x) => expTail(call, n, x) as number,
    tangent: ([n, x], [, dx], y) => mul(sub(y, mul(n, call("expTail", add(n, 1), x))), dx),
    expand: (n, x) => expTail(call, n as number, x),
  },
  logTail: {
    value: (n, x) => logTail(call, n, x) as number,
    tangent: ([n, x], [, dx]) => mul(sub(mul(n, call("logTail", add(n, 1), x)), div(1, add(1, x))), dx),
    expand: (n, x) => logTail(call, n as number, x),
  },
  sqrt: { value: Math.sqrt, tangent: (_, [dx], y) => gate(dx, div(0.5, y)) },
  abs: smooth(Math.abs, (x) => call("sign", x)),
  sign: step(Math.sign),
  floor: step(Math.floor),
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

  // inverse(k, ...M) is entry k of the inverse of M. See matrix-rules.ts.
  inverse: {
    value: (k, ...matrix) => matrices.eliminated(matrix).inverse[k] as number,
    tangent: ([k, ...matrix], [, ...rates]) => matrices.inverseTangent(k as number, matrix, rates),
    simplify: (_, ...matrix) => (matrix.length === 1 ? div(1, matrix[0]) : undefined),
    expand: (k, ...matrix) => matrices.eliminated(matrix).inverse[k as number],
  },
  logdet: {
    value: (...matrix) => matrices.logdet(matrix) as number,
    tangent: matrices.logdetTangent,
    simplify: (...matrix) => (matrix.length === 1 ? call("log", matrix[0]) : undefined),
    expand: (...matrix) => matrices.logdet(matrix),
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
  // logRising(n, x, k) is the n-th derivative in x of log(x (x + 1) ... (x + k - 1)) = lgamma(x + k) - lgamma(x).
  logRising: {
    value: logRising,
    tangent: ([n, x, k], [, dx, dk]) =>
      add(mul(call("logRising", add(n, 1), x, k), dx), mul(call("polygamma", n, add(x, k)), dk)),
  },

  dnorm: smooth(special.dnorm, (x, y) => neg(mul(x, y))),
  pnorm: smooth(special.pnorm, (x) => call("dnorm", x)),
  logpnorm: smooth(special.logpnorm, (x) => call("mills", x)),
  // mills(x) is the inverse Mills ratio, dnorm(x) / pnorm(x).
  mills: smooth(special.mills, (x, y) => neg(mul(y, add(x, y)))),
  qnorm: { value: special.qnorm, tangent: (_, [dp], y) => div(dp, call("dnorm", y)) },
  pbivnorm: { value: pbivnorm, tangent: (x, dx) => pbivnormTangent(call, x, dx) },
  pgamma: { value: pgamma, tangent: (x, dx) => pgammaTangent(call, 0, x, dx) },
  pgammaUpper: { value: pgammaUpper, tangent: (x, dx) => neg(pgammaTangent(call, 0, x, dx)) },
  // pgammaSlope(n, x, a) is the n-th derivative of pgamma(x, a) in a.
  pgammaSlope: { value: pgammaSlope, tangent: ([n, ...x], [, ...dx]) => pgammaTangent(call, n as number, x, dx) },

  eq: comparison("==", (a, b) => a === b),
  ne: comparison("!=", (a, b) => a !== b),
  lt: comparison("<", (a, b) => a < b),
  le: comparison("<=", (a, b) => a <= b),
  gt: comparison(">", (a, b) => a > b),
  ge: comparison(">=", (a, b) => a >= b),
  // Three-valued logic, as in R: one side can settle the answer although the other is missing.
  and: step((a, b) => (a === 0 || b === 0 ? 0 : truth(a) * truth(b)), ["and", PRECEDENCE.and]),
  or: step((a, b) => (truth(a) === 1 || truth(b) === 1 ? 1 : truth(a) + truth(b)), ["or", PRECEDENCE.or]),
  not: step((a) => 1 - truth(a), ["not ", PRECEDENCE.not]),
  ...otherRowRules(call),
  missing: step((a) => +Number.isNaN(a)),
  where: {
    value: whereValue,
    tangent: ([c], [, da, db]) => where(c, da, db),
    simplify: simplifyWhere,
  },
};
