// The blocks of the meat, as means of outer products of the estimating function's pieces.
import { mul, sum } from "../tensor/arithmetic.ts";
import { isNode, type Scalar } from "../tensor/node.ts";
import { callOf, type Tree } from "../tensor/print.ts";
import type { Identity, WrittenPiece } from "./bread.ts";
import type { Simplifier } from "./simplify.ts";
import { isData, type Term, type VectorFactor, vectorFactor } from "./terms.ts";

/** A piece as one term. A piece with several terms is a gradient, and so a vector. */
function asOneTerm({ terms }: WrittenPiece): Term {
  if (terms.length === 1) return terms[0];
  const vectors = terms.map(({ factors }) => factors[0] as VectorFactor);
  const element = sum(terms.map(({ scale }, k) => mul(scale, vectors[k].element)));
  return { scale: 1, factors: [vectorFactor(element, vectors[0].size)] };
}

/** The product as one term, if that reads well. */
function productOfTerms(a: Term, b: Term): Term | undefined {
  // A scalar that is 0 outside some rows would not hide a NaN in a factor that has parameters.
  if ([a, b].some(({ scale, factors }) => isNode(scale) && scale.masked && !factors.every(isData))) return undefined;
  const scale = mul(a.scale, b.scale);
  if (a.factors.length < 2 && b.factors.length < 2) return { scale, factors: [...a.factors, ...b.factors] };
  if (a.factors.length !== 2 || b.factors.length !== 2) return undefined;
  const right = [{ scale: 1, factors: [a.factors[1], b.factors[1]] }];
  return { scale, factors: [{ kind: "kronecker", left: [a.factors[0], b.factors[0]], right }] };
}

function productOf(a: Tree, b: Tree, areBothArrays: boolean): Tree {
  if (areBothArrays) return callOf("outer", a, b);
  return a === b ? { op: "pow", args: [a, 2] } : { op: "mul", args: [a, b] };
}

/**
 * The mean of the product of two pieces. With the `id` of groups that are the independent units, the second piece is summed
 * over the row's group, which makes it the product of the groups' totals.
 */
export function meatOf(
  first: WrittenPiece,
  second: WrittenPiece,
  simplifier: Simplifier,
  id: Scalar | undefined,
): Identity {
  const [a, b] = [first, second].map(asOneTerm);
  const areBothArrays = a.factors.length > 0 && b.factors.length > 0;
  const total = (tree: Tree): Tree => (id === undefined ? tree : { op: "groupsum", args: [tree, id] });
  const product = id === undefined ? productOfTerms(a, b) : undefined;
  const right = product
    ? simplifier.arrays.terms([product])
    : productOf(first.right, total(second.right), areBothArrays);
  return {
    left: callOf("mean", productOf(first.left, total(second.left), areBothArrays)),
    right: callOf("mean", right),
  };
}
