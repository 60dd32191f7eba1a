// Random-effects meta-analysis, with a row for each study: its estimate y, and that estimate's variance v.

import { expression, type ModelBuilder, optionName, type Tensor } from "../../../src/index.ts";
import { countRows } from "../../support/descriptives.ts";
import { type BlockOptions, type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { type Curve, constantCurve, linearCurve } from "../regression/curve.ts";
import { estimableColumns } from "../regression/estimable.ts";

/** With fewer studies than this the sandwich runs small, and a warning says so. */
const FEW_STUDIES = 30;

function checkStudies(scope: BlockScope, estimate: Tensor, variance: Tensor): void {
  scope.scalar(estimate, "the estimate");
  scope.scalar(variance, "the variance");
  scope.check(variance, variance.greater(0), "variances above 0");
}

/** Paule and Mandel (1982): tau2 brings the weighted sum of squares to its degrees of freedom, n - p. */
function pauleMandel(scope: BlockScope, y: Tensor, v: Tensor, curve: Curve, X?: Tensor): Tensor {
  const n = countRows(scope);
  const p = X ? X.shape[0] : 1;
  const mu = curve.declare(scope, curve.pilot.parameters).mean;
  // The residuals' variance is tau2 and v together, so tau2 starts at a small part of it.
  const tau2 = scope.param("tau2", { start: expression("s^2 / 10", { s: curve.pilot.scale }) });
  const w = expression("1 / (v + max(tau2, 0))", { v, tau2 });
  scope.equation("score", expression("(y - mu) * w * X", { y, mu, w, X: X ?? 1 }));
  // min(tau2, 0) carries the equation on below 0, so that it has a root for studies that agree better than chance would have it.
  scope.equation("tau2.score", expression("((y - mu)^2 - min(tau2, 0)) * w - (1 - p / n)", { y, mu, tau2, w, p, n }));

  scope.m.diagnose(({ failure, summarize, warn }) => {
    if (failure) return;
    if (summarize(tau2).max[0] < 0)
      warn(
        `${scope.name("tau2")} is below 0: the studies vary less than their variances imply. Their weights take it as 0.`,
      );
    if (n < FEW_STUDIES)
      warn(
        `With only ${n} studies the sandwich runs small. Consider ${optionName("correction", "hc3")}, and ${optionName("df", "auto")} for t intervals.`,
      );
  });
  return mu;
}

/**
 * The mean mu of the studies' true effects, and the variance `tau2` between them (Paule and Mandel 1982). For n studies,
 * with w = 1 / (variance + tau2),
 *
 *     psi = w (estimate - mu), and w (estimate - mu)^2 - (n - 1) / n
 */
export function metaAnalysis(m: ModelBuilder, estimate: Tensor, variance: Tensor, options: BlockOptions = {}): Tensor {
  const scope = openBlock(m, "metaAnalysis", options);
  checkStudies(scope, estimate, variance);

  return pauleMandel(scope, estimate, variance, constantCurve(scope, estimate));
}

/**
 * As `metaAnalysis`, with p coefficients. Returns mu = X'beta + offset.
 *
 *     psi = X w (estimate - mu), and w (estimate - mu)^2 - (n - p) / n
 */
export function metaRegression(
  m: ModelBuilder,
  estimate: Tensor,
  variance: Tensor,
  covariates: Tensor,
  options: RegressionOptions = {},
): Tensor {
  const scope = openBlock(m, "metaRegression", options, ["offset"]);
  checkStudies(scope, estimate, variance);
  const X = estimableColumns(scope, covariates);
  const offset = scope.offset(options);

  return pauleMandel(scope, estimate, variance, linearCurve(scope, estimate, X, offset), X);
}
