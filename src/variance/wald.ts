// Tests that several quantities are all zero.
import { allFinite, inner, largest, norm } from "../base/arrays.ts";
import { cholesky, congruence, invertLower, type Matrix, spectrum, times } from "../base/matrix.ts";
import { chiSquareTail, fTail } from "../base/special.ts";

export interface TestResult {
  /** Null if the test is not defined. */
  readonly statistic: number | null;
  readonly df: number | null;
  readonly pValue: number | null;
  /** For an F test, its second degrees of freedom, if they are not the result's `df`. */
  readonly denominatorDf?: number;
}

/** A chi-squared statistic with its p-value. With no degrees of freedom there is no test. */
export function chiSquareTest(statistic: number | null, df: number | null): TestResult {
  if (statistic === null || !df) return { statistic: null, df, pValue: null };
  return { statistic, df, pValue: chiSquareTail(statistic, df) };
}

/** The distribution of a Wald statistic W of q restrictions in small samples: `scale` W / q is F on q and `df` degrees of freedom. */
export interface Denominator {
  readonly df: number;
  readonly scale: number;
}

/** A chi-squared statistic, with the p-value of the statistic over its `df` as an F variable. */
export function fTest(statistic: number, df: number, denominatorDf: number): TestResult {
  return { statistic, df, pValue: fTail(statistic / df, df, denominatorDf), denominatorDf };
}

/** Clustering can shrink a variance, but only rounding leaves one below this share of its size for independent rows. */
const NEGLIGIBLE = 1e-11;

/** x' V^+ x, where V^+ is a generalised inverse that drops eigenvalues below `cut` times the largest, or times `least`. */
export function quadraticForm(
  x: ArrayLike<number>,
  covariance: Matrix,
  cut: number,
  least = 0,
): { value: number; rank: number } {
  // The product of the traces of V and its inverse bounds the condition number, and mostly shows that none is dropped.
  const whiten = invertLower(cholesky(covariance));
  const trace = covariance.reduce((total, row, k) => total + row[k], 0);
  const traceOfInverse = whiten.reduce((total, row) => total + inner(row, row), 0);
  if (whiten.every((row, k) => row[k] > 0) && Math.max(trace, least) * traceOfInverse * cut < 1)
    return { value: norm(times(whiten, x)) ** 2, rank: x.length };
  const { values, vectors } = spectrum(covariance);
  const floor = cut * Math.max(largest(values), least);
  const parts = values.flatMap((value, k) => (value > floor ? inner(vectors[k], x) ** 2 / value : []));
  return { value: parts.reduce((total, part) => total + part, 0), rank: parts.length };
}

/**
 * x' V^-1 x, or null if V is singular or not positive, as with fewer clusters than restrictions. `independent` is a
 * well-conditioned covariance of the same quantities, against which V is judged.
 */
export function waldStatistic(values: ArrayLike<number>, covariance: Matrix, independent: Matrix): number | null {
  if (!covariance.every(allFinite)) return null;
  const whiten = invertLower(cholesky(independent));
  const { value, rank } = quadraticForm(times(whiten, values), congruence(whiten, covariance), NEGLIGIBLE, 1);
  return rank < values.length ? null : value;
}
