// A result as JSON: the fields, how a set of estimates is written into them, and how it is read back.

import { congruence, diagonal, type Matrix, tabulate } from "../base/matrix.ts";
import { countedDegrees, type Degrees, fixedDegrees, savedDegrees } from "../fit/degrees.ts";
import type { EstimateSet } from "../fit/estimate-set.ts";
import { type Estimate, type Presentation, slopesOf } from "../fit/intervals.ts";
import { type Factor, Joint, plainFactor } from "../fit/joint.ts";
import type { Root } from "../fit/roots.ts";
import type { RowCounts } from "../problem/problem.ts";

/** A row and a column for each estimate. An entry that is not defined is null. */
export type CovarianceMatrix = readonly (readonly (number | null)[])[];

/** How the intervals were made, which a saved result needs for more of them. */
export interface InferenceJson {
  readonly level: number;
  /** For t intervals and F tests. */
  readonly df: number | null;
  readonly exponentiated: boolean;
  /** The rows used and the kind of variance, in words. */
  readonly summary: string;
  /** The estimates whose intervals are built on the log scale, and those that go with the intercept of a design. */
  readonly ratios?: readonly string[];
  readonly intercepts?: readonly string[];
  /**
   * If rows are dependent or resampled: the covariance, before any exponential, as if they were not. It tells a restriction that
   * follows from others from one that there are too few clusters to test.
   */
  readonly independentCovariance?: CovarianceMatrix;
  /**
   * If some estimates nearly follow from others: the covariance as `loadings` times `covariance` times the loadings'
   * transpose, in which form a contrast keeps its digits. `rounding` has each estimate's least standard error that is not 0.
   */
  readonly factor?: {
    readonly loadings: CovarianceMatrix;
    readonly covariance: CovarianceMatrix;
    readonly independentCovariance: CovarianceMatrix;
    readonly rounding: readonly number[];
  };
  /** Each estimate's `df` is Satterthwaite's. */
  readonly satterthwaite?: boolean;
  /** If the estimates differ in the units that bear on them: for each way, degrees of freedom that count for whatever uses these estimates. */
  readonly dfShares?: readonly (readonly { readonly count: number; readonly estimates: readonly string[] }[])[];
}

/** What `--json` prints. */
export interface FitJson {
  readonly formatVersion: number;
  readonly estimates: readonly Estimate[];
  /** In the order of `estimates`. */
  readonly covariance: CovarianceMatrix;
  readonly statistics: Readonly<Record<string, number | null>>;
  /** Rows of the data. Those dropped have a missing value, or a weight or frequency of zero. */
  readonly rows: RowCounts;
  readonly warnings: readonly string[];
  /** What a reader needs to know of the method. */
  readonly notes: readonly string[];
  /** With restarts, each distinct root. The estimates are for the first. */
  readonly roots?: readonly Root[];
  readonly inference: InferenceJson;
}

/** A factor is that of the saved covariance if their variances agree to this share. Else a program has changed one of them. */
const SAME_VARIANCE = 1e-3;

function withNulls(matrix: Matrix): (number | null)[][] {
  return matrix.map((row) => Array.from(row, (value) => (Number.isNaN(value) ? null : value)));
}

function matrixOf(saved: CovarianceMatrix): Matrix {
  return saved.map((row) => Float64Array.from(row, (value) => value ?? Number.NaN));
}

/** The covariance of the estimates as they are shown, which is after any exponential. */
export function shownCovariance({ joint }: EstimateSet, presentation: Presentation): CovarianceMatrix {
  const slopes = slopesOf(joint.values, presentation);
  return withNulls(joint.covariance.map((row, i) => row.map((value, j) => value * (slopes[i] * slopes[j]))));
}

/** `isDependent` says that the covariance is not that of independent rows. */
export function inferenceJsonOf(
  { quantities, joint }: EstimateSet,
  { level, df, isExponentiated }: Presentation,
  summary: string,
  isDependent: boolean,
): InferenceJson {
  const factor = joint.factorToSave();
  const dfShares = joint.degrees
    .shares?.()
    .map((way) => way.map(({ count, estimates }) => ({ count, estimates: estimates.map((k) => quantities[k].name) })));
  return {
    level,
    df: df ?? null,
    exponentiated: !!isExponentiated,
    summary,
    ratios: quantities.flatMap(({ name, isLogScale }) => (isLogScale ? name : [])),
    intercepts: quantities.flatMap(({ name, isIntercept }) => (isIntercept ? name : [])),
    ...(isDependent && { independentCovariance: withNulls(joint.independentCovariance()) }),
    ...(factor && {
      factor: {
        loadings: withNulls(factor.loadings),
        covariance: withNulls(factor.covariance),
        independentCovariance: withNulls(factor.independent),
        rounding: [...factor.rounding],
      },
    }),
    ...(joint.degrees.arePerEstimate && { satterthwaite: true }),
    ...(dfShares && { dfShares }),
  };
}

export function presentationOf({ inference: { level, df, exponentiated } }: FitJson): Presentation {
  return { level, df: df ?? undefined, isExponentiated: exponentiated };
}

/** The saved factor, unless the estimates have been picked, reordered or changed by something that did not know of it. */
function savedFactor({ factor: saved }: InferenceJson, covariance: Matrix): Factor | undefined {
  if (saved?.loadings.length !== covariance.length) return undefined;
  const factor = {
    loadings: matrixOf(saved.loadings),
    covariance: matrixOf(saved.covariance),
    independent: matrixOf(saved.independentCovariance),
    rounding: Float64Array.from(saved.rounding),
  };
  const agrees = (variance: number, k: number): boolean =>
    !(covariance[k][k] > 0) || Math.abs(variance / covariance[k][k] - 1) < SAME_VARIANCE;
  return diagonal(congruence(factor.loadings, factor.covariance)).every(agrees) ? factor : undefined;
}

function degreesIn({ estimates, inference }: FitJson): Degrees {
  if (inference.satterthwaite) return savedDegrees(estimates.map(({ df }) => df ?? null));
  if (!inference.dfShares) return fixedDegrees(inference.df ?? undefined, estimates.length);
  const ways = inference.dfShares.map((shares) => ({
    counts: shares.map(({ count }) => count),
    incidence: tabulate(estimates.length, shares.length, (j, k) => +shares[k].estimates.includes(estimates[j].name)),
  }));
  return countedDegrees(ways);
}

export function estimateSetOf(json: FitJson): EstimateSet {
  const { estimates, inference } = json;
  const ratios = new Set(inference.ratios);
  const intercepts = new Set(inference.intercepts);
  const values = estimates.map(({ estimate }) =>
    estimate === null ? Number.NaN : inference.exponentiated ? Math.log(estimate) : estimate,
  );
  const slopes = slopesOf(values, presentationOf(json));
  const covariance = matrixOf(json.covariance).map((row, i) => row.map((value, j) => value / (slopes[i] * slopes[j])));
  const independent = inference.independentCovariance ? matrixOf(inference.independentCovariance) : covariance;
  const joint = new Joint({
    values,
    // The exponential rounds to a share of 1 on the log scale.
    magnitudes: values.map((value) => Math.abs(value) + +inference.exponentiated),
    covariance,
    factor: () => savedFactor(inference, covariance) ?? plainFactor(covariance, independent),
    degrees: degreesIn(json),
  });
  return {
    joint,
    quantities: estimates.map(({ name }) => ({
      name,
      isLogScale: ratios.has(name),
      isIntercept: intercepts.has(name),
    })),
  };
}
