// Arranges a sum of monomials for printing: its signs, its fractions and the order of its factors.
import type { Tree } from "../tensor/print.ts";
import { type Atom, CONSTANT_ROUNDING, type Summand } from "./monomial.ts";

/**
 * A constant prints as a decimal if it has at most so many digits, or else as a fraction with a denominator below 100.
 */
const DECIMAL_DIGITS = 8;
const DENOMINATOR_LIMIT = 100;

function productTree(factors: readonly Tree[]): Tree {
  return factors.length === 0 ? 1 : factors.reduce((a, b) => ({ op: "mul", args: [a, b] }));
}

/** A positive number as a short decimal or a small fraction, if it is one but for rounding. */
function asFraction(x: number): { numerator: number; denominator: number } {
  const isClose = (y: number): boolean => Math.abs(y - x) <= CONSTANT_ROUNDING * x;
  const decimal = Number(x.toPrecision(DECIMAL_DIGITS));
  if (isClose(decimal)) return { numerator: decimal, denominator: 1 };
  // Halves are decimals, so thirds come first.
  for (let denominator = 3; denominator < DENOMINATOR_LIMIT; denominator++) {
    const numerator = Math.round(x * denominator);
    if (isClose(numerator / denominator)) return { numerator, denominator };
  }
  return { numerator: x, denominator: 1 };
}

/** A summand without its sign, as numerator / denominator * tail. */
function unsignedTree({ term, tail }: Summand): Tree {
  const constant = asFraction(Math.abs(term.coefficient));
  const numerator: Tree[] = constant.numerator === 1 ? [] : [constant.numerator];
  const denominator: Tree[] = constant.denominator === 1 ? [] : [constant.denominator];
  // Brackets go after the other factors, as in p * (1 - p), and vectors after scalars.
  const rank = (atom: Atom): number => (atom.terms ? 1 : 0) + (atom.isVector ? 2 : 0);
  for (const [atom, n] of [...term.powers].sort(([a], [b]) => rank(a) - rank(b) || a.id - b.id)) {
    const factor: Tree = Math.abs(n) === 1 ? atom.tree() : { op: "pow", args: [atom.tree(), Math.abs(n)] };
    if (n > 0) numerator.push(factor);
    if (n < 0) denominator.push(factor);
  }
  const factors: Tree[] =
    denominator.length > 0 ? [{ op: "div", args: [productTree(numerator), productTree(denominator)] }] : numerator;
  return productTree(tail !== undefined ? [...factors, tail] : factors);
}

/** A sum that starts with a positive term if it has one: 1 - p, and not -p + 1. */
export function sumTreeOf(summands: readonly Summand[]): Tree {
  const start = Math.max(
    0,
    summands.findIndex(({ term }) => term.coefficient > 0),
  );
  const first = summands[start];
  let tree: Tree = first.term.coefficient < 0 ? { op: "neg", args: [unsignedTree(first)] } : unsignedTree(first);
  for (const next of summands.toSpliced(start, 1)) {
    tree = { op: next.term.coefficient < 0 ? "sub" : "add", args: [tree, unsignedTree(next)] };
  }
  return tree;
}
