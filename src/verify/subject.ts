// What a claim is about. That decides whether its sides must agree in every row, or only in their means.
import type { Claim } from "../model/claims.ts";
import type { Built } from "../problem/build.ts";
import { mul, splitSign, sub } from "../tensor/arithmetic.ts";
import { labelTuples } from "../tensor/axis.ts";
import { isNode, parametersIn, postOrder, type Scalar, usesData, usesMeans, usesParameters } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { print } from "../tensor/print.ts";
import { summariesIn, summaryOf } from "../tensor/summaries.ts";
import { Tensor } from "../tensor/tensor.ts";
import { entries, type Value } from "../tensor/value.ts";
import { type Cell, engineSide, rowsOfStack } from "./bread-claims.ts";
import { meansOf, type Point } from "./points.ts";
import type { Sides } from "./sides.ts";

/**
 * - `bread`: a block of the bread, which enters the sandwich through its mean.
 * - `means`: a side is the same in every row because it is a mean, a variance or a figure.
 * - `nuisance`: the limit of a derivative in a named value, which must hold along each way that the value can move.
 * - `rows`: anything else, such as a score or an influence function.
 */
export type Subject = "bread" | "means" | "nuisance" | "rows";

/** A mean below this share of its terms' size is 0 but for the solver's tolerance. */
const VANISHING = 1e-6;

/** Whether the side enters the meat: it is an equation, a score or an influence function. */
function entersMeat(side: readonly Scalar[], { declaration, builder }: Built): boolean {
  const stated = (x: Scalar): Scalar => (usesMeans(x) ? builder.claimBuilder.asStated(x) : x);
  const rows = new Set([...rowsOfStack(declaration).keys()].map(stated));
  const hasInfluence = parametersIn(side).some((node) => summaryOf(node)?.kind === "influence");
  return side.some(usesData) && (hasInfluence || side.some((x) => usesData(x) && rows.has(splitSign(x)[1])));
}

function isMean(side: readonly Scalar[]): boolean {
  return !side.some(usesData) && summariesIn(side).some(({ kind }) => kind !== "count");
}

/** Whether the side is the derivative of something that sums to 0 at the root, such as a difference of two equations. */
function isLikeBread({ derivative }: Tensor, root: Point): boolean {
  const differentiated = derivative ? entries(derivative.of) : [];
  if (differentiated.length === 0 || summariesIn(differentiated).length > 0) return false;
  const sizes = meansOf(
    differentiated.map((x) => call("abs", x)),
    root,
  );
  return meansOf(differentiated, root).every((mean, k) => Math.abs(mean) <= VANISHING * sizes[k]);
}

/** The named value or the column that a side of the claim is a derivative in. */
export function nuisanceOf({ left, right }: Claim): Value | undefined {
  return right instanceof Tensor ? (left.nuisance ?? right.nuisance) : undefined;
}

export function subjectOf(claim: Claim, sides: Sides, cells: readonly Cell[], built: Built, root: Point): Subject {
  const both = [sides.left, sides.right];
  if (cells.length === sides.left.length) return "bread";
  if (!sides.variesByRow) return "means";
  if (claim.inTheLimit && nuisanceOf(claim)) return "nuisance";
  if (both.some((side) => entersMeat(side, built))) return "rows";
  if (claim.isNumbers || both.some(isMean)) return "means";
  return claim.inTheLimit && isLikeBread(engineSide(claim), root) ? "means" : "rows";
}

/** The functions of the data that a value is made from, such as the columns of its design, and the value itself. */
function ingredientsOf(value: Value): Scalar[] {
  const own = entries(value);
  const below = postOrder(own, usesParameters).flatMap((node) => node.args.filter((arg) => !usesParameters(arg)));
  const isNumeric = (x: Scalar): boolean => !(isNode(x) && x.kind === "column" && x.labels);
  return [...new Set([...below, ...own])].filter((x) => usesData(x) && isNumeric(x) && summariesIn([x]).length === 0);
}

/**
 * The sides times each direction in which the nuisance can move: a constant, and each of its ingredients about its mean.
 * The means of these products are the derivatives of Gateaux that Neyman orthogonality is about.
 */
export function alongDirections(sides: Sides, nuisance: Value, root: Point): Sides {
  const ingredients = ingredientsOf(nuisance);
  const centres = meansOf(ingredients, root);
  const directions = [1, ...ingredients.map((x, k) => sub(x, centres[k]))];
  const { names } = sides.stack;
  const nameOf = (x: Scalar): string => {
    const name = isNode(x) ? names.of(x) : undefined;
    return name && !name.verbatim ? name.labels?.join(", ") || name.name : print(x, names);
  };
  const along = ["1", ...ingredients.map(nameOf)].map((name) => `along ${name}`);
  const labels = labelTuples(sides.axes).flatMap((own) => along.map((direction) => [...own, direction].join(", ")));
  const spread = (side: readonly Scalar[]): Scalar[] => side.flatMap((x) => directions.map((h) => mul(x, h)));
  return { ...sides, axes: [{ labels }], left: spread(sides.left), right: spread(sides.right), transposed: undefined };
}
