// Parametric curves of a response to a dose. e0 is the response at a dose of 0, emax the greatest effect, ed50 the dose
// that gives half of that, and hill the steepness.
import { DataError, expression, type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { average } from "../../support/descriptives.ts";
import { type BlockOptions, type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import type { Curve, CurveFit } from "../regression/curve.ts";
import { leastSquares, residualScale } from "../regression/regress.ts";
import { fitRobustly, LOSS_OPTIONS, type LossOptions, lossOf } from "../regression/robust.ts";

export type CurveOptions = RegressionOptions & LossOptions;

/** The parameters behind each fitted response that `effectiveDose` needs. */
const shapes = new WeakMap<Tensor, { readonly ed50: Tensor; readonly hill: Operand }>();

/** dose^hill / (ed50^hill + dose^hill), in a form that does not overflow. */
function shareOfEffect(dose: Tensor, ed50: Tensor, hill: Operand): Tensor {
  return expression("where(dose > 0, sigmoid(log(dose / ed50) * hill), 0)", { dose, ed50, hill });
}

/** Starts for e0, emax and ed50. With ed50 held at the doses' geometric mean, the other two are a linear fit. */
function startOfCurve(scope: BlockScope, y: Tensor, dose: Tensor, offset: Tensor): Tensor[] {
  const { m } = scope;
  const ed50 = m.constant(Math.exp(average(scope.among(dose.greater(0)), dose.log())));
  const X = m.concat(1, shareOfEffect(dose, ed50, 1)).relabel([1, 2]);
  const { beta } = leastSquares(scope.pilot(), y, X, offset);
  return [beta.at(1), beta.at(2), ed50];
}

/** Fits the curve by least squares, or by a robust loss that starts from there. Without a `hill` of its own, that is 1. */
function fitCurve(scope: BlockScope, y: Tensor, dose: Tensor, hasHill: boolean, options: CurveOptions): Tensor {
  scope.scalar(y, "the outcome");
  scope.scalar(dose, "the dose");
  scope.check(dose, dose.greaterEqual(0), "doses of 0 or more");
  const parts = hasHill ? ["e0", "emax", "ed50", "hill"] : ["e0", "emax", "ed50"];
  if (dose.column && scope.m.countDistinct(dose.column, scope.inSubset) < parts.length)
    throw new DataError(`${scope.title} needs at least ${parts.length} distinct doses.`);
  const offset = scope.offset(options);
  const loss = options.loss === undefined ? undefined : lossOf(scope, options);
  if (!loss)
    scope.refuse(options.k ?? options.scale ?? options.a ?? options.b, "A setting of a loss", "no loss is named");

  const declare: Curve["declare"] = (own, start) => {
    const parameters = parts.map((part, k) => own.param(part, { start: start[k] }));
    const [e0, emax, ed50, hill = 1] = parameters;
    const share = shareOfEffect(dose, ed50, hill);
    const mean = expression("e0 + emax * share + offset", { e0, emax, share, offset });
    shapes.set(mean, { ed50, hill });
    return { parameters, mean };
  };
  const start = [...startOfCurve(scope, y, dose, offset), scope.m.constant(1)];
  const byLeastSquares = (own: BlockScope): CurveFit => {
    const fit = declare(own, start);
    own.maximize("objective", expression("-(y - mu)^2 / 2", { y, mu: fit.mean }), fit.parameters);
    return fit;
  };
  if (!loss) return byLeastSquares(scope).mean;
  const pilotScope = scope.pilot("squares");
  const { parameters, mean } = byLeastSquares(pilotScope);
  const pilot = { parameters, scale: residualScale(pilotScope, y, mean) };
  return fitRobustly(scope, y, { declare, pilot }, loss).mean;
}

/**
 * The Emax curve, by least squares or a robust `loss` (Holford and Sheiner 1981). Returns the fitted response.
 *
 *     mu = e0 + emax dose / (ed50 + dose) + offset
 */
export function emax(m: ModelBuilder, y: Tensor, dose: Tensor, options: CurveOptions = {}): Tensor {
  const scope = openBlock(m, "emax", options, [...LOSS_OPTIONS, "offset"]);
  return fitCurve(scope, y, dose, false, options);
}

/**
 * The four-parameter log-logistic curve, by least squares or a robust `loss` (Ritz and others 2015). Returns the fitted response.
 *
 *     mu = e0 + emax dose^hill / (ed50^hill + dose^hill) + offset
 */
export function logLogistic(m: ModelBuilder, y: Tensor, dose: Tensor, options: CurveOptions = {}): Tensor {
  const scope = openBlock(m, "logLogistic", options, [...LOSS_OPTIONS, "offset"]);
  return fitCurve(scope, y, dose, true, options);
}

/**
 * The dose that gives this share of the greatest effect, on a curve from `emax` or `logLogistic`. Its interval is built on
 * the log scale.
 *
 *     ed50 (share / (1 - share))^(1 / hill)
 */
export function effectiveDose(
  m: ModelBuilder,
  curve: Tensor,
  share: Operand,
  options: Pick<BlockOptions, "name"> = {},
): Tensor {
  const scope = openBlock(m, "effectiveDose", options);
  const { weight, subset } = options as BlockOptions;
  scope.refuse(weight ?? subset, "A weight or subset", "it is the curve that is fitted");
  const shape = shapes.get(curve);
  if (!shape) throw new ModelError("effectiveDose takes what emax or logLogistic returned.");
  const p = scope.number(share, "the share", { above: 0, below: 1 });

  const dose = expression("ed50 * exp(logit(p) / hill)", { ...shape, p });
  return m.derive(scope.name(), dose, { scale: "log" });
}
