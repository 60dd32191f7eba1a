// Effects from instrumental variables.

import { expression, type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import { INTERCEPT } from "../../support/design.ts";
import { type BlockOptions, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { estimableColumns } from "../regression/estimable.ts";
import { leastSquares, linearPredictor } from "../regression/regress.ts";
import { textAsNumber } from "./coding.ts";
import { warnIfWeak } from "./weak-instruments.ts";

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
  const a = textAsNumber(scope, treatment, "the treatment");
  const z = textAsNumber(scope, instrument, "the instrument");

  const Z = m.concat(1, z).relabel([INTERCEPT, instrument.column ?? "instrument"]);
  // The effect does not use the first stage, which is there to show the instrument's strength.
  const firstStage = leastSquares(scope.inner("first"), a, Z);
  const effect = scope.param("");
  const intercept = scope.param("intercept");
  scope.equation("score", expression("(y - intercept - effect * a) * Z", { y, intercept, effect, a, Z }));
  warnIfWeak(scope, new Map([[treatment.column ?? "the treatment", firstStage.beta.rest()]]));
  return effect;
}

/**
 * Two-stage least squares of y on X (Basmann 1957). Z holds the instruments and the exogenous columns of X. Returns
 * mu = X'beta + offset.
 *
 *     psi = Xhat (y - mu), where Xhat has each column's least-squares fit on Z, whose equations are stacked too
 */
export function twoStage(
  m: ModelBuilder,
  y: Tensor,
  covariates: Tensor,
  allInstruments: Tensor,
  options: RegressionOptions = {},
): Tensor {
  const scope = openBlock(m, "twoStage", options, ["offset"]);
  scope.scalar(y, "the outcome");
  const X = estimableColumns(scope, covariates);
  const Z = estimableColumns(scope, allInstruments, "the instruments");
  const regressors = X.labels();
  const instruments = Z.labels();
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
  const mu = scope.predictor(linearPredictor(X, beta, offset));
  const firstStages = new Map<string, Tensor>();
  const firstStage = (label: string): Tensor => {
    const fit = leastSquares(scope.inner(`first.${label}`), X.at(label), Z);
    const ofExcluded = fit.beta.gather(excluded);
    firstStages.set(label, ofExcluded);
    m.test(scope.name(`first.${label}`), ofExcluded);
    return fit.mean;
  };
  const columns = regressors.map((label) => (exogenous.includes(label) ? X.at(label) : firstStage(label)));
  warnIfWeak(scope, firstStages);
  const Xhat = m.concat(...columns).relabel(regressors);
  scope.equation("score", expression("Xhat * (y - mu)", { Xhat, y, mu }));
  return mu;
}
