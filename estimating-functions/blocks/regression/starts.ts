// Where a regression's coefficients start: with no covariate having any effect, which lies inside every link's domain.
import { expression, type Tensor } from "../../../src/index.ts";
import { average } from "../../support/descriptives.ts";
import { INTERCEPT } from "../../support/design.ts";
import type { BlockScope } from "../../support/scope.ts";
import type { Link } from "./links.ts";

/** The link of the mean of y: the linear predictor of a model with an intercept alone. */
export function linkOfMean(scope: BlockScope, link: Link, y: Tensor): number {
  return average(scope, link.predictor(scope.m.constant(average(scope, y))));
}

/** Coefficients for which X'beta is about `level` in every row. With no intercept they come from least squares. */
export function startAtLevel(scope: BlockScope, X: Tensor, level: Tensor): number[] | Tensor {
  const labels = X.labels();
  if (labels.includes(INTERCEPT)) return labels.map((label) => (label === INTERCEPT ? average(scope, level) : 0));
  const pilot = scope.pilot();
  const beta = pilot.param("level", X);
  pilot.equation("level.score", expression("(level - dot(X, beta)) * X", { level, X, beta }));
  return beta;
}

/** Coefficients for which the fitted mean is about the mean of y in every row. */
export function startAtMean(scope: BlockScope, link: Link, y: Tensor, X: Tensor, offset: Tensor): number[] | Tensor {
  const eta = linkOfMean(scope, link, y);
  return startAtLevel(scope, X, expression("eta - offset", { eta, offset }));
}
