// Effects from instrumental variables.
import { expression, type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import { INTERCEPT } from "../../support/design.ts";
import { type BlockOptions, type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { leastSquares, linearPredictor } from "../regression/regress.ts";

/** The usual rule of thumb for a strong instrument: a first-stage F of 10, which is a z of 3.2. */
const STRONG_F = 10;

/** Warns if none of the instruments' first-stage coefficients stands well clear of zero. */
function warnIfWeak(scope: BlockScope, regressor: string, coefficients: Tensor): void {
  scope.m.diagnose(({ failure, summarize, stdError, warn }) => {
    if (failure) return;
    const estimates = summarize(coefficients).max;
    const errors = stdError(coefficients);
    if (estimates.every((estimate, k) => (estimate / errors[k]) ** 2 < STRONG_F))
      warn(
        `The instruments of ${scope.name()} may be weak for ${regressor}: none has a first-stage z above 3.2. Its intervals may then be far too short.`,
      );
  });
}

/**
 * The effect of a treatment a, as the ratio of the instrument's covariances with y and with a (Wald 1940).
 *
 *     psi = (1, instrument) (y - intercept - effect a)
 */
export function instrumental(
  m: ModelBuilder,
  y: Tensor,
  treatment: Tensor,
  instrument: Tensor,
  options: BlockOptions = {},
): Tensor {
  const scope = openBlock(m, "instrumental", options);
  scope.scalar(y, "the outcome");
  const a = scope.scalar(treatment, "the treatment");
  const z = scope.scalar(instrument, "the instrument");

  const Z = m.concat(1, z).relabel([INTERCEPT, z.column ?? "instrument"]);
  // The effect does not use the first stage, which is there to show the instrument's strength.
  const firstStage = leastSquares(scope.inner("first"), a, Z);
  const effect = scope.param("");
  const intercept = scope.param("intercept");
  scope.equation("score", expression("(y - intercept - effect * a) * Z", { y, intercept, effect, a, Z }));
  warnIfWeak(scope, a.column ?? "the treatment", firstStage.beta.rest());
  return effect;
}

/**
 * Two-stage least squares of y on X (Basmann 1957). Z holds the instruments and the exogenous columns of X. Returns
 * mu = X'beta + offset.
 *
 *     psi = Xhat (y - mu), where Xhat has each column's least-squares fit on Z, whose equations are stacked too
 */
export function twoStage(m: ModelBuilder, y: Tensor, X: Tensor, Z: Tensor, options: RegressionOptions = {}): Tensor {
  const scope = openBlock(m, "twoStage", options, ["offset"]);
  scope.scalar(y, "the outcome");
  const regressors = scope.vector(X, "the covariates").labels();
  const instruments = scope.vector(Z, "the instruments").labels();
  const offset = scope.offset(options);
  const isInZ = (label: string): boolean =>
    instruments.includes(label) && total(scope, X.at(label).notEqual(Z.at(label))) === 0;
  const exogenous = regressors.filter(isInZ);
  const endogenous = regressors.filter((label) => !exogenous.includes(label));
  const excluded = instruments.filter((label) => !exogenous.includes(label));
  if (excluded.length < endogenous.length)
    throw new ModelError(
      `twoStage needs an instrument for each of ${endogenous.join(", ")}, but has ${excluded.length}. List the exogenous covariates among the instruments too, and at least one other for each covariate that is not exogenous.`,
    );

  const beta = scope.param("beta", X);
  const mu = linearPredictor(X, beta, offset);
  const firstStage = (label: string): Tensor => {
    const fit = leastSquares(scope.inner(`first.${label}`), X.at(label), Z);
    const ofExcluded = fit.beta.gather(excluded);
    warnIfWeak(scope, label, ofExcluded);
    m.test(scope.name(`first.${label}`), ofExcluded);
    return fit.mean;
  };
  const columns = regressors.map((label) => (exogenous.includes(label) ? X.at(label) : firstStage(label)));
  const Xhat = m.concat(...columns).relabel(regressors);
  scope.equation("score", expression("Xhat * (y - mu)", { Xhat, y, mu }));
  return mu;
}
