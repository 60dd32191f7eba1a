// Regressions that maximise the summed quasi-likelihood less a penalty on the coefficients. Each returns the fitted mean.
// lambda is a coefficient's penalty, and b its distance from the `center`.

import { expression, type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { countRows, standardDeviation } from "../../support/descriptives.ts";
import { INTERCEPT } from "../../support/design.ts";
import { type BlockScope, openBlock } from "../../support/scope.ts";
import { estimableColumns } from "./estimable.ts";
import { FAMILY_OPTIONS, type FamilyOptions, familyOf } from "./families.ts";
import { LINKS } from "./links.ts";
import { linearPredictor } from "./regress.ts";
import { linkOfMean, startAtMean } from "./starts.ts";

export interface PenaltyOptions extends FamilyOptions {
  /** What the coefficients shrink to: one number, or one for each. The default is 0. */
  readonly center?: Operand;
}

export interface SmoothPenaltyOptions extends PenaltyOptions {
  /** |beta| is taken as sqrt(beta^2 + s^2), where s is this much of a standardised coefficient. The default is 1e-4. */
  readonly smoothing?: number;
}

const PENALTY_OPTIONS = [...FAMILY_OPTIONS, "center"];
const SMOOTH_PENALTY_OPTIONS = [...PENALTY_OPTIONS, "smoothing"];

/** Far below a standard error, so that smoothing moves no estimate by much, and yet wide enough for Newton's method. */
const DEFAULT_SMOOTHING = 1e-4;

/** Maximises the sum of a row's fit, less one penalty for all rows. Each of the n rows bears an n-th of the penalty. */
export function maximizePenalized(scope: BlockScope, fit: Tensor, penalty: Tensor, over: readonly Tensor[]): void {
  const share = expression("where(inSubset, penalty / n, 0)", {
    inSubset: scope.inSubset,
    penalty,
    n: countRows(scope),
  });
  scope.m.maximize(scope.weighted(fit).sub(share), { over });
  scope.m.warn(
    `${scope.name()} is penalised, so its estimates are biased. The sandwich leaves that bias out: standard errors, intervals and p-values of it, and of what uses it, are not valid for the true values.`,
  );
}

/** Each coefficient's lambda. A vector has one for each, and a single number is for all but the intercept. */
function lambdasOf(scope: BlockScope, X: Tensor, penalty: Operand): Tensor {
  if (typeof penalty === "number" || !penalty?.shape?.length) {
    const lambda = scope.number(penalty, "the penalty", { above: 0 });
    return scope.m.constant(X.labels().map((label) => (label === INTERCEPT ? 0 : lambda)));
  }
  if (penalty.hasParameters || !scope.m.summarize(penalty).min.every((lambda) => lambda >= 0))
    throw new ModelError(`${scope.title} takes penalties that are numbers, 0 or more.`);
  return penalty;
}

/** A setting with an entry for each covariate, without the entries of those that were dropped from X. */
function forKeptColumns(setting: Operand, covariates: Tensor, X: Tensor): Operand {
  if (X === covariates || typeof setting === "number" || !setting?.shape?.length) return setting;
  const hasLabels = covariates.labels().every((label) => setting.labels().includes(label));
  return (hasLabels ? setting : setting.relabel(covariates.labels())).gather(X.labels());
}

/** The penalty on each coefficient, before lambda. `power(gamma)` is |b|^gamma / gamma. */
type Penalty = (power: (gamma: number) => Tensor) => Tensor;

function penalizedRegression(
  scope: BlockScope,
  y: Tensor,
  covariates: Tensor,
  lambda: Operand,
  options: SmoothPenaltyOptions,
  penalty: Penalty,
): Tensor {
  const family = familyOf(scope, options);
  family.checkOutcome(scope, y);
  const X = estimableColumns(scope, covariates);
  const offset = scope.offset(options);
  const lambdas = lambdasOf(scope, X, forKeptColumns(lambda, covariates, X));
  const smoothing = scope.number(options.smoothing ?? DEFAULT_SMOOTHING, "the smoothing", { above: 0 });

  const { link } = family;
  const beta = scope.param("beta", X, { start: startAtMean(scope, link, y, X, offset) });
  const b = beta.sub(forKeptColumns(options.center ?? 0, covariates, X));
  /** `smoothing` in each coefficient's own units, which are the linear predictor's over the column's. */
  const widths = (): Tensor => {
    const unit = link === LINKS.identity ? standardDeviation(scope, y) : Math.abs(linkOfMean(scope, link, y)) || 1;
    return scope.m.constant(X.labels().map((label) => (smoothing * unit) / standardDeviation(scope, X.at(label))));
  };
  // |b| has no derivative at 0, so it is smoothed to sqrt(b^2 + s^2). Its square needs no smoothing.
  const power = (gamma: number): Tensor =>
    gamma === 2
      ? expression("1/2 * b^2", { b })
      : expression("1/gamma * (b^2 + s^2)^(gamma / 2)", { b, s: widths(), gamma });
  const total = penalty(power).mul(lambdas).sum();
  const eta = scope.predictor(linearPredictor(X, beta, offset));
  maximizePenalized(scope, family.quasiLikelihood(y, eta), total, [beta]);
  return link.mean(eta);
}

/**
 * Ridge regression (Hoerl and Kennard 1970). A single penalty spares the intercept; a vector gives each coefficient its own.
 *
 *     maximise sum(quasi-likelihood) - sum(lambda (beta - center)^2 / 2)
 */
export function ridge(m: ModelBuilder, y: Tensor, X: Tensor, penalty: Operand, options: PenaltyOptions = {}): Tensor {
  const scope = openBlock(m, "ridge", options, PENALTY_OPTIONS);
  return penalizedRegression(scope, y, X, penalty, options, (power) => power(2));
}

/**
 * The lasso (Tibshirani 1996). The absolute value is smoothed, so its zeros are tiny and not exact.
 *
 *     maximise sum(quasi-likelihood) - sum(lambda |beta - center|)
 */
export function lasso(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  penalty: Operand,
  options: SmoothPenaltyOptions = {},
): Tensor {
  const scope = openBlock(m, "lasso", options, SMOOTH_PENALTY_OPTIONS);
  return penalizedRegression(scope, y, X, penalty, options, (power) => power(1));
}

/**
 * The elastic net (Zou and Hastie 2005): `ratio` of the lasso's penalty and the rest of the ridge's.
 *
 *     maximise sum(quasi-likelihood) - sum(lambda (ratio |b| + (1 - ratio) b^2 / 2)), with b = beta - center
 */
export function elasticNet(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  penalty: Operand,
  ratio: Operand,
  options: SmoothPenaltyOptions = {},
): Tensor {
  const scope = openBlock(m, "elasticNet", options, SMOOTH_PENALTY_OPTIONS);
  const share = scope.number(ratio, "the ratio", { above: 0, below: 1 });

  return penalizedRegression(scope, y, X, penalty, options, (power) =>
    expression("share * lasso + (1 - share) * ridge", { share, lasso: power(1), ridge: power(2) }),
  );
}

/**
 * Bridge regression (Fu 1998). gamma must be above 1, where the penalty is convex and there is just one root.
 *
 *     maximise sum(quasi-likelihood) - sum(lambda |beta - center|^gamma / gamma)
 */
export function bridge(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  penalty: Operand,
  gamma: Operand,
  options: SmoothPenaltyOptions = {},
): Tensor {
  const scope = openBlock(m, "bridge", options, SMOOTH_PENALTY_OPTIONS);
  const exponent = scope.number(gamma, "gamma", { above: 1 });

  return penalizedRegression(scope, y, X, penalty, options, (power) => power(exponent));
}
