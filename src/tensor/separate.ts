// Separates a mean's summand into terms a(i) R(j, i) g(j, i) b(j), where i is the mean's own row and j the row that it runs
// over. R is a product of comparisons, and g is whatever does not separate. With no g, a term's mean over j costs a sort and
// running sums. With one it goes pair by pair.

import { div, gate, mul, neg, splitSign, sub, sum } from "./arithmetic.ts";
import {
  type CallNode,
  callNode,
  isCall,
  isNode,
  keyOf,
  type Node,
  type Op,
  type Scalar,
  usesOwn,
  variesByRow,
} from "./node.ts";
import { inOwnRow, joinsRows } from "./own.ts";
import { call } from "./primitives.ts";

export type Relation = "eq" | "lt" | "le" | "gt" | "ge";

/** `other` in the row that the mean runs over, against `own` in the mean's own row. */
export interface Comparison {
  readonly op: Relation;
  readonly other: Scalar;
  readonly own: Scalar;
}

/** What one sum over the rows adds up: b, R and g. */
export interface Piece {
  readonly other: Scalar;
  readonly comparisons: readonly Comparison[];
  readonly joint: Scalar;
}

export interface SeparatedTerm extends Piece {
  readonly own: Scalar;
}

type Terms = readonly SeparatedTerm[];

const ONE: SeparatedTerm = { own: 1, other: 1, comparisons: [], joint: 1 };

/** A summand with more terms than this is taken whole, so that products of sums cannot multiply without end. */
const MOST_TERMS = 256;

const REVERSED: Readonly<Record<Relation, Relation>> = { eq: "eq", lt: "gt", le: "ge", gt: "lt", ge: "le" };

/** The relations that hold just where the operation gives 1, and those that do where it gives 0. */
const CASES: Partial<Record<Op, readonly [whenTrue: Relation[], whenFalse: Relation[]]>> = {
  eq: [["eq"], ["lt", "gt"]],
  ne: [["lt", "gt"], ["eq"]],
  lt: [["lt"], ["ge"]],
  le: [["le"], ["gt"]],
  gt: [["gt"], ["le"]],
  ge: [["ge"], ["lt"]],
};

function whole(f: Scalar): Terms {
  return [{ ...ONE, joint: f }];
}

function negated(terms: Terms): Terms {
  return terms.map((term) => ({ ...term, own: neg(term.own) }));
}

function hasJoint(terms: Terms): boolean {
  return terms.some(({ joint }) => joint !== 1);
}

/** Whether the terms are like x - own(x), whose sums over the rows are far larger than their difference may be. */
function mayCancel(terms: Terms): boolean {
  return terms.length > 1 && terms.some(({ own }) => variesByRow(own)) && terms.some(({ other }) => variesByRow(other));
}

function product(left: Terms, right: Terms, join = mul): Terms {
  return left.flatMap((a) =>
    right.map((b) => ({
      own: join(a.own, b.own),
      other: join(a.other, b.other),
      comparisons: [...a.comparisons, ...b.comparisons],
      joint: join(a.joint, b.joint),
    })),
  );
}

/** `a op b` for any of the relations, if each side reads one row. A difference may be compared with 0. */
function compared(relations: readonly Relation[], a: Scalar, b: Scalar): Terms | undefined {
  if (b === 0 && isCall(a, "sub")) return compared(relations, a.args[0], a.args[1]);
  if (joinsRows(a) || joinsRows(b)) return undefined;
  if (usesOwn(a))
    return compared(
      relations.map((op) => REVERSED[op]),
      b,
      a,
    );
  return relations.map((op) => ({ ...ONE, comparisons: [{ op, other: a, own: inOwnRow(b) }] }));
}

/** Terms that are 1 where a condition is as wanted and 0 elsewhere, if it is made of comparisons. */
function indicatorOf(condition: Scalar, wanted: boolean): Terms | undefined {
  if (!joinsRows(condition)) return separate(call(wanted ? "ne" : "eq", condition, 0));
  const { op, args } = condition as CallNode;
  const cases = CASES[op];
  const isTruth = args[1] === 0 && (op === "ne" || op === "eq");
  if (cases)
    return (
      compared(cases[wanted ? 0 : 1], args[0], args[1]) ??
      (isTruth ? indicatorOf(args[0], wanted === (op === "ne")) : undefined)
    );
  if (op === "not") return indicatorOf(args[0], !wanted);
  if (op !== "and" && op !== "or" && op !== "mul" && op !== "gate") return undefined;

  // The first operand settles the answer where it is true for `or`, and where it is false for the others.
  const settling = op === "or";
  const open = indicatorOf(args[0], !settling);
  const second = indicatorOf(args[1], wanted);
  const settled = wanted === settling ? indicatorOf(args[0], settling) : [];
  return open && second && settled && [...settled, ...product(open, second)];
}

/** where(condition, a, b) */
function chosen(condition: Scalar, a: Scalar, b: Scalar): Terms | undefined {
  const branch = (value: Scalar, wanted: boolean): Terms | undefined => {
    const indicator = value === 0 ? [] : indicatorOf(condition, wanted);
    return indicator && product(indicator, separate(value), gate);
  };
  const first = branch(a, true);
  const second = branch(b, false);
  return first && second && [...first, ...second];
}

/** a * b. Multiplying out (x - own(x))^2 would lose twice the digits that x's offset has, so such factors stay whole. */
function multiplied(a: Scalar, b: Scalar, join: typeof mul): Terms {
  const left = separate(a);
  const right = separate(b);
  const isEntangled = (mayCancel(left) && mayCancel(right)) || hasJoint(left) || hasJoint(right);
  if (!isEntangled || !joinsRows(a) || !joinsRows(b)) return product(left, right, join);
  return product(left.length > 1 ? whole(a) : left, right.length > 1 ? whole(b) : right, join);
}

function divided(a: Scalar, b: Scalar): Terms {
  const [term, ...others] = separate(b);
  if (others.length > 0 || term.comparisons.length > 0) return multiplied(a, callNode("div", 1, b), mul);
  return product(separate(a), [term], div);
}

function separateCall({ op, args }: CallNode, f: Scalar): Terms | undefined {
  const [a, b, c] = args;
  switch (op) {
    case "add":
      return [...separate(a), ...separate(b)];
    case "sub":
      return [...separate(a), ...negated(separate(b))];
    case "neg":
      return negated(separate(a));
    case "mul":
      return multiplied(a, b, mul);
    case "gate":
      return multiplied(a, b, gate);
    case "div":
      return a === 1 ? undefined : divided(a, b);
    case "where":
      return chosen(a, b, c);
    case "abs":
      return chosen(call("ge", a, 0), a, neg(a));
    case "sign":
      return separate(sub(call("gt", a, 0), call("lt", a, 0)));
    case "max":
      return chosen(call("ge", a, b), a, b);
    case "min":
      return chosen(call("le", a, b), a, b);
    default:
      return indicatorOf(f, true);
  }
}

const separated = new WeakMap<Node, Terms>();

/** Terms that add up to the summand. */
export function separate(f: Scalar): Terms {
  if (!isNode(f) || !variesByRow(f)) return f === 0 ? [] : [{ ...ONE, own: inOwnRow(f) }];
  if (!usesOwn(f)) return [{ ...ONE, other: f }];
  let terms = separated.get(f);
  if (!terms) {
    terms = separateCall(f as CallNode, f);
    if (!terms || terms.length > MOST_TERMS) terms = whole(f);
    separated.set(f, terms);
  }
  return terms;
}

/** The comparison as a part of a summand. */
export function comparisonOf({ op, other, own }: Comparison): Scalar {
  return call(op, other, call("own", own));
}

const pieces = new WeakMap<Node, Piece>();

/** What a mean or a count adds up, if it is one that `inPieces` made. */
export function pieceOf(node: Node): Piece | undefined {
  return pieces.get(node);
}

function pieceNode(op: Op, { other, comparisons: all, joint }: Piece): Scalar {
  const distinct = new Map(all.map((comparison) => [comparisonOf(comparison), comparison]));
  const factors = [...distinct.keys()].sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  const summand = gate(factors.reduce(mul, 1), gate(other, joint));
  if (!isNode(summand)) return summand;
  const node = callNode(op, summand);
  pieces.set(node, { other, joint, comparisons: factors.map((factor) => distinct.get(factor) as Comparison) });
  return node;
}

/** A mean or a count of f, as a sum of pieces that the runtime computes, each times a value of the mean's own row. */
export function inPieces(op: Op, f: Scalar): Scalar {
  const factorsByPiece = new Map<Scalar, Scalar[]>();
  for (const term of separate(f)) {
    // A sum and its negative are one piece.
    const [sign, other] = splitSign(term.other);
    const piece = pieceNode(op, { ...term, other });
    factorsByPiece.set(piece, [...(factorsByPiece.get(piece) ?? []), mul(sign, term.own)]);
  }
  return sum([...factorsByPiece].map(([piece, factors]) => gate(sum(factors), piece)));
}
