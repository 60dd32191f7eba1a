import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { openBlock, type RegressionOptions } from "../../support/scope.ts";

/**
 * Least squares for a curve `fitted` in `parameters` of the model's own, which keep their names and starts (Jennrich 1969).
 * Returns mu = fitted + offset.
 *
 *     psi = (d mu / d parameters) (y - mu)
 */
export function nonlinear(
  m: ModelBuilder,
  y: Tensor,
  fitted: Tensor,
  parameters: Tensor,
  options: RegressionOptions = {},
): Tensor {
  const scope = openBlock(m, "nonlinear", options, ["offset"]);
  scope.scalar(y, "the outcome");
  scope.scalar(fitted, "the curve");
  const offset = scope.offset(options);

  const mu = expression("fitted + offset", { fitted, offset });
  scope.maximize("objective", expression("-(y - mu)^2 / 2", { y, mu }), [parameters]);
  return mu;
}
