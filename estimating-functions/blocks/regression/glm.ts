// Generalised linear models (McCullagh and Nelder 1989). Each returns the fitted mean mu.

import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { estimableColumns } from "./estimable.ts";
import { FAMILIES, FAMILY_OPTIONS, type FamilyName, type FamilyOptions, familyOf } from "./families.ts";
import { fittedTo } from "./outcomes.ts";
import { linearPredictor, regress } from "./regress.ts";

export type GlmOptions = FamilyOptions<FamilyName | "negative-binomial">;

/** Adds advice to a failure of the fit, if it concerns this parameter. */
function adviseOn(scope: BlockScope, parameter: Tensor, advice: string): void {
  scope.m.diagnose(({ concerns, advise }) => {
    if (concerns(parameter)) advise(advice);
  });
}

/** Counts with the variance mu + dispersion mu^2, by maximum likelihood. The coefficients start from Poisson regression's. */
function negativeBinomial(scope: BlockScope, y: Tensor, covariates: Tensor, options: GlmOptions): Tensor {
  const poisson = familyOf(scope, { ...options, family: "poisson" });
  poisson.checkOutcome(scope, y);
  const X = estimableColumns(scope, covariates);
  const offset = scope.offset(options);

  const pilot = regress(scope.pilot(), poisson, y, X, offset);
  const beta = scope.param("beta", X, { start: pilot.beta });
  const dispersion = scope.param("dispersion", { start: 1 });
  const mu = poisson.link.mean(scope.predictor(linearPredictor(X, beta, offset)));
  const size = expression("1 / dispersion", { dispersion });
  const logLikelihood = expression(
    "lgamma(y + size) - lgamma(size) + y * log(mu * dispersion) - (y + size) * log1p(mu * dispersion)",
    { y, mu, size, dispersion },
  );
  scope.maximize("objective", logLikelihood, [beta, dispersion]);
  adviseOn(
    scope,
    dispersion,
    'If the counts vary no more than Poisson counts do, the dispersion is 0: use the family "poisson".',
  );
  return mu;
}

/** The gamma family's dispersion, which is 1 over its shape, by maximum likelihood at the fitted mean. */
function gammaDispersion(scope: BlockScope, y: Tensor, mu: Tensor): void {
  const dispersion = scope.param("dispersion", { start: 1 });
  const shape = expression("1 / dispersion", { dispersion });
  const logLikelihood = expression("shape * (log(shape * (y / mu)) - y / mu) - lgamma(shape)", { shape, y, mu });
  scope.maximize("likelihood", logLikelihood, [dispersion]);
}

/** `glm`, within a block that has been opened. */
export function declareGlm(scope: BlockScope, y: Tensor, covariates: Tensor, options: GlmOptions): Tensor {
  scope.choice<unknown>(options.family, "the family", { ...FAMILIES, "negative-binomial": negativeBinomial });
  if (options.family === "negative-binomial") return negativeBinomial(scope, y, covariates, options);
  const family = familyOf(scope, { ...options, family: options.family });
  family.checkOutcome(scope, y);
  const X = estimableColumns(scope, covariates);
  const offset = scope.offset(options);

  const { beta, mean } = regress(scope, family, y, X, offset);
  if (options.family === "gamma") gammaDispersion(scope, y, mean);
  if (options.family === "binomial" && (options.link === "log" || options.link === "identity")) {
    const unbounded = options.link === "log" ? "poisson" : "gaussian";
    adviseOn(
      scope,
      beta,
      `With this link a fitted chance may have reached 0 or 1. The family "${unbounded}" estimates the same coefficients without that bound.`,
    );
  }
  return fittedTo(y, mean);
}

/**
 * A generalised linear model, with eta = X'beta + offset. The gamma and negative binomial families also estimate their
 * `dispersion`.
 *
 *     psi = X (d mu / d eta) (y - mu) / V(mu)
 */
export function glm(m: ModelBuilder, y: Tensor, X: Tensor, options: GlmOptions = {}): Tensor {
  const scope = openBlock(m, "glm", options, FAMILY_OPTIONS);
  return declareGlm(scope, y, X, options);
}

/**
 * Least squares.
 *
 *     psi = X (y - mu), with mu = X'beta + offset
 */
export function linear(m: ModelBuilder, y: Tensor, X: Tensor, options: RegressionOptions = {}): Tensor {
  const scope = openBlock(m, "linear", options, ["offset"]);
  return declareGlm(scope, y, X, { ...options, family: "gaussian" });
}

/**
 * Logistic regression. Returns the probability mu that y is 1.
 *
 *     psi = X (y - mu), with logit(mu) = X'beta + offset
 */
export function logistic(m: ModelBuilder, y: Tensor, X: Tensor, options: RegressionOptions = {}): Tensor {
  const scope = openBlock(m, "logistic", options, ["offset"]);
  return declareGlm(scope, y, X, { ...options, family: "binomial" });
}

/**
 * Poisson regression.
 *
 *     psi = X (y - mu), with log(mu) = X'beta + offset
 */
export function poisson(m: ModelBuilder, y: Tensor, X: Tensor, options: RegressionOptions = {}): Tensor {
  const scope = openBlock(m, "poisson", options, ["offset"]);
  return declareGlm(scope, y, X, { ...options, family: "poisson" });
}
