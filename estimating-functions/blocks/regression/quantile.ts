// Quantiles and expectiles: fits that weigh residuals above 0 by tau, and those below by 1 - tau.

import { expression, type ModelBuilder, type Operand, optionName, type Tensor } from "../../../src/index.ts";
import { countRows } from "../../support/descriptives.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { rounded } from "../../support/wording.ts";
import { type Curve, type CurveFit, constantCurve, linearCurve } from "./curve.ts";
import { estimableColumns } from "./estimable.ts";
import { LOSSES } from "./losses.ts";
import { linearPredictor } from "./regress.ts";
import { fitHuber } from "./robust.ts";

export interface SmoothingOptions {
  /** The standard deviation of the normal kernel, in the outcome's units. */
  readonly bandwidth?: number;
}

/**
 * The rows beyond a quantile are what its standard errors rest on. With fewer than this for each coefficient a warning comes,
 * since that is where examples/quantile-coverage.js finds that 95% intervals cover only about 90% of the time.
 */
const LEAST_TAIL_ROWS_PER_COEFFICIENT = 10;

/** The kernel's width for normal errors is at most this share of their spread. At 1 there would be no such width. */
const WIDEST = 0.7;
/** Where many outcomes tie at the quantile the density has no bound, and the bandwidth stops near this share of Huber's scale. */
const NARROWEST = 1e-4;

/** The tau-quantile of y, as a curve in X. */
interface Quantile {
  readonly y: Tensor;
  readonly X: Tensor | undefined;
  readonly tau: number;
  readonly curve: Curve;
}

/** The bandwidth h, and the parameters that the fit starts from. */
interface Smoothing {
  readonly h: Operand;
  readonly start: readonly Tensor[];
}

/** Declares the curve's parameters with their equations, X (tau - Phi((mu - y) / h)). */
function fitSmoothed(scope: BlockScope, { y, X, tau, curve }: Quantile, { h, start }: Smoothing): CurveFit {
  const fit = curve.declare(scope, start);
  scope.equation("score", expression("(tau - pnorm((mu - y) / h)) * X", { tau, mu: fit.mean, y, h, X: X ?? 1 }));
  return fit;
}

/** The bandwidth h = rate s, with Huber's scale s. It suits an outcome with few values, which has no density. */
function smoothingBySpread(scope: BlockScope, { y, curve }: Quantile, rate: number): Smoothing & { h: Tensor } {
  const huber = fitHuber(scope.pilot("huber"), y, curve, { k: LOSSES.huber.k });
  return { h: huber.scale.mul(rate), start: huber.parameters };
}

/**
 * The bandwidth h = rate s. For normal errors s is their standard deviation, and in general it is phi(qnorm(tau)) / f, for
 * the density f at the quantile. With the kernel's own estimate f = mean(phi(u)) / h, where u = (y - mu) / h, that is
 *
 *     mean(phi(u)) = rate phi(qnorm(tau))
 *
 * This and the quantile's equation are the gradient in h and mu of one convex criterion, which a pilot fit minimises.
 */
function smoothingByDensity(scope: BlockScope, quantile: Quantile, rate: number): Smoothing {
  const { y, tau, curve } = quantile;
  // From further off than this fit, the search can stall where h is near 0.
  const bySpread = smoothingBySpread(scope, quantile, rate);
  const rough = fitSmoothed(scope.pilot("spread"), quantile, bySpread);
  const pilot = scope.pilot("density");
  const { parameters, mean: mu } = curve.declare(pilot, rough.parameters);
  const bandwidth = pilot.param("bandwidth", { start: bySpread.h });
  // exp(log(h)) has no value below 0, where the criterion is not convex.
  const h = bandwidth.log().exp();
  const u = expression("(y - mu) / h", { y, mu, h });
  const loss = expression("h * dnorm(u) + (y - mu) * (tau - pnorm(-u))", { h, u, y, mu, tau });
  const target = expression("rate * dnorm(qnorm(tau))", { rate, tau });
  const barrier = expression("NARROWEST * s * log(h / s)", { NARROWEST, s: bySpread.h.div(rate), h });
  pilot.maximize("objective", expression("target * (h + barrier) - loss", { target, h, barrier, loss }), [
    ...parameters,
    bandwidth,
  ]);
  return { h: bandwidth, start: parameters };
}

/**
 * The tau-quantile of y, linear in X if there is an X. Its equation's step is smoothed by a normal kernel, whose default
 * bandwidth is that of He, Pan, Tan and Zhou (2023) times a scale s of the outcomes near the quantile. The caller has checked
 * y and X.
 *
 *     psi = X (tau - Phi((mu - y) / h)), with h = s ((p + log n) / n)^(2/5) for p coefficients and n rows
 */
export function fitQuantile(
  scope: BlockScope,
  y: Tensor,
  X: Tensor | undefined,
  probability: Operand,
  options: SmoothingOptions & RegressionOptions,
): Tensor {
  const tau = scope.number(probability, "the probability", { above: 0, below: 1 });
  const bandwidth =
    options.bandwidth === undefined ? undefined : scope.number(options.bandwidth, "the bandwidth", { above: 0 });
  const offset = scope.offset(options);

  const n = countRows(scope);
  const p = X ? X.shape[0] : 1;
  const curve = X ? linearCurve(scope, y, X, offset) : constantCurve(scope, y);
  const isDiscrete = y.column !== undefined && scope.m.countDistinct(y.column, scope.inSubset) < Math.sqrt(n);
  const rate = Math.min(((p + Math.log(n)) / n) ** (2 / 5), WIDEST);
  const quantile = { y, X, tau, curve };
  const byDefault = isDiscrete ? smoothingBySpread : smoothingByDensity;
  const smoothing =
    bandwidth === undefined ? byDefault(scope, quantile, rate) : { h: bandwidth, start: curve.pilot.parameters };
  const mu = fitSmoothed(scope, quantile, smoothing).mean;

  scope.m.diagnose(({ failure, summarize, note, warn }) => {
    if (failure) return;
    const name = scope.name();
    note(
      `${name} is a quantile smoothed by a normal kernel, with bandwidth ${rounded(summarize(smoothing.h).max[0], 4)}.`,
    );
    const tailRows = Math.round(n * Math.min(tau, 1 - tau));
    const needed = LEAST_TAIL_ROWS_PER_COEFFICIENT * p;
    if (tailRows < needed)
      warn(
        `Only about ${tailRows} rows lie beyond the quantile ${name}, so its standard errors may be too small. It needs about ${needed}${p > 1 ? ` for its ${p} coefficients` : ""}. With fewer, use ${optionName("correction", "hc3")}.`,
      );
    if (isDiscrete)
      warn(
        `${y.column} has few distinct values. The quantile ${name} and its standard errors suppose a continuous outcome.`,
      );
  });
  return mu;
}

/**
 * Linear regression of the tau-quantile, smoothed with the bandwidth h (He, Pan, Tan and Zhou 2023). Returns
 * mu = X'beta + offset.
 *
 *     psi = X (tau - Phi((mu - y) / h))
 */
export function quantileRegression(
  m: ModelBuilder,
  y: Tensor,
  covariates: Tensor,
  probability: Operand,
  options: RegressionOptions & SmoothingOptions = {},
): Tensor {
  const scope = openBlock(m, "quantileRegression", options, ["bandwidth", "offset"]);
  scope.scalar(y, "the outcome");
  const X = estimableColumns(scope, covariates);

  return fitQuantile(scope, y, X, probability, options);
}

/**
 * Asymmetric least squares for the tau-expectile (Newey and Powell 1987). Returns mu = X'beta + offset.
 *
 *     psi = X r tau if the residual r = y - mu is above 0, and otherwise X r (1 - tau)
 */
export function expectileRegression(
  m: ModelBuilder,
  y: Tensor,
  covariates: Tensor,
  probability: Operand,
  options: RegressionOptions = {},
): Tensor {
  const scope = openBlock(m, "expectileRegression", options, ["offset"]);
  scope.scalar(y, "the outcome");
  const X = estimableColumns(scope, covariates);
  const tau = scope.number(probability, "the probability", { above: 0, below: 1 });
  const offset = scope.offset(options);

  const beta = scope.param("beta", X);
  const mu = scope.predictor(linearPredictor(X, beta, offset));
  const r = expression("y - mu", { y, mu });
  scope.equation("score", expression("where(r > 0, tau * r, (1 - tau) * r) * X", { r, tau, X }));
  return mu;
}
