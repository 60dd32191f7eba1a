// Gauss-Jordan elimination with scaled partial pivoting. Rows change places by `where`, so the same steps serve for
// numbers, for expressions that kernels run on many rows at once, and for TensorFlow.js.
import { range } from "../base/arrays.ts";
import type { Op } from "./node.ts";

/** Applies a primitive to values of some kind, or to numbers. */
export type Apply<T> = (op: Op, ...args: (T | number)[]) => T | number;

/** Both are NaN if the matrix is singular, and the log is also if the determinant is negative. */
export interface Eliminated<T> {
  /** Row by row. */
  readonly inverse: readonly (T | number)[];
  readonly logdet: T | number;
}

/** A pivot below this share of the terms that cancelled in it has under three digits left, and counts as 0. */
const LOST_PIVOT = 1e-13;

/** The inverse and the log determinant of a square matrix, which is given row by row. */
export function eliminate<T>(apply: Apply<T>, matrix: readonly (T | number)[]): Eliminated<T> {
  type Entry = T | number;
  interface Row {
    /** The row of the matrix, and then that of the identity, which becomes the inverse. */
    readonly entries: Entry[];
    /** For each entry of the matrix, the sum of the sizes of the terms that it has been made from. */
    readonly sizes: Entry[];
    /** The largest entry that the row began with. Pivots are compared in these units. */
    readonly scale: Entry;
  }
  const n = Math.sqrt(matrix.length);
  const abs = (x: Entry): Entry => apply("abs", x);
  const choose = (condition: Entry, a: Row, b: Row): Row => ({
    entries: a.entries.map((x, j) => apply("where", condition, x, b.entries[j])),
    sizes: a.sizes.map((x, j) => apply("where", condition, x, b.sizes[j])),
    scale: apply("where", condition, a.scale, b.scale),
  });
  const rows = range(n).map((i): Row => {
    const own = matrix.slice(i * n, (i + 1) * n);
    const sizes = own.map(abs);
    const scale = sizes.reduce((a, b) => apply("max", a, b));
    return { entries: [...own, ...range(n).map((j) => +(i === j))], sizes, scale };
  });

  let sign: Entry = 1;
  let logSize: Entry = 0;
  for (let k = 0; k < n; k++) {
    const merit = ({ entries, scale }: Row): Entry => apply("div", abs(entries[k]), scale);
    for (let i = k + 1; i < n; i++) {
      const swaps = apply("gt", merit(rows[i]), merit(rows[k]));
      [rows[k], rows[i]] = [choose(swaps, rows[i], rows[k]), choose(swaps, rows[k], rows[i])];
      sign = apply("where", swaps, apply("neg", sign), sign);
    }
    const { entries, sizes } = rows[k];
    const isSound = apply("gt", abs(entries[k]), apply("mul", LOST_PIVOT, sizes[k]));
    const pivot = apply("where", isSound, entries[k], Number.NaN);
    sign = apply("mul", sign, apply("sign", pivot));
    logSize = apply("add", logSize, apply("log", abs(pivot)));
    for (const [i, row] of rows.entries()) {
      if (i === k) continue;
      const multiple = apply("div", row.entries[k], pivot);
      for (let j = k + 1; j < 2 * n; j++)
        row.entries[j] = apply("sub", row.entries[j], apply("mul", multiple, entries[j]));
      for (let j = k + 1; j < n; j++) row.sizes[j] = apply("add", row.sizes[j], apply("mul", abs(multiple), sizes[j]));
    }
    for (let j = k + 1; j < 2 * n; j++) entries[j] = apply("div", entries[j], pivot);
  }
  return {
    inverse: rows.flatMap(({ entries }) => entries.slice(n)),
    logdet: apply("add", logSize, apply("log", sign)),
  };
}

/** The log determinant of a symmetric matrix, which is NaN unless that is positive definite. Then it needs no pivoting. */
export function logdetOfSymmetric<T>(apply: Apply<T>, matrix: readonly (T | number)[]): T | number {
  const n = Math.sqrt(matrix.length);
  const rows = range(n).map((i) => matrix.slice(i * n, (i + 1) * n));
  let total: T | number = 0;
  for (let k = 0; k < n; k++) {
    const isSound = apply("gt", rows[k][k], apply("mul", LOST_PIVOT, matrix[k * n + k]));
    const pivot = apply("where", isSound, rows[k][k], Number.NaN);
    total = apply("add", total, apply("log", pivot));
    for (let i = k + 1; i < n; i++) {
      const multiple = apply("div", rows[k][i], pivot);
      for (let j = i; j < n; j++) rows[i][j] = apply("sub", rows[i][j], apply("mul", multiple, rows[k][j]));
    }
  }
  return total;
}
