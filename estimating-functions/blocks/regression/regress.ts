// The regression that other blocks are made from. Its callers have checked the arguments.
import { expression, type Tensor } from "../../../src/index.ts";
import type { BlockScope } from "../../support/scope.ts";
import { FAMILIES, type Family } from "./families.ts";
import { startAtMean } from "./starts.ts";

export interface Regression {
  readonly beta: Tensor;
  readonly mean: Tensor;
}

/** eta = X'beta + offset */
export function linearPredictor(X: Tensor, beta: Tensor, offset: Tensor): Tensor {
  return expression("dot(X, beta) + offset", { X, beta, offset });
}

/** Declares the coefficients `beta` that maximise a family's quasi-likelihood. With a canonical link the score is X (y - mu). */
export function regress(
  scope: BlockScope,
  family: Family,
  y: Tensor,
  X: Tensor,
  offset = scope.m.constant(0),
): Regression {
  const start = family.isCanonical ? 0 : startAtMean(scope, family.link, y, X, offset);
  const beta = scope.param("beta", X, { start });
  const eta = scope.predictor(linearPredictor(X, beta, offset));
  const mu = family.link.mean(eta);
  if (family.isCanonical) scope.equation("score", expression("(y - mu) * X", { y, mu, X }));
  else scope.maximize("objective", family.quasiLikelihood(y, eta), [beta]);
  return { beta, mean: mu };
}

export function leastSquares(scope: BlockScope, y: Tensor, X: Tensor, offset?: Tensor): Regression {
  return regress(scope, FAMILIES.gaussian(), y, X, offset);
}

export function logisticRegression(scope: BlockScope, y: Tensor, X: Tensor): Regression {
  return regress(scope, FAMILIES.binomial(), y, X);
}

/** The root of the mean squared residual, by way of the parameter `variance`. */
export function residualScale(scope: BlockScope, y: Tensor, mu: Tensor): Tensor {
  return scope.mean("variance", expression("(y - mu)^2", { y, mu })).sqrt();
}

/** The least-squares fit that others start from, with the residuals' standard deviation. It is not reported. */
export function leastSquaresPilot(
  scope: BlockScope,
  y: Tensor,
  X: Tensor,
  offset?: Tensor,
): { readonly beta: Tensor; readonly scale: Tensor } {
  const pilot = scope.pilot();
  const { beta, mean } = leastSquares(pilot, y, X, offset);
  return { beta, scale: residualScale(pilot, y, mean) };
}
