// Quantiles and expectiles: fits that weigh residuals above 0 by tau, and those below by 1 - tau.
import { expression, type ModelBuilder, type Operand, type Tensor } from "../../../src/index.ts";
import { countRows } from "../../support/descriptives.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { rounded } from "../../support/wording.ts";
import { constantCurve, linearCurve } from "./curve.ts";
import { LOSSES } from "./losses.ts";
import { linearPredictor } from "./regress.ts";
import { fitHuber } from "./robust.ts";

export interface SmoothingOptions {
  /** The standard deviation of the normal kernel, in the outcome's units. */
  readonly bandwidth?: number;
}

/** The rows beyond a quantile are what its standard errors rest on. With fewer than this for each coefficient, a warning comes. */
const LEAST_TAIL_ROWS = 5;

/**
 * The tau-quantile of y, linear in X if there is an X. Its equation's step is smoothed by a normal kernel, whose default
 * bandwidth is that of He, Pan, Tan and Zhou (2023) times Huber's scale s. The caller has checked y and X.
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
  const pilot = bandwidth === undefined ? fitHuber(scope.pilot("huber"), y, curve, { k: LOSSES.huber.k }) : curve.pilot;
  const h = bandwidth ?? expression("s * ((p + log(n)) / n)^(2/5)", { s: pilot.scale, p, n });
  const mu = curve.declare(scope, pilot.parameters).mean;
  scope.equation("score", expression("(tau - pnorm((mu - y) / h)) * X", { tau, mu, y, h, X: X ?? 1 }));

  scope.m.diagnose(({ failure, summarize, note, warn }) => {
    if (failure) return;
    const name = scope.name();
    note(`${name} is a quantile smoothed by a normal kernel, with bandwidth ${rounded(summarize(h).max[0], 4)}.`);
    const tailRows = n * Math.min(tau, 1 - tau);
    if (tailRows < LEAST_TAIL_ROWS * p)
      warn(
        `Only about ${Math.round(tailRows)} rows lie beyond the quantile ${name}, so its standard errors may be too small.`,
      );
    if (y.column && scope.m.countDistinct(y.column, scope.inSubset) < Math.sqrt(n))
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
  X: Tensor,
  probability: Operand,
  options: RegressionOptions & SmoothingOptions = {},
): Tensor {
  const scope = openBlock(m, "quantileRegression", options, ["bandwidth", "offset"]);
  scope.scalar(y, "the outcome");
  scope.vector(X, "the covariates");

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
  X: Tensor,
  probability: Operand,
  options: RegressionOptions = {},
): Tensor {
  const scope = openBlock(m, "expectileRegression", options, ["offset"]);
  scope.scalar(y, "the outcome");
  scope.vector(X, "the covariates");
  const tau = scope.number(probability, "the probability", { above: 0, below: 1 });
  const offset = scope.offset(options);

  const beta = scope.param("beta", X);
  const mu = linearPredictor(X, beta, offset);
  const r = expression("y - mu", { y, mu });
  scope.equation("score", expression("where(r > 0, tau * r, (1 - tau) * r) * X", { r, tau, X }));
  return mu;
}
