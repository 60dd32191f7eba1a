// The blocks of the meat, as means of outer products of the estimating function's pieces, or of their scores.

import { hasMarginal } from "../model/claims.ts";
import { mul, sum } from "../tensor/arithmetic.ts";
import { isNode, type Scalar } from "../tensor/node.ts";
import { callOf, type Tree } from "../tensor/print.ts";
import { type Identity, ownNameOf, symbolOf, type WrittenEquation, type WrittenPiece } from "./bread.ts";
import type { Workshop } from "./influence.ts";
import { hasOwnScore } from "./scores.ts";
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

/** With the `id` of groups that are the independent units, the sum over the row's group. */
function totalOf(tree: Tree, id: Scalar | undefined): Tree {
  return id === undefined ? tree : { op: "groupsum", args: [tree, id] };
}

/**
 * The mean of the product of two pieces. With the `id` of groups that are the independent units, the second piece is summed
 * over the row's group, which makes it the product of the groups' totals.
 */
function meatOf(first: WrittenPiece, second: WrittenPiece, simplifier: Simplifier, id: Scalar | undefined): Identity {
  const [a, b] = [first, second].map(asOneTerm);
  const areBothArrays = a.factors.length > 0 && b.factors.length > 0;
  const product = id === undefined ? productOfTerms(a, b) : undefined;
  const right = product
    ? simplifier.arrays.terms([product])
    : productOf(first.right, totalOf(second.right, id), areBothArrays);
  return {
    left: callOf("mean", productOf(first.left, totalOf(second.left, id), areBothArrays)),
    right: callOf("mean", right),
  };
}

/** The block of the meat for two equations. */
interface ProductOfEquations {
  readonly equations: readonly [string, string];
  readonly identities: readonly Identity[];
  /** Whether they give names to products of scores. A score has only its definition, so there is nothing to claim. */
  readonly isDefinition: boolean;
}

/** A score, or a piece of an equation that is its own score, as a definition may refer to it. */
interface Contribution {
  readonly tree: Tree;
  readonly isScalar: boolean;
}

function contributionsOf({ equation, pieces }: WrittenEquation, shop: Workshop): readonly Contribution[] {
  if (hasOwnScore(equation)) return shop.scores.filter((score) => score.equation === equation);
  const isNamed = ownNameOf(equation, shop) === equation.name;
  return pieces.map(({ left, right, indices }) => ({
    tree: isNamed ? left : right,
    isScalar: !indices.flat().includes(null),
  }));
}

/** Each of the first with each of the second, or if they are one list, just those on and above the diagonal. */
function pairsOf<T>(first: readonly T[], second: readonly T[]): [T, T][] {
  return first.flatMap((a, i) => second.slice(first === second ? i : 0).map((b): [T, T] => [a, b]));
}

/** The blocks on the diagonal and above, but for those of an equation with a `marginal`. `id` is that of the model's groups. */
export function blocksOfMeat(
  all: readonly WrittenEquation[],
  shop: Workshop,
  id: Scalar | undefined,
): ProductOfEquations[] {
  const written = all.filter(({ equation }) => !hasMarginal(equation.tensor));
  const contributions = new Map(written.map((one) => [one, contributionsOf(one, shop)]));
  const inOrder = [...contributions.values()].flat();
  const defined = ([a, b]: [Contribution, Contribution]): Identity => {
    const numbers = inOrder.length > 1 ? [a, b].map((one) => inOrder.indexOf(one) + 1) : [];
    const name = shop.shorthands.fresh(`B${numbers.join(inOrder.length > 9 ? "_" : "")}`);
    const product = productOf(a.tree, totalOf(b.tree, id), !a.isScalar && !b.isScalar);
    return { left: symbolOf(name), right: callOf("mean", product) };
  };
  return pairsOf(written, written).map(([first, second]) => {
    const isDefinition = hasOwnScore(first.equation) || hasOwnScore(second.equation);
    const identities = isDefinition
      ? pairsOf(contributions.get(first) ?? [], contributions.get(second) ?? []).map(defined)
      : pairsOf(first.pieces, second.pieces).map(([a, b]) => meatOf(a, b, shop.simplifier, id));
    return { equations: [first.equation.name, second.equation.name], identities, isDefinition };
  });
}
