// How a tensor's entries are held: in factored form, as an outer product. An axis that runs along a vector of data,
// such as a design row, keeps that vector as a factor, and only the other axes are written out, in the core. So
// `(y - p) * X` has the core [y - p] and the factor X however wide X is, and its derivative is one weighted
// Gram matrix.

import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { add, div, mul, neg, scaled, sub, sum } from "./arithmetic.ts";
import { product } from "./axis.ts";
import type { Term } from "./derivative.ts";
import {
  type CallNode,
  isCall,
  isNode,
  linearNode,
  type Op,
  type ParameterNode,
  type Scalar,
  spend,
  usesData,
  usesOwn,
  usesParameters,
  usesRandom,
  type Vector,
  vectorOf,
} from "./node.ts";
import { call } from "./primitives.ts";

export interface Form {
  readonly sizes: readonly number[];
  /** For each axis, the parameter-free vector that entries are proportional to along it, if there is one. */
  readonly factors: readonly (Vector | undefined)[];
  /** The entries over the axes that have no factor, last axis fastest. */
  readonly core: readonly Scalar[];
}

/** The most entries that one value may have, so that a runaway outer product is refused before memory runs out. */
const MOST_ENTRIES = 500_000;
/** Toward the limit on a model's size, this many entries count as one node, and so do this many products in a `dot`. */
const ENTRIES_PER_NODE = 8;
const PRODUCTS_PER_NODE = 32;

/** Call this before writing out that many entries. It refuses too many, and counts them toward the model's size. */
export function checkSize(entries: number): void {
  if (entries <= MOST_ENTRIES) spend(entries / ENTRIES_PER_NODE);
  if (entries > MOST_ENTRIES)
    throw new ModelError(`A value would have ${entries} entries; the limit is ${MOST_ENTRIES}.`);
}

/** Whether the entries can serve as a factor: they vary with one row's data, and with no parameter or random effect. */
export function isDataVector(entries: readonly Scalar[]): boolean {
  return entries.some(usesData) && !entries.some((x) => usesParameters(x) || usesOwn(x) || usesRandom(x));
}

/** A form from all its entries. A vector of data becomes a factor. */
export function denseForm(sizes: readonly number[], core: readonly Scalar[]): Form {
  if (sizes.length === 1 && core.length > 1 && isDataVector(core)) {
    return { sizes, factors: [vectorOf(core)], core: [1] };
  }
  return { sizes, factors: sizes.map(() => undefined), core };
}

/** The shape of the core, in which an axis that has a factor has size 1. */
function coreSizes({ sizes, factors }: Form): number[] {
  return sizes.map((size, axis) => (factors[axis] ? 1 : size));
}

/** How far apart in the core two entries are that are neighbours along this axis. */
function strideOf(form: Form, axis: number): number {
  return product(coreSizes(form).slice(axis + 1));
}

/** Multiplies one axis's factor, if it has one, into the core. */
function writeOut(form: Form, axis: number): Form {
  const entries = form.factors[axis]?.entries;
  if (!entries) return form;
  checkSize(form.core.length * entries.length);
  const stride = strideOf(form, axis);
  const core: Scalar[] = [];
  for (let start = 0; start < form.core.length; start += stride) {
    for (const entry of entries) for (let k = 0; k < stride; k++) core.push(scaled(form.core[start + k], entry));
  }
  return { sizes: form.sizes, factors: form.factors.with(axis, undefined), core };
}

/** Every entry, last axis fastest. */
export function entries(form: Form): readonly Scalar[] {
  return range(form.sizes.length).reduce(writeOut, form).core;
}

/** The positions of the arguments that `op` is jointly linear in, given which arguments are scalars. */
function linearArguments(op: Op, isScalar: readonly boolean[]): number[] {
  if (op === "neg" || op === "known") return [0];
  if (op === "add" || op === "sub") return [0, 1];
  if (op === "where" && isScalar[0]) return [1, 2];
  if ((op === "mul" || op === "div") && isScalar[1]) return [0];
  return op === "mul" && isScalar[0] ? [1] : [];
}

/**
 * Applies `op` entry by entry. Each form is a scalar or has the given sizes. A factor survives if every argument that
 * `op` is linear in has it, as in a X + b X = (a + b) X. Any other factor is written out.
 */
export function elementwise(op: Op, forms: readonly Form[], sizes: readonly number[]): Form {
  const isScalar = forms.map((form) => form.sizes.length === 0);
  // Zero is a multiple of any factor, so it need not have it.
  const isZero = (k: number): boolean => isScalar[k] && forms[k].core[0] === 0;
  const linearIn = linearArguments(op, isScalar).filter((k) => !isZero(k));
  const factors = sizes.map((_, axis) => {
    const factor = forms[linearIn[0]]?.factors[axis];
    return linearIn.every((k) => forms[k].factors[axis] === factor) ? factor : undefined;
  });
  const denseAxes = range(sizes.length).filter((axis) => !factors[axis]);
  const cores = forms.map((form, k) => (isScalar[k] ? form.core : denseAxes.reduce(writeOut, form).core));
  const length = product(denseAxes.map((axis) => sizes[axis]));
  checkSize(length);
  const core = range(length).map((i) => call(op, ...cores.map((all, k) => all[isScalar[k] ? 0 : i])));
  return denseAxes.length === sizes.length ? denseForm(sizes, core) : { sizes, factors, core };
}

/** The outer product, with a's axes first. Both keep their factors. */
export function outer(a: Form, b: Form): Form {
  checkSize(a.core.length * b.core.length);
  const core = a.core.flatMap((x) => b.core.map((y) => mul(x, y)));
  return { sizes: [...a.sizes, ...b.sizes], factors: [...a.factors, ...b.factors], core };
}

/**
 * dot(u, v) for a vector u of data. Where it can, it finds plain parameters in v and makes one `linear` node of them,
 * which derivatives keep whole. So dot(X, a + 2 * b) becomes dot(X, a) + 2 * dot(X, b).
 */
export function contract(u: Vector, v: readonly Scalar[]): Scalar {
  const nonzero = range(v.length).filter((k) => v[k] !== 0 && u.entries[k] !== 0);
  if (nonzero.length < v.length && nonzero.length > 0) {
    const shortU = vectorOf(nonzero.map((k) => u.entries[k]));
    const shortV = nonzero.map((k) => v[k]);
    return contract(shortU, shortV);
  }
  const [first] = v;
  if (nonzero.length > 1 && isNode(first) && isDataVector(u.entries)) {
    if (v.every((x) => isNode(x) && x.kind === "parameter")) return linearNode(u, v as ParameterNode[]);
    if (first.kind === "call" && v.every((x) => isCall(x, first.op))) {
      // Every entry is the same operation, so the dot product may distribute over it.
      const operands = (k: number): Scalar[] => (v as CallNode[]).map((x) => x.args[k]);
      const isShared = (k: number): boolean => operands(k).every((x) => x === first.args[k]);
      if (first.op === "neg") return neg(contract(u, operands(0)));
      if (first.op === "add") return add(contract(u, operands(0)), contract(u, operands(1)));
      if (first.op === "sub") return sub(contract(u, operands(0)), contract(u, operands(1)));
      if (first.op === "mul" && isShared(0)) return mul(first.args[0], contract(u, operands(1)));
      if (first.op === "mul" && isShared(1)) return mul(contract(u, operands(0)), first.args[1]);
      if (first.op === "div" && isShared(1)) return div(contract(u, operands(0)), first.args[1]);
    }
  }
  return sum(v.map((x, k) => mul(u.entries[k], x)));
}

/** Contracts a's last axis with b's first, which have the same size. It is a matrix product of the two cores. */
export function dot(a: Form, b: Form): Form {
  const n = b.sizes[0];
  const aFactor = a.factors.at(-1);
  const bFactor = b.factors[0];
  const rows = a.core.length / (aFactor ? 1 : n);
  const columns = b.core.length / (bFactor ? 1 : n);
  checkSize(rows * columns);
  spend((rows * columns * n) / PRODUCTS_PER_NODE);
  const row = (i: number): Scalar[] => a.core.slice(i * n, (i + 1) * n);
  const column = (j: number): Scalar[] => range(n).map((k) => b.core[k * columns + j]);
  const entry = (i: number, j: number): Scalar => {
    if (aFactor && bFactor) return scaled(mul(a.core[i], b.core[j]), contract(aFactor, bFactor.entries));
    if (aFactor) return scaled(a.core[i], contract(aFactor, column(j)));
    if (bFactor) return scaled(b.core[j], contract(bFactor, row(i)));
    return sum(range(n).map((k) => mul(a.core[i * n + k], b.core[k * columns + j])));
  };
  const core = range(rows).flatMap((i) => range(columns).map((j) => entry(i, j)));
  const sizes = [...a.sizes.slice(0, -1), ...b.sizes.slice(1)];
  const factors = [...a.factors.slice(0, -1), ...b.factors.slice(1)];
  return factors.some(Boolean) ? { sizes, factors, core } : denseForm(sizes, core);
}

/** Keeps the given positions along an axis, in that order. The position -1 inserts zeros. */
export function take(form: Form, axis: number, positions: readonly number[]): Form {
  const sizes = form.sizes.with(axis, positions.length);
  const factor = form.factors[axis];
  if (factor) {
    const vector = vectorOf(positions.map((k) => (k < 0 ? 0 : factor.entries[k])));
    return { sizes, factors: form.factors.with(axis, vector), core: form.core };
  }
  const stride = strideOf(form, axis);
  const core: Scalar[] = [];
  for (let start = 0; start < form.core.length; start += stride * form.sizes[axis]) {
    for (const k of positions) {
      for (let i = 0; i < stride; i++) core.push(k < 0 ? 0 : form.core[start + k * stride + i]);
    }
  }
  return { sizes, factors: form.factors, core };
}

/** One position along an axis, without that axis. */
export function pick(form: Form, axis: number, position: number): Form {
  const { sizes, factors, core } = writeOut(take(form, axis, [position]), axis);
  return { sizes: sizes.toSpliced(axis, 1), factors: factors.toSpliced(axis, 1), core };
}

/** The flat positions that are reached by running through `axes`, the last fastest, with every other axis at 0. */
function positionsAlong(sizes: readonly number[], axes: readonly number[]): number[] {
  return axes.reduce(
    (starts, axis) => {
      const stride = product(sizes.slice(axis + 1));
      return starts.flatMap((start) => range(sizes[axis]).map((k) => start + k * stride));
    },
    [0],
  );
}

/** The flat positions of each line along an axis. For a matrix, axis 0 gives its columns and axis 1 its rows. */
export function linesOf(sizes: readonly number[], axis: number): number[][] {
  const along = positionsAlong(sizes, [axis]);
  return positionsAlong(sizes, range(sizes.length).toSpliced(axis, 1)).map((start) => along.map((k) => start + k));
}

/** The axes in the given order. */
export function permute(form: Form, axes: readonly number[]): Form {
  return {
    sizes: axes.map((axis) => form.sizes[axis]),
    factors: axes.map((axis) => form.factors[axis]),
    core: positionsAlong(coreSizes(form), axes).map((k) => form.core[k]),
  };
}

/** The axes in reverse order. */
export function transpose(form: Form): Form {
  return permute(form, range(form.sizes.length).reverse());
}

/**
 * The form as terms of a flat vector, in which its entries start at `offset`. There is one term for each nonzero entry
 * of the core, and all share one vector: the Kronecker product of the factors.
 */
export function termsOf(form: Form, offset: number): Term[] {
  const axes = range(form.sizes.length);
  const factoredAxes = axes.filter((axis) => form.factors[axis]);
  const denseAxes = axes.filter((axis) => !form.factors[axis]);
  checkSize(product(form.sizes));
  const withinTerm = positionsAlong(form.sizes, factoredAxes);
  const kronecker = factoredAxes.reduce<Scalar[]>(
    (all, axis) => all.flatMap((x) => (form.factors[axis] as Vector).entries.map((y) => mul(x, y))),
    [1],
  );
  const vector = factoredAxes.length > 0 ? vectorOf(kronecker) : undefined;
  return positionsAlong(form.sizes, denseAxes)
    .map((start, k) => ({ scale: form.core[k], vector, at: withinTerm.map((i) => offset + start + i) }))
    .filter((term) => term.scale !== 0);
}
