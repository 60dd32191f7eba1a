import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { average, standardDeviation } from "../../support/descriptives.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { estimableColumns } from "./estimable.ts";
import { LINKS, type LinkName } from "./links.ts";
import { linearPredictor } from "./regress.ts";
import { startAtMean } from "./starts.ts";

export interface BetaOptions extends RegressionOptions {
  /** The default is `"logit"`. */
  readonly link?: LinkName;
}

/** The precision by moments, from var(y) = mu (1 - mu) / (1 + precision), but at least 1. */
function startOfPrecision(scope: BlockScope, y: Tensor): number {
  const mu = average(scope, y);
  const variance = standardDeviation(scope, y) ** 2;
  return Math.max(1, (mu * (1 - mu)) / variance - 1);
}

/**
 * Beta regression of a share strictly between 0 and 1, by maximum likelihood (Ferrari and Cribari-Neto 2004). Returns mu.
 *
 *     y ~ Beta(mu precision, (1 - mu) precision), with link(mu) = X'beta + offset
 */
export function betaRegression(m: ModelBuilder, y: Tensor, covariates: Tensor, options: BetaOptions = {}): Tensor {
  const scope = openBlock(m, "betaRegression", options, ["link", "offset"]);
  scope.scalar(y, "the outcome");
  scope.check(y, expression("y > 0 & y < 1", { y }), "an outcome above 0 and below 1");
  const X = estimableColumns(scope, covariates);
  const link = scope.choice(options.link ?? "logit", "the link", LINKS);
  const offset = scope.offset(options);

  const beta = scope.param("beta", X, { start: startAtMean(scope, link, y, X, offset) });
  const precision = scope.param("precision", { start: startOfPrecision(scope, y) });
  const mu = link.mean(scope.predictor(linearPredictor(X, beta, offset)));
  const a = expression("mu * precision", { mu, precision });
  const b = expression("(1 - mu) * precision", { mu, precision });
  const logBeta = expression("lgamma(a) + lgamma(b) - lgamma(precision)", { a, b, precision });
  const logLikelihood = expression("a * log(y) + b * log1p(-y) - logBeta", { a, b, y, logBeta });
  scope.maximize("objective", logLikelihood, [beta, precision]);
  return mu;
}
