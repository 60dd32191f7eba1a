import { pnorm, qnorm } from "../base/special.ts";

/** One row of a result. A field is `null` where it is not identified or not defined. */
export interface Estimate {
  readonly name: string;
  readonly estimate: number | null;
  readonly stdError: number | null;
  /** The confidence interval. */
  readonly lower: number | null;
  readonly upper: number | null;
  /** The estimate over its standard error, and the two-sided p-value for a true value of zero. */
  readonly statistic: number | null;
  readonly pValue: number | null;
}

const UNDEFINED = { estimate: null, stdError: null, lower: null, upper: null, statistic: null, pValue: null };

/** Wald inference from the normal distribution. */
export function waldEstimate(name: string, estimate: number, variance: number, level: number): Estimate {
  if (Number.isNaN(estimate)) return { name, ...UNDEFINED };
  // A variance that is truly zero can round to just below it.
  const stdError = Math.sqrt(Math.max(0, variance));
  const margin = -qnorm((1 - level) / 2) * stdError;
  const statistic = stdError > 0 ? estimate / stdError : null;
  const pValue = statistic === null ? null : 2 * pnorm(-Math.abs(statistic));
  return { name, estimate, stdError, lower: estimate - margin, upper: estimate + margin, statistic, pValue };
}

/** Wald inference for a positive value's log, carried back. The test is of a true value of 1. */
export function logScaleEstimate(name: string, estimate: number, variance: number, level: number): Estimate {
  if (Number.isNaN(estimate)) return { name, ...UNDEFINED };
  const { lower, upper, statistic, pValue } = waldEstimate(name, Math.log(estimate), variance / estimate ** 2, level);
  const [low, high] = [lower, upper].map((end) => Math.exp(end as number));
  return { name, estimate, stdError: Math.sqrt(Math.max(0, variance)), lower: low, upper: high, statistic, pValue };
}
