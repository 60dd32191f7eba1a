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
