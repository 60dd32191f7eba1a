// Tests that several quantities are all zero.
import { allFinite, inner, largest, norm } from "../base/arrays.ts";
import { cholesky, invertLower, type Matrix, spectrum, tabulate, times } from "../base/matrix.ts";
import { chiSquareTail, fTail } from "../base/special.ts";

export interface TestResult {
  /** Null if the test is not defined. */
  readonly statistic: number | null;
  readonly df: number | null;
  readonly pValue: number | null;
}

/** A chi-squared statistic with its p-value. With no degrees of freedom there is no test. */
export function chiSquareTest(statistic: number | null, df: number | null): TestResult {
  if (statistic === null || !df) return { statistic: null, df, pValue: null };
  return { statistic, df, pValue: chiSquareTail(statistic, df) };
}

/** A correlation matrix has no direction whose variance is below this share of the largest, but for rounding. */
const NEGLIGIBLE = 1e-11;

/** x' V^+ x, where V^+ is a generalised inverse that drops eigenvalues below `cut` times the largest, and V's rank. */
function quadraticForm(x: ArrayLike<number>, covariance: Matrix, cut: number): [value: number, rank: number] {
  // The product of the traces of V and its inverse bounds the condition number, and mostly shows that none is dropped.
  const whiten = invertLower(cholesky(covariance));
  const bound =
    covariance.reduce((trace, row, k) => trace + row[k], 0) * whiten.reduce((trace, row) => trace + inner(row, row), 0);
  if (whiten.every((row, k) => row[k] > 0) && bound * cut < 1) return [norm(times(whiten, x)) ** 2, x.length];
  const { values, vectors } = spectrum(covariance);
  const parts = values.flatMap((value, k) => (value > cut * largest(values) ? inner(vectors[k], x) ** 2 / value : []));
  return [parts.reduce((total, part) => total + part, 0), parts.length];
}

/** As `quadraticForm`, in units in which each variance is 1. */
function standardForm(x: ArrayLike<number>, covariance: Matrix): [value: number, rank: number] {
  const scales = covariance.map((row, k) => (row[k] > 0 ? 1 / Math.sqrt(row[k]) : 0));
  const correlation = tabulate(x.length, x.length, (i, j) => covariance[i][j] * scales[i] * scales[j]);
  return quadraticForm(
    scales.map((scale, k) => scale * x[k]),
    correlation,
    NEGLIGIBLE,
  );
}

/**
 * The Wald test. A restriction that follows from the others costs no degree of freedom; `independent` is a covariance
 * that has no other deficiency. If `covariance` has one, as with fewer clusters than restrictions, there is no test.
 * With degrees of freedom for a `denominator`, the p-value is that of the statistic over its own, as an F variable.
 */
export function waldTest(
  values: ArrayLike<number>,
  covariance: Matrix,
  independent: Matrix,
  denominator?: number,
): TestResult {
  if (!covariance.every(allFinite)) return chiSquareTest(null, null);
  const [[statistic, rank], [, df]] = [standardForm(values, covariance), standardForm(values, independent)];
  const test = chiSquareTest(rank < df ? null : statistic, df);
  return denominator === undefined || test.statistic === null
    ? test
    : { ...test, pValue: fTail(statistic / df, df, denominator) };
}

/** The test in the directions whose variance is above `tolerance` times the largest. */
export function testWithin(values: ArrayLike<number>, covariance: Matrix, tolerance: number): TestResult {
  return chiSquareTest(...quadraticForm(values, covariance, tolerance));
}

/** A test as entries of a result's `statistics`: `wald`, `waldDf` and `waldPValue`, or `J`, `jDf` and `jPValue`. */
export function statisticsOf(name: string, { statistic, df, pValue }: TestResult): Record<string, number | null> {
  return { [name]: statistic, [`${stemOf(name)}Df`]: df, [`${stemOf(name)}PValue`]: pValue };
}

export function stemOf(name: string): string {
  return name === "J" ? "j" : name;
}
