// The rows in order of dose, in which those near a dose are one run.

/** Columns with an entry for each row, in order of dose. */
export interface SortedRows {
  readonly doses: Float64Array;
  /** How many times the row occurs. */
  readonly counts: Float64Array;
  /** The sampling weight of each occurrence, scaled to a mean of 1. */
  readonly weights: Float64Array;
}

/** The positions from `from` up to, and not including, `to`. */
export interface Run {
  readonly from: number;
  readonly to: number;
}

/** The first position whose dose fails the test, by binary search. The test must hold up to some dose, and fail after it. */
export function firstFailing(doses: ArrayLike<number>, test: (dose: number) => boolean): number {
  let low = 0;
  let high = doses.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(doses[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The doses that are less than h from a. */
export function windowOf(doses: Float64Array, a: number, h: number): Run {
  return { from: firstFailing(doses, (dose) => a - dose >= h), to: firstFailing(doses, (dose) => dose - a < h) };
}

/** The dose of the given rank, from 0, when rows are counted with their frequencies. */
export function doseOfRank({ doses, counts }: SortedRows, rank: number): number {
  let seen = 0;
  for (let i = 0; i < doses.length; i++) {
    seen += counts[i];
    if (seen > rank) return doses[i];
  }
  return doses[doses.length - 1];
}
