// Values and their derivatives in the form that is printed: slices, each a sum of scalars times outer products.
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

export interface Slice {
  /** The value's index, and then that of each parameter that it was differentiated in. */
  readonly indices: readonly Index[];
  /** There is a vector for each whole axis. */
  readonly terms: readonly { readonly scale: Scalar; readonly vectors: readonly Vector[] }[];
}

export function slicesOf({ axes, form }: Value): Slice[] {
  const vectors = form.factors.filter((factor) => factor !== undefined);
  const tuples = labelTuples(axes.map((axis, k) => (form.factors[k] ? { labels: [""] } : axis)));
  return form.core.map((scale, k) => ({
    indices: [tuples[k].map((label, axis) => (form.factors[axis] ? null : label))],
    terms: [{ scale, vectors }],
  }));
}

/** Terms with equal vectors, added up, without those that come to zero. */
function gather(terms: Slice["terms"], simplifier: Simplifier): Slice["terms"] {
  const totals = new Map<string, { scale: Scalar; vectors: readonly Vector[] }>();
  for (const { scale, vectors } of terms) {
    const total = memo(totals, vectors.map(({ entries }) => entries.map(keyOf)).join(";"), () => ({
      scale: 0,
      vectors,
    }));
    total.scale = add(total.scale, scale);
  }
  return [...totals.values()].filter(({ scale }) => !simplifier.isZero(scale));
}

/** The slices of the derivative that are not zero. An axis stays whole where the parameter meets a vector along it. */
export function differentiate({ indices, terms }: Slice, parameter: Value, simplifier: Simplifier): Slice[] {
  const positions = new Map(indicesOf(parameter).map((index, position) => [index, position]));
  const rates = terms.flatMap(({ scale, vectors }) =>
    gradient(scale).map((rate) => {
      const parts = new Map<number, Scalar>();
      for (const [k, index] of rate.at.entries()) {
        const position = positions.get(index);
        if (position !== undefined) parts.set(position, add(parts.get(position) ?? 0, rate.vector?.entries[k] ?? 1));
      }
      return { scale: rate.scale, vectors, parts };
    }),
  );
  const { sizes } = parameter.form;
  const tuples = labelTuples(parameter.axes);
  const spread = (line: readonly number[]): boolean =>
    rates.some(({ parts }) => line.filter((k) => parts.has(k)).length > 1);
  const axis = range(sizes.length).find((k) => linesOf(sizes, k).some(spread));
  const lines = axis === undefined ? [range(positions.size)] : linesOf(sizes, axis);
  const slices = lines.flatMap((line): Slice[] => {
    if (axis === undefined || !spread(line)) {
      return line.map((k) => ({
        indices: [...indices, tuples[k]],
        terms: rates
          .filter(({ parts }) => parts.has(k))
          .map(({ scale, vectors, parts }) => ({ scale: scaled(scale, parts.get(k) ?? 0), vectors })),
      }));
    }
    const met = rates.filter(({ parts }) => line.some((k) => parts.has(k)));
    return [
      {
        indices: [...indices, tuples[line[0]].map((label, k) => (k === axis ? null : label))],
        terms: met.map(({ scale, vectors, parts }) => ({
          scale,
          vectors: [...vectors, vectorOf(line.map((k) => parts.get(k) ?? 0))],
        })),
      },
    ];
  });
  return slices
    .map((slice) => ({ ...slice, terms: gather(slice.terms, simplifier) }))
    .filter((slice) => slice.terms.length > 0);
}

export function treeOf({ terms }: Slice, simplifier: Simplifier): Tree {
  const outer = (vectors: readonly Tree[]): Tree | undefined =>
    vectors.length === 0 ? undefined : vectors.reduce((a, b) => ({ op: "outer", args: [a, b] }));
  return simplifier.simplify(terms.map(({ scale, vectors }) => [scale, outer(vectors)]));
}
