// The two rows of a mean's summand: the one that the mean runs over, and the one that it is taken for, which `own` reads.

import { type CallNode, isCall, isNode, type Node, postOrder, type Scalar, usesOwn, variesByRow } from "./node.ts";
import { call } from "./primitives.ts";

/** Whether x is a mean or a count, whose argument is a summand of two rows. */
export function isMeanOrCount(x: Scalar): x is CallNode & { readonly op: "mean" | "rowcount" } {
  return isCall(x, "mean") || isCall(x, "rowcount");
}

/** The operations that join the two rows, each after its arguments. */
function joiningNodes(roots: readonly Scalar[]): CallNode[] {
  return postOrder(roots, (node) => usesOwn(node) && !isCall(node, "own")) as CallNode[];
}

/** The summand with `ofOwn(x)` in place of each own(x), and `ofOther(y)` in place of each largest part y that has no `own`. */
export function mapSides(f: Scalar, ofOwn: (x: Scalar) => Scalar, ofOther: (y: Scalar) => Scalar = (y) => y): Scalar {
  const done = new Map<Node, Scalar>();
  const mapped = (x: Scalar): Scalar => {
    if (!isNode(x) || !usesOwn(x)) return ofOther(x);
    return isCall(x, "own") ? ofOwn(x.args[0]) : (done.get(x) as Scalar);
  };
  for (const node of joiningNodes([f])) done.set(node, call(node.op, ...node.args.map(mapped)));
  return mapped(f);
}

/** What the summands read in the mean's own row, and in the row that it runs over. */
export function sidesOf(summands: readonly Scalar[]): { own: Scalar[]; other: Scalar[] } {
  const parts = [...new Set([...summands, ...joiningNodes(summands).flatMap(({ args }) => args)])];
  return {
    own: parts.flatMap((x) => (isCall(x, "own") ? x.args : [])),
    other: parts.filter((x) => isNode(x) && x.usesData && !usesOwn(x)),
  };
}

/** A summand that reads only the mean's own row, as an expression of that row. */
export function inOwnRow(f: Scalar): Scalar {
  return mapSides(f, (x) => x);
}

/** The summand with its two rows exchanged. */
export function exchanged(f: Scalar): Scalar {
  return mapSides(
    f,
    (x) => x,
    (y) => call("own", y),
  );
}

/** Whether a summand reads both rows. */
export function joinsRows(f: Scalar): boolean {
  return usesOwn(f) && variesByRow(f);
}

/** The mean with `change` applied to what it reads in its own row. The rows that it runs over stay as they are. */
export function withOwnChanged(mean: CallNode, change: (x: Scalar) => Scalar): Scalar {
  return call(
    mean.op,
    mapSides(mean.args[0], (x) => call("own", change(x))),
  );
}

/** What a node is computed from within its own row. For a mean that is what it holds in `own`. */
export function argumentsInRow(node: Node): readonly Scalar[] {
  return isMeanOrCount(node) ? sidesOf(node.args).own : node.args;
}
