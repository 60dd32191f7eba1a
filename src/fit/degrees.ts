// The degrees of freedom of some quantities, and of any combination of them.
import { once, range } from "../base/arrays.ts";
import { identity, type Matrix, multiply } from "../base/matrix.ts";
import type { Denominator } from "../variance/wald.ts";

/** Undefined stands for the normal and chi-squared distributions, and null for degrees of freedom that are not defined. */
export type Df = number | null | undefined;

/** So many degrees of freedom, which count for whatever rests on any of these estimates, given by position. */
export interface DfShare {
  readonly count: number;
  readonly estimates: readonly number[];
}

export interface Degrees {
  /** Whether they come from each quantity's own design, and so are always shown beside it. */
  readonly arePerEstimate: boolean;
  each(): Df[];
  /** For the test that all the quantities are zero. None may follow from the others. */
  together(): Denominator | null | undefined;
  select(kept: readonly number[]): Degrees;
  /** For combinations of the quantities, with a row of weights for each. */
  combine(weights: Matrix): Degrees;
  /** If they are counted: for each way of clustering, all that is needed to count them for any combination. */
  shares?(): DfShare[][];
}

function definedOrNull(df: number): number | null {
  return df > 0 && Number.isFinite(df) ? df : null;
}

function denominatorOf(df: Df): Denominator | null | undefined {
  return typeof df === "number" ? { df, scale: 1 } : df;
}

/** A combination rests on whatever any of its terms rests on. */
function combinedIncidence(weights: Matrix, incidence: Matrix): Matrix {
  return multiply(
    weights.map((row) => row.map((weight) => +(weight !== 0))),
    incidence,
  );
}

/** The same for everything. */
export function fixedDegrees(df: number | undefined, size: number): Degrees {
  return {
    arePerEstimate: false,
    each: () => range(size).map(() => df),
    together: () => denominatorOf(df),
    select: (kept) => fixedDegrees(df, kept.length),
    combine: (weights) => fixedDegrees(df, weights.length),
  };
}

/** Counts of units, some of them negative, with a row for each quantity that is not 0 for the counts that it takes. */
export interface Counts {
  readonly counts: readonly number[];
  readonly incidence: Matrix;
}

/** The units that bear on a quantity, less what was estimated from them. Of several ways, the least counts. */
export function countedDegrees(ways: readonly Counts[]): Degrees {
  const size = ways[0].incidence.length;
  const dfOf = (quantities: readonly number[]): number | null => {
    const totals = ways.map(({ counts, incidence }) =>
      counts.reduce((total, count, k) => total + (quantities.some((j) => incidence[j][k] !== 0) ? count : 0), 0),
    );
    return definedOrNull(Math.min(...totals));
  };
  const mapped = (change: (incidence: Matrix) => Matrix): Degrees =>
    countedDegrees(ways.map(({ counts, incidence }) => ({ counts, incidence: change(incidence) })));
  return {
    arePerEstimate: false,
    each: () => range(size).map((j) => dfOf([j])),
    together: () => denominatorOf(dfOf(range(size))),
    select: (kept) => mapped((incidence) => kept.map((j) => incidence[j])),
    combine: (weights) => mapped((incidence) => combinedIncidence(weights, incidence)),
    shares: () =>
      ways.map(({ counts, incidence }) =>
        counts.map((count, k) => ({ count, estimates: range(size).filter((j) => incidence[j][k] !== 0) })),
      ),
  };
}

/** What works out Satterthwaite's degrees of freedom from the data, for combinations of the equations. */
export interface Satterthwaite {
  each(combinations: Matrix): number[];
  together(combinations: Matrix): Denominator;
}

export function satterthwaiteDegrees(rule: Satterthwaite, combinations: Matrix): Degrees {
  return {
    arePerEstimate: true,
    each: once(() => rule.each(combinations).map(definedOrNull)),
    together() {
      const denominator = rule.together(combinations);
      return definedOrNull(denominator.df) === null ? null : denominator;
    },
    select: (kept) =>
      satterthwaiteDegrees(
        rule,
        kept.map((j) => combinations[j]),
      ),
    combine: (weights) => satterthwaiteDegrees(rule, multiply(weights, combinations)),
  };
}

/** Satterthwaite's degrees of freedom without the data. They are known only for a function of one saved estimate. */
export function savedDegrees(saved: readonly Df[], incidence: Matrix = identity(saved.length)): Degrees {
  const each = (): Df[] =>
    incidence.map((row) => {
      const used = range(saved.length).filter((j) => row[j] !== 0);
      return used.length === 1 ? saved[used[0]] : null;
    });
  return {
    arePerEstimate: true,
    each,
    together: () => (incidence.length === 1 ? denominatorOf(each()[0]) : null),
    select: (kept) =>
      savedDegrees(
        saved,
        kept.map((j) => incidence[j]),
      ),
    combine: (weights) => savedDegrees(saved, combinedIncidence(weights, incidence)),
  };
}
