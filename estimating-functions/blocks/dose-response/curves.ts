// Parametric curves of a response to a dose. Each returns the fitted response.
import { DataError, type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { type BlockOptions, open, type RegressionOptions, type Scope } from "../../support/scope.ts";
import { leastSquares } from "../regression/glm.ts";
import { type Curve, type CurveMaker, fitRobustly, LOSS_OPTIONS, type LossOptions } from "../regression/robust.ts";

export type CurveOptions = RegressionOptions & LossOptions;

/** The parameters e0, emax, ed50 and perhaps hill behind each fitted response. */
const fitted = new WeakMap<Tensor, readonly Tensor[]>();

/** e0 + emax dose^hill / (ed50^hill + dose^hill), by least squares or a robust loss. */
function fitCurve(scope: Scope, y: Tensor, dose: Tensor, hasHill: boolean, options: CurveOptions): Tensor {
  const [{ m }, offset] = [scope, scope.offset(options)];
  scope.check(dose, scope.scalar(dose, "the dose").greaterEqual(0), "doses of 0 or more");
  const needed = hasHill ? 4 : 3;
  if (dose.column && m.countDistinct(dose.column, scope.within) < needed)
    throw new DataError(`${scope.title} needs at least ${needed} distinct doses.`);
  const isGiven = dose.greater(0);
  const shareAt = (ed50: Operand, hill: Operand = 1): Tensor =>
    dose.div(ed50).log().mul(hill).sigmoid().where(isGiven, 0);
  const make: CurveMaker = (own, start) => {
    const parameters = ["e0", "emax", "ed50", "hill"]
      .slice(0, start.length)
      .map((part, k) => own.param(part, [], start[k]));
    const [e0, emax, ed50, hill] = parameters;
    return { parameters, mean: e0.add(emax.mul(shareAt(ed50, hill))).add(offset) };
  };
  const bySquares = (own: Scope, start: readonly Tensor[]): Curve => {
    const curve = make(own, start);
    own.maximize(y.sub(curve.mean).square().div(-2), curve.parameters);
    return curve;
  };
  // With ed50 held at the doses' geometric mean, the rest is a linear fit.
  const middle = m.constant(Math.exp(scope.inner("", { subset: isGiven }).average(dose.log())));
  const { beta } = leastSquares(scope.pilot(), y, m.concat(1, shareAt(middle)).relabel([1, 2]), offset);
  const start = [beta.at(1), beta.at(2), middle, m.constant(1)].slice(0, needed);
  let curve: Curve;
  if (options.loss === undefined) {
    scope.without(options.k ?? options.scale ?? options.a ?? options.b, "A setting of a loss", "no loss is named");
    curve = bySquares(scope, start);
  } else {
    const pilot = scope.inner("squares", {}, true);
    const { parameters, mean } = bySquares(pilot, start);
    curve = fitRobustly(
      scope,
      y,
      make,
      { parameters, scale: pilot.mean("variance", y.sub(mean).square()).sqrt() },
      options,
    );
  }
  fitted.set(curve.mean, curve.parameters);
  return curve.mean;
}

/** The Emax curve e0 + emax dose / (ed50 + dose). */
export function emax(m: ModelBuilder, y: Tensor, dose: Tensor, options: CurveOptions = {}): Tensor {
  return fitCurve(open(m, "emax", options, [...LOSS_OPTIONS, "offset"]), y, dose, false, options);
}

/** The four-parameter log-logistic curve: Emax with the dose and ed50 raised to the power `hill`. */
export function logLogistic(m: ModelBuilder, y: Tensor, dose: Tensor, options: CurveOptions = {}): Tensor {
  return fitCurve(open(m, "logLogistic", options, [...LOSS_OPTIONS, "offset"]), y, dose, true, options);
}

/** The dose that gives this share of a curve's greatest effect. Its interval is built on the log scale. */
export function effectiveDose(
  m: ModelBuilder,
  curve: Tensor,
  share: Operand,
  options: Pick<BlockOptions, "name"> = {},
): Tensor {
  const scope = open(m, "effectiveDose", options);
  const { weight, subset } = options as BlockOptions;
  scope.without(weight ?? subset, "A weight or subset", "it is the curve that is fitted");
  const [, , ed50, hill = m.constant(1)] = fitted.get(curve) ?? [];
  if (!ed50) throw new ModelError("effectiveDose takes what emax or logLogistic returned.");
  return m.derive(
    scope.name(),
    ed50.mul(
      m
        .constant(scope.number(share, "the share", 0, 1))
        .logit()
        .div(hill)
        .exp(),
    ),
    { scale: "log" },
  );
}
