// Corrections for measurement error. The true value is a column that is missing outside a validation sample.

import { DataError, expression, type ModelBuilder, SolveError, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import { type BlockOptions, type BlockScope, openBlock } from "../../support/scope.ts";
import { estimableColumns } from "../regression/estimable.ts";
import { leastSquares, logisticRegression } from "../regression/regress.ts";

/** 1 in the rows that have the true value, and 0 in the others, which are kept. */
function validationSample(scope: BlockScope, truth: Tensor): Tensor {
  const isValidated = scope.m.missing(scope.column(truth, "the true value")).logicalNot();
  if (total(scope, isValidated) === 0)
    throw new DataError(`${truth.column} is missing in every row, so there is no validation sample.`);
  return isValidated;
}

export interface RoganGladenOptions extends BlockOptions {
  /** Covariates of logistic models for the sensitivity and the specificity, which are otherwise constant. */
  readonly covariates?: Tensor;
}

/**
 * The prevalence theta in the rows whose true status is missing, from an imperfect test (Rogan and Gladen 1978). The
 * test's sensitivity and specificity come from the other rows.
 *
 *     psi = (measured + specificity - 1) / (sensitivity + specificity - 1) - theta
 */
export function roganGladen(
  m: ModelBuilder,
  measured: Tensor,
  truth: Tensor,
  options: RoganGladenOptions = {},
): Tensor {
  const scope = openBlock(m, "roganGladen", options, ["covariates"]);
  const isValidated = validationSample(scope, truth);
  if (total(scope, isValidated.logicalNot()) === 0)
    throw new DataError(
      `roganGladen estimates the prevalence in the rows where ${truth.column} is missing, but there are none.`,
    );
  scope.binary(measured, "the measured status");
  scope.among(isValidated).binary(truth, "the true status");
  const X = options.covariates === undefined ? undefined : scope.vector(options.covariates, "the covariates");

  /** The chance that the test is right, among the validated rows whose true status is `status`. */
  const accuracy = (part: string, status: number): Tensor => {
    const subset = expression("where(isValidated, truth == status, 0)", { isValidated, truth, status });
    const own = scope.inner(part, { subset });
    const isRight = measured.equal(status);
    return X ? logisticRegression(own, isRight, estimableColumns(own, X)).mean : own.mean("", isRight);
  };
  const sensitivity = accuracy("sensitivity", 1);
  const specificity = accuracy("specificity", 0);
  const youden = expression("sensitivity + specificity - 1", { sensitivity, specificity });
  const main = scope.among(isValidated.logicalNot());
  const prevalence = main.mean(
    "",
    expression("(measured + specificity - 1) / youden", { measured, specificity, youden }),
  );

  m.diagnose(({ failure, summarize, warn }) => {
    if (failure) return;
    if (!(summarize(youden.where(main.inSubset, 1)).min[0] > 0))
      throw new SolveError(
        "not-identified",
        `The sensitivity and specificity of ${scope.name()} sum to 1 or less in some rows: there the test is no better than chance.`,
        [scope.name()],
      );
    const estimate = summarize(prevalence).max[0];
    if (estimate < 0 || estimate > 1)
      warn(
        `The corrected prevalence ${scope.name()} lies outside 0 to 1: the test errs less in the main sample than in the validation sample.`,
      );
  });
  return prevalence;
}

/**
 * Corrects `slope`, the coefficient of a mismeasured exposure in a regression that also has the covariates X (Rosner,
 * Willett and Spiegelman 1989).
 *
 *     theta = slope / lambda, where lambda is the coefficient of `measured` in least squares of `truth` on it and X
 */
export function regressionCalibration(
  m: ModelBuilder,
  slope: Tensor,
  measured: Tensor,
  truth: Tensor,
  covariates: Tensor,
  options: BlockOptions = {},
): Tensor {
  const scope = openBlock(m, "regressionCalibration", options);
  scope.scalar(slope, "the slope");
  const label = scope.scalar(measured, "the measured exposure").column ?? "measured";
  const isValidated = validationSample(scope, truth);
  const X = estimableColumns(scope.among(isValidated), covariates);

  const Z = m.concat(X, measured).relabel([...X.labels(), label]);
  const lambda = leastSquares(scope.among(isValidated), truth, Z).beta.at(label);
  return m.derive(scope.name(), expression("slope / lambda", { slope, lambda }));
}
