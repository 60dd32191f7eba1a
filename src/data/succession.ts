// The order of each unit's rows in time, wherever they stand in the table.

import { ranksOf, ranksOfPairs, sortedPositions } from "../base/ranks.ts";

export interface Succession {
  /** The rows that have a time and an id, unit by unit and in order of time. */
  readonly order: Int32Array;
  /** For each row, the one before it in its unit, or -1. */
  readonly previous: Int32Array;
  /** The distinct times, and each row's position among them. It is -1 in a row that lacks its time or its id. */
  readonly times: Float64Array;
  readonly timeOfRow: Int32Array;
}

export function successionOf(times: Float64Array, ids: Float64Array): Succession {
  const { distinct, ranks } = ranksOf(times);
  const units = ranksOf(ids).ranks;
  const places = ranksOfPairs(units, ranks, distinct.length).ranks;
  const order = sortedPositions(Float64Array.from(places)).filter((row) => places[row] >= 0);
  const previous = new Int32Array(times.length).fill(-1);
  for (let k = 1; k < order.length; k++) if (units[order[k]] === units[order[k - 1]]) previous[order[k]] = order[k - 1];
  return { order, previous, times: distinct, timeOfRow: ranks.map((rank, row) => (places[row] < 0 ? -1 : rank)) };
}

/** Replaces the values by their running sums, or products, within each unit. A row that has no place gets NaN. */
export function accumulateInOrder(
  values: Float64Array,
  { order, previous, timeOfRow }: Succession,
  isProduct: boolean,
): Float64Array {
  for (let row = 0; row < values.length; row++) if (timeOfRow[row] < 0) values[row] = Number.NaN;
  for (let k = 0; k < order.length; k++) {
    const row = order[k];
    if (previous[row] < 0) continue;
    values[row] = isProduct ? values[row] * values[previous[row]] : values[row] + values[previous[row]];
  }
  return values;
}
