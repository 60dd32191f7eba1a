// The blocks of the meat, as means of outer products of the estimating function's pieces.
import { mul, sum } from "../tensor/arithmetic.ts";
import type { Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { callOf, type Tree } from "../tensor/print.ts";
import type { Identity, WrittenPiece } from "./bread.ts";
import type { Simplifier } from "./simplify.ts";
import { type Term, type VectorFactor, vectorFactor } from "./terms.ts";

/** A piece as one term. A piece with several terms is a gradient, and so a vector. */
function asOneTerm({ terms }: WrittenPiece): Term {
  if (terms.length === 1) return terms[0];
  const vectors = terms.map(({ factors }) => factors[0] as VectorFactor);
  const element = sum(terms.map(({ scale }, k) => mul(scale, vectors[k].element)));
  return { scale: 1, factors: [vectorFactor(element, vectors[0].size)] };
}

function productOf(a: Tree, b: Tree, areBothArrays: boolean): Tree {
  if (areBothArrays) return callOf("outer", a, b);
  return a === b ? { op: "pow", args: [a, 2] } : { op: "mul", args: [a, b] };
}

/**
 * The mean of the product of two pieces. With the `id` of groups that are the independent units, the second piece is summed
 * over the row's group, which makes it the product of the groups' totals.
 */
export function meatOf(first: WrittenPiece, second: WrittenPiece, simplifier: Simplifier, id: Scalar | undefined): Identity {
  const [a, b] = [first, second].map(asOneTerm);
  const areBothArrays = a.factors.length > 0 && b.factors.length > 0;
  const total = (tree: Tree): Tree => (id === undefined ? tree : { op: "groupsum", args: [tree, id] });
  // A scalar that is 0 outside some rows hides a NaN only in the factors that it was written with.
  const isMasked = [a, b].some(({ scale }) => typeof scale !== "number" && scale.masked);
  const right =
    id !== undefined || isMasked
      ? productOf(first.right, total(second.right), areBothArrays)
      : simplifier.arrays.terms([{ scale: call("mul", a.scale, b.scale), factors: [...a.factors, ...b.factors] }]);
  return { left: callOf("mean", productOf(first.left, total(second.left), areBothArrays)), right: callOf("mean", right) };
}
