// Effects from an instrument, or from a treatment that is as good as one given the covariates.
import { type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { type BlockOptions, open, type RegressionOptions, type Scope } from "../../support/scope.ts";
import { LINKS, startFor } from "../regression/families.ts";
import { leastSquares } from "../regression/glm.ts";

export interface GEstimationOptions extends BlockOptions {
  /** Whether the treatment adds to the mean (`"identity"`, the default) or multiplies it (`"log"`). */
  readonly link?: "identity" | "log";
  /** An instrument. The propensity is then its fitted mean, not the treatment's. */
  readonly instrument?: Tensor;
  /** Covariates for a model of the outcome without treatment, which makes the estimate doubly robust. */
  readonly baseline?: Tensor;
}

/** A structural mean model whose effect is treatment times V'beta (Robins 1994). Returns the outcome with that effect removed. */
export function gEstimation(
  m: ModelBuilder,
  y: Tensor,
  V: Tensor,
  treatment: Tensor,
  propensity: Tensor,
  options: GEstimationOptions = {},
): Tensor {
  const scope = open(m, "gEstimation", options, ["link", "instrument", "baseline"]);
  const link = scope.choose({ identity: LINKS.identity, log: LINKS.log }, "the link", options.link);
  const effect = scope
    .vector(V, "the effect's modifiers")
    .dot(scope.param("beta", V))
    .mul(scope.scalar(treatment, "the treatment"));
  scope.scalar(y, "the outcome");
  if (link === LINKS.log) scope.check(y, y.greaterEqual(0), "an outcome of 0 or more");
  const untreated = link === LINKS.log ? y.mul(effect.neg().exp()) : y.sub(effect);
  let residual = untreated;
  if (options.baseline !== undefined) {
    const X = scope.vector(options.baseline, "the baseline");
    residual = untreated.sub(link.mean(X.dot(scope.param("baseline", X, startFor(scope, link, y, X, m.constant(0))))));
    scope.equation("baseline.score", residual.mul(X));
  }
  const surprise = scope
    .scalar(options.instrument ?? treatment, "the instrument")
    .sub(scope.scalar(propensity, "the propensity"));
  scope.equation("score", surprise.mul(residual).mul(V));
  return untreated;
}

/** Warns if no instrument's coefficient stands well clear of zero: a z of 3.2 is the usual F of 10. */
function watchStrength(scope: Scope, regressor: string, coefficients: Tensor): void {
  scope.m.diagnose(({ failure, summarize, stdError, warn }) => {
    if (failure) return;
    const errors = stdError(coefficients);
    if (summarize(coefficients).max.every((value, k) => (value / errors[k]) ** 2 < 10))
      warn(
        `The instruments of ${scope.name()} may be weak for ${regressor}: none has a first-stage z above 3.2. Its intervals may then be far too short.`,
      );
  });
}

/** The ratio of the instrument's covariances with the outcome and with the treatment (Wald 1940). */
export function instrumental(
  m: ModelBuilder,
  y: Tensor,
  treatment: Tensor,
  instrument: Tensor,
  options: BlockOptions = {},
): Tensor {
  const scope = open(m, "instrumental", options);
  const Z = m
    .concat(1, scope.scalar(instrument, "the instrument"))
    .relabel(["(Intercept)", instrument.column ?? "instrument"]);
  const first = leastSquares(scope.inner("first"), scope.scalar(treatment, "the treatment"), Z);
  const [effect, intercept] = [scope.param(""), scope.param("intercept")];
  scope.equation("score", scope.scalar(y, "the outcome").sub(intercept).sub(effect.mul(treatment)).mul(Z));
  watchStrength(scope, treatment.column ?? "the treatment", first.beta.rest());
  return effect;
}

/** Two-stage least squares of y on X. Z holds the instruments and the exogenous columns of X. Returns X'beta. */
export function twoStage(m: ModelBuilder, y: Tensor, X: Tensor, Z: Tensor, options: RegressionOptions = {}): Tensor {
  const scope = open(m, "twoStage", options, ["offset"]);
  const [labels, instruments] = [scope.vector(X).labels(), scope.vector(Z, "the instruments").labels()];
  const exogenous = labels.filter(
    (label) => instruments.includes(label) && scope.totals(X.at(label).notEqual(Z.at(label)))[0] === 0,
  );
  const excluded = instruments.filter((label) => !exogenous.includes(label));
  const endogenous = labels.filter((label) => !exogenous.includes(label));
  if (excluded.length < endogenous.length)
    throw new ModelError(
      `twoStage needs an instrument for each of ${endogenous.join(", ")}, but has ${excluded.length}. List the exogenous covariates among the instruments too.`,
    );
  const mean = X.dot(scope.param("beta", X)).add(scope.offset(options));
  const projected = labels.map((label) => {
    if (exogenous.includes(label)) return X.at(label);
    const first = leastSquares(scope.inner(`first.${label}`), X.at(label), Z);
    watchStrength(scope, label, first.beta.gather(excluded));
    m.test(scope.name(`first.${label}`), first.beta.gather(excluded));
    return first.mean;
  });
  scope.equation(
    "score",
    m
      .concat(...projected)
      .relabel(labels)
      .mul(scope.scalar(y, "the outcome").sub(mean)),
  );
  return mean;
}
