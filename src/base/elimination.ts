// The steps of inverting a square matrix: its scaling, the order of its rows, and elimination in place.
import { range } from "./arrays.ts";

/** Room for work on a square matrix, row after row in one array, which is kept since allocating it costs more than using it. */
let room = new Float64Array(0);
const LARGEST_KEPT = 2 ** 16;

export function roomFor(size: number): Float64Array {
  if (size > LARGEST_KEPT) return new Float64Array(size);
  if (size > room.length) room = new Float64Array(2 * size);
  return room;
}

/** Scaling further than to within this factor of 1 does not change which pivots are sound. */
const NEAR_ONE = 16;
/** Each round halves the log of the imbalance, so this is far more than any double needs. */
const MOST_SCALINGS = 40;

/** Copies a into `work`, with rows and columns scaled by powers of two until each has a largest entry near 1 (Ruiz 2001). */
export function equilibrate(a: readonly Float64Array[], work: Float64Array): { rows: number[]; columns: number[] } {
  const n = a.length;
  const rows = new Array<number>(n).fill(1);
  const columns = new Array<number>(n).fill(1);
  const factor = (most: number): number =>
    most === 0 || (most > 1 / NEAR_ONE && most < NEAR_ONE) ? 1 : 2 ** -Math.trunc(Math.log2(most) / 2);
  for (let round = 0, changed = true; round < MOST_SCALINGS && changed; round++) {
    const inColumn = new Array<number>(n).fill(0);
    changed = false;
    for (let i = 0; i < n; i++) {
      let inRow = 0;
      for (let j = 0; j < n; j++) {
        const size = Math.abs(a[i][j] * rows[i] * columns[j]);
        if (size > inRow) inRow = size;
        if (size > inColumn[j]) inColumn[j] = size;
      }
      changed ||= factor(inRow) !== 1;
      rows[i] *= factor(inRow);
    }
    for (let j = 0; j < n; j++) {
      changed ||= factor(inColumn[j]) !== 1;
      columns[j] *= factor(inColumn[j]);
    }
  }
  for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) work[i * n + j] = a[i][j] * rows[i] * columns[j];
  return { rows, columns };
}

/** Takes a multiple of one run of `length` entries from another. Four at a time saves most of the loop's own work. */
function subtractScaled(a: Float64Array, target: number, factor: number, source: number, length: number): void {
  let j = 0;
  for (; j + 3 < length; j += 4) {
    a[target + j] -= factor * a[source + j];
    a[target + j + 1] -= factor * a[source + j + 1];
    a[target + j + 2] -= factor * a[source + j + 2];
    a[target + j + 3] -= factor * a[source + j + 3];
  }
  for (; j < length; j++) a[target + j] -= factor * a[source + j];
}

/** Inverts in place by Gauss-Jordan elimination with row pivoting. False if a pivot is zero. */
export function eliminate(a: Float64Array, n: number): boolean {
  const swap = (from: number, to: number, step: number): void => {
    for (let k = 0; k < n * step; k += step) {
      const held = a[from + k];
      a[from + k] = a[to + k];
      a[to + k] = held;
    }
  };
  const pivots = new Array<number>(n);
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k + 1; i < n; i++) if (Math.abs(a[i * n + k]) > Math.abs(a[best * n + k])) best = i;
    pivots[k] = best;
    if (best !== k) swap(best * n, k * n, 1);
    const pivot = a[k * n + k];
    if (pivot === 0) return false;
    a[k * n + k] = 1;
    for (let j = k * n; j < (k + 1) * n; j++) a[j] /= pivot;
    for (let i = 0; i < n; i++) {
      const factor = a[i * n + k];
      if (i === k || factor === 0) continue;
      a[i * n + k] = 0;
      subtractScaled(a, i * n, factor, k * n, n);
    }
  }
  for (let k = n - 1; k >= 0; k--) if (pivots[k] !== k) swap(pivots[k], k, n);
  return true;
}

/** Up to this size a dense elimination takes about a millisecond, so its order does not matter. */
const SMALL = 100;

/**
 * An order of elimination in which the rows that are mostly zeros come first, if that is not their order already. The levels of a
 * factor meet only the few other columns, and then fill in nothing.
 */
export function sparseFirst(a: readonly Float64Array[]): number[] | undefined {
  const n = a.length;
  if (n <= SMALL) return undefined;
  const counts = a.map((row) => {
    let nonzero = 0;
    for (let j = 0; j < n; j++) if (row[j] !== 0) nonzero++;
    return nonzero;
  });
  const isDense = (k: number): number => +(2 * counts[k] > n);
  const order = range(n).sort((j, k) => isDense(j) - isDense(k));
  return order.some((k, position) => k !== position) ? order : undefined;
}
