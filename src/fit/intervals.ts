// From values and their uncertainty to the rows of a result.
import { SolveError } from "../base/errors.ts";
import type { Matrix } from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { tQuantile, tTails } from "../base/special.ts";
import { list } from "../base/words.ts";
import type { Df } from "./degrees.ts";
import type { EstimateSet } from "./estimate-set.ts";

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
  /** The estimate's own degrees of freedom, if they are Satterthwaite's or the estimates differ in them. */
  readonly df?: number | null;
  /** If they were asked for, the ends of an interval that holds for all the estimates at once. */
  readonly simultaneousLower?: number | null;
  readonly simultaneousUpper?: number | null;
}

/** How intervals are made. */
export interface Presentation {
  readonly level: number;
  /** The result's own degrees of freedom. With none the distribution is the normal. */
  readonly df?: number;
  readonly isExponentiated?: boolean;
}

export interface Replicates {
  /** A row for each replicate that succeeded, and a column for each estimate. */
  readonly values: Matrix;
  /** For bootstrap-t intervals, each one's own standard error. */
  readonly errors?: Matrix;
}

const UNDEFINED = { stdError: null, lower: null, upper: null, statistic: null, pValue: null };
/** The square of exp(350), which a covariance holds, is near the largest double. The interval must stay within that too. */
const LARGEST_LOG = 350;
const WIDEST_INTERVAL = 10;

/** The derivative of each estimate as it is shown, in the estimate as it was found. */
export function slopesOf(values: readonly number[], { isExponentiated }: Presentation): number[] {
  return values.map((value) => (isExponentiated ? Math.exp(value) : 1));
}

/** Inference from the normal or t distribution. A variance that is not defined is NaN. */
function waldEstimate(name: string, estimate: number, variance: number, level: number, df: Df): Estimate {
  if (Number.isNaN(estimate + variance))
    return { name, estimate: Number.isNaN(estimate) ? null : estimate, ...UNDEFINED };
  const stdError = Math.sqrt(variance);
  const statistic = stdError > 0 ? estimate / stdError : null;
  if (df === null) return { name, estimate, ...UNDEFINED, stdError, statistic };
  const margin = tQuantile(level, df) * stdError;
  const pValue = statistic === null ? null : tTails(statistic, df);
  return { name, estimate, stdError, lower: estimate - margin, upper: estimate + margin, statistic, pValue };
}

/** The value of rank p (n + 1) in a rising list, between neighbours if need be. */
export function quantileOf(sorted: Float64Array, p: number): number {
  const rank = Math.max(0, Math.min(sorted.length - 1, p * (sorted.length + 1) - 1));
  const low = sorted[Math.floor(rank)];
  const high = sorted[Math.ceil(rank)];
  return low === high ? low : low + (rank - Math.floor(rank)) * (high - low);
}

/** Twice the smaller tail of the replicates at x, counting x itself as one more. */
function tailsAt(replicates: Float64Array, x: number): number {
  const below = replicates.filter((value) => value <= x).length;
  const above = replicates.filter((value) => value >= x).length;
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

export function scaledOf({ quantities, joint }: EstimateSet, k: number, replicates: Replicates | undefined): Scaled {
  const isLog = !!quantities[k].isLogScale;
  const value = isLog ? Math.log(joint.values[k]) : joint.values[k];
  const variance = isLog ? joint.covariance[k][k] / joint.values[k] ** 2 : joint.covariance[k][k];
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

/** The row with the bootstrap's interval, and the p-value that inverts it. */
function withBootstrap(
  row: Estimate,
  { value, draws, pivots }: Scaled,
  level: number,
  isStudentised: boolean,
): Estimate {
  const { stdError } = row;
  if (!draws || !pivots || !stdError) return row;
  const tail = (1 - level) / 2;
  const sorted = (isStudentised ? pivots : draws).toSorted();
  const [lower, upper] = isStudentised
    ? [1 - tail, tail].map((p) => value - quantileOf(sorted, p) * stdError)
    : [tail, 1 - tail].map((p) => quantileOf(sorted, p));
  return { ...row, lower, upper, pValue: tailsAt(sorted, isStudentised ? value / stdError : 0) };
}

/** A row on the log scale, as one for this estimate, which is its exponential. */
function exponentiated(row: Estimate, estimate: number): Estimate {
  if (row.estimate === null) return row;
  const ends = (["lower", "upper", "simultaneousLower", "simultaneousUpper"] as const).filter(
    (end) => typeof row[end] === "number",
  );
  const shown = Object.fromEntries(ends.map((end) => [end, Math.exp(row[end] as number)]));
  return { ...row, ...shown, estimate, stdError: row.stdError && estimate * row.stdError };
}

function checkRangeOfExponentials({ quantities, joint }: EstimateSet): void {
  const huge = quantities
    .filter((_, k) => Math.abs(joint.values[k]) + WIDEST_INTERVAL * Math.sqrt(joint.covariance[k][k]) > LARGEST_LOG)
    .map(({ name }) => name);
  if (huge.length === 0) return;
  const advice = huge.length < quantities.length ? ` Choose the estimates with ${optionName("select")}.` : "";
  throw new SolveError("not-finite", `The exponential of ${list(huge)} is out of range.${advice}`, huge);
}

/** The rows of a result. `critical` is that of simultaneous intervals, if they are wanted. */
export function estimatesOf(
  estimates: EstimateSet,
  presentation: Presentation,
  replicates?: Replicates,
  critical?: number,
): Estimate[] {
  const { quantities, joint } = estimates;
  const { level, isExponentiated } = presentation;
  if (isExponentiated) checkRangeOfExponentials(estimates);
  const dfs = joint.degrees.each();
  const showsDf = joint.degrees.arePerEstimate || dfs.some((df) => df !== presentation.df);
  return quantities.map(({ name }, k) => {
    const scaled = scaledOf(estimates, k, replicates);
    const pointwise = withBootstrap(
      waldEstimate(name, scaled.value, scaled.variance, level, dfs[k]),
      scaled,
      level,
      !!replicates?.errors,
    );
    const { stdError, lower } = pointwise;
    const band = (sign: number): number | null =>
      stdError === null || lower === null ? null : scaled.value + sign * Number(critical) * stdError;
    const row = {
      ...pointwise,
      ...(showsDf && { df: dfs[k] }),
      ...(critical !== undefined && { simultaneousLower: band(-1), simultaneousUpper: band(1) }),
    };
    if (scaled.isLog) return exponentiated(row, joint.values[k]);
    return isExponentiated ? exponentiated(row, Math.exp(scaled.value)) : row;
  });
}
