import type { Work } from "../runtime/work.ts";
import type { Serial } from "../solve/dependence.ts";
import { eachTotal } from "../solve/scores.ts";
import type { Solved } from "./findings.ts";
import { termsOf } from "./variance.ts";

/**
 * The lags that Newey and West (1994) choose, from the autocovariances of the sum of the scores. Each score is divided
 * by its own size first, so that no unit matters.
 */
export function* automaticLags({ problem, solution }: Solved, { periods, steps, lags: pilot }: Serial): Work<number> {
  const weights = solution.squares.map((row, j) => (row[j] > 0 ? 1 / Math.sqrt(row[j]) : 0));
  const series = new Float64Array(periods.count);
  yield* eachTotal(problem, termsOf(problem), weights.length, solution.theta, periods, (u, period) => {
    series[period] = u.reduce((sum, value, j) => sum + weights[j] * value, 0);
  });
  let [level, slope] = [0, 0];
  for (let t = 0; t < series.length; t++) {
    for (let s = t; s >= 0 && steps[t] - steps[s] <= pilot; s--) {
      level += (s === t ? 1 : 2) * series[t] * series[s];
      slope += 2 * (steps[t] - steps[s]) * series[t] * series[s];
    }
  }
  const chosen = Math.floor(1.1447 * Math.cbrt((slope / level) ** 2 * periods.count));
  return Math.min(chosen || 0, steps[steps.length - 1]);
}
