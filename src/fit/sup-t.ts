// The critical value of simultaneous intervals: a quantile of the largest absolute t statistic (Montiel Olea and
// Plagborg-Møller 2019).
import { largest, range } from "../base/arrays.ts";
import { cholesky, tabulate } from "../base/matrix.ts";
import { Random } from "../base/random.ts";
import { tQuantile } from "../base/special.ts";
import type { EstimateSet } from "./estimate-set.ts";
import { quantileOf, type Replicates, scaledOf } from "./intervals.ts";

/** The most draws put the critical value within about 0.005. Many estimates get fewer, to keep within about a second. */
const MOST_DRAWS = 200_000;
const LEAST_DRAWS = 10_000;
const MOST_OPERATIONS = 4e8;
/** An estimate with less than this share of its variance left, given the earlier ones, is drawn as a combination of them. */
const DETERMINED = 1e-10;

export function supT(estimates: EstimateSet, level: number, replicates: Replicates | undefined, seed: number): number {
  const { covariance, degrees } = estimates.joint;
  const kept = range(covariance.length).filter((k) => covariance[k][k] > 0);
  if (replicates) {
    const pivots = kept.map((k) => scaledOf(estimates, k, replicates).pivots as Float64Array);
    return quantileOf(
      Float64Array.from(replicates.values, (_, b) => largest(pivots.map((own) => own[b]))).sort(),
      level,
    );
  }
  // If the estimates differ in their degrees of freedom, the fewest make a band that holds for all.
  const each = degrees.each().filter((own, k): own is number => typeof own === "number" && covariance[k][k] > 0);
  const df = each.length > 0 ? each.reduce((a, b) => Math.min(a, b)) : undefined;
  if (kept.length < 2) return tQuantile(level, df);
  const errors = kept.map((k) => Math.sqrt(covariance[k][k]));
  const correlation = tabulate(
    kept.length,
    kept.length,
    (i, j) => covariance[kept[i]][kept[j]] / errors[i] / errors[j],
  );
  const lower = cholesky(correlation, 1, DETERMINED);
  const random = new Random(seed);
  const z = new Float64Array(kept.length);
  const draws = Math.ceil(Math.max(LEAST_DRAWS, Math.min(MOST_DRAWS, MOST_OPERATIONS / kept.length ** 2)));
  const maxima = new Float64Array(draws).map(() => {
    let most = 0;
    for (let i = 0; i < z.length; i++) {
      z[i] = random.normal();
      const row = lower[i];
      let sum = 0;
      for (let j = 0; j <= i; j++) sum += row[j] * z[j];
      most = Math.max(most, Math.abs(sum));
    }
    return df === undefined ? most : most / Math.sqrt(random.chiSquare(df) / df);
  });
  return Math.max(quantileOf(maxima.sort(), level), tQuantile(level, df));
}
