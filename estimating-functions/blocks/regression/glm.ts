// Generalised linear models and their kin. Each returns the fitted mean.
import { type ModelBuilder, type Operand, SolveError, type Tensor } from "../../../src/index.ts";
import { open, type RegressionOptions, type Scope } from "../../support/scope.ts";
import {
  FAMILY_OPTIONS,
  type Family,
  type FamilyOptions,
  familyOf,
  LINKS,
  type Link,
  type LinkName,
  POWERS,
  startFor,
} from "./families.ts";

export interface Regression {
  readonly beta: Tensor;
  readonly mean: Tensor;
}

/** Declares the coefficients `beta` of a family's mean. */
export function regress(scope: Scope, family: Family, y: Tensor, X: Tensor, offset = scope.offset({})): Regression {
  const { link, isCanonical } = family;
  const beta = scope.param("beta", scope.vector(X), isCanonical ? 0 : startFor(scope, link, y, X, offset));
  const eta = X.dot(beta).add(offset);
  if (isCanonical) scope.equation("score", y.sub(link.mean(eta)).mul(X));
  else scope.maximize(family.quasiLikelihood(y, eta), [beta]);
  return { beta, mean: link.mean(eta) };
}

export function leastSquares(scope: Scope, y: Tensor, X: Tensor, offset?: Tensor): Regression {
  return regress(scope, familyOf(scope, {}), scope.scalar(y, "the outcome"), X, offset);
}

/** Adds advice to a failure that concerns the parameter, or any entry of it. */
function advise(scope: Scope, parameter: string, advice: string): void {
  scope.m.diagnose(({ failure }) => {
    if (!failure?.parameters.some((name) => name === parameter || name.startsWith(`${parameter}[`))) return;
    const [first, ...place] = failure.message.split("\n");
    const error = new SolveError(failure.reason, [`${first} ${advice}`, ...place].join("\n"), failure.parameters);
    throw Object.assign(error, { location: failure.location });
  });
}

export type GlmOptions = FamilyOptions<keyof typeof POWERS | "negative-binomial">;

function negativeBinomial(scope: Scope, y: Tensor, X: Tensor, options: FamilyOptions): Tensor {
  const [poisson, offset] = [familyOf(scope, options), scope.offset(options)];
  const pilot = regress(scope.pilot(), poisson, poisson.check(scope, y), X, offset);
  const [beta, dispersion] = [scope.param("beta", X, pilot.beta), scope.param("dispersion", [], 1)];
  const [mu, size] = [poisson.link.mean(X.dot(beta).add(offset)), dispersion.reciprocal()];
  const excess = mu.mul(dispersion);
  const likelihood = y
    .add(size)
    .lgamma()
    .sub(size.lgamma())
    .add(y.mul(excess.log()))
    .sub(y.add(size).mul(excess.log1p()));
  scope.maximize(likelihood, [beta, dispersion]);
  advise(
    scope,
    scope.name("dispersion"),
    'If the counts vary no more than Poisson counts do, the dispersion is 0: use the family "poisson".',
  );
  return mu;
}

/** `glm`, within a block that has been opened. */
export function declareGlm(scope: Scope, y: Tensor, X: Tensor, options: GlmOptions): Tensor {
  scope.choose({ ...POWERS, "negative-binomial": 1 }, "the family", options.family);
  if (options.family === "negative-binomial") return negativeBinomial(scope, y, X, { ...options, family: "poisson" });
  const family = familyOf(scope, options as FamilyOptions);
  const { mean } = regress(scope, family, family.check(scope, y), X, scope.offset(options));
  if (options.family === "binomial" && (options.link === "log" || options.link === "identity"))
    advise(
      scope,
      scope.name("beta"),
      `With this link a fitted chance may have reached 0 or 1. The family "${options.link === "log" ? "poisson" : "gaussian"}" estimates the same coefficients without that bound.`,
    );
  if (options.family === "gamma") {
    const dispersion = scope.param("dispersion", [], 1);
    const [shape, ratio] = [dispersion.reciprocal(), y.div(mean)];
    scope.maximize(shape.mul(shape.mul(ratio).log().sub(ratio)).sub(shape.lgamma()), [dispersion], "likelihood");
  }
  return mean;
}

/** A generalised linear model. The gamma and negative binomial families also estimate their `dispersion`. */
export function glm(m: ModelBuilder, y: Tensor, X: Tensor, options: GlmOptions = {}): Tensor {
  return declareGlm(open(m, "glm", options, FAMILY_OPTIONS), y, X, options);
}

/** Least squares. */
export function linear(m: ModelBuilder, y: Tensor, X: Tensor, options: RegressionOptions = {}): Tensor {
  return declareGlm(open(m, "linear", options, ["offset"]), y, X, options);
}

/** Logistic regression. Returns the probability that y is 1. */
export function logistic(m: ModelBuilder, y: Tensor, X: Tensor, options: RegressionOptions = {}): Tensor {
  return declareGlm(open(m, "logistic", options, ["offset"]), y, X, { ...options, family: "binomial" });
}

/** Poisson regression, with the log link. */
export function poisson(m: ModelBuilder, y: Tensor, X: Tensor, options: RegressionOptions = {}): Tensor {
  return declareGlm(open(m, "poisson", options, ["offset"]), y, X, { ...options, family: "poisson" });
}

export interface BetaOptions extends RegressionOptions {
  /** The default is `"logit"`. */
  readonly link?: LinkName;
}

/** Beta regression of a share strictly between 0 and 1, with one `precision`. */
export function betaRegression(m: ModelBuilder, y: Tensor, X: Tensor, options: BetaOptions = {}): Tensor {
  const scope = open(m, "betaRegression", options, ["link", "offset"]);
  const [link, offset] = [scope.choose<Link>(LINKS, "the link", options.link ?? "logit"), scope.offset(options)];
  scope.check(y, scope.scalar(y, "the outcome").greater(0).logicalAnd(y.less(1)), "an outcome above 0 and below 1");
  const mean = scope.average(y);
  const beta = scope.param("beta", scope.vector(X), startFor(scope, link, y, X, offset));
  const precision = scope.param("precision", [], Math.max(1, (mean * (1 - mean)) / scope.spread(y) ** 2 - 1));
  const mu = link.mean(X.dot(beta).add(offset));
  const [a, b] = [mu.mul(precision), mu.neg().add(1).mul(precision)];
  const logBeta = a.lgamma().add(b.lgamma()).sub(precision.lgamma());
  scope.maximize(a.mul(y.log()).add(b.mul(y.neg().log1p())).sub(logBeta), [beta, precision]);
  return mu;
}

/** The least-squares fit that others start from, with the residuals' standard deviation. */
export function pilotFit(scope: Scope, y: Tensor, X: Tensor, offset?: Tensor): Regression & { readonly scale: Tensor } {
  const pilot = scope.pilot();
  const fit = leastSquares(pilot, y, X, offset);
  return { ...fit, scale: pilot.mean("variance", y.sub(fit.mean).square()).sqrt() };
}

export interface TobitOptions extends RegressionOptions {
  /** An outcome at this limit stands for any value up to it. */
  readonly lower?: Operand;
  /** An outcome at this limit stands for any value from it up. */
  readonly upper?: Operand;
}

/** Normal regression of a censored outcome. Returns the mean of the latent outcome. */
export function tobit(m: ModelBuilder, y: Tensor, X: Tensor, options: TobitOptions = {}): Tensor {
  const scope = open(m, "tobit", options, ["lower", "upper", "offset"]);
  const offset = scope.offset(options);
  const start = pilotFit(scope, y, X, offset);
  const [beta, scale] = [scope.param("beta", X, start.beta), scope.param("scale", [], start.scale)];
  const latent = X.dot(beta).add(offset);
  const z = y.sub(latent).div(scale);
  let likelihood = z.square().div(-2).sub(scale.log());
  const { lower, upper } = options;
  if (lower !== undefined || upper === undefined) {
    const limit = scope.scalar(lower as Operand, "lower or upper, the limit of censoring");
    scope.check(y, y.greaterEqual(limit), "no outcome below the lower limit");
    likelihood = z.logpnorm().where(y.equal(limit), likelihood);
  }
  if (upper !== undefined) {
    const limit = scope.scalar(upper, "the upper limit");
    scope.check(y, y.lessEqual(limit), "no outcome above the upper limit");
    if (lower !== undefined) scope.check(limit, limit.greater(lower), "an upper limit above the lower");
    likelihood = z.neg().logpnorm().where(y.equal(limit), likelihood);
  }
  scope.maximize(likelihood, [beta, scale]);
  return latent;
}

/** Least squares for a curve `fitted` in `parameters` of the model's own, which keep their names and starts. */
export function nonlinear(
  m: ModelBuilder,
  y: Tensor,
  fitted: Tensor,
  parameters: Tensor,
  options: RegressionOptions = {},
): Tensor {
  const scope = open(m, "nonlinear", options, ["offset"]);
  const mean = scope.scalar(fitted, "the curve").add(scope.offset(options));
  scope.maximize(scope.scalar(y, "the outcome").sub(mean).square().div(-2), [parameters]);
  return mean;
}
