// A density underflows a few dozen standard deviations out, although its log is an ordinary number. So under a log, each
// product is split into a factor and an exponent, which is never exponentiated whole:
//
//   log(dnorm(z) / s)             = -z^2 / 2 + log(1 / sqrt(2 pi) / s)
//   log(a exp(u) + b exp(v))      = M + log(a exp(u - M) + b exp(v - M)), for the larger term's log M
import { add, div, gate, mul, neg, reduce, sub, sum } from "./arithmetic.ts";
import { isCall, isNode, type Node, type Scalar, usesData, usesParameters } from "./node.ts";
import { call } from "./primitives.ts";
import { rewrite } from "./rewrite.ts";

/** factor * exp(exponent). The factor keeps the sign, so the log of a negative value is still NaN. */
interface Split {
  readonly factor: Scalar;
  readonly exponent: Scalar;
}

/** Deeper products than this are left as they are, which bounds the recursion. Densities are a few levels deep. */
const MOST_DEPTH = 12;

function whole(x: Scalar): Split {
  return { factor: x, exponent: 0 };
}

/** The terms of a sum, each with its sign. */
export function summandsOf(x: Scalar, depth = MOST_DEPTH): Scalar[] {
  if (depth === 0) return [x];
  if (isCall(x, "neg")) return summandsOf(x.args[0], depth - 1).map(neg);
  if (isCall(x, "add")) return x.args.flatMap((arg) => summandsOf(arg, depth - 1));
  if (isCall(x, "sub")) return [x.args[0], neg(x.args[1])].flatMap((arg) => summandsOf(arg, depth - 1));
  return [x];
}

function splitSum(x: Scalar, depth: number): Split {
  const summands = summandsOf(x);
  // A term that is the same in every row, as in log(k + mu), keeps the sum from underflowing.
  if (!summands.every(usesData)) return whole(x);
  const terms = summands.map((term) => split(term, depth, false));
  if (terms.every(({ exponent }) => exponent === 0)) return whole(x);
  const logs = terms.map(({ factor, exponent }) => add(exponent, call("log", call("abs", factor))));
  // The sum has the same value whatever the shift is, so the shift needs no derivative.
  const shift = call(
    "frozen",
    reduce(logs, (a, b) => call("max", a, b)),
  );
  return {
    factor: sum(terms.map(({ factor, exponent }) => gate(factor, call("exp", sub(exponent, shift))))),
    exponent: shift,
  };
}

function splitPower(x: Scalar, [base, power]: readonly Scalar[], depth: number): Split {
  // As in p^y and lambda^k. A power that varies is real only for a base that is not negative.
  if (isNode(power)) return { factor: 1, exponent: gate(power, call("log", base)) };
  const { factor, exponent } = split(base, depth, false);
  return exponent === 0 ? whole(x) : { factor: call("pow", factor, power), exponent: mul(power, exponent) };
}

/** With `splitsTails`, normal probabilities are split too. In a sum they are not, since their logs cost more and gain nothing. */
function split(x: Scalar, depth: number, splitsTails: boolean): Split {
  if (!isNode(x) || x.kind !== "call" || depth === 0) return whole(x);
  const [a, b] = x.args;
  const below = (arg: Scalar): Split => split(arg, depth - 1, splitsTails);
  if (splitsTails && x.op === "sub" && a === 1 && isCall(b, "pnorm"))
    return { factor: 1, exponent: call("logpnorm", neg(b.args[0])) };
  switch (x.op) {
    case "exp":
      return { factor: 1, exponent: a };
    case "dnorm":
      return { factor: 1 / Math.sqrt(2 * Math.PI), exponent: mul(-0.5, call("pow", a, 2)) };
    case "pnorm":
      return splitsTails ? { factor: 1, exponent: call("logpnorm", a) } : whole(x);
    case "neg": {
      const { factor, exponent } = below(a);
      return { factor: neg(factor), exponent };
    }
    case "mul":
    case "div": {
      const left = below(a);
      const right = below(b);
      if (left.exponent === 0 && right.exponent === 0) return whole(x);
      return x.op === "mul"
        ? { factor: mul(left.factor, right.factor), exponent: add(left.exponent, right.exponent) }
        : { factor: div(left.factor, right.factor), exponent: sub(left.exponent, right.exponent) };
    }
    case "pow":
      return usesParameters(x) ? splitPower(x, x.args, depth - 1) : whole(x);
    case "add":
    case "sub":
      return splitSum(x, depth - 1);
    default:
      return whole(x);
  }
}

function hasDensityInBranch(x: Scalar): boolean {
  return isCall(x, "where") ? x.args.slice(1).some(hasDensityInBranch) : split(x, MOST_DEPTH, false).exponent !== 0;
}

function logOf(x: Scalar): Scalar {
  if (isCall(x, "where") && hasDensityInBranch(x)) return call("where", x.args[0], logOf(x.args[1]), logOf(x.args[2]));
  // The derivative of abs has a sign in it, which looks like a jump although the log's own pole is there.
  if (isCall(x, "abs")) return mul(0.5, call("log", call("pow", x.args[0], 2)));
  const taken = isCall(x, "sub") && x.args[0] === 1 ? x.args[1] : 0;
  if (isCall(taken, "exp")) return call("log", neg(call("expm1", taken.args[0])));
  const { factor, exponent } = split(x, MOST_DEPTH, true);
  return add(exponent, call("log", factor));
}

/** A share of a sum of densities, such as a mixture's posterior probability, is 0 / 0 where they all underflow. */
function quotientOf(numerator: Scalar, denominator: Scalar): Scalar {
  const below = split(denominator, MOST_DEPTH, false);
  const above = isCall(below.exponent, "frozen") ? split(numerator, MOST_DEPTH, false) : undefined;
  if (!above || above.exponent === 0) return div(numerator, denominator);
  return div(gate(above.factor, call("exp", sub(above.exponent, below.exponent))), below.factor);
}

const done = new WeakMap<Node, Scalar>();

/** The same value as x, in a form whose logs of densities do not underflow. */
export function onLogScale(x: Scalar): Scalar {
  return rewrite(x, done, (node, args) => {
    if (node.usesParameters && node.op === "log") return logOf(args[0]);
    if (node.op === "div" && usesParameters(args[1])) return quotientOf(args[0], args[1]);
    return args.every((arg, k) => arg === node.args[k]) ? node : call(node.op, ...args);
  });
}
