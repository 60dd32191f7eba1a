// Substitution for a column of the data, and derivatives in one. Both leave alone whatever is inside `observed`, and the
// rows that a mean runs over.

import { contract, denseForm, entries, type Form, isDataVector } from "./form.ts";
import {
  type CallNode,
  type ColumnNode,
  isCall,
  isNode,
  type LinearNode,
  type Node,
  postOrder,
  type Scalar,
  usesData,
  usesOwn,
  vectorOf,
} from "./node.ts";
import { argumentsInRow, isMeanOrCount, withOwnChanged } from "./own.ts";
import { call, PRIMITIVES } from "./primitives.ts";

/** The node's dot product with parameters, taken with another vector in place of its own. */
function dotWith(vector: readonly Scalar[], { parameters }: LinearNode): Scalar {
  return contract(vectorOf(vector), parameters);
}

/**
 * Makes a function that substitutes for columns in an expression. `replacement` gives what a column is to become, or
 * undefined to keep it. The function remembers its work, so parts that several expressions share are rewritten once.
 * `computed` has any other nodes to replace, with what each is to become.
 */
export function replacer(
  replacement: (column: ColumnNode) => Scalar | undefined,
  computed: Iterable<readonly [Node, Scalar]> = [],
): (x: Scalar) => Scalar {
  const done = new Map<Node, Scalar>(computed);
  const rewritten = (x: Scalar): Scalar => (isNode(x) ? (done.get(x) ?? x) : x);
  const mayChange = (node: Node): boolean => node.usesData && !done.has(node) && !isCall(node, "observed");
  return (root) => {
    for (const node of postOrder([root], mayChange, argumentsInRow)) {
      const args = node.args.map(rewritten);
      if (node.kind === "column") done.set(node, replacement(node) ?? node);
      else if (isMeanOrCount(node)) done.set(node, withOwnChanged(node, rewritten));
      else if (args.every((arg, k) => arg === node.args[k])) done.set(node, node);
      else if (node.kind === "call") done.set(node, call(node.op, ...args));
      else if (node.kind === "linear") done.set(node, dotWith(args, node));
    }
    return rewritten(root);
  };
}

/** The form with `change` applied to every part. It keeps its factors if they are still vectors of data. */
export function mapForm(form: Form, change: (x: Scalar) => Scalar): Form {
  const factors = form.factors.map((factor) => factor && vectorOf(factor.entries.map(change)));
  if (factors.some((factor) => factor && !isDataVector(factor.entries))) {
    return denseForm(form.sizes, entries(form).map(change));
  }
  const core = form.core.map(change);
  return factors.some(Boolean) ? { sizes: form.sizes, factors, core } : denseForm(form.sizes, core);
}

/** The derivative of a mean's summand, given those of the values in the mean's own row. */
function slopeThroughOwn(summand: Scalar, ofValue: (x: Scalar) => Scalar): Scalar {
  const slopes = new Map<Scalar, Scalar>();
  for (const node of postOrder([summand], usesOwn) as CallNode[]) {
    const argSlopes = node.args.map((x) => (node.op === "own" ? ofValue(x) : (slopes.get(x) ?? 0)));
    slopes.set(node, PRIMITIVES[node.op].tangent(node.args, argSlopes, node));
  }
  return slopes.get(summand) ?? 0;
}

/** The derivative of each expression in a column, by forward-mode differentiation. */
export function slopesIn(roots: readonly Scalar[], column: Node): Scalar[] {
  const slopes = new Map<Node, Scalar>([[column, 1]]);
  const slopeOf = (x: Scalar): Scalar => (isNode(x) && slopes.get(x)) || 0;
  for (const node of postOrder(roots, usesData, argumentsInRow)) {
    const argSlopes = isCall(node, "mean") ? [slopeThroughOwn(node.args[0], slopeOf)] : node.args.map(slopeOf);
    if (argSlopes.every((slope) => slope === 0) || (node.kind === "call" && node.op === "observed")) continue;
    if (node.kind === "call") slopes.set(node, PRIMITIVES[node.op].tangent(node.args, argSlopes, node));
    if (node.kind === "linear") slopes.set(node, dotWith(argSlopes, node));
  }
  return roots.map(slopeOf);
}
