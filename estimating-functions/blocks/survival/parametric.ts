// Parametric models of a time to an event that may be censored on the right. Each returns the chance of surviving past
// the row's own time, so that `given` can set another.
import { DataError, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { type BlockOptions, open, type RegressionOptions, type Scope } from "../../support/scope.ts";
import { pilotFit } from "../regression/glm.ts";

/** Checks the times and the marks of events, and gives the number of events. */
export function countEvents(scope: Scope, time: Tensor, event: Tensor): number {
  scope.check(time, scope.scalar(time, "the time").greater(0), "times above 0");
  const [events] = scope.totals(scope.binary(event, "the event"));
  if (events === 0) throw new DataError(`${scope.title} needs some events, but every time is censored.`);
  return events;
}

/** A constant hazard, `rate`. */
export function exponential(m: ModelBuilder, time: Tensor, event: Tensor, options: BlockOptions = {}): Tensor {
  const scope = open(m, "exponential", options);
  countEvents(scope, time, event);
  const cumulative = scope.param("rate").mul(time);
  scope.equation("score", event.sub(cumulative));
  return cumulative.neg().exp();
}

/** Survival exp(-(time / scale)^shape). */
export function weibull(m: ModelBuilder, time: Tensor, event: Tensor, options: BlockOptions = {}): Tensor {
  const scope = open(m, "weibull", options);
  const events = countEvents(scope, time, event);
  const [scale, shape] = [scope.param("scale", [], scope.totals(time)[0] / events), scope.param("shape", [], 1)];
  const z = time.div(scale).log().mul(shape);
  scope.maximize(event.mul(z.add(shape.log())).sub(z.exp()), [scale, shape]);
  return z.exp().neg().exp();
}

/** The hazard rate times exp(shape times time). */
export function gompertz(m: ModelBuilder, time: Tensor, event: Tensor, options: BlockOptions = {}): Tensor {
  const scope = open(m, "gompertz", options);
  const events = countEvents(scope, time, event);
  const [rate, shape] = [scope.param("rate", [], events / (scope.totals(time)[0] || 1)), scope.param("shape")];
  const x = shape.mul(time);
  // expm1(x) / x, by its series where the derivatives of the quotient would cancel
  const series = [12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2].reduce((tail, k) => tail.mul(x).div(k).add(1), m.constant(1));
  const cumulative = rate.mul(time).mul(series.where(x.abs().less(0.1), x.expm1().div(x)));
  scope.maximize(event.mul(rate.log().add(x)).sub(cumulative), [rate, shape]);
  return cumulative.neg().exp();
}

/** The distribution of the log time's error: its log density, up to a constant, and its log survival. */
type Errors = (z: Tensor) => readonly [Tensor, Tensor];

const extremeValue: Errors = (z) => [z.sub(z.exp()), z.exp().neg()];

const ERRORS = {
  weibull: extremeValue,
  exponential: extremeValue,
  "log-normal": (z) => [z.square().div(-2), z.neg().logpnorm()],
  "log-logistic": (z) => [z.sub(z.softplus().mul(2)), z.softplus().neg()],
} satisfies Record<string, Errors>;

export interface AftOptions extends RegressionOptions {
  /** The default is `"weibull"`. */
  readonly distribution?: keyof typeof ERRORS;
}

/** Accelerated failure time: log(time) is X'beta plus `scale` times an error. */
export function aft(m: ModelBuilder, time: Tensor, event: Tensor, X: Tensor, options: AftOptions = {}): Tensor {
  const scope = open(m, "aft", options, ["distribution", "offset"]);
  const [errors, offset] = [
    scope.choose<Errors>(ERRORS, "the distribution", options.distribution),
    scope.offset(options),
  ];
  countEvents(scope, time, event);
  const start = pilotFit(scope, time.log(), X, offset);
  const beta = scope.param("beta", X, start.beta);
  const own = options.distribution === "exponential" ? [] : [scope.param("scale", [], start.scale)];
  const [scale = m.constant(1)] = own;
  const [density, survival] = errors(time.log().sub(X.dot(beta)).sub(offset).div(scale));
  scope.maximize(density.sub(scale.log()).where(event, survival), [beta, ...own]);
  return survival.exp();
}
