// Fits by a loss other than the square: robust, quantile and expectile.
import type { ModelBuilder, Operand, Tensor } from "../../../src/index.ts";
import { open, type RegressionOptions, type Scope } from "../../support/scope.ts";
import { pilotFit } from "./glm.ts";

/** A loss of v, the residual over its scale and over k. Each is v^2 / 2 near 0. */
interface Loss {
  /** The tuning constant that is 95% efficient for normal errors. */
  readonly k: number;
  rho(v: Tensor, bends: readonly [number, number]): Tensor;
}

const half = (v: Tensor): Tensor => v.square().div(2);

/** Huber's loss, which is straight from `bend` on. */
const huber = (v: Tensor, bend = 1): Tensor =>
  half(v).where(
    v.abs().less(bend),
    v
      .abs()
      .mul(bend)
      .sub(bend ** 2 / 2),
  );

const LOSSES = {
  huber: { k: 1.345, rho: (v) => huber(v) },
  tukey: { k: 4.685, rho: (v) => v.square().neg().add(1).maximum(0).pow(3).neg().add(1).div(6) },
  andrews: { k: 1.339, rho: (v) => v.cos().where(v.abs().less(Math.PI), -1).neg().add(1) },
  hampel: {
    k: 8,
    rho: (v, [a, b]) => {
      const bent = (from: number): Tensor => half(v.abs().sub(from)).where(v.abs().greater(from), 0);
      const far = (a * (1 + b - a)) / 2;
      return huber(v, a)
        .sub(bent(b).mul(a / (1 - b)))
        .where(v.abs().less(1), far);
    },
  },
  fair: { k: 1.4, rho: (v) => v.sub(v.log1p()).where(v.greater(0), v.neg().sub(v.neg().log1p())) },
  cauchy: { k: 2.385, rho: (v) => v.square().log1p().div(2) },
  welsch: { k: 2.11, rho: (v) => half(v).neg().expm1().neg() },
  ullah: {
    k: 3.23,
    rho: (v) =>
      v
        .square()
        .atan()
        .add(v.square().div(v.pow(4).add(1)))
        .div(4),
  },
} satisfies Record<string, Loss>;

export interface LossOptions {
  /** The default is `"huber"`. */
  readonly loss?: keyof typeof LOSSES;
  /** The loss's tuning constant, in units of the scale. */
  readonly k?: number;
  /** Where Hampel's psi turns flat and starts to fall. The defaults are k / 4 and k / 2. */
  readonly a?: number;
  readonly b?: number;
  /** The scale of the residuals, in the outcome's units. By default it is estimated by Huber's proposal 2. */
  readonly scale?: Operand;
}

export const LOSS_OPTIONS = ["loss", "k", "a", "b", "scale"];

/** A curve with parameters of its own. */
export interface Curve {
  readonly parameters: readonly Tensor[];
  readonly mean: Tensor;
}

/** Declares a curve's parameters in a scope, to start from those of an earlier fit of the same curve. */
export type CurveMaker = (scope: Scope, start: readonly Tensor[]) => Curve;

/** A fit, with the scale of its residuals. */
export interface Scaled {
  readonly parameters: readonly Tensor[];
  readonly scale: Tensor;
}

/** Huber's fit. If no scale is given, it and the scale jointly minimise one convex criterion (Huber 1981, section 7.7). */
function huberFit(
  scope: Scope,
  owner: Scope,
  y: Tensor,
  make: CurveMaker,
  start: Scaled,
  k: number,
  given?: Tensor,
): Curve & Scaled {
  const curve = make(scope, start.parameters);
  const scale = given ?? owner.param("scale", [], start.scale);
  const loss = huber(y.sub(curve.mean).div(scale), k);
  // The mean of min(Z^2, k^2) for a standard normal Z
  const c = scope.m.constant(k);
  const consistency = c
    .neg()
    .pnorm()
    .mul(2 * (k * k - 1))
    .sub(c.dnorm().mul(2 * k))
    .add(1);
  // The scale goes through its log, which keeps the search above 0.
  if (given) scope.maximize(loss.neg(), curve.parameters);
  else scope.maximize(loss.add(consistency.div(2)).mul(scale.log().exp()).neg(), [...curve.parameters, scale]);
  return { ...curve, scale };
}

/** Fits a curve by a robust loss. Any other than Huber's starts from his, and takes its scale from there. */
export function fitRobustly(scope: Scope, y: Tensor, make: CurveMaker, start: Scaled, options: LossOptions): Curve {
  const loss = scope.choose<Loss>(LOSSES, "the loss", options.loss);
  const k = scope.number(options.k ?? loss.k, "k");
  const given = options.scale === undefined ? undefined : scope.scalar(options.scale, "the scale");
  if (given) scope.check(given, given.greater(0), "a scale above 0");
  if (loss !== LOSSES.hampel)
    scope.without(options.a ?? options.b, "A value of a or b", 'they belong to the loss "hampel"');
  if (loss === LOSSES.huber) return huberFit(scope, scope, y, make, start, k, given);
  const b = scope.number(options.b ?? k / 2, "b", 0, k);
  const a = scope.number(options.a ?? k / 4, "a", 0, b);
  // A given scale may be in any units, so Huber's bend is put in proportion to this loss's.
  const bend = LOSSES.huber.k * (given ? k / loss.k : 1);
  const { parameters, scale } = huberFit(scope.inner("huber", {}, true), scope, y, make, start, bend, given);
  const curve = make(scope, parameters);
  scope.maximize(loss.rho(y.sub(curve.mean).div(scale.mul(k)), [a / k, b / k]).neg(), curve.parameters);
  return curve;
}

/** A linear predictor, and the least-squares fit for it to start from. With no X it is one number, named as the block is. */
export function lineOf(
  scope: Scope,
  y: Tensor,
  X: Tensor | undefined,
  offset = scope.offset({}),
): [CurveMaker, Scaled] {
  const { beta, scale } = pilotFit(scope, y, X ?? scope.m.constant([1]), offset);
  const make: CurveMaker = (own, [start]) => {
    const parameter = X ? own.param("beta", X, start) : own.param("", [], start);
    return { parameters: [parameter], mean: X ? X.dot(parameter).add(offset) : parameter };
  };
  return [make, { parameters: [beta], scale }];
}

/** Linear regression by a robust loss. */
export function robustRegression(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  options: RegressionOptions & LossOptions = {},
): Tensor {
  const scope = open(m, "robustRegression", options, [...LOSS_OPTIONS, "offset"]);
  return fitRobustly(scope, y, ...lineOf(scope, y, scope.vector(X), scope.offset(options)), options).mean;
}

export interface SmoothingOptions {
  /** The standard deviation of the normal kernel, in the outcome's units. */
  readonly bandwidth?: number;
}

/** The quantile's step is smoothed by a normal kernel, with the bandwidth of He, Pan, Tan and Zhou (2023) times Huber's scale. */
export function fitQuantile(
  scope: Scope,
  y: Tensor,
  X: Tensor | undefined,
  probability: Operand,
  options: SmoothingOptions & RegressionOptions,
): Tensor {
  const tau = scope.number(probability, "the probability", 0, 1);
  const [make, start] = lineOf(scope, y, X, scope.offset(options));
  const n = scope.count;
  const pilot = scope.inner("huber", {}, true);
  const { parameters, scale } =
    options.bandwidth === undefined ? huberFit(pilot, pilot, y, make, start, LOSSES.huber.k) : start;
  const rate = (((X?.shape[0] ?? 1) + Math.log(n)) / n) ** 0.4;
  const h =
    options.bandwidth === undefined
      ? scale.mul(rate)
      : scope.m.constant(scope.number(options.bandwidth, "the bandwidth"));
  const { mean } = make(scope, parameters);
  scope.equation(
    "score",
    mean
      .sub(y)
      .div(h)
      .pnorm()
      .neg()
      .add(tau)
      .mul(X ?? 1),
  );
  scope.m.diagnose(({ failure, summarize, note, warn }) => {
    if (failure) return;
    const [name, width] = [scope.name(), summarize(h).max[0]];
    note(`${name} is a quantile smoothed by a normal kernel, with bandwidth ${Number(width.toPrecision(4))}.`);
    const tail = n * Math.min(tau, 1 - tau);
    if (tail < 5 * (X?.shape[0] ?? 1))
      warn(
        `Only about ${Math.round(tail)} rows lie beyond the quantile ${name}, so its standard errors may be too small.`,
      );
    if (y.column && scope.m.countDistinct(y.column, scope.within) < Math.sqrt(n))
      warn(
        `${y.column} has few distinct values. The quantile ${name} and its standard errors suppose a continuous outcome.`,
      );
  });
  return mean;
}

/** Linear regression of a quantile, smoothed. */
export function quantileRegression(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  probability: Operand,
  options: RegressionOptions & SmoothingOptions = {},
): Tensor {
  const scope = open(m, "quantileRegression", options, ["bandwidth", "offset"]);
  return fitQuantile(scope, y, scope.vector(X), probability, options);
}

/** Asymmetric least squares. */
export function expectileRegression(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  probability: Operand,
  options: RegressionOptions = {},
): Tensor {
  const scope = open(m, "expectileRegression", options, ["offset"]);
  const tau = scope.number(probability, "the probability", 0, 1);
  const mean = scope.vector(X).dot(scope.param("beta", X)).add(scope.offset(options));
  const residual = scope.scalar(y, "the outcome").sub(mean);
  scope.equation(
    "score",
    residual
      .mul(tau)
      .where(residual.greater(0), residual.mul(1 - tau))
      .mul(X),
  );
  return mean;
}
