// Exact derivatives in the parameters, by forward-mode automatic differentiation. A derivative is an expression again.

import { scaled, sum } from "./arithmetic.ts";
import {
  type CallNode,
  isNode,
  isSpan,
  type LinearNode,
  type Node,
  type ParameterNode,
  parametersIn,
  postOrder,
  type Scalar,
  spend,
  type Vector,
} from "./node.ts";
import { PRIMITIVES } from "./primitives.ts";

/** What derivatives are taken in: a lone parameter, or a whole dot(X, beta). */
export type Leaf = ParameterNode | LinearNode;

/** `scale * vector`, added into the entries `at` of some longer vector. With no vector it is `scale`, in one entry. */
export interface Term {
  readonly scale: Scalar;
  readonly vector?: Vector;
  readonly at: readonly number[];
}

/** An expression's partial derivative in each leaf. Leaves in which it is zero are left out. */
export type Partials = ReadonlyMap<Leaf, Scalar>;

const NONE: Partials = new Map();
const cache = new WeakMap<Node, Partials>();

/** Toward the limit on a model's size, this many look-ups of a partial derivative count as one node. */
const LOOKUPS_PER_NODE = 32;

/**
 * Where a node reads other rows, dot(X, beta) cannot be a leaf, since each of those rows has another X. So the leaves are
 * the parameters themselves.
 */
function partialsAcrossRows(node: CallNode, ofArgs: readonly Partials[]): Partials {
  const parameters = parametersIn([node]);
  const indices = parameters.map(({ index }) => index);
  const rates = ofArgs.map((ofArg) => entriesOf(termsOfPartials(ofArg), indices));
  const result = new Map<Leaf, Scalar>();
  for (const [k, parameter] of parameters.entries()) {
    const tangents = rates.map((ofArg) => ofArg[k]);
    const derivative = tangents.some((rate) => rate !== 0) ? PRIMITIVES[node.op].tangent(node.args, tangents, node) : 0;
    if (derivative !== 0) result.set(parameter, derivative);
  }
  return result;
}

/** Whether a node's value comes from its arguments in other rows than its own. */
export function readsOtherRows(node: Node): boolean {
  return node.kind === "call" && (node.op === "own" || (isSpan(node) && node.op !== "expected"));
}

/** The chain rule at one call, for whatever its arguments have partial derivatives in. */
export function chain<K>(node: CallNode, ofArgs: readonly ReadonlyMap<K, Scalar>[]): Map<K, Scalar> {
  const mostLeaves = ofArgs.reduce((most, ofArg) => Math.max(most, ofArg.size), 0);
  spend((ofArgs.length * mostLeaves) / LOOKUPS_PER_NODE);
  const result = new Map<K, Scalar>();
  for (const leaf of new Set(ofArgs.flatMap((ofArg) => [...ofArg.keys()]))) {
    const tangents = ofArgs.map((ofArg) => ofArg.get(leaf) ?? 0);
    const derivative = PRIMITIVES[node.op].tangent(node.args, tangents, node);
    if (derivative !== 0) result.set(leaf, derivative);
  }
  return result;
}

/** One step of the chain rule. The partials of the node's arguments must be in the cache. */
function partialsOfNode(node: Node): Partials {
  if (node.kind === "column") return NONE;
  if (node.kind !== "call") return new Map([[node, 1]]);
  const ofArgs = node.args.map((x) => (isNode(x) && cache.get(x)) || NONE);
  return readsOtherRows(node) ? partialsAcrossRows(node, ofArgs) : chain(node, ofArgs);
}

/**
 * The partial derivatives of x, but for those that are structurally zero. In forward mode the branch that a `where`
 * does not take is dropped along with its derivative, so a NaN there cannot leak.
 */
export function partials(x: Scalar): Partials {
  if (!isNode(x)) return NONE;
  for (const node of postOrder([x], (node) => node.usesParameters && !cache.has(node))) {
    cache.set(node, partialsOfNode(node));
  }
  return cache.get(x) ?? NONE;
}

/** The gradient of x, as terms that add into the entries of the parameter vector. */
export function gradient(x: Scalar): Term[] {
  return termsOfPartials(partials(x));
}

/** The last step of the chain rule: the gradient of dot(X, beta) in beta is X. */
export function termsOfPartials(byLeaf: Partials): Term[] {
  return [...byLeaf].map(([leaf, scale]) =>
    leaf.kind === "parameter"
      ? { scale, at: [leaf.index] }
      : { scale, vector: leaf.vector, at: leaf.parameters.map((parameter) => parameter.index) },
  );
}

/** Adds up the terms, and gives the entries of that sum at the positions `wanted`. */
export function entriesOf(terms: readonly Term[], wanted: readonly number[]): Scalar[] {
  const parts = new Map(wanted.map((index): [number, Scalar[]] => [index, []]));
  for (const { scale, vector, at } of terms) {
    for (let k = 0; k < at.length; k++) parts.get(at[k])?.push(vector ? scaled(scale, vector.entries[k]) : scale);
  }
  return wanted.map((index) => sum(parts.get(index) ?? []));
}
