// The sorted values of a variable and their quantiles, from which splines take their knots.
import type { Scalar } from "../tensor/node.ts";
import type { Probe } from "./frame.ts";

/** The finite values of a variable in rising order, and how often each occurs if that is not once. */
export interface Sample {
  readonly values: Float64Array;
  readonly counts?: Float64Array;
}

/** The values of x that lie from `low` to `high`. */
export function sampleOf(x: Scalar, probe: Probe, low = -Number.MAX_VALUE, high = Number.MAX_VALUE): Sample {
  const all = new Float64Array(probe.rowCount);
  const tally = new Map<number, number>();
  let size = 0;
  probe.each(x, (values, frequencies) => {
    for (const [i, value] of values.entries()) {
      if (!(value >= low && value <= high)) continue;
      if (!frequencies) all[size++] = value;
      else if (frequencies[i] > 0) tally.set(value, (tally.get(value) ?? 0) + frequencies[i]);
    }
  });
  if (tally.size === 0) return { values: all.subarray(0, size).sort() };
  const values = Float64Array.from(tally.keys()).sort();
  return { values, counts: values.map((value) => tally.get(value) as number) };
}

/** The quantile that R gives by default: type 7 of Hyndman and Fan (1996). */
export function quantile({ values, counts }: Sample, probability: number): number {
  /** The order statistic of this rank from 0, with each value repeated as often as it counts. */
  const valueAt = (rank: number): number => {
    if (!counts) return values[rank];
    let k = 0;
    let cumulative = counts[0];
    while (cumulative <= rank && k < values.length - 1) {
      k++;
      cumulative += counts[k];
    }
    return values[k];
  };
  const n = counts?.reduce((a, b) => a + b, 0) ?? values.length;
  const rank = (n - 1) * probability;
  const below = valueAt(Math.floor(rank));
  const above = valueAt(Math.ceil(rank));
  return below + (rank - Math.floor(rank)) * (above - below);
}
