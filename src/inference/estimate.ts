// From values and their uncertainty to the rows of a result.
import { range } from "../base/arrays.ts";
import { cholesky, type Matrix, tabulate } from "../base/matrix.ts";
import { Random } from "../base/random.ts";
import { tQuantile, tTails } from "../base/special.ts";
import type { Replicates } from "./bootstrap.ts";
import type { Reported } from "./reported.ts";

/** One row of a result. A field is `null` where it is not identified or not defined. */
export interface Estimate {
  readonly name: string;
  readonly estimate: number | null;
  readonly stdError: number | null;
  /** The confidence interval. */
  readonly lower: number | null;
  readonly upper: number | null;
  /** The estimate over its standard error, and the two-sided p-value for a true value of zero, or of 1 for a ratio. */
  readonly statistic: number | null;
  readonly pValue: number | null;
  /** If they were asked for, the ends of an interval that holds for all the estimates at once. */
  readonly simultaneousLower?: number | null;
  readonly simultaneousUpper?: number | null;
}

/** How intervals are made. */
export interface Presentation {
  readonly level: number;
  /** For the t distribution. With none it is the normal. */
  readonly df?: number;
  readonly isExponentiated?: boolean;
}

const UNDEFINED = { stdError: null, lower: null, upper: null, statistic: null, pValue: null };

/** Inference from the normal or t distribution. A variance that is not defined is NaN. */
export function waldEstimate(name: string, estimate: number, variance: number, { level, df }: Presentation): Estimate {
  if (Number.isNaN(estimate + variance))
    return { name, estimate: Number.isNaN(estimate) ? null : estimate, ...UNDEFINED };
  // A variance that is truly zero can round to just below it.
  const stdError = Math.sqrt(Math.max(0, variance));
  const margin = tQuantile(level, df) * stdError;
  const statistic = stdError > 0 ? estimate / stdError : null;
  const pValue = statistic === null ? null : tTails(statistic, df);
  return { name, estimate, stdError, lower: estimate - margin, upper: estimate + margin, statistic, pValue };
}

/** The value of rank p (n + 1) in a rising list, between neighbours if need be. */
function quantileOf(sorted: Float64Array, p: number): number {
  const rank = Math.max(0, Math.min(sorted.length - 1, p * (sorted.length + 1) - 1));
  const [low, high] = [sorted[Math.floor(rank)], sorted[Math.ceil(rank)]];
  return low === high ? low : low + (rank - Math.floor(rank)) * (high - low);
}

/** Twice the smaller tail of the replicates at x, counting x itself as one more. */
function tailsAt(replicates: Float64Array, x: number): number {
  const [below, above] = [
    replicates.filter((value) => value <= x).length,
    replicates.filter((value) => value >= x).length,
  ];
  return Math.min(1, (2 * (Math.min(below, above) + 1)) / (replicates.length + 1));
}

/** One estimate on the scale that its interval is built on. */
interface Scaled {
  readonly value: number;
  readonly variance: number;
  readonly isLog: boolean;
  /** The replicates, and each one's distance from the estimate in standard errors. */
  readonly draws?: Float64Array;
  readonly pivots?: Float64Array;
}

function scaledOf(
  { names, values, covariance, onLogScale }: Reported,
  k: number,
  replicates: Replicates | undefined,
): Scaled {
  const isLog = onLogScale.has(names[k]);
  const [value, variance] = isLog
    ? [Math.log(values[k]), covariance[k][k] / values[k] ** 2]
    : [values[k], covariance[k][k]];
  if (!replicates) return { value, variance, isLog };
  const draws = Float64Array.from(replicates.values, (row) => (isLog ? Math.log(row[k]) : row[k]));
  const errorOf = (b: number): number =>
    replicates.errors ? replicates.errors[b][k] / (isLog ? replicates.values[b][k] : 1) : Math.sqrt(variance);
  return {
    value,
    variance,
    isLog,
    draws,
    pivots: draws.map((draw, b) => (draw === value ? 0 : (draw - value) / errorOf(b))),
  };
}

function intervalOf(
  name: string,
  { value, variance, draws, pivots }: Scaled,
  presentation: Presentation,
  isStudentised: boolean,
): Estimate {
  const plain = waldEstimate(name, value, variance, presentation);
  if (!draws || !pivots || !plain.stdError) return plain;
  const [tail, stdError] = [(1 - presentation.level) / 2, plain.stdError];
  const sorted = (isStudentised ? pivots : draws).toSorted();
  const [lower, upper] = isStudentised
    ? [1 - tail, tail].map((p) => value - quantileOf(sorted, p) * stdError)
    : [tail, 1 - tail].map((p) => quantileOf(sorted, p));
  return { ...plain, lower, upper, pValue: tailsAt(sorted, isStudentised ? value / stdError : 0) };
}

/** The critical value of the largest absolute t statistic (Montiel Olea and Plagborg-Møller 2019), by seeded draws. */
export function supT(
  reported: Reported,
  { level, df }: Presentation,
  replicates: Replicates | undefined,
  seed: number,
): number {
  const { covariance } = reported;
  const kept = range(covariance.length).filter((k) => covariance[k][k] > 0);
  if (replicates) {
    const pivots = kept.map((k) => scaledOf(reported, k, replicates).pivots as Float64Array);
    return quantileOf(
      Float64Array.from(replicates.values, (_, b) => Math.max(0, ...pivots.map((own) => Math.abs(own[b])))).sort(),
      level,
    );
  }
  if (kept.length < 2) return tQuantile(level, df);
  const errors = kept.map((k) => Math.sqrt(covariance[k][k]));
  const lower: Matrix = cholesky(
    tabulate(kept.length, kept.length, (i, j) => covariance[kept[i]][kept[j]] / errors[i] / errors[j]),
    1,
    1e-10,
  );
  const [random, z] = [new Random(seed), new Float64Array(kept.length)];
  const largest = new Float64Array(Math.ceil(Math.max(1e4, Math.min(2e5, 4e8 / kept.length ** 2)))).map(() => {
    let most = 0;
    for (let i = 0; i < z.length; i++) {
      z[i] = random.normal();
      let sum = 0;
      for (let j = 0, row = lower[i]; j <= i; j++) sum += row[j] * z[j];
      most = Math.max(most, Math.abs(sum));
    }
    return df === undefined ? most : most / Math.sqrt(random.chiSquare(df) / df);
  });
  return Math.max(quantileOf(largest.sort(), level), tQuantile(level, df));
}

/** The rows of a result. `critical` is that of simultaneous intervals, if they are wanted. */
export function estimatesOf(
  reported: Reported,
  presentation: Presentation,
  replicates?: Replicates,
  critical?: number,
): Estimate[] {
  return reported.names.map((name, k) => {
    const scaled = scaledOf(reported, k, replicates);
    const found = intervalOf(name, scaled, presentation, !!replicates?.errors);
    const band = (sign: number): number | null =>
      found.stdError === null ? null : scaled.value + sign * Number(critical) * found.stdError;
    const row = critical === undefined ? found : { ...found, simultaneousLower: band(-1), simultaneousUpper: band(1) };
    if (!scaled.isLog && !presentation.isExponentiated) return row;
    const estimate = scaled.isLog ? reported.values[k] : Math.exp(scaled.value);
    const ends = (["lower", "upper", "simultaneousLower", "simultaneousUpper"] as const).filter(
      (end) => typeof row[end] === "number",
    );
    const shown = Object.fromEntries(ends.map((end) => [end, Math.exp(row[end] as number)]));
    return row.estimate === null
      ? row
      : { ...row, ...shown, estimate, stdError: row.stdError && estimate * row.stdError };
  });
}
