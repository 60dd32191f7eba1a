// Exact derivatives, as expressions.

import { scaled, sum } from "./arithmetic.ts";
import {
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

const NONE: ReadonlyMap<Leaf, Scalar> = new Map();
const known = new WeakMap<Node, ReadonlyMap<Leaf, Scalar>>();

function partialsOfNode(node: Node): ReadonlyMap<Leaf, Scalar> {
  if (node.kind === "column") return NONE;
  if (node.kind !== "call") return new Map([[node, 1]]);
  const below = node.args.map((x) => (isNode(x) && known.get(x)) || NONE);
  const result = new Map<Leaf, Scalar>();
  if (node.op === "groupsum") {
    // A dot product is another one in each row of the group, so here the leaves are the parameters themselves.
    for (const parameter of parametersIn([node])) {
      const [rate] = entriesOf(termsOf(below[0]), [parameter.index]);
      if (rate !== 0) result.set(parameter, call("groupsum", rate, node.args[1]));
    }
    return result;
  }
  spend((below.length * below.reduce((most, partial) => Math.max(most, partial.size), 0)) / 32);
  for (const leaf of new Set(below.flatMap((partial) => [...partial.keys()]))) {
    const rates = below.map((partial) => partial.get(leaf) ?? 0);
    const rate = PRIMITIVES[node.op].tangent(node.args, rates, node);
    if (rate !== 0) result.set(leaf, rate);
  }
  return result;
}

/** The derivatives of x that are not zero by its form. Forward mode, so a branch that is not taken cannot leak a NaN. */
export function partials(x: Scalar): ReadonlyMap<Leaf, Scalar> {
  if (!isNode(x)) return NONE;
  for (const node of postOrder([x], (node) => node.usesParameters && !known.has(node))) {
    known.set(node, partialsOfNode(node));
  }
  return known.get(x) ?? NONE;
}

/** The gradient of x, as terms that add into the entries of the parameter vector. */
export function gradient(x: Scalar): Term[] {
  return termsOf(partials(x));
}

function termsOf(rates: ReadonlyMap<Leaf, Scalar>): Term[] {
  return [...rates].map(([leaf, scale]) =>
    leaf.kind === "parameter"
      ? { scale, at: [leaf.index] }
      : { scale, vector: leaf.vector, at: leaf.parameters.map((parameter) => parameter.index) },
  );
}

/** The entries `wanted` of a sum of terms, written out. */
export function entriesOf(terms: readonly Term[], wanted: readonly number[]): Scalar[] {
  const parts = new Map(wanted.map((index): [number, Scalar[]] => [index, []]));
  for (const { scale, vector, at } of terms) {
    for (let k = 0; k < at.length; k++) parts.get(at[k])?.push(vector ? scaled(scale, vector.entries[k]) : scale);
  }
  return wanted.map((index) => sum(parts.get(index) ?? []));
}
