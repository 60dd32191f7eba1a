// What each row counts for in a mean or a count.

import { FREQUENCIES, productOfWeights, REWEIGHTING, SAMPLING_WEIGHTS } from "../../data/row-weights.ts";
import type { Table } from "../../data/table.ts";
import type { Op } from "../../tensor/node.ts";
import { perTable } from "./rows.ts";

const OF_MEAN = [FREQUENCIES, SAMPLING_WEIGHTS, REWEIGHTING];
const OF_COUNT = [FREQUENCIES];

const known = perTable<Float64Array>();

/** Each row's weight. Those of a mean add up to 1. */
export function weightsFor(op: Op, table: Table): Float64Array {
  if (op !== "mean") return known(table, OF_COUNT, () => productOfWeights(table, OF_COUNT));
  return known(table, OF_MEAN, () => {
    const weights = productOfWeights(table, OF_MEAN);
    let total = 0;
    for (let i = 0; i < weights.length; i++) total += weights[i];
    for (let i = 0; i < weights.length; i++) weights[i] /= total;
    return weights;
  });
}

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
