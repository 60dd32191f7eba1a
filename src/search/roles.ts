// What the expressions say of each parameter: that it is positive, a divisor, a share, or a location beside a column.
import { memo } from "../base/arrays.ts";
import { neg } from "../tensor/arithmetic.ts";
import { LOG_NORMAL_CONSTANT } from "../tensor/distributions.ts";
import { summandsOf } from "../tensor/log-scale.ts";
import {
  isCall,
  isNode,
  type Node,
  type ParameterNode,
  postOrder,
  type Scalar,
  usesData,
  usesParameters,
} from "../tensor/node.ts";
import { uniformDivisors } from "../tensor/removable.ts";

/** Sets of parameters, by index. */
export interface Roles {
  /** Factors of what is under a log or a root, or is raised to a power that is not whole. */
  readonly positive: ReadonlySet<number>;
  /** These are mostly scales, and so mostly positive. */
  readonly divisors: ReadonlySet<number>;
  /** For each column, those that are taken from it or it from them, in the order of their declaration. */
  readonly locations: readonly (readonly number[])[];
  /** Sets of weights p, q, ... in a sum under a log whose last term has the weight 1 - p - q. They lie in a simplex. */
  readonly shares: readonly (readonly number[])[];
  /** The weights in such sums of normal densities, which may be any expressions that have no data. */
  readonly componentWeights: readonly Scalar[];
  /** The standard deviations of those densities. */
  readonly componentScales: readonly Scalar[];
  /** The arguments of sines and cosines whose frequency is a parameter. */
  readonly angles: readonly Scalar[];
  /** Those under lgamma and its derivatives. */
  readonly shapes: ReadonlySet<number>;
}

const OF_SHAPES = ["lgamma", "digamma", "trigamma"];
const NEED_POSITIVE = ["log", "sqrt", ...OF_SHAPES];

function isParameter(x: Scalar): x is ParameterNode {
  return isNode(x) && x.kind === "parameter";
}

/** The factors of products and quotients. */
function factorsOf(roots: readonly Scalar[]): Node[] {
  const isProduct = (node: Node): boolean => isCall(node, "mul") || isCall(node, "div");
  return postOrder(roots, usesParameters, (node) => (isProduct(node) ? node.args : [])).filter(
    (node) => !isProduct(node),
  );
}

function indicesOf(values: readonly Scalar[]): Set<number> {
  return new Set(values.filter(isParameter).map(({ index }) => index));
}

/** For each factor 1 - p - q in a sum under the log, whose p and q are factors too: those, and then that factor. */
function weightsUnder(log: Node): Scalar[][] {
  const terms = summandsOf(log.args[0]);
  if (terms.length < 2) return [];
  const factors: readonly Scalar[] = factorsOf(terms).filter((factor) => !factor.usesData);
  return factors.flatMap((rest) => {
    const [first, ...others] = summandsOf(rest);
    const weights = others.map(neg);
    return first === 1 && weights.length > 0 && weights.every((weight) => factors.includes(weight))
      ? [[...weights, rest]]
      : [];
  });
}

/** The z of each dnorm(z), and of each exp(logdnorm(...)), which is exp(constant - 0.5 * z^2 - ...). */
function normalDeviatesIn(roots: readonly Node[]): Scalar[] {
  return postOrder(roots, usesParameters).flatMap((part) => {
    const op = part.kind === "call" && part.op;
    if (op === "dnorm") return part.args;
    const terms = op === "exp" ? summandsOf(part.args[0]) : [];
    if (!terms.includes(LOG_NORMAL_CONSTANT)) return [];
    return terms.map(neg).flatMap((term) => {
      const square = isCall(term, "mul") && term.args[0] === 0.5 ? term.args[1] : 0;
      return isCall(square, "pow") && square.args[1] === 2 ? [square.args[0]] : [];
    });
  });
}

/** The s of dnorm(x / s), if it is the same in every row. */
function scaleOf(z: Scalar): Scalar[] {
  return isCall(z, "div") && !usesData(z.args[1]) ? [z.args[1]] : [];
}

function hasFrequency(angle: Scalar): boolean {
  return summandsOf(angle).some((term) => usesData(term) && usesParameters(term));
}

export function rolesIn(roots: readonly Scalar[]): Roles {
  const calls = postOrder(roots, usesParameters).filter((node) => node.kind === "call");
  const needPositive = calls.filter(
    ({ op, args }) => NEED_POSITIVE.includes(op) || (op === "pow" && !Number.isInteger(args[1])),
  );
  const gammaArguments = calls.flatMap(({ op, args }) => (op === "pgamma" || op === "pgammaUpper" ? args : []));
  const logs = calls.filter(({ op }) => op === "log");
  const normalMixtures = logs.filter((log) => normalDeviatesIn([log]).length > 0);
  const locations = new Map<Scalar, number[]>();
  for (const { op, args } of calls) {
    const column = op === "sub" ? args.find((x) => usesData(x) && !usesParameters(x)) : undefined;
    if (column) memo(locations, column, () => []).push(...indicesOf(args));
  }
  return {
    positive: indicesOf(factorsOf([...needPositive.map(({ args }) => args[0]), ...gammaArguments])),
    divisors: indicesOf(uniformDivisors(roots)),
    locations: [...locations.values()].map((set) => [...new Set(set)].sort((a, b) => a - b)),
    shares: logs.flatMap(weightsUnder).map((weights) => [...indicesOf(weights)]),
    angles: calls.flatMap(({ op, args }) => (op === "sin" || op === "cos" ? args.filter(hasFrequency) : [])),
    shapes: indicesOf(calls.flatMap(({ op, args }) => (OF_SHAPES.includes(op) ? args : []))),
    componentWeights: normalMixtures.flatMap(weightsUnder).flat(),
    componentScales: normalDeviatesIn(normalMixtures).flatMap(scaleOf),
  };
}

/** The shares that are below 0, or with the others of their set above 1. */
export function outOfRange({ shares }: Roles, theta: Float64Array): number[] {
  const isOut = (set: readonly number[]): boolean =>
    set.some((index) => theta[index] < 0) || set.reduce((sum, index) => sum + theta[index], 0) > 1;
  return [...new Set(shares.filter(isOut).flat())];
}
