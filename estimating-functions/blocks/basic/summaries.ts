// Summaries of a variable (Stefanski and Boos 2002). Each returns its estimate theta, which has the block's own name.
import { expression, type ModelBuilder, type Operand, type Tensor } from "../../../src/index.ts";
import { type BlockOptions, openBlock } from "../../support/scope.ts";
import { constantCurve } from "../regression/curve.ts";
import { fitQuantile, type SmoothingOptions } from "../regression/quantile.ts";
import { fitRobustly, LOSS_OPTIONS, type LossOptions, lossOf } from "../regression/robust.ts";

/**
 * The mean of a scalar, or of each entry of a vector.
 *
 *     psi = y - theta
 */
export function meanOf(m: ModelBuilder, y: Tensor, options: BlockOptions = {}): Tensor {
  const scope = openBlock(m, "meanOf", options);
  const value = y?.shape?.length > 0 ? y : scope.scalar(y, "the variable");

  return scope.mean("", value);
}

/**
 * The variance, with N as the divisor.
 *
 *     psi = (y - mean)^2 - theta
 */
export function varianceOf(m: ModelBuilder, y: Tensor, options: BlockOptions = {}): Tensor {
  const scope = openBlock(m, "varianceOf", options);
  scope.scalar(y, "the variable");

  const mean = scope.mean("mean", y);
  return scope.mean("", expression("(y - mean)^2", { y, mean }));
}

/**
 * The covariance, with N as the divisor.
 *
 *     psi = (x - mean[1]) (y - mean[2]) - theta
 */
export function covarianceOf(m: ModelBuilder, x: Tensor, y: Tensor, options: BlockOptions = {}): Tensor {
  const scope = openBlock(m, "covarianceOf", options);
  scope.scalar(x, "the first variable");
  scope.scalar(y, "the second variable");

  const means = scope.mean("mean", m.concat(x, y).relabel([1, 2]));
  return scope.mean("", expression("(x - meanX) * (y - meanY)", { x, y, meanX: means.at(1), meanY: means.at(2) }));
}

/**
 * The mean of y over the mean of x.
 *
 *     psi = y - theta x
 */
export function ratioOf(m: ModelBuilder, y: Tensor, x: Tensor, options: BlockOptions = {}): Tensor {
  const scope = openBlock(m, "ratioOf", options);
  scope.scalar(y, "the numerator");
  scope.scalar(x, "the denominator");

  const theta = scope.param("");
  scope.equation("score", expression("y - theta * x", { y, theta, x }));
  return theta;
}

/**
 * The geometric mean of values above 0.
 *
 *     theta = exp(mean of log y)
 */
export function geometricMean(m: ModelBuilder, y: Tensor, options: BlockOptions = {}): Tensor {
  const scope = openBlock(m, "geometricMean", options);
  scope.scalar(y, "the variable");
  scope.check(y, y.greater(0), "values above 0");

  const meanLog = scope.mean("log", y.log());
  return m.derive(scope.name(), meanLog.exp());
}

/**
 * A location by a robust loss rho (Huber 1964).
 *
 *     psi = rho'((y - theta) / (scale k))
 */
export function robustMean(m: ModelBuilder, y: Tensor, options: BlockOptions & LossOptions = {}): Tensor {
  const scope = openBlock(m, "robustMean", options, LOSS_OPTIONS);
  scope.scalar(y, "the outcome");
  const loss = lossOf(scope, options);

  return fitRobustly(scope, y, constantCurve(scope, y), loss).mean;
}

/**
 * A quantile, smoothed with the bandwidth h (He, Pan, Tan and Zhou 2023).
 *
 *     psi = probability - Phi((theta - y) / h)
 */
export function quantile(
  m: ModelBuilder,
  y: Tensor,
  probability: Operand,
  options: BlockOptions & SmoothingOptions = {},
): Tensor {
  const scope = openBlock(m, "quantile", options, ["bandwidth"]);
  scope.scalar(y, "the outcome");

  return fitQuantile(scope, y, undefined, probability, options);
}

/**
 * Twice the mean excess over the smoothed median.
 *
 *     psi = 2 max(y - median, 0) - theta
 */
export function positiveMeanDeviation(
  m: ModelBuilder,
  y: Tensor,
  options: BlockOptions & SmoothingOptions = {},
): Tensor {
  const scope = openBlock(m, "positiveMeanDeviation", options, ["bandwidth"]);
  scope.scalar(y, "the outcome");

  const median = fitQuantile(scope.inner("median"), y, undefined, 0.5, options);
  return scope.mean("", expression("2 * max(y - median, 0)", { y, median }));
}
