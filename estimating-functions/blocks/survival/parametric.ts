// Parametric models of a time to an event that may be censored on the right (Collett 2015). With the hazard h and the
// cumulative hazard H, a row's log likelihood is event log h - H. Each block returns exp(-H), the chance of surviving
// past the row's own time, so that `given` can set another.

import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import { type BlockOptions, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { estimableColumns } from "../regression/estimable.ts";
import { leastSquaresPilot, linearPredictor } from "../regression/regress.ts";
import { checkEvents, survivalAtAnyTime } from "./events.ts";

/**
 * A constant hazard, `rate`. Returns the chance of surviving past the row's time.
 *
 *     psi = event - rate time
 */
export function exponential(m: ModelBuilder, time: Tensor, event: Tensor, options: BlockOptions = {}): Tensor {
  const scope = openBlock(m, "exponential", options);
  checkEvents(scope, time, event);

  const rate = scope.param("rate");
  const H = expression("rate * time", { rate, time });
  scope.equation("score", expression("event - H", { event, H }));
  return survivalAtAnyTime(scope, time, expression("exp(-H)", { H }));
}

/**
 * Weibull survival, by maximum likelihood. Returns the chance of surviving past the row's time.
 *
 *     S(time) = exp(-(time / scale)^shape)
 */
export function weibull(m: ModelBuilder, time: Tensor, event: Tensor, options: BlockOptions = {}): Tensor {
  const scope = openBlock(m, "weibull", options);
  const events = checkEvents(scope, time, event);

  // The search starts from the exponential fit.
  const scale = scope.param("scale", { start: total(scope, time) / events });
  const shape = scope.param("shape", { start: 1 });
  const logH = expression("log(time / scale) * shape", { time, scale, shape });
  // h = shape H / time, whose last factor has no parameter and is left out.
  const logLikelihood = expression("event * (logH + log(shape)) - exp(logH)", { event, logH, shape });
  scope.maximize("objective", logLikelihood, [scale, shape]);
  return survivalAtAnyTime(scope, time, expression("exp(-exp(logH))", { logH }));
}

/** Within this of 0, the derivatives of expm1(x) / x lose digits as its terms cancel, so its series is used. */
const SERIES_RADIUS = 0.1;
/** The terms of that series, the last being x^11 / 12!. The next is below rounding within the radius. */
const SERIES_TERMS = 12;

/** (exp(x) - 1) / x, which is smooth at 0: 1 + x/2 (1 + x/3 (1 + ...)) */
function relativeExponential(m: ModelBuilder, x: Tensor): Tensor {
  let series = m.constant(1);
  for (let k = SERIES_TERMS; k >= 2; k--) series = series.mul(x).div(k).add(1);
  return expression("where(abs(x) < SERIES_RADIUS, series, expm1(x) / x)", { x, SERIES_RADIUS, series });
}

/**
 * Gompertz survival, by maximum likelihood. Returns the chance of surviving past the row's time.
 *
 *     hazard(time) = rate exp(shape time)
 */
export function gompertz(m: ModelBuilder, time: Tensor, event: Tensor, options: BlockOptions = {}): Tensor {
  const scope = openBlock(m, "gompertz", options);
  const events = checkEvents(scope, time, event);

  // The search starts from the exponential fit.
  const rate = scope.param("rate", { start: events / (total(scope, time) || 1) });
  const shape = scope.param("shape");
  // H = rate (exp(shape time) - 1) / shape, in a form that holds at a shape of 0 too
  const growth = relativeExponential(m, shape.mul(time));
  const H = expression("rate * time * growth", { rate, time, growth });
  const logLikelihood = expression("event * (log(rate) + shape * time) - H", { event, rate, shape, time, H });
  scope.maximize("objective", logLikelihood, [rate, shape]);
  return survivalAtAnyTime(scope, time, expression("exp(-H)", { H }));
}

/** The distribution of z, the log time's error: its log density up to a constant, its log survival, and whether it is scaled. */
const DISTRIBUTIONS = {
  weibull: { logDensity: "z - exp(z)", logSurvival: "-exp(z)", hasScale: true },
  exponential: { logDensity: "z - exp(z)", logSurvival: "-exp(z)", hasScale: false },
  "log-normal": { logDensity: "-z^2 / 2", logSurvival: "logpnorm(-z)", hasScale: true },
  "log-logistic": { logDensity: "z - 2 * softplus(z)", logSurvival: "-softplus(z)", hasScale: true },
};

export interface AftOptions extends RegressionOptions {
  /** The default is `"weibull"`. */
  readonly distribution?: keyof typeof DISTRIBUTIONS;
}

/**
 * An accelerated failure time model, by maximum likelihood. Returns the chance of surviving past the row's time.
 *
 *     log(time) = X'beta + offset + scale z, where the distribution gives that of z, and the exponential has a scale of 1
 */
export function aft(
  m: ModelBuilder,
  time: Tensor,
  event: Tensor,
  covariates: Tensor,
  options: AftOptions = {},
): Tensor {
  const scope = openBlock(m, "aft", options, ["distribution", "offset"]);
  checkEvents(scope, time, event);
  const X = estimableColumns(scope, covariates);
  const distribution = scope.choice(options.distribution, "the distribution", DISTRIBUTIONS);
  const offset = scope.offset(options);

  const pilot = leastSquaresPilot(scope, time.log(), X, offset);
  const beta = scope.param("beta", X, { start: pilot.beta });
  const scale = distribution.hasScale ? scope.param("scale", { start: pilot.scale }) : m.constant(1);
  const z = expression("(log(time) - dot(X, beta) - offset) / scale", { time, X, beta, offset, scale });
  scope.predictor(linearPredictor(X, beta, offset));
  const logF = expression(distribution.logDensity, { z });
  const logS = expression(distribution.logSurvival, { z });
  const logLikelihood = expression("where(event, logF - log(scale), logS)", { event, logF, scale, logS });
  scope.maximize("objective", logLikelihood, distribution.hasScale ? [beta, scale] : [beta]);
  return survivalAtAnyTime(scope, time, logS.exp());
}
