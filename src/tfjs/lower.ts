// Expressions as TensorFlow.js operations. No derivative rule of ours is used, so tfjs's gradient is independent.

import type { Tensor } from "@tensorflow/tfjs-core";
import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { isNode, type Node, type Op, postOrder, type Scalar, usesParameters } from "../tensor/node.ts";
import { PRIMITIVES } from "../tensor/primitives.ts";
import type { Tf } from "./load.ts";

type Lowering = (tf: Tf, ...x: Tensor[]) => Tensor;

/** A primitive that tfjs lacks. Its value is ours, and its slope is a central difference of that value in float64. */
function byValue(op: Op): Lowering {
  const { value, jumps } = PRIMITIVES[op];
  return (tf, ...args) => {
    const cells = args.map((arg) => arg.dataSync());
    const each = (f: (x: number[]) => number): Tensor =>
      tf.tensor1d(range(cells[0].length).map((i) => f(cells.map((column) => column[i]))));
    if (jumps || op === "known") return each((x) => value(...x));
    const slope = (x: number[]): number => {
      const at = x[x.length - 1];
      const h = 1e-5 * (op === "qnorm" ? Math.min(at, 1 - at) : op.includes("gamma") ? at : 1);
      return (value(...x.with(-1, at + h)) - value(...x.with(-1, at - h))) / (2 * h);
    };
    return tf.customGrad(() => ({
      value: each((x) => value(...x)),
      gradFunc: (dy: Tensor) => tf.mul(dy, each(slope)),
    }))(args[args.length - 1]);
  };
}

function same(name: "add" | "sub" | "mul" | "div" | "pow" | "minimum" | "maximum"): Lowering {
  return (tf, a, b) => tf[name](a, b);
}

function unary(
  name:
    | "neg"
    | "exp"
    | "log"
    | "log1p"
    | "expm1"
    | "sqrt"
    | "abs"
    | "tanh"
    | "sin"
    | "cos"
    | "atan"
    | "sigmoid"
    | "softplus",
): Lowering {
  return (tf, a) => tf[name](a);
}

/** Where x is not 0, as a constant: tfjs has no gradient for a comparison. */
function isSet(tf: Tf, x: Tensor): Tensor {
  return tf.tensor1d(
    Array.from(x.dataSync(), (value) => value !== 0),
    "bool",
  );
}

const LOWERINGS: Readonly<Record<Op, Lowering>> = {
  ...{
    add: same("add"),
    sub: same("sub"),
    mul: same("mul"),
    div: same("div"),
    pow: same("pow"),
    min: same("minimum"),
    max: same("maximum"),
  },
  ...{
    neg: unary("neg"),
    exp: unary("exp"),
    log: unary("log"),
    log1p: unary("log1p"),
    expm1: unary("expm1"),
    sqrt: unary("sqrt"),
  },
  ...{ abs: unary("abs"), tanh: unary("tanh"), sin: unary("sin"), cos: unary("cos"), atan: unary("atan") },
  ...{ sigmoid: unary("sigmoid"), softplus: unary("softplus") },
  ...{
    lgamma: byValue("lgamma"),
    digamma: byValue("digamma"),
    trigamma: byValue("trigamma"),
    polygamma: byValue("polygamma"),
  },
  ...{ pnorm: byValue("pnorm"), logpnorm: byValue("logpnorm"), mills: byValue("mills"), qnorm: byValue("qnorm") },
  ...{
    eq: byValue("eq"),
    ne: byValue("ne"),
    lt: byValue("lt"),
    le: byValue("le"),
    gt: byValue("gt"),
    ge: byValue("ge"),
  },
  ...{
    and: byValue("and"),
    or: byValue("or"),
    not: byValue("not"),
    missing: byValue("missing"),
    sign: byValue("sign"),
    known: byValue("known"),
    observed: (_, x) => x,
  },
  groupsum: () => {
    throw new ModelError("TensorFlow.js gives no second opinion on a groupsum that has parameters in it.");
  },
  dnorm: (tf, x) => tf.div(tf.exp(tf.mul(-0.5, tf.square(x))), Math.sqrt(2 * Math.PI)),
  logit: (tf, p) => tf.sub(tf.log(p), tf.log1p(tf.neg(p))),
  where: (tf, c, a, b) => tf.where(isSet(tf, c), a, b),
  gate: (tf, s, v) =>
    tf.mul(s, tf.where(tf.tensor1d(Array.from(v.dataSync(), Number.isFinite), "bool"), v, tf.zerosLike(s))),
  softmax: (tf, k, ...x) => tf.unstack(tf.softmax(tf.stack(x, 1)), 1)[k.dataSync()[0]],
  logsumexp: (tf, ...x) => tf.logSumExp(tf.stack(x, 1), 1),
};

/** The parts of the expressions that are free of parameters. They are given to tfjs as constants. */
export function constantsOf(roots: readonly Scalar[]): Scalar[] {
  return [...new Set([...roots, ...postOrder(roots, usesParameters).flatMap((node) => node.args)])].filter(
    (x) => !usesParameters(x),
  );
}

/** The expression's value in each row, as a function of the flat parameters. */
export function lower(tf: Tf, root: Scalar, theta: Tensor, constant: (x: Scalar) => Tensor): Tensor {
  const done = new Map<Node, Tensor>();
  const read = (x: Scalar): Tensor => (isNode(x) && done.get(x)) || constant(x);
  const entry = (index: number): Tensor => tf.mul(tf.slice(theta, index, 1), constant(1));
  // Going backward, a branch that is not taken sends 0 times whatever it holds, and that may be NaN.
  const shielded = tf.customGrad((x) => ({
    value: tf.clone(x as Tensor),
    gradFunc: (dy: Tensor) => tf.where(tf.isNaN(dy), tf.zerosLike(dy), dy),
  }));
  for (const node of postOrder([root], usesParameters)) {
    if (node.kind === "call") {
      done.set(
        node,
        LOWERINGS[node.op](tf, ...node.args.map((x) => (usesParameters(x) ? shielded(read(x)) : read(x)))),
      );
    } else if (node.kind === "linear") {
      done.set(
        node,
        tf.addN(node.parameters.map(({ index }, k) => tf.mul(shielded(entry(index)), read(node.args[k])))),
      );
    } else if (node.kind === "parameter") done.set(node, entry(node.index));
  }
  return read(root);
}
