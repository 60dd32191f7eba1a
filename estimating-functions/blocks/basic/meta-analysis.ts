// Random-effects meta-analysis, with a row for each study.
import type { ModelBuilder, Tensor } from "../../../src/index.ts";
import { type BlockOptions, open, type RegressionOptions, type Scope } from "../../support/scope.ts";
import { lineOf } from "../regression/robust.ts";

/** Paule and Mandel (1982): the variance between studies brings the weighted squares to their degrees of freedom. */
function pool(scope: Scope, estimate: Tensor, variance: Tensor, X: Tensor | undefined, offset?: Tensor): Tensor {
  scope.check(variance, scope.scalar(variance, "the variance").greater(0), "variances above 0");
  const [make, start] = lineOf(scope, estimate, X, offset);
  const residual = (mean: Tensor): Tensor => estimate.sub(mean);
  const { mean } = make(scope, start.parameters);
  const between = scope.param("tau2", [], start.scale.square().div(10));
  const precision = variance.add(between.maximum(0)).reciprocal();
  scope.equation(
    "score",
    residual(mean)
      .mul(precision)
      .mul(X ?? 1),
  );
  // Below 0 the equation goes on, so that it has a root for studies that agree better than chance would have it.
  scope.equation(
    "tau2.score",
    residual(mean)
      .square()
      .sub(between.minimum(0))
      .mul(precision)
      .sub(1 - (X?.shape[0] ?? 1) / scope.count),
  );
  scope.m.diagnose(({ failure, summarize, warn }) => {
    if (!failure && summarize(between).max[0] < 0)
      warn(
        `${scope.name("tau2")} is below 0: the studies vary less than their variances imply. Their weights take it as 0.`,
      );
    if (!failure && scope.count < 30)
      warn(`With only ${scope.count} studies the sandwich runs small. Consider the correction hc3 and t intervals.`);
  });
  return mean;
}

/** The mean of the studies' true effects, and the variance `tau2` between them. */
export function metaAnalysis(m: ModelBuilder, estimate: Tensor, variance: Tensor, options: BlockOptions = {}): Tensor {
  return pool(open(m, "metaAnalysis", options), estimate, variance, undefined);
}

/** As `metaAnalysis`, with the mean linear in X. */
export function metaRegression(
  m: ModelBuilder,
  estimate: Tensor,
  variance: Tensor,
  X: Tensor,
  options: RegressionOptions = {},
): Tensor {
  const scope = open(m, "metaRegression", options, ["offset"]);
  return pool(scope, estimate, variance, scope.vector(X), scope.offset(options));
}
