// Values cut into slices, which have a scalar each. An axis that runs along a vector of data is kept whole, and every
// other axis gives a slice for each of its labels, as in
//
//   gps[:, "low"] = (D["low"] - r["low"]) * X
import { labelTuples } from "../tensor/axis.ts";
import type { Scalar, Vector } from "../tensor/node.ts";
import type { Tree } from "../tensor/print.ts";
import type { Value } from "../tensor/value.ts";
import { outerProductOf } from "./arrays.ts";
import type { Simplifier } from "./simplify.ts";

/** A label for each axis, or null for an axis that is kept whole. */
export type Index = readonly (string | null)[];

/** scale * outer(vectors[0], vectors[1], ...), with a vector for each whole axis. */
interface SliceTerm {
  readonly scale: Scalar;
  readonly vectors: readonly Vector[];
}

export interface Slice {
  readonly indices: readonly Index[];
  readonly terms: readonly SliceTerm[];
}

/** One slice for each entry of the value's core. The axes that have a factor stay whole. */
export function slicesOf({ axes, form }: Value): Slice[] {
  const vectors = form.factors.filter((factor) => factor !== undefined);
  const coreAxes = axes.map((axis, k) => (form.factors[k] ? { labels: [""] } : axis));
  const tuples = labelTuples(coreAxes);
  return form.core.map((scale, k) => ({
    indices: [tuples[k].map((label, axis) => (form.factors[axis] ? null : label))],
    terms: [{ scale, vectors }],
  }));
}

/** The slice's formula, simplified and ready to print. */
export function treeOf({ terms }: Slice, simplifier: Simplifier): Tree {
  return simplifier.simplify(terms.map(({ scale, vectors }) => ({ scale, tail: outerProductOf(vectors) })));
}
