// Rows that add their values into buckets, and columns whose rows look their values up in them.

import { range } from "../../base/arrays.ts";
import { CHUNK, type Chunks } from "../../data/store.ts";

// These loops run once for every row of every sum. As functions of their own they are compiled once, and not for each closure.

function addOne(totals: Float64Array, buckets: Int32Array, weights: Float64Array, x: Float64Array): void {
  for (let i = 0; i < buckets.length; i++) if (weights[i] !== 0) totals[buckets[i]] += weights[i] * x[i];
}

/** Four values at a time share the look-up of their bucket, which is most of the work. */
function addFour(
  totals: Float64Array,
  buckets: Int32Array,
  weights: Float64Array,
  k: number,
  outputs: readonly Float64Array[],
): void {
  const width = widthFor(outputs.length);
  // Any values serve to fill the last four.
  const [a, b = a, c = a, d = a] = outputs.slice(k, k + 4);
  for (let i = 0; i < buckets.length; i++) {
    const weight = weights[i];
    if (weight === 0) continue;
    const at = buckets[i] * width + k;
    totals[at] += weight * a[i];
    totals[at + 1] += weight * b[i];
    totals[at + 2] += weight * c[i];
    totals[at + 3] += weight * d[i];
  }
}

/** How many totals a bucket has for so many values: one, or else a whole number of fours. */
export function widthFor(values: number): number {
  return values === 1 ? 1 : 4 * Math.ceil(values / 4);
}

/** Adds each row's weighted values into its bucket, where their totals stand together. A row of no weight adds nothing. */
export function addToBuckets(
  totals: Float64Array,
  buckets: Int32Array,
  weights: Float64Array,
  outputs: readonly Float64Array[],
): void {
  if (outputs.length === 1) addOne(totals, buckets, weights, outputs[0]);
  else for (let k = 0; k < outputs.length; k += 4) addFour(totals, buckets, weights, k, outputs);
}

function pick(values: Float64Array, places: Int32Array, into: Float64Array): void {
  for (let i = 0; i < places.length; i++) into[i] = values[places[i]];
}

function pickFour(
  values: Float64Array,
  width: number,
  places: Int32Array,
  [a, b, c, d]: readonly Float64Array[],
): void {
  for (let i = 0; i < places.length; i++) {
    const at = places[i] * width;
    a[i] = values[at];
    b[i] = values[at + 1];
    c[i] = values[at + 2];
    d[i] = values[at + 3];
  }
}

/** A column whose rows look their values up. */
export function lookUpColumn(values: Float64Array, placeOfRow: Int32Array): Chunks {
  const buffer = new Float64Array(Math.min(CHUNK, placeOfRow.length));
  return {
    get(k) {
      const places = placeOfRow.subarray(k * CHUNK, (k + 1) * CHUNK);
      pick(values, places, buffer);
      return buffer.subarray(0, places.length);
    },
    at: (row) => values[placeOfRow[row]],
  };
}

/** Four such columns, which share each look-up. `values` holds `width` for each place, and theirs are the first four. */
function lookUpFour(values: Float64Array, placeOfRow: Int32Array, width: number): Chunks[] {
  const buffers = range(4).map(() => new Float64Array(Math.min(CHUNK, placeOfRow.length)));
  let held = -1;
  return buffers.map((buffer, offset) => ({
    get(k) {
      const places = placeOfRow.subarray(k * CHUNK, (k + 1) * CHUNK);
      if (held !== k) pickFour(values, width, places, buffers);
      held = k;
      return buffer.subarray(0, places.length);
    },
    at: (row) => values[placeOfRow[row] * width + offset],
  }));
}

/** As `lookUpColumn`, for so many columns whose values stand together for each place, `widthFor(count)` at a time. */
export function lookUpColumns(values: Float64Array, placeOfRow: Int32Array, count: number): Chunks[] {
  if (count === 1) return [lookUpColumn(values, placeOfRow)];
  const width = widthFor(count);
  const fours = range(width / 4).flatMap((four) => lookUpFour(values.subarray(4 * four), placeOfRow, width));
  return fours.slice(0, count);
}
