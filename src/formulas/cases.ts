// Takes a formula apart by cases. The chain rule leaves a condition in each factor of a derivative, where a person writes
// it once for the whole: where(c, a, b) / where(c, u, v) is where(c, a / u, b / v).
import { memo } from "../base/arrays.ts";
import { add, mul, sub, sum } from "../tensor/arithmetic.ts";
import { readsOtherRows } from "../tensor/derivative.ts";
import { type CallNode, isCall, isNode, type Node, postOrder, type Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { rewrite } from "../tensor/rewrite.ts";

/** Each further condition may double the work, and each level repeats it. */
const MOST_CONDITIONS = 3;
const MOST_LEVELS = 8;

/** Differences from one level hide what each level has, so they must shorten a formula to this share of its size. */
const SHARE_FOR_DIFFERENCES = 0.5;

interface FormByLevels {
  readonly form: Scalar;
  /** The sum of the levels' indicators. The form holds in the rows where this is 1. */
  readonly total: Scalar;
  /** The form is worth using if its size is below this share of the best other's. */
  readonly mostOfBest: number;
}

/** Says which calls may be taken apart. */
type Opens = (node: Node) => boolean;

/** The calls in x that can be opened, from the inside out, and the nodes at which that stops. */
function regionOf(x: Scalar, isOpen: Opens): { open: CallNode[]; closed: Node[] } {
  // Other rows, and other draws of a random effect, need not be in this one's case.
  const opens = (node: Node): node is CallNode =>
    node.kind === "call" && !readsOtherRows(node) && node.op !== "expected" && isOpen(node);
  const nodes = postOrder([x], undefined, (node) => (opens(node) ? node.args : []));
  return { open: nodes.filter(opens), closed: nodes.filter((node) => !opens(node)) };
}

function unchanged(nodes: readonly Node[]): WeakMap<Node, Scalar> {
  return new WeakMap(nodes.map((node) => [node, node]));
}

/** A condition without what a block's subset wraps it in. */
export function asCondition(x: Scalar): Scalar {
  if (isCall(x, "where") && x.args[1] === 1 && x.args[2] === 0) return asCondition(x.args[0]);
  return isCall(x, "and") && x.args[0] === 1 ? asCondition(x.args[1]) : x;
}

/** x with the conditions of its `where`s outermost. */
export function byConditions(x: Scalar, isOpen: Opens, conditionsLeft = MOST_CONDITIONS): Scalar {
  if (conditionsLeft === 0) return x;
  const { open, closed } = regionOf(x, (node) => node.masked && isOpen(node));
  const condition = open.findLast((node) => node.op === "where")?.args[0];
  if (condition === undefined) return x;
  const inCase = (branch: 1 | 2): Scalar => {
    const decided = rewrite(x, unchanged(closed), (node, args) =>
      node.op === "where" && node.args[0] === condition ? args[branch] : call(node.op, ...args),
    );
    return byConditions(decided, isOpen, conditionsLeft - 1);
  };
  return call("where", condition, inCase(1), inCase(2));
}

/** The indicators x == a, x == b and so on of one value x, if x divides by something that has several. */
function levelsIn({ open }: ReturnType<typeof regionOf>, isOpen: Opens): Node[] {
  const byValue = new Map<Scalar, Set<Node>>();
  for (const divisor of new Set(open.flatMap((node) => (node.op === "div" ? [node.args[1]] : [])))) {
    const region = regionOf(divisor, isOpen);
    for (const node of [...region.open, ...region.closed]) {
      if (isCall(node, "eq") && !node.usesParameters && !isNode(node.args[1]))
        memo(byValue, node.args[0], () => new Set()).add(node);
    }
  }
  return [...([...byValue.values()].find(({ size }) => size > 1 && size <= MOST_LEVELS) ?? [])];
}

/**
 * Ways to write x level by level, as the derivative of log(dot(D, e)) is the sum of D[k] times that of log(e[k]).
 * `tidy` is applied to each level's formula.
 */
export function byLevels(x: Scalar, isOpen: Opens, tidy: (x: Scalar) => Scalar): FormByLevels[] {
  const region = regionOf(x, isOpen);
  const levels = levelsIn(region, isOpen);
  if (levels.length === 0) return [];
  const cases = levels.map((level) => {
    const decided = unchanged(region.closed);
    for (const other of levels) decided.set(other, other === level ? 1 : 0);
    return tidy(rewrite(x, decided));
  });
  /** One level's formula, and what each other level adds to it. */
  const from = (base: Scalar): Scalar => add(base, sum(levels.map((level, k) => mul(level, sub(cases[k], base)))));
  const bases = [0, cases[0], cases[cases.length - 1]];
  return bases.map((base, k) => ({
    form: from(base),
    total: sum(levels),
    mostOfBest: k === 0 ? 1 : SHARE_FOR_DIFFERENCES,
  }));
}
