// Exact derivatives in the parameters, by forward-mode automatic differentiation. A derivative is an expression again.

import { scaled, sum } from "./arithmetic.ts";
import {
  type CallNode,
  isNode,
  type LinearNode,
  type Node,
  type ParameterNode,
  parametersIn,
  postOrder,
  type Scalar,
  spend,
  type Vector,
} from "./node.ts";
import { call, PRIMITIVES } from "./primitives.ts";

/** What derivatives are taken in: a lone parameter, or a whole dot(X, beta). */
export type Leaf = ParameterNode | LinearNode;

/** `scale * vector`, added into the entries `at` of some longer vector. With no vector it is `scale`, in one entry. */
export interface Term {
  readonly scale: Scalar;
  readonly vector?: Vector;
  readonly at: readonly number[];
}

/** An expression's partial derivative in each leaf. Leaves in which it is zero are left out. */
type Partials = ReadonlyMap<Leaf, Scalar>;

const NONE: Partials = new Map();
const cache = new WeakMap<Node, Partials>();

/** Toward the limit on a model's size, this many look-ups of a partial derivative count as one node. */
const LOOKUPS_PER_NODE = 32;

/**
 * The derivative of a sum over a group is the group's sum of the derivative. dot(X, beta) cannot be a leaf here, since
 * it has another X in each row of the group, so the leaves are the parameters themselves.
 */
function partialsOfGroupSum(node: CallNode, ofSummand: Partials): Partials {
  const result = new Map<Leaf, Scalar>();
  for (const parameter of parametersIn([node])) {
    const [derivative] = entriesOf(termsOf(ofSummand), [parameter.index]);
    if (derivative !== 0) result.set(parameter, call("groupsum", derivative, node.args[1]));
  }
  return result;
}

/** One step of the chain rule. The partials of the node's arguments must be in the cache. */
function partialsOfNode(node: Node): Partials {
  if (node.kind === "column") return NONE;
  if (node.kind !== "call") return new Map([[node, 1]]);
  const ofArgs = node.args.map((x) => (isNode(x) && cache.get(x)) || NONE);
  if (node.op === "groupsum") return partialsOfGroupSum(node, ofArgs[0]);
  const mostLeaves = ofArgs.reduce((most, ofArg) => Math.max(most, ofArg.size), 0);
  spend((ofArgs.length * mostLeaves) / LOOKUPS_PER_NODE);
  const result = new Map<Leaf, Scalar>();
  for (const leaf of new Set(ofArgs.flatMap((ofArg) => [...ofArg.keys()]))) {
    const tangents = ofArgs.map((ofArg) => ofArg.get(leaf) ?? 0);
    const derivative = PRIMITIVES[node.op].tangent(node.args, tangents, node);
    if (derivative !== 0) result.set(leaf, derivative);
  }
  return result;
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
  return termsOf(partials(x));
}

/** The last step of the chain rule: the gradient of dot(X, beta) in beta is X. */
function termsOf(byLeaf: Partials): Term[] {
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
