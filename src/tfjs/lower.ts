// Expressions as TensorFlow.js operations. No derivative rule of ours is used, so tfjs's gradient is independent.

import type { Tensor } from "@tensorflow/tfjs-core";
import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { type Eliminated, eliminate } from "../tensor/elimination.ts";
import { isNode, type Node, type Op, postOrder, type Scalar, usesParameters } from "../tensor/node.ts";
import { PRIMITIVES } from "../tensor/primitives.ts";
import type { Tf } from "./load.ts";

/** A primitive in TensorFlow.js. Each argument is a vector with an entry for each row. */
type Lowering = (tf: Tf, ...x: Tensor[]) => Tensor;

/**
 * The step of a central difference, as a share of the function's own scale. It is about the cube root of float64's
 * precision, where the errors of truncation and of rounding balance.
 */
const RELATIVE_STEP = 1e-5;

/** Reads the arguments out of TensorFlow.js, and makes a function that applies plain JavaScript to them in each row. */
function rowwise(tf: Tf, args: readonly Tensor[]): (f: (...x: number[]) => number) => Tensor {
  const columns = args.map((arg) => arg.dataSync());
  return (f) => tf.tensor1d(range(columns[0].length).map((i) => f(...columns.map((column) => column[i]))));
}

/** A primitive whose derivative is 0, such as a comparison. Its value is ours, and enters tfjs as a constant. */
function withoutGradient(op: Op): Lowering {
  const { value } = PRIMITIVES[op];
  return (tf, ...args) => rowwise(tf, args)(value);
}

const unitScale = (): number => 1;

/**
 * A smooth primitive that tfjs lacks. Its value is ours, and its slopes are central differences of that value in float64.
 *
 * @param scalesAt For each of the last arguments, which are those that have a slope, the distance over which the function
 * changes much at x, such as that to the end of its domain.
 */
function byCentralDifference(op: Op, ...scalesAt: ((x: number) => number)[]): Lowering {
  const { value } = PRIMITIVES[op];
  const slopes = scalesAt.map((scaleAt, k) => (...args: number[]): number => {
    const at = args.length - scalesAt.length + k;
    const h = RELATIVE_STEP * scaleAt(args[at]);
    return (value(...args.with(at, args[at] + h)) - value(...args.with(at, args[at] - h))) / (2 * h);
  });
  return (tf, ...args) => {
    const inEachRow = rowwise(tf, args);
    const operation = tf.customGrad(() => ({
      value: inEachRow(value),
      gradFunc: (dy: Tensor) => slopes.map((slope) => tf.mul(dy, inEachRow(slope))),
    }));
    return operation(...args.slice(-scalesAt.length));
  };
}

/** Elimination in TensorFlow.js's operations, so that it differentiates the steps and not our rule. */
function eliminated(tf: Tf, matrix: readonly Tensor[]): Eliminated<Tensor> {
  const inEachRow = (x: Tensor | number): Tensor => (typeof x === "number" ? tf.fill(matrix[0].shape, x) : x);
  return eliminate<Tensor>((op, ...args) => LOWERINGS[op](tf, ...args.map(inEachRow)), matrix);
}

/** The gamma function and its derivatives have a pole at 0. */
const distanceToPole = (x: number): number => x;

/** Where x passes a test, as a constant: tfjs has no gradient for a comparison. */
function maskOf(tf: Tf, x: Tensor, test: (value: number) => boolean): Tensor {
  return tf.tensor1d(Array.from(x.dataSync(), test), "bool");
}

const isNonzero = (value: number): boolean => value !== 0;

function refused(what: string): () => never {
  return () => {
    throw new ModelError(`TensorFlow.js gives no second opinion on ${what} that has parameters in it.`);
  };
}

const LOWERINGS: Readonly<Record<Op, Lowering>> = {
  // Those that tfjs has.
  add: (tf, a, b) => tf.add(a, b),
  sub: (tf, a, b) => tf.sub(a, b),
  mul: (tf, a, b) => tf.mul(a, b),
  div: (tf, a, b) => tf.div(a, b),
  pow: (tf, a, b) => tf.pow(a, b),
  min: (tf, a, b) => tf.minimum(a, b),
  max: (tf, a, b) => tf.maximum(a, b),
  neg: (tf, x) => tf.neg(x),
  exp: (tf, x) => tf.exp(x),
  log: (tf, x) => tf.log(x),
  log1p: (tf, x) => tf.log1p(x),
  expm1: (tf, x) => tf.expm1(x),
  sqrt: (tf, x) => tf.sqrt(x),
  abs: (tf, x) => tf.abs(x),
  tanh: (tf, x) => tf.tanh(x),
  sin: (tf, x) => tf.sin(x),
  cos: (tf, x) => tf.cos(x),
  atan: (tf, x) => tf.atan(x),
  sigmoid: (tf, x) => tf.sigmoid(x),
  softplus: (tf, x) => tf.softplus(x),

  // Those that can be written in its operations.
  observed: (_, x) => x,
  dnorm: (tf, x) => tf.div(tf.exp(tf.mul(-0.5, tf.square(x))), Math.sqrt(2 * Math.PI)),
  logit: (tf, p) => tf.sub(tf.log(p), tf.log1p(tf.neg(p))),
  where: (tf, condition, a, b) => tf.where(maskOf(tf, condition, isNonzero), a, b),
  gate: (tf, a, b) => tf.mul(a, tf.where(maskOf(tf, b, Number.isFinite), b, tf.zerosLike(a))),
  softmax: (tf, k, ...x) => tf.unstack(tf.softmax(tf.stack(x, 1)), 1)[k.dataSync()[0]],
  logsumexp: (tf, ...x) => tf.logSumExp(tf.stack(x, 1), 1),
  inverse: (tf, k, ...matrix) => eliminated(tf, matrix).inverse[k.dataSync()[0]] as Tensor,
  logdet: (tf, ...matrix) => eliminated(tf, matrix).logdet as Tensor,

  // Special functions that it lacks.
  lgamma: byCentralDifference("lgamma", distanceToPole),
  digamma: byCentralDifference("digamma", distanceToPole),
  trigamma: byCentralDifference("trigamma", distanceToPole),
  polygamma: byCentralDifference("polygamma", distanceToPole),
  expTail: byCentralDifference("expTail", unitScale),
  logTail: byCentralDifference("logTail", unitScale),
  pnorm: byCentralDifference("pnorm", unitScale),
  logpnorm: byCentralDifference("logpnorm", unitScale),
  mills: byCentralDifference("mills", unitScale),
  qnorm: byCentralDifference("qnorm", (p) => Math.min(p, 1 - p)),
  pgamma: byCentralDifference("pgamma", distanceToPole, distanceToPole),
  pgammaUpper: byCentralDifference("pgammaUpper", distanceToPole, distanceToPole),
  pgammaSlope: byCentralDifference("pgammaSlope", distanceToPole, distanceToPole),
  pbivnorm: byCentralDifference("pbivnorm", unitScale, unitScale, (rho) => 1 - Math.abs(rho)),

  // Step functions, and values that are taken as known.
  eq: withoutGradient("eq"),
  ne: withoutGradient("ne"),
  lt: withoutGradient("lt"),
  le: withoutGradient("le"),
  gt: withoutGradient("gt"),
  ge: withoutGradient("ge"),
  and: withoutGradient("and"),
  or: withoutGradient("or"),
  not: withoutGradient("not"),
  missing: withoutGradient("missing"),
  sign: withoutGradient("sign"),
  floor: withoutGradient("floor"),
  known: withoutGradient("known"),
  frozen: withoutGradient("frozen"),

  groupsum: refused("a groupsum"),
  cumsum: refused("a cumsum"),
  cumprod: refused("a cumprod"),
  mean: refused("a mean"),
  own: refused("a mean"),
  rowcount: refused("a count of rows"),
  rowweight: refused("a mean"),
  random: refused("a random effect"),
  marginal: refused("an integral"),
  posterior: refused("an integral"),
  integralError: refused("an integral"),
  expected: refused("an integral"),
  logRising: refused("a logRising"),
};

/** The parts of the expressions that are free of parameters. They are given to tfjs as constants. */
export function constantsOf(roots: readonly Scalar[]): Scalar[] {
  const args = postOrder(roots, usesParameters).flatMap((node) => node.args);
  return [...new Set([...roots, ...args])].filter((x) => !usesParameters(x));
}

/**
 * The expression's value in each row, as TensorFlow.js operations on `theta`, the flat parameters.
 *
 * @param constant Gives the value in each row of 1, or of any of the expression's `constantsOf`.
 */
export function lower(tf: Tf, root: Scalar, theta: Tensor, constant: (x: Scalar) => Tensor): Tensor {
  const lowered = new Map<Node, Tensor>();
  const read = (x: Scalar): Tensor => (isNode(x) && lowered.get(x)) || constant(x);
  const parameterInEachRow = (index: number): Tensor => tf.mul(tf.slice(theta, index, 1), constant(1));
  // In reverse mode, the branch that a `where` does not take sends back 0 times its derivative, which may be NaN. This
  // is the identity going forward, and turns such a NaN into 0 going back.
  const blockingNaN = tf.customGrad((x) => ({
    value: tf.clone(x as Tensor),
    gradFunc: (dy: Tensor) => tf.where(tf.isNaN(dy), tf.zerosLike(dy), dy),
  }));
  for (const node of postOrder([root], usesParameters)) {
    if (node.kind === "call") {
      const args = node.args.map((x) => (usesParameters(x) ? blockingNaN(read(x)) : read(x)));
      lowered.set(node, LOWERINGS[node.op](tf, ...args));
    } else if (node.kind === "linear") {
      const products = node.parameters.map(({ index }, k) =>
        tf.mul(blockingNaN(parameterInEachRow(index)), read(node.args[k])),
      );
      lowered.set(node, tf.addN(products));
    } else if (node.kind === "parameter") {
      lowered.set(node, parameterInEachRow(node.index));
    }
  }
  return read(root);
}
