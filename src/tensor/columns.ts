// What becomes of an expression when a column of the data is replaced, or moves.
import { contract, denseForm, entries, type Form } from "./form.ts";
import {
  type ColumnNode,
  isCall,
  isNode,
  type LinearNode,
  type Node,
  postOrder,
  type Scalar,
  usesData,
  usesParameters,
  vectorOf,
} from "./node.ts";
import { call, PRIMITIVES } from "./primitives.ts";

function dotWith(vector: readonly Scalar[], { parameters }: LinearNode): Scalar {
  return contract(vectorOf(vector), parameters);
}

/** A function that rewrites expressions, with each column for which `replacement` gives something replaced by that. */
export function replacer(replacement: (column: ColumnNode) => Scalar | undefined): (x: Scalar) => Scalar {
  const done = new Map<Node, Scalar>();
  const result = (x: Scalar): Scalar => (isNode(x) ? (done.get(x) ?? x) : x);
  return (root) => {
    for (const node of postOrder([root], (node) => node.usesData && !done.has(node) && !isCall(node, "observed"))) {
      const args = node.args.map(result);
      if (node.kind === "column") done.set(node, replacement(node) ?? node);
      else if (args.every((arg, k) => arg === node.args[k])) done.set(node, node);
      else if (node.kind === "call") done.set(node, call(node.op, ...args));
      else if (node.kind === "linear") done.set(node, dotWith(args, node));
    }
    return result(root);
  };
}

/** The form with every part rewritten. It keeps its factors if they are still vectors of data. */
export function mapForm(form: Form, change: (x: Scalar) => Scalar): Form {
  const factors = form.factors.map((factor) => factor && vectorOf(factor.entries.map(change)));
  if (factors.some((factor) => factor && (factor.entries.some(usesParameters) || !factor.entries.some(usesData)))) {
    return denseForm(form.sizes, entries(form).map(change));
  }
  const core = form.core.map(change);
  return factors.some(Boolean) ? { sizes: form.sizes, factors, core } : denseForm(form.sizes, core);
}

/** The derivative of each expression in a column. */
export function slopesIn(roots: readonly Scalar[], column: Node): Scalar[] {
  const rates = new Map<Node, Scalar>([[column, 1]]);
  const rateOf = (x: Scalar): Scalar => (isNode(x) && rates.get(x)) || 0;
  for (const node of postOrder(roots, usesData)) {
    const below = node.args.map(rateOf);
    if (below.every((rate) => rate === 0) || (node.kind === "call" && node.op === "observed")) continue;
    if (node.kind === "call") rates.set(node, PRIMITIVES[node.op].tangent(node.args, below, node));
    if (node.kind === "linear") rates.set(node, dotWith(below, node));
  }
  return roots.map(rateOf);
}
