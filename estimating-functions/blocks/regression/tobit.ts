import { expression, type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { openBlock, type RegressionOptions } from "../../support/scope.ts";
import { estimableColumns } from "./estimable.ts";
import { leastSquaresPilot, linearPredictor } from "./regress.ts";

export interface TobitOptions extends RegressionOptions {
  /** An outcome at this limit stands for any value up to it. */
  readonly lower?: Operand;
  /** An outcome at this limit stands for any value from it up. */
  readonly upper?: Operand;
}

/**
 * Normal regression of a censored outcome (Tobin 1958). Returns mu = X'beta + offset, the mean of the latent outcome.
 * With z = (y - mu) / scale, a row's likelihood is
 *
 *     Phi(z) at the lower limit, phi(z) / scale between the limits, and Phi(-z) at the upper.
 */
export function tobit(m: ModelBuilder, y: Tensor, covariates: Tensor, options: TobitOptions = {}): Tensor {
  const scope = openBlock(m, "tobit", options, ["lower", "upper", "offset"]);
  scope.scalar(y, "the outcome");
  const X = estimableColumns(scope, covariates);
  const offset = scope.offset(options);
  const lower = options.lower === undefined ? undefined : scope.scalar(options.lower, "the lower limit");
  const upper = options.upper === undefined ? undefined : scope.scalar(options.upper, "the upper limit");
  if (!lower && !upper) throw new ModelError("tobit needs lower or upper, the limit of censoring.");
  if (lower) scope.check(y, y.greaterEqual(lower), "no outcome below the lower limit");
  if (upper) scope.check(y, y.lessEqual(upper), "no outcome above the upper limit");
  if (lower && upper) scope.check(upper, upper.greater(lower), "an upper limit above the lower");

  const pilot = leastSquaresPilot(scope, y, X, offset);
  const beta = scope.param("beta", X, { start: pilot.beta });
  const scale = scope.param("scale", { start: pilot.scale });
  const mu = scope.predictor(linearPredictor(X, beta, offset));
  const z = expression("(y - mu) / scale", { y, mu, scale });
  let logLik = expression("-z^2 / 2 - log(scale)", { z, scale });
  if (lower) logLik = expression("where(y == lower, logpnorm(z), logLik)", { y, lower, z, logLik });
  if (upper) logLik = expression("where(y == upper, logpnorm(-z), logLik)", { y, upper, z, logLik });
  scope.maximize("objective", logLik, [beta, scale]);
  return mu;
}
