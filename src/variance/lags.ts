// The automatic lags of Newey and West (1994).

import { inner } from "../base/arrays.ts";
import { inSpace, termsOf } from "../problem/problem.ts";
import type { Serial } from "../problem/serial.ts";
import type { Work } from "../runtime/work.ts";
import { eachTotal } from "../system/scores.ts";
import type { Solved } from "../system/solution.ts";
import { scoresOf } from "../tensor/reverse.ts";

/** Their constant for Bartlett's kernel. */
const BARTLETT = 1.1447;

/**
 * The lags that they choose, from the autocovariances of the sum of the user's scores. Each score is divided by its own
 * size first, so that no unit matters.
 */
export function* automaticLags({ problem, solution }: Solved, { periods, steps, lags: pilot }: Serial): Work<number> {
  const { stack, sample, coordinates } = problem;
  const weights = coordinates
    .meatToUser(solution.independentMeat)
    .map((row, j) => (row[j] > 0 ? 1 / Math.sqrt(row[j]) : 0));
  const series = new Float64Array(periods.count);
  yield* eachTotal(sample, scoresOf(termsOf(stack)), weights.length, solution.theta, periods, (u, period) => {
    series[period] = inner(weights, coordinates.equationsToUser(inSpace("solver", u)));
  });
  // The spectral density at frequency 0, and its generalised first derivative.
  let density = 0;
  let derivative = 0;
  for (let t = 0; t < series.length; t++) {
    for (let s = t; s >= 0 && steps[t] - steps[s] <= pilot; s--) {
      density += (s === t ? 1 : 2) * series[t] * series[s];
      derivative += 2 * (steps[t] - steps[s]) * series[t] * series[s];
    }
  }
  const chosen = Math.floor(BARTLETT * Math.cbrt((derivative / density) ** 2 * periods.count));
  return Math.min(chosen || 0, steps[steps.length - 1]);
}
