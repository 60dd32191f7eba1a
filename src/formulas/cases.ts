// Takes a formula apart by cases. The chain rule leaves a `where` in each factor of a derivative, and a person writes one
// for the whole: where(c, a, b) / where(c, u, v) is where(c, a / u, b / v).
import { isCall, isNode, type Node, postOrder, type Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { rewrite } from "../tensor/rewrite.ts";

/** Each further condition may double the work. */
const MOST_CONDITIONS = 3;

/** x with its conditions outermost. `isOpen` says which calls may be taken apart. */
export function byCases(x: Scalar, isOpen: (node: Node) => boolean, conditionsLeft = MOST_CONDITIONS): Scalar {
  if (conditionsLeft === 0) return x;
  // The other rows of a group need not be in this row's case.
  const opens = (node: Node): boolean => node.kind === "call" && node.op !== "groupsum" && node.masked && isOpen(node);
  const nodes = postOrder(
    [x],
    () => true,
    (node) => (opens(node) ? node.args : []),
  );
  const conditions = nodes.flatMap((node) => (opens(node) && isCall(node, "where") ? [node.args[0]] : []));
  const condition = conditions.findLast((one, k) => conditions.indexOf(one) < k);
  if (condition === undefined || !isNode(condition)) return x;

  const inCase = (branch: 1 | 2): Scalar => {
    const closed = new WeakMap<Node, Scalar>(nodes.filter((node) => !opens(node)).map((node) => [node, node]));
    const decided = rewrite(x, closed, (node, args) =>
      node.op === "where" && node.args[0] === condition ? args[branch] : call(node.op, ...args),
    );
    return byCases(decided, isOpen, conditionsLeft - 1);
  };
  return call("where", condition, inCase(1), inCase(2));
}
