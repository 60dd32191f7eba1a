// Corrections for measurement error. The true value is a column that is missing outside a validation sample.
import { DataError, type ModelBuilder, SolveError, type Tensor } from "../../../src/index.ts";
import { type BlockOptions, open, type Scope } from "../../support/scope.ts";
import { familyOf } from "../regression/families.ts";
import { leastSquares, regress } from "../regression/glm.ts";

function validatedIn(scope: Scope, truth: Tensor): Tensor {
  const validated = scope.m.missing(scope.column(truth, "the true value")).logicalNot();
  if (scope.totals(validated)[0] === 0)
    throw new DataError(`${truth.column} is missing in every row, so there is no validation sample.`);
  return validated;
}

export interface RoganGladenOptions extends BlockOptions {
  /** Covariates of logistic models for the sensitivity and the specificity, which are otherwise constant. */
  readonly covariates?: Tensor;
}

/** The prevalence in the rows whose true status is missing, from an imperfect test (Rogan and Gladen 1978). */
export function roganGladen(
  m: ModelBuilder,
  measured: Tensor,
  truth: Tensor,
  options: RoganGladenOptions = {},
): Tensor {
  const scope = open(m, "roganGladen", options, ["covariates"]);
  const validated = validatedIn(scope, truth);
  if (scope.totals(validated.logicalNot())[0] === 0)
    throw new DataError(
      `roganGladen estimates the prevalence in the rows where ${truth.column} is missing, but there are none.`,
    );
  scope.binary(measured, "the measured status");
  scope.inner("", { subset: validated }).binary(truth, "the true status");
  const [sensitivity, specificity] = (["sensitivity", "specificity"] as const).map((part, k) => {
    const own = scope.inner(part, { subset: truth.equal(1 - k).where(validated, 0) });
    const isRight = measured.equal(1 - k);
    return options.covariates === undefined
      ? own.mean("", isRight)
      : regress(own, familyOf(own, { family: "binomial" }), isRight, options.covariates).mean;
  });
  const [main, youden] = [scope.inner("", { subset: validated.logicalNot() }), sensitivity.add(specificity).sub(1)];
  const prevalence = main.mean("", measured.add(specificity).sub(1).div(youden));
  m.diagnose(({ failure, summarize, warn }) => {
    if (failure) return;
    if (!(summarize(youden.where(main.within, 1)).min[0] > 0))
      throw new SolveError(
        "not-identified",
        `The sensitivity and specificity of ${scope.name()} sum to 1 or less in some rows: there the test is no better than chance.`,
        [scope.name()],
      );
    const [value] = summarize(prevalence).max;
    if (value < 0 || value > 1)
      warn(
        `The corrected prevalence ${scope.name()} lies outside 0 to 1: the test errs less in the main sample than in the validation sample.`,
      );
  });
  return prevalence;
}

/**
 * Corrects `slope`, the coefficient of a mismeasured exposure in a regression that also has the covariates X. It is divided
 * by the slope of the true exposure on the measured one (Rosner, Willett and Spiegelman 1989).
 */
export function regressionCalibration(
  m: ModelBuilder,
  slope: Tensor,
  measured: Tensor,
  truth: Tensor,
  X: Tensor,
  options: BlockOptions = {},
): Tensor {
  const scope = open(m, "regressionCalibration", options);
  const label = scope.scalar(measured, "the measured exposure").column ?? "measured";
  const Z = m.concat(scope.vector(X), measured).relabel([...X.labels(), label]);
  const { beta } = leastSquares(scope.inner("", { subset: validatedIn(scope, truth) }), truth, Z);
  return m.derive(scope.name(), scope.scalar(slope, "the slope").div(beta.at(label)));
}
