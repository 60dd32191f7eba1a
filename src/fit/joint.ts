// Quantities with their joint sampling distribution. Every contrast and every test is made here, whether the quantities
// come from a model, from a score, from bootstrap replicates or from a saved file.
import { absoluteInner, allFinite, inner, once, range } from "../base/arrays.ts";
import {
  addScaled,
  cholesky,
  congruence,
  diagonal,
  identity,
  invertLower,
  type Matrix,
  multiply,
  spectrum,
  submatrix,
  tabulate,
  times,
  transpose,
} from "../base/matrix.ts";
import { ready, withoutRows } from "../runtime/work.ts";
import { type Decorrelated, decorrelate } from "../variance/decorrelate.ts";
import {
  chiSquareTest,
  type Denominator,
  fTest,
  quadraticForm,
  type TestResult,
  waldStatistic,
} from "../variance/wald.ts";
import type { Degrees } from "./degrees.ts";

/** A covariance in a form that keeps a contrast's digits: the quantities' errors are `loadings` times some sources. */
export interface Factor {
  readonly loadings: Matrix;
  /** The sources' covariance, and the same as if the rows were independent. */
  readonly covariance: Matrix;
  readonly independent: Matrix;
  /** For each quantity, the standard error that the rounding in its loadings could amount to. */
  readonly rounding: Float64Array;
  /** The sources are the quantities themselves, so they may be so collinear that their covariance has lost digits. */
  readonly isPlain?: boolean;
}

/** Why a test has no statistic, or no p-value. */
export type TestFault = "not identified" | "no variance" | "contradictory" | "digits lost" | "singular" | "no df";

export interface TestOutcome extends TestResult {
  readonly fault?: TestFault;
}

export function failedTest(fault: TestFault, df: number | null = null): TestOutcome {
  return { statistic: null, df, pValue: null, fault };
}

/** A Wald statistic, referred to the chi-squared distribution or to an F distribution. */
function referred(statistic: number, df: number, denominator: Denominator | null | undefined): TestOutcome {
  if (denominator === undefined) return chiSquareTest(statistic, df);
  if (denominator === null) return { statistic, df, pValue: null, fault: "no df" };
  return { ...fTest(denominator.scale * statistic, df, denominator.df), statistic };
}

/** Smooth functions of the quantities at `used`: their values, and their gradients in those. */
export interface Linearized {
  readonly values: readonly number[];
  readonly gradients: Matrix;
  readonly used: readonly number[];
}

/** What a sum of products may be out by, as a share of the size of its terms. */
export const ROUNDING = 32 * Number.EPSILON;
/** A plain covariance gives four digits of a standard error that is this share of the size of its terms. */
const PLAIN_RESOLUTION = 3e-6;
/** A variance that is below 0 by more than this share of its terms is not so by rounding. */
const NEGATIVE = 1e-10;
/** A restriction that follows from others agrees with them to this share of its terms, even after a regression on them. */
const AGREEMENT = 1e-11;
/** One that misses by less than this many standard errors, as the root's own error can make it, changes no test. */
const IMMATERIAL = 1e-6;

/** The factor of a covariance of which nothing more is known. What is NaN in it is left out. */
export function plainFactor(covariance: Matrix, independent: Matrix): Factor {
  const finite = (a: Matrix): Matrix => a.map((row) => row.map((value) => value || 0));
  const rounding = diagonal(finite(independent)).map((variance) => ROUNDING * Math.sqrt(Math.abs(variance)));
  return {
    loadings: identity(covariance.length),
    covariance: finite(covariance),
    independent: finite(independent),
    rounding,
    isPlain: true,
  };
}

export function fillCross(covariance: Matrix, k: number, value: number): void {
  covariance[k].fill(value);
  for (const row of covariance) row[k] = value;
}

/**
 * Sets to 0 each variance that is nothing but rounding, and to NaN each that is not defined: the quantity's value is NaN,
 * or several ways of clustering have made it negative. One that overflows is infinite. `sizes` has the standard errors
 * if nothing had cancelled.
 */
export function settle(
  covariance: Matrix,
  values: readonly number[],
  floors: ArrayLike<number>,
  sizes: ArrayLike<number>,
): Matrix {
  const variances = diagonal(covariance);
  for (const [k, variance] of variances.entries()) {
    if (!Number.isFinite(variance)) covariance[k][k] = Number.POSITIVE_INFINITY;
    else if (Math.sqrt(Math.max(0, variance)) <= floors[k]) fillCross(covariance, k, 0);
  }
  for (const [k, variance] of variances.entries())
    if (Number.isNaN(values[k]) || variance < -(floors[k] ** 2) - NEGATIVE * sizes[k] ** 2)
      fillCross(covariance, k, Number.NaN);
  return covariance;
}

function standardDeviations(covariance: Matrix): Float64Array {
  return diagonal(covariance).map((variance) => Math.sqrt(Math.abs(variance)));
}

function sampleCovariance(columns: Matrix): Matrix {
  return tabulate(columns.length, columns.length, (i, j) => inner(columns[i], columns[j]) / (columns[i].length - 1));
}

export interface JointParts {
  /** NaN for one that is not identified. */
  readonly values: readonly number[];
  /** The size of the terms that each value was summed from. */
  readonly magnitudes: readonly number[];
  readonly covariance: Matrix;
  /** It is worked out only if a contrast, a test or a saved file needs it. */
  readonly factor: () => Factor;
  readonly degrees: Degrees;
}

export class Joint {
  readonly values: readonly number[];
  /** NaN in the row and the column of a variance that is not defined. */
  readonly covariance: Matrix;
  readonly degrees: Degrees;
  readonly #magnitudes: readonly number[];
  readonly #factor: () => Factor;

  constructor({ values, magnitudes, covariance, factor, degrees }: JointParts) {
    this.values = values;
    this.covariance = covariance;
    this.degrees = degrees;
    this.#magnitudes = magnitudes;
    this.#factor = once(factor);
  }

  /** Only these quantities, in this order. */
  select(kept: readonly number[]): Joint {
    const pick = <T>(all: ArrayLike<T>): T[] => kept.map((k) => all[k]);
    return new Joint({
      values: pick(this.values),
      magnitudes: pick(this.#magnitudes),
      covariance: submatrix(this.covariance, kept, kept),
      factor: () => {
        const factor = this.#factor();
        return { ...factor, loadings: pick(factor.loadings), rounding: Float64Array.from(pick(factor.rounding)) };
      },
      degrees: this.degrees.select(kept),
    });
  }

  /** Functions of the quantities, by the delta method. */
  transform({ values, gradients, used }: Linearized): Joint {
    const terms = this.select(used);
    const base = terms.#factor();
    const loadings = multiply(gradients, base.loadings);
    const rounding = Float64Array.from(gradients, (row) => absoluteInner(row, base.rounding));
    const spread = standardDeviations(base.covariance);
    // A plain covariance does not hold what a variance that is not defined would add to another.
    const isLacking = (row: Float64Array): boolean =>
      !!base.isPlain && row.some((weight, k) => weight !== 0 && Number.isNaN(terms.covariance[k][k]));
    const covariance = settle(
      congruence(loadings, base.covariance),
      values.map((value, k) => (isLacking(gradients[k]) ? Number.NaN : value)),
      rounding,
      loadings.map((row) => absoluteInner(row, spread)),
    );
    const termSizes = terms.#magnitudes.map((magnitude) => magnitude || 0);
    return new Joint({
      values,
      magnitudes: values.map((value, k) => Math.abs(value) + absoluteInner(gradients[k], termSizes)),
      covariance,
      factor: () => ({ ...base, loadings, rounding }),
      degrees: terms.degrees.combine(gradients),
    });
  }

  /** These quantities, and after them functions of them. */
  extend({ values, gradients, used }: Linearized): Joint {
    const all = range(this.values.length);
    const added = tabulate(values.length, all.length, (i, j) => gradients[i][used.indexOf(j)] ?? 0);
    const extended = this.transform({
      values: [...this.values, ...values],
      gradients: [...identity(all.length), ...added],
      used: all,
    });
    for (const j of all) extended.covariance[j].set(this.covariance[j]);
    return extended;
  }

  /** The same quantities with this covariance, of which nothing more is known. */
  withCovariance(covariance: Matrix): Joint {
    const { values, degrees } = this;
    const factor = (): Factor => plainFactor(covariance, covariance);
    return new Joint({ values, magnitudes: this.#magnitudes, covariance, factor, degrees });
  }

  /** The same quantities with the covariance of these replicates, of which each row is one. */
  withReplicates(replicates: Matrix): Joint {
    const deviations = transpose(replicates).map((column) => {
      const mean = column.reduce((sum, value) => sum + value, 0) / column.length;
      return column.map((value) => value - mean);
    });
    const factor = (): Factor => {
      const { loadings, independent, rounding } = this.#decorrelated();
      // The loadings are unit lower triangular, so the replicates of the sources follow by forward substitution.
      const sources = deviations.map((column) => column.map((value) => value || 0));
      for (const [j, source] of sources.entries())
        for (let k = 0; k < j; k++) addScaled(source, -loadings[j][k], sources[k]);
      return { loadings, covariance: sampleCovariance(sources), independent, rounding };
    };
    return new Joint({
      values: this.values,
      magnitudes: this.#magnitudes,
      covariance: sampleCovariance(deviations),
      factor,
      degrees: this.degrees,
    });
  }

  readonly #decorrelated = once((): Decorrelated => {
    const { loadings, independent, rounding, isPlain } = this.#factor();
    const sources = {
      independent: (combinations: Matrix) => ready(congruence(combinations, independent)),
      resolution: standardDeviations(independent).map((spread) => (isPlain ? PLAIN_RESOLUTION * spread : 0)),
    };
    return withoutRows(decorrelate(sources, loadings, rounding));
  });

  /** The covariance as if the rows were independent. */
  independentCovariance(): Matrix {
    const { loadings, independent } = this.#factor();
    const covariance = congruence(loadings, independent);
    for (const [k, value] of this.values.entries()) if (Number.isNaN(value)) fillCross(covariance, k, Number.NaN);
    return covariance;
  }

  /** A factor with a source for each quantity, for a saved file. It is undefined if the covariance alone would do as well. */
  factorToSave(): Factor | undefined {
    const factor = this.#factor();
    if (factor.isPlain) return undefined;
    const { loadings, independent, rounding, isMixed, mixing } = this.#decorrelated();
    const hasNegativeVariance = this.values.some(
      (value, k) => !Number.isNaN(value) && Number.isNaN(this.covariance[k][k]),
    );
    if (!isMixed && !hasNegativeVariance) return undefined;
    // A ratio follows from its terms only to first order, so its residual is not zero in bootstrap replicates.
    return {
      loadings,
      covariance: congruence(multiply(mixing, factor.loadings), factor.covariance),
      independent,
      rounding,
    };
  }

  /** The residuals that have a variance, with their covariance. */
  #independentResiduals(): { kept: number[]; covariance: Matrix; independent: Matrix } {
    const { residuals, independent, followsFromOthers } = this.#decorrelated();
    const kept = range(residuals.length).filter((k) => !followsFromOthers[k]);
    const covariance = congruence(
      kept.map((k) => residuals[k]),
      this.#factor().covariance,
    );
    return { kept, covariance, independent: submatrix(independent, kept, kept) };
  }

  /** Whether no combination has a negative variance, as one can with several ways of clustering. */
  isPositive(): boolean {
    const { kept, covariance, independent } = this.#independentResiduals();
    if (kept.length === 0 || cholesky(covariance).every((row, k) => row[k] > 0)) return true;
    const { values } = spectrum(congruence(invertLower(cholesky(independent)), covariance));
    return values[0] >= -NEGATIVE * Math.max(1, values[values.length - 1]);
  }

  /** If a quantity that has no variance beyond the earlier ones still has a value beyond them, why that is. */
  disagreement(): "contradictory" | "digits lost" | undefined {
    const { mixing, followsFromOthers } = this.#decorrelated();
    const { isPlain, loadings, independent, rounding } = this.#factor();
    const spread = standardDeviations(independent);
    const errors = loadings.map((row) => absoluteInner(row, spread));
    for (const [k, weights] of mixing.entries()) {
      if (!followsFromOthers[k]) continue;
      // If the terms cancel in the loadings themselves, the covariance had no part in it.
      const isDoubtful =
        isPlain && absoluteInner(multiply([weights], loadings)[0], spread) > absoluteInner(weights, rounding);
      const allowed =
        AGREEMENT * absoluteInner(weights, this.#magnitudes) +
        (isDoubtful ? 0 : IMMATERIAL * absoluteInner(weights, errors));
      if (Math.abs(inner(weights, this.values)) > allowed) return isDoubtful ? "digits lost" : "contradictory";
    }
    return undefined;
  }

  /** The Wald test that all the quantities are zero. One that follows from the others costs no degree of freedom. */
  test(): TestOutcome {
    if (this.values.some(Number.isNaN)) return failedTest("not identified");
    const { kept, covariance, independent } = this.#independentResiduals();
    const disagreement = this.disagreement();
    if (kept.length === 0 && disagreement !== "digits lost") return failedTest("no variance", 0);
    if (disagreement) return failedTest(disagreement);
    const restrictions = kept.map((k) => this.#decorrelated().mixing[k]);
    const hasVariances = !diagonal(this.covariance).some(Number.isNaN);
    const statistic = hasVariances ? waldStatistic(times(restrictions, this.values), covariance, independent) : null;
    if (statistic === null) return failedTest("singular", kept.length);
    return referred(statistic, kept.length, this.degrees.combine(restrictions).together());
  }

  /** The test in the directions whose variance is above `tolerance` times the largest. That depends on units. */
  testWithin(tolerance: number): TestOutcome {
    if (!this.covariance.every(allFinite)) return failedTest("singular");
    const { value, rank } = quadraticForm(this.values, this.covariance, tolerance);
    if (rank === 0) return chiSquareTest(null, 0);
    if (!this.degrees.arePerEstimate) return referred(value, rank, this.degrees.together());
    return referred(value, rank, this.degrees.combine(spectrum(this.covariance).vectors.slice(-rank)).together());
  }
}
