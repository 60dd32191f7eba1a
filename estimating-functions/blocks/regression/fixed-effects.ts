import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { openBlock, type RegressionOptions } from "../../support/scope.ts";
import { estimableColumns } from "./estimable.ts";
import { groupMeans, refuseChangeOfAbsorbed, varyingWithinGroups } from "./within-groups.ts";

/**
 * Least squares with an intercept for each group of `id`, which is absorbed (Arellano 1987). The groups are the independent
 * units. Returns X'beta + offset + the group's intercept. With a tilde for a value less its group's mean,
 *
 *     psi = X~ ((y - offset)~ - X~'beta)
 */
export function fixedEffects(
  m: ModelBuilder,
  y: Tensor,
  covariates: Tensor,
  id: Tensor,
  options: RegressionOptions = {},
): Tensor {
  const scope = openBlock(m, "fixedEffects", options, ["offset"]);
  scope.scalar(y, "the outcome");
  const X = estimableColumns(scope, covariates);
  const idName = scope.column(id, "the id");
  const offset = scope.offset(options);
  const V = varyingWithinGroups(scope, X, idName);

  const groupMean = groupMeans(scope, idName, (value) => scope.weighted(value));
  const response = expression("y - offset", { y, offset });
  const Vtilde = V.sub(groupMean(V));
  const yTilde = response.sub(groupMean(response));
  const beta = scope.param("beta", V);
  const score = expression("(yTilde - dot(Vtilde, beta)) * Vtilde", { yTilde, Vtilde, beta });
  scope.equation("score", score, { absorbs: idName });

  let intercept = groupMean(expression("response - dot(V, beta)", { response, V, beta }));
  if (!scope.isWhole) {
    // A group with no row in the fit has no intercept.
    const groupWeight = m.groupSum(scope.weighted(m.constant(1)), idName);
    intercept = expression("where(groupWeight, intercept, NaN)", { groupWeight, intercept });
  }
  // The intercept stays as it was observed when `given` sets a covariate.
  const mu = expression("dot(V, beta) + offset + observed(intercept)", { V, beta, offset, intercept });
  refuseChangeOfAbsorbed(scope, mu, X, V, idName);
  return scope.predictor(mu);
}
