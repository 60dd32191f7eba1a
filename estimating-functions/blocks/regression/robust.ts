// Fits by a robust loss. losses.ts has the losses themselves.

import { expression, type ModelBuilder, type Operand, type Tensor } from "../../../src/index.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { type Curve, type CurveFit, linearCurve } from "./curve.ts";
import { estimableColumns } from "./estimable.ts";
import { huberLoss, LOSSES, type Loss } from "./losses.ts";

export interface LossOptions {
  /** The default is `"huber"`. */
  readonly loss?: keyof typeof LOSSES;
  /** The loss's tuning constant, in units of the scale. */
  readonly k?: number;
  /** Where Hampel's psi turns flat. The default is k / 4. */
  readonly a?: number;
  /** Where Hampel's psi starts to fall. The default is k / 2. */
  readonly b?: number;
  /** The scale of the residuals, in the outcome's units. By default it is estimated by Huber's proposal 2. */
  readonly scale?: Operand;
}

export const LOSS_OPTIONS = ["loss", "k", "a", "b", "scale"];

/** A loss with its settings, checked. */
interface TunedLoss {
  readonly loss: Loss;
  readonly k: number;
  readonly a: number;
  readonly b: number;
  /** Undefined if it is to be estimated. */
  readonly scale: Tensor | undefined;
}

export function lossOf(scope: BlockScope, options: LossOptions): TunedLoss {
  const loss = scope.choice<Loss>(options.loss, "the loss", LOSSES);
  const k = scope.number(options.k ?? loss.k, "k", { above: 0 });
  const scale = options.scale === undefined ? undefined : scope.scalar(options.scale, "the scale");
  if (scale) scope.check(scale, scale.greater(0), "a scale above 0");
  if (loss !== LOSSES.hampel)
    scope.refuse(options.a ?? options.b, "A value of a or b", 'they belong to the loss "hampel"');
  const b = scope.number(options.b ?? k / 2, "b", { above: 0, below: k });
  const a = scope.number(options.a ?? k / 4, "a", { above: 0, below: b });
  return { loss, k, a, b, scale };
}

/**
 * Huber's fit with the tuning constant k. Unless the scale is given, the curve and the scale jointly minimise one convex
 * criterion, which gives his proposal 2 (Huber 1981, section 7.7). The scale is then a parameter of `scaleScope`.
 *
 *     (rho((y - mu) / scale) + E min(Z^2, k^2) / 2) scale, for a standard normal Z
 */
export function fitHuber(
  scope: BlockScope,
  y: Tensor,
  curve: Curve,
  { k, scale: given, scaleScope = scope }: { k: number; scale?: Tensor; scaleScope?: BlockScope },
): CurveFit & { readonly scale: Tensor } {
  const { parameters, mean: mu } = curve.declare(scope, curve.pilot.parameters);
  const scale = given ?? scaleScope.param("scale", { start: curve.pilot.scale });
  const rho = huberLoss(expression("(y - mu) / scale", { y, mu, scale }), k);
  if (given) {
    scope.maximize("objective", rho.neg(), parameters);
  } else {
    // E min(Z^2, k^2), which makes the scale the standard deviation if the errors are normal
    const consistency = expression("2 * (k^2 - 1) * pnorm(-k) - 2 * k * dnorm(k) + 1", { k });
    // exp(log(scale)) has no value below 0, which keeps the search above it.
    const criterion = expression("(rho + consistency / 2) * exp(log(scale))", { rho, consistency, scale });
    scope.maximize("objective", criterion.neg(), [...parameters, scale]);
  }
  return { parameters, mean: mu, scale };
}

/**
 * Minimises the sum of rho((y - mu) / (scale k)). A loss other than Huber's may have several minima, so it starts from
 * his fit, and takes its scale from there.
 */
export function fitRobustly(scope: BlockScope, y: Tensor, curve: Curve, tuned: TunedLoss): CurveFit {
  const { loss, k, a, b, scale: given } = tuned;
  if (loss === LOSSES.huber) return fitHuber(scope, y, curve, { k, scale: given });
  // A given scale may be in any units, so Huber's k is put in proportion to this loss's.
  const huberK = LOSSES.huber.k * (given ? k / loss.k : 1);
  const huber = fitHuber(scope.pilot("huber"), y, curve, { k: huberK, scale: given, scaleScope: scope });
  const fit = curve.declare(scope, huber.parameters);
  const v = expression("(y - mu) / (scale * k)", { y, mu: fit.mean, scale: huber.scale, k });
  scope.maximize("objective", loss.rho(v, { a: a / k, b: b / k }).neg(), fit.parameters);
  return fit;
}

/**
 * Linear regression by a robust loss rho (Huber 1981). Returns mu = X'beta + offset.
 *
 *     psi = X rho'((y - mu) / (scale k))
 */
export function robustRegression(
  m: ModelBuilder,
  y: Tensor,
  covariates: Tensor,
  options: RegressionOptions & LossOptions = {},
): Tensor {
  const scope = openBlock(m, "robustRegression", options, [...LOSS_OPTIONS, "offset"]);
  scope.scalar(y, "the outcome");
  const X = estimableColumns(scope, covariates);
  const offset = scope.offset(options);
  const loss = lossOf(scope, options);

  return fitRobustly(scope, y, linearCurve(scope, y, X, offset), loss).mean;
}
