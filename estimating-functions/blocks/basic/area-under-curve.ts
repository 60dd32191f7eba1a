import { DataError, expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import { type BlockOptions, openBlock } from "../../support/scope.ts";

export interface AreaUnderCurveOptions extends BlockOptions {
  /** Smooths each comparison of two scores to pnorm(difference / bandwidth), as a score with parameters in it needs. */
  readonly bandwidth?: number;
}

/**
 * The area under the ROC curve: the chance that a case, whose y is 1, has a higher score than a control, with ties counted
 * as a half. Its variance is that of Hoeffding's projection.
 *
 *     psi = y (the share of controls whose score is below this row's - area)
 *
 * @example
 * areaUnderCurve(m, m.column("disease"), m.column("marker"));
 */
export function areaUnderCurve(m: ModelBuilder, y: Tensor, score: Tensor, options: AreaUnderCurveOptions = {}): Tensor {
  const scope = openBlock(m, "areaUnderCurve", options, ["bandwidth"]);
  scope.binary(y, "the outcome");
  scope.scalar(score, "the score");
  if (total(scope, y) === 0 || total(scope, y.logicalNot()) === 0)
    throw new DataError(`${scope.name()} needs rows whose outcome is 1, and rows whose outcome is 0.`);
  const h =
    options.bandwidth === undefined ? undefined : scope.number(options.bandwidth, "the bandwidth", { above: 0 });

  const area = scope.param("");
  const control = scope.weighted(expression("1 - y", { y }));
  const below = h
    ? expression("pnorm((own(score) - score) / h)", { score, h })
    : expression("(score < own(score)) + (score == own(score)) / 2", { score });
  scope.equation(
    "score",
    expression("y * (mean(control * below) / mean(control) - area)", { y, control, below, area }),
  );

  m.diagnose(({ failure, advise }) => {
    if (failure?.reason === "jump" && score.hasParameters && !h)
      advise(`For ${scope.name()}, give a bandwidth in the score's units.`);
  });
  return area;
}
