// Rebuilds an expression with a rule applied at each operation.

import { type CallNode, isNode, linearNode, type Node, postOrder, type Scalar, vectorOf } from "./node.ts";
import { isMeanOrCount } from "./own.ts";
import { call, PRIMITIVES } from "./primitives.ts";
import { inPieces, pieceOf } from "./separate.ts";

/**
 * Rebuilds x from the bottom up. `rule` makes each call from its rewritten arguments. `done` remembers each node's
 * result: pass the same map again to share that work, or put entries in first to substitute for those nodes.
 */
export function rewrite(
  x: Scalar,
  done: WeakMap<Node, Scalar>,
  rule: (node: CallNode, args: Scalar[]) => Scalar = (node, args) => call(node.op, ...args),
): Scalar {
  const result = (y: Scalar): Scalar => (isNode(y) ? (done.get(y) as Scalar) : y);
  for (const node of postOrder([x], (node) => !done.has(node))) {
    const args = node.args.map(result);
    if (node.kind === "call") done.set(node, rule(node, args));
    else if (args.every((arg, k) => arg === node.args[k])) done.set(node, node);
    else if (node.kind === "linear") done.set(node, linearNode(vectorOf(args), node.parameters));
  }
  return result(x);
}

const expanded = new WeakMap<Node, Scalar>();

/** The same value as x, in just the primitives that kernels run. See `Primitive.expand`. */
export function expand(x: Scalar): Scalar {
  return rewrite(x, expanded, (node, args) => {
    if (isMeanOrCount(node)) return pieceOf(node) && args[0] === node.args[0] ? node : inPieces(node.op, args[0]);
    const cheaper = PRIMITIVES[node.op].expand?.(...args);
    return cheaper ?? (args.every((arg, k) => arg === node.args[k]) ? node : call(node.op, ...args));
  });
}
