// What the search for jumps needs where an equation reaches across rows. A mean is an estimate like any other, so a
// comparison with one is a jump even if it has no parameter.

import { add, div, mul, sub } from "../tensor/arithmetic.ts";
import {
  type CallNode,
  columnsIn,
  isCall,
  isNode,
  isSpan,
  type Node,
  parameterNode,
  postOrder,
  type Scalar,
  spansIn,
  usesMeans,
  usesOwn,
  variesByRow,
} from "../tensor/node.ts";
import { isMeanOrCount, sidesOf } from "../tensor/own.ts";
import { call, PRIMITIVES } from "../tensor/primitives.ts";
import { rewrite } from "../tensor/rewrite.ts";
import { inSecondCopy } from "../tensor/second-copy.ts";

/** These step only where a comparison within them does. */
const LOGIC = ["and", "or", "not", "missing"];

/** The steps among the parts of the expressions that can move. */
export function stepsIn(values: readonly Scalar[], moves: (node: Node) => boolean): CallNode[] {
  return postOrder(values, (node) => moves(node) && !isCall(node, "frozen") && !isCall(node, "rowcount")).filter(
    (node): node is CallNode => node.kind === "call" && !!PRIMITIVES[node.op].jumps,
  );
}

/** Whether no single row can show the function on both sides of this step. */
export function isBeyondOneRow(flip: CallNode): boolean {
  if (usesOwn(flip)) return true;
  const outermost = postOrder([flip], undefined, (node) => (isCall(node, "mean") ? [] : node.args));
  return outermost.some((node) => node.usesParameters && isSumOverUnit(node));
}

function isSumOverUnit(node: Node): boolean {
  return node.kind === "call" && ["groupsum", "cumsum", "cumprod", "marginal", "posterior"].includes(node.op);
}

/** Whether the values simplify to the same expressions on both sides of the step, where its two arguments are equal. */
export function meetsAt(flip: CallNode, all: readonly Scalar[]): boolean {
  if (LOGIC.includes(flip.op)) return true;
  if (flip.op === "floor") return false;
  const [a, b = 0] = flip.args;
  // A step between two rows is examined within the summands. Its sides are not what they are in another row or in a sum.
  const values = usesOwn(flip) ? spansIn(all).flatMap((span) => (isMeanOrCount(span) ? span.args : [])) : all;
  const elsewhere = postOrder(usesOwn(flip) ? values : []).filter((node) => isCall(node, "own") || isSpan(node));
  const withOutcome = (outcome: number): Scalar[] => {
    const done = new WeakMap<Node, Scalar>([
      ...elsewhere.map((node) => [node, node] as const),
      isNode(a) ? [a, b] : [b as Node, a],
      [flip, outcome],
    ]);
    return values.map((x) => rewrite(x, done));
  };
  const below = withOutcome(flip.op === "sign" ? -1 : 0);
  return withOutcome(1).every((x, k) => x === below[k]);
}

/** Values that can be examined in one row, and the point to examine them at. */
export interface Examined {
  readonly values: readonly Scalar[];
  /** The means, whose values in a row come from the runtime. */
  readonly means: readonly Node[];
  /** What each of the original nodes has become. */
  rewritten(x: Scalar): Scalar;
  /** A point, and a distance to move by, each with the further parameters that the values have. */
  point(theta: Float64Array): Float64Array;
  reach(distances: Float64Array): Float64Array;
}

/** About the standard error of a plain mean. One that differs by row is given a relative error, so that a 0 stays 0. */
function noiseOf(mean: CallNode): Scalar {
  const [summand] = mean.args;
  const deviation = sub(summand, mean);
  const size = variesByRow(mean) ? mean : call("sqrt", call("mean", mul(deviation, deviation)));
  const rows = call("rowcount", call("ge", call("rowweight", columnsIn([mean])[0]), 0));
  return div(size, call("sqrt", rows));
}

/**
 * The values, and what their means add up. Each mean is held at its value, and moved by so many standard errors through a
 * parameter of its own. `size` is the number of the model's parameters.
 */
export function withMeansHeld(given: readonly Scalar[], size: number, errors: number): Examined {
  const means = given.some(usesMeans) ? spansIn(given).filter((node) => isCall(node, "mean")) : [];
  const { own, other } = sidesOf(means.map(({ args }) => args[0]));
  const held = inSecondCopy([...means, ...means.map(noiseOf)], size);
  const done = new WeakMap<Node, Scalar>(
    means.map((mean, k) => [mean, add(held[k], mul(held[means.length + k], parameterNode(2 * size + k, "mean")))]),
  );
  const rewritten = (x: Scalar): Scalar => (means.length > 0 ? rewrite(x, done) : x);
  const extended = (first: Float64Array, second: Iterable<number>, last: number): Float64Array =>
    means.length > 0 ? Float64Array.from([...first, ...second, ...means.map(() => last)]) : first;
  return {
    values: [...given, ...own, ...other].map(rewritten),
    means: held.filter(isNode),
    rewritten,
    point: (theta) => extended(theta, theta, 0),
    reach: (distances) => extended(distances, new Float64Array(size), errors),
  };
}
