// Values and their derivatives, cut into slices that each print as one formula. A slice is a sum of scalars times outer
// products of vectors, as in
//
//   d(gps[:, "low"], delta[:, "low"]) = -r["low"] * (1 - r["low"]) * outer(X, X)
//
// An axis that runs along a vector of data is kept whole, and every other axis gives a slice for each of its labels.
import { memo, range } from "../base/arrays.ts";
import { add, scaled } from "../tensor/arithmetic.ts";
import { labelTuples } from "../tensor/axis.ts";
import { gradient } from "../tensor/derivative.ts";
import { linesOf } from "../tensor/form.ts";
import { keyOf, type Scalar, type Vector, vectorOf } from "../tensor/node.ts";
import type { Tree } from "../tensor/print.ts";
import { indicesOf, type Value } from "../tensor/value.ts";
import type { Simplifier } from "./simplify.ts";

/** A label for each axis, or null for an axis that is kept whole. */
export type Index = readonly (string | null)[];

/** scale * outer(vectors[0], vectors[1], ...), with a vector for each whole axis. */
interface SliceTerm {
  readonly scale: Scalar;
  readonly vectors: readonly Vector[];
}

export interface Slice {
  /** The value's index, and then that of each parameter that it was differentiated in. */
  readonly indices: readonly Index[];
  readonly terms: readonly SliceTerm[];
}

/** A term of a derivative. Its rate in the parameter's k-th entry is the term times `byEntry.get(k)`, or else 0. */
interface DerivativeTerm extends SliceTerm {
  readonly byEntry: ReadonlyMap<number, Scalar>;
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

/** Adds up the terms that have equal vectors, and drops those that come to zero. */
function collectTerms(terms: readonly SliceTerm[], simplifier: Simplifier): SliceTerm[] {
  const totals = new Map<string, { scale: Scalar; vectors: readonly Vector[] }>();
  for (const { scale, vectors } of terms) {
    const key = vectors.map(({ entries }) => entries.map(keyOf)).join(";");
    const total = memo(totals, key, () => ({ scale: 0, vectors }));
    total.scale = add(total.scale, scale);
  }
  return [...totals.values()].filter(({ scale }) => !simplifier.isZero(scale));
}

/** The derivative of the terms in a parameter. Their vectors have no parameters, so only the scales change. */
function derivativeTerms(terms: readonly SliceTerm[], parameter: Value): DerivativeTerm[] {
  const entryOfIndex = new Map(indicesOf(parameter).map((index, entry) => [index, entry]));
  return terms.flatMap(({ scale, vectors }) =>
    gradient(scale).map((partial) => {
      const byEntry = new Map<number, Scalar>();
      for (const [k, index] of partial.at.entries()) {
        const entry = entryOfIndex.get(index);
        if (entry !== undefined) byEntry.set(entry, add(byEntry.get(entry) ?? 0, partial.vector?.entries[k] ?? 1));
      }
      return { scale: partial.scale, vectors, byEntry };
    }),
  );
}

/**
 * The slices of the derivative that are not zero. One axis of the parameter stays whole if the parameter meets a vector
 * along it, as beta meets X in dot(X, beta).
 */
export function differentiate({ indices, terms }: Slice, parameter: Value, simplifier: Simplifier): Slice[] {
  const derivative = derivativeTerms(terms, parameter);
  const { sizes } = parameter.form;
  const tuples = labelTuples(parameter.axes);

  // A line is a row or a column of the parameter, given by the positions of its entries.
  const meetsVector = (line: readonly number[]): boolean =>
    derivative.some(({ byEntry }) => line.filter((entry) => byEntry.has(entry)).length > 1);
  const wholeAxis = range(sizes.length).find((axis) => linesOf(sizes, axis).some(meetsVector));

  const sliceForEntry = (entry: number): Slice => ({
    indices: [...indices, tuples[entry]],
    terms: derivative
      .filter(({ byEntry }) => byEntry.has(entry))
      .map(({ scale, vectors, byEntry }) => ({ scale: scaled(scale, byEntry.get(entry) ?? 0), vectors })),
  });
  const sliceForLine = (line: readonly number[]): Slice => ({
    indices: [...indices, tuples[line[0]].map((label, axis) => (axis === wholeAxis ? null : label))],
    terms: derivative
      .filter(({ byEntry }) => line.some((entry) => byEntry.has(entry)))
      .map(({ scale, vectors, byEntry }) => ({
        scale,
        vectors: [...vectors, vectorOf(line.map((entry) => byEntry.get(entry) ?? 0))],
      })),
  });

  const slices =
    wholeAxis === undefined
      ? range(tuples.length).map(sliceForEntry)
      : linesOf(sizes, wholeAxis).flatMap((line) => (meetsVector(line) ? sliceForLine(line) : line.map(sliceForEntry)));
  return slices
    .map((slice) => ({ ...slice, terms: collectTerms(slice.terms, simplifier) }))
    .filter((slice) => slice.terms.length > 0);
}

function outerProductOf(vectors: readonly Tree[]): Tree | undefined {
  return vectors.length === 0 ? undefined : vectors.reduce((a, b) => ({ op: "outer", args: [a, b] }));
}

/** The slice's formula, simplified and ready to print. */
export function treeOf({ terms }: Slice, simplifier: Simplifier): Tree {
  return simplifier.simplify(terms.map(({ scale, vectors }) => ({ scale, tail: outerProductOf(vectors) })));
}
