// How a tensor's entries are held. An axis that runs along a vector of data, such as a design row, keeps that vector
// as a factor, and only the other axes are written out. So `(y - p) * X` is one scalar and one vector however wide X
// is, and its derivative is one weighted Gram matrix.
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
  usesParameters,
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

const MOST_ENTRIES = 500_000;

export function checkSize(entries: number): void {
  if (entries <= MOST_ENTRIES) spend(entries / 8);
  if (entries > MOST_ENTRIES)
    throw new ModelError(`A value would have ${entries} entries; the limit is ${MOST_ENTRIES}.`);
}

/** A form from all its entries. A vector of data becomes a factor. */
export function denseForm(sizes: readonly number[], core: readonly Scalar[]): Form {
  if (sizes.length === 1 && core.length > 1 && core.some(usesData) && !core.some(usesParameters)) {
    return { sizes, factors: [vectorOf(core)], core: [1] };
  }
  return { sizes, factors: sizes.map(() => undefined), core };
}

function coreSizes({ sizes, factors }: Form): number[] {
  return sizes.map((size, axis) => (factors[axis] ? 1 : size));
}

/** Writes out one axis that had a factor. */
function spread(form: Form, axis: number): Form {
  const entries = form.factors[axis]?.entries;
  if (!entries) return form;
  checkSize(form.core.length * entries.length);
  const after = product(coreSizes(form).slice(axis + 1));
  const core: Scalar[] = [];
  for (let start = 0; start < form.core.length; start += after) {
    for (const entry of entries) for (let k = 0; k < after; k++) core.push(scaled(form.core[start + k], entry));
  }
  return { sizes: form.sizes, factors: form.factors.with(axis, undefined), core };
}

/** Every entry, last axis fastest. */
export function entries(form: Form): readonly Scalar[] {
  return range(form.sizes.length).reduce(spread, form).core;
}

/** The arguments of `op` that it is jointly linear in, given which are scalars, so that their factors pass through. */
function linearArguments(op: Op, scalar: readonly boolean[]): number[] {
  if (op === "neg" || op === "known") return [0];
  if (op === "add" || op === "sub") return [0, 1];
  if (op === "where" && scalar[0]) return [1, 2];
  if ((op === "mul" || op === "div") && scalar[1]) return [0];
  return op === "mul" && scalar[0] ? [1] : [];
}

/** op, entry by entry. Each form is a scalar or has the given sizes. */
export function elementwise(op: Op, forms: readonly Form[], sizes: readonly number[]): Form {
  const scalar = forms.map((form) => form.sizes.length === 0);
  const carriers = linearArguments(op, scalar).filter((k) => !(scalar[k] && forms[k].core[0] === 0));
  const factors = sizes.map((_, axis) => {
    const factor = forms[carriers[0]]?.factors[axis];
    return carriers.every((k) => forms[k].factors[axis] === factor) ? factor : undefined;
  });
  const written = range(sizes.length).filter((axis) => !factors[axis]);
  const cores = forms.map((form, k) => (scalar[k] ? form.core : written.reduce(spread, form).core));
  const length = product(written.map((axis) => sizes[axis]));
  checkSize(length);
  const core = range(length).map((i) => call(op, ...cores.map((all, k) => all[scalar[k] ? 0 : i])));
  return written.length === sizes.length ? denseForm(sizes, core) : { sizes, factors, core };
}

export function outer(a: Form, b: Form): Form {
  checkSize(a.core.length * b.core.length);
  const core = a.core.flatMap((x) => b.core.map((y) => mul(x, y)));
  return { sizes: [...a.sizes, ...b.sizes], factors: [...a.factors, ...b.factors], core };
}

/** dot(u, v) for a vector u of data. It looks through sums and common scalars in v for plain parameters. */
export function contract(u: Vector, v: readonly Scalar[]): Scalar {
  const present = range(v.length).filter((k) => v[k] !== 0 && u.entries[k] !== 0);
  if (present.length < v.length && present.length > 0) {
    return contract(
      vectorOf(present.map((k) => u.entries[k])),
      present.map((k) => v[k]),
    );
  }
  const [first] = v;
  if (present.length > 1 && isNode(first) && u.entries.some(usesData) && !u.entries.some(usesParameters)) {
    if (v.every((x) => isNode(x) && x.kind === "parameter")) return linearNode(u, v as ParameterNode[]);
    if (first.kind === "call" && v.every((x) => isCall(x, first.op))) {
      const side = (k: number): Scalar[] => (v as CallNode[]).map((x) => x.args[k]);
      const common = (k: number): boolean => side(k).every((x) => x === first.args[k]);
      if (first.op === "neg") return neg(contract(u, side(0)));
      if (first.op === "add") return add(contract(u, side(0)), contract(u, side(1)));
      if (first.op === "sub") return sub(contract(u, side(0)), contract(u, side(1)));
      if (first.op === "mul" && common(0)) return mul(first.args[0], contract(u, side(1)));
      if (first.op === "mul" && common(1)) return mul(contract(u, side(0)), first.args[1]);
      if (first.op === "div" && common(1)) return div(contract(u, side(0)), first.args[1]);
    }
  }
  return sum(v.map((x, k) => mul(u.entries[k], x)));
}

/** Contracts a's last axis with b's first, which have the same size. */
export function dot(a: Form, b: Form): Form {
  const n = b.sizes[0];
  const [u, v] = [a.factors.at(-1), b.factors[0]];
  const rows = a.core.length / (u ? 1 : n);
  const columns = b.core.length / (v ? 1 : n);
  checkSize(rows * columns);
  spend((rows * columns * n) / 32);
  const row = (i: number): Scalar[] => a.core.slice(i * n, (i + 1) * n);
  const column = (j: number): Scalar[] => range(n).map((k) => b.core[k * columns + j]);
  const entry = (i: number, j: number): Scalar => {
    if (u && v) return scaled(mul(a.core[i], b.core[j]), contract(u, v.entries));
    if (u) return scaled(a.core[i], contract(u, column(j)));
    if (v) return scaled(b.core[j], contract(v, row(i)));
    return sum(range(n).map((k) => mul(a.core[i * n + k], b.core[k * columns + j])));
  };
  const core = range(rows).flatMap((i) => range(columns).map((j) => entry(i, j)));
  const sizes = [...a.sizes.slice(0, -1), ...b.sizes.slice(1)];
  const factors = [...a.factors.slice(0, -1), ...b.factors.slice(1)];
  return factors.some(Boolean) ? { sizes, factors, core } : denseForm(sizes, core);
}

/** The given positions along an axis, where -1 gives a zero. */
export function take(form: Form, axis: number, positions: readonly number[]): Form {
  const sizes = form.sizes.with(axis, positions.length);
  const factor = form.factors[axis];
  if (factor) {
    const vector = vectorOf(positions.map((k) => (k < 0 ? 0 : factor.entries[k])));
    return { sizes, factors: form.factors.with(axis, vector), core: form.core };
  }
  const after = product(coreSizes(form).slice(axis + 1));
  const core: Scalar[] = [];
  for (let start = 0; start < form.core.length; start += after * form.sizes[axis]) {
    for (const k of positions) for (let i = 0; i < after; i++) core.push(k < 0 ? 0 : form.core[start + k * after + i]);
  }
  return { sizes, factors: form.factors, core };
}

/** One position along an axis, without that axis. */
export function pick(form: Form, axis: number, position: number): Form {
  const { sizes, factors, core } = spread(take(form, axis, [position]), axis);
  return { sizes: sizes.toSpliced(axis, 1), factors: factors.toSpliced(axis, 1), core };
}

/** Flat positions of the entries that are reached by running through `axes`, the last fastest. */
function positionsAlong(sizes: readonly number[], axes: readonly number[]): number[] {
  return axes.reduce(
    (starts, axis) => {
      const stride = product(sizes.slice(axis + 1));
      return starts.flatMap((start) => range(sizes[axis]).map((k) => start + k * stride));
    },
    [0],
  );
}

/** Flat positions, as the runs along one axis. */
export function linesOf(sizes: readonly number[], axis: number): number[][] {
  const along = positionsAlong(sizes, [axis]);
  return positionsAlong(sizes, range(sizes.length).toSpliced(axis, 1)).map((start) => along.map((k) => start + k));
}

/** The axes in reverse order. */
export function transpose(form: Form): Form {
  const order = positionsAlong(coreSizes(form), range(form.sizes.length).reverse());
  return { sizes: form.sizes.toReversed(), factors: form.factors.toReversed(), core: order.map((k) => form.core[k]) };
}

/** The form as terms of a flat vector, in which its entries start at `offset`. */
export function termsOf(form: Form, offset: number): Term[] {
  const axes = range(form.sizes.length);
  const factored = axes.filter((axis) => form.factors[axis]);
  checkSize(product(form.sizes));
  const within = positionsAlong(form.sizes, factored);
  const kronecker = factored.reduce<Scalar[]>(
    (all, axis) => all.flatMap((x) => (form.factors[axis] as Vector).entries.map((y) => mul(x, y))),
    [1],
  );
  const vector = factored.length > 0 ? vectorOf(kronecker) : undefined;
  const written = axes.filter((axis) => !form.factors[axis]);
  return positionsAlong(form.sizes, written)
    .map((start, k) => ({ scale: form.core[k], vector, at: within.map((i) => offset + start + i) }))
    .filter((term) => term.scale !== 0);
}
