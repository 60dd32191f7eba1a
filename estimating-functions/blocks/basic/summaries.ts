// Summaries of a variable. Each returns its estimate, which has the block's own name.
import type { ModelBuilder, Operand, Tensor } from "../../../src/index.ts";
import { type BlockOptions, open } from "../../support/scope.ts";
import {
  fitQuantile,
  fitRobustly,
  LOSS_OPTIONS,
  type LossOptions,
  lineOf,
  type SmoothingOptions,
} from "../regression/robust.ts";

/** The mean of a scalar, or of each entry of a vector. */
export function meanOf(m: ModelBuilder, y: Tensor, options: BlockOptions = {}): Tensor {
  const scope = open(m, "meanOf", options);
  return scope.mean("", y?.shape?.length > 0 ? y : scope.scalar(y, "the variable"));
}

/** The variance, with N as the divisor. */
export function varianceOf(m: ModelBuilder, y: Tensor, options: BlockOptions = {}): Tensor {
  const scope = open(m, "varianceOf", options);
  return scope.mean("", y.sub(scope.mean("mean", scope.scalar(y, "the variable"))).square());
}

/** The covariance, with N as the divisor. */
export function covarianceOf(m: ModelBuilder, x: Tensor, y: Tensor, options: BlockOptions = {}): Tensor {
  const scope = open(m, "covarianceOf", options);
  const both = m.concat(scope.scalar(x, "the first variable"), scope.scalar(y, "the second variable")).relabel([1, 2]);
  const centred = both.sub(scope.mean("mean", both));
  return scope.mean("", centred.at(1).mul(centred.at(2)));
}

/** The mean of y over the mean of x. */
export function ratioOf(m: ModelBuilder, y: Tensor, x: Tensor, options: BlockOptions = {}): Tensor {
  const scope = open(m, "ratioOf", options);
  const ratio = scope.param("");
  scope.equation("score", scope.scalar(y, "the numerator").sub(ratio.mul(scope.scalar(x, "the denominator"))));
  return ratio;
}

export function geometricMean(m: ModelBuilder, y: Tensor, options: BlockOptions = {}): Tensor {
  const scope = open(m, "geometricMean", options);
  scope.check(y, scope.scalar(y, "the variable").greater(0), "values above 0");
  return m.derive(scope.name(), scope.mean("log", y.log()).exp());
}

/** A location by a robust loss. */
export function robustMean(m: ModelBuilder, y: Tensor, options: BlockOptions & LossOptions = {}): Tensor {
  const scope = open(m, "robustMean", options, LOSS_OPTIONS);
  return fitRobustly(scope, y, ...lineOf(scope, y, undefined), options).mean;
}

/** A quantile, smoothed. */
export function quantile(
  m: ModelBuilder,
  y: Tensor,
  probability: Operand,
  options: BlockOptions & SmoothingOptions = {},
): Tensor {
  return fitQuantile(open(m, "quantile", options, ["bandwidth"]), y, undefined, probability, options);
}

/** Twice the mean excess over the smoothed median (Stefanski and Boos 2002). */
export function positiveMeanDeviation(
  m: ModelBuilder,
  y: Tensor,
  options: BlockOptions & SmoothingOptions = {},
): Tensor {
  const scope = open(m, "positiveMeanDeviation", options, ["bandwidth"]);
  return scope.mean(
    "",
    y
      .sub(fitQuantile(scope.inner("median"), y, undefined, 0.5, options))
      .maximum(0)
      .mul(2),
  );
}
