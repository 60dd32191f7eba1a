// From findings to what is shown: the bootstrap, intervals, and the tests that the options ask for.
import { OptionError, SolveError } from "../base/errors.ts";
import { cholesky, congruence, type Matrix, multiply, submatrix, tabulate, transpose } from "../base/matrix.ts";
import { count, list } from "../base/words.ts";
import { coarsest } from "../solve/dependence.ts";
import { replicatesOf } from "./bootstrap.ts";
import { type Estimate, estimatesOf, type Presentation, supT } from "./estimate.ts";
import type { Findings } from "./findings.ts";
import type { FitOptions } from "./options.ts";
import { positionsOf, type Reported, sandwichOf, subsetOf } from "./reported.ts";
import { type EstimateFunction, linearizeEstimates } from "./restrictions.ts";
import { residualDf } from "./variance.ts";
import { statisticsOf, type TestResult, waldTest } from "./wald.ts";

export interface Conclusions extends Findings {
  readonly presentation: Presentation;
  readonly estimates: readonly Estimate[];
}

/** The degrees of freedom of t intervals and F tests, if the options ask for those. */
export function dfOf({ solved }: Pick<Findings, "solved">, { df }: FitOptions): number | undefined {
  if (df !== "auto") return df;
  const { dependence, n } = solved.problem;
  const units = coarsest(dependence)?.count ?? (dependence.strata && n);
  const periods = dependence.serial?.periods.count ?? n;
  const found = units ? units - (dependence.strata?.count ?? 1) : periods < n ? periods - 1 : residualDf(solved);
  if (found < 1) throw new OptionError("There are no degrees of freedom left, so df cannot be auto.");
  return found;
}

/** The Wald test that functions of the reported estimates are zero. */
export function testEstimates(
  findings: Findings,
  title: string,
  make: EstimateFunction,
  df: number | undefined,
): TestResult {
  const { reported } = findings;
  const found = linearizeEstimates(reported, title, make);
  if (!found) return { statistic: null, df: null, pValue: null };
  const { values, gradients, used } = found;
  const independent = sandwichOf(
    findings,
    multiply(
      gradients,
      used.map((k) => reported.gradients[k]),
    ),
    true,
  );
  return waldTest(values, congruence(gradients, submatrix(reported.covariance, used, used)), independent, df);
}

function covarianceOfReplicates(values: Matrix): Matrix {
  const columns = transpose(values).map((column) => {
    const mean = column.reduce((sum, value) => sum + value, 0) / column.length;
    return column.map((value) => (value - mean) / Math.sqrt(column.length - 1));
  });
  return tabulate(columns.length, columns.length, (i, j) =>
    columns[i].reduce((sum, value, b) => sum + value * columns[j][b], 0),
  );
}

/** Several ways of clustering can give a matrix that is no covariance. A negative variance is then not defined. */
function withoutNegativeVariances(reported: Reported, warn: (message: string) => void): Reported {
  const { names, covariance } = reported;
  const scales = covariance.map((row, k) => 1 / Math.sqrt(Math.abs(row[k])));
  const ridged = tabulate(
    names.length,
    names.length,
    (i, j) =>
      (Number.isFinite(scales[i] * scales[j]) ? covariance[i][j] * scales[i] * scales[j] : 0) + (i === j ? 1e-7 : 0),
  );
  if (cholesky(ridged).every((row, k) => row[k] > 0)) return reported;
  const isNegative = covariance.map((row, k) => row[k] < 0);
  const lost = isNegative.includes(true)
    ? ` The variance of ${list(names.filter((_, k) => isNegative[k]))} is negative, so it is null.`
    : "";
  warn(
    `The multi-way covariance is not positive semi-definite, so some tests are not defined and other standard errors may be too small.${lost} Use ways with more clusters, or one way.`,
  );
  return {
    ...reported,
    covariance: covariance.map((row, i) =>
      row.map((value, j) => (isNegative[i] || isNegative[j] ? Number.NaN : value)),
    ),
  };
}

export function conclude(found: Findings, options: FitOptions): Conclusions {
  const { level = 0.95, bootstrap, select, exponentiate, seed = 1 } = options;
  const [warnings, notes, statistics] = [[...found.warnings], [...found.notes], { ...found.statistics }];
  const warn = (message: string): void => void warnings.push(message);
  const presentation = { level, df: dfOf(found, options), isExponentiated: exponentiate };
  let { reported, variance } = found;
  if (found.problem.dependence.clusters.length > 1) reported = withoutNegativeVariances(reported, warn);
  let replicates = bootstrap === undefined ? undefined : replicatesOf(found, options, warn);
  if (bootstrap && replicates) {
    const kind = options.bootstrapType === "multiplier" ? "multiplier replicate" : "resample";
    const many = count(replicates.values.length, kind);
    if (replicates.errors) notes.push(`Intervals and p-values are bootstrap-t, from ${many}.`);
    else {
      reported = { ...reported, covariance: covarianceOfReplicates(replicates.values) };
      variance = {
        ...variance,
        description: variance.description.replace("sandwich", `bootstrap with ${many} and percentile intervals`),
      };
    }
    Object.assign(statistics, { replicates: bootstrap, failedReplicates: bootstrap - replicates.values.length });
  }
  for (const [name, make] of Object.entries(options.tests ?? {})) {
    const test = testEstimates({ ...found, reported }, name, make, presentation.df);
    if (test.statistic === null)
      warn(`There is no test ${name}: an estimate in it is null, or its covariance is singular.`);
    Object.assign(statistics, statisticsOf(name, test));
  }
  if (select) {
    const kept = positionsOf(reported.names, select);
    const pick = (all: Matrix): Matrix => all.map((row) => Float64Array.from(kept, (k) => row[k]));
    reported = subsetOf(reported, kept);
    replicates = replicates && {
      values: pick(replicates.values),
      errors: replicates.errors && pick(replicates.errors),
    };
  }
  if (exponentiate) {
    const ratios = reported.names.filter((name) => reported.onLogScale.has(name));
    if (ratios.length > 0) throw new OptionError(`exponentiate does not apply: ${ratios[0]} is a ratio already.`);
    const huge = reported.names.filter(
      (_, k) => Math.abs(reported.values[k]) + 10 * Math.sqrt(reported.covariance[k][k]) > 350,
    );
    if (huge.length > 0)
      throw new SolveError(
        "not-finite",
        `The exponential of ${list(huge)} is out of range. Choose the estimates with --select.`,
        huge,
      );
    notes.push("Estimates and intervals are exponentiated, and tests are of the values before that.");
  }
  if (presentation.df !== undefined) statistics.df = presentation.df;
  const critical = options.simultaneous ? supT(reported, presentation, replicates, seed) : undefined;
  if (critical !== undefined) statistics.supT = critical;
  const estimates = estimatesOf(reported, presentation, replicates, critical);
  return { ...found, reported, variance, warnings, notes, statistics, presentation, estimates };
}
