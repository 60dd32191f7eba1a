// The within transformation, which takes each group's mean from a value and so removes an effect of each group.
import { DataError, expression, type Tensor } from "../../../src/index.ts";
import { slopeLabels } from "../../support/design.ts";
import type { BlockScope } from "../../support/scope.ts";

/** A column that is constant within groups still differs from its groups' means by rounding, up to this share of its size. */
const ROUNDING = 1e-11;

/** The function that gives a value's mean in the row's group. `weigh` multiplies a value by the row's weight in that mean. */
export function groupMeans(scope: BlockScope, id: string, weigh: (value: Tensor) => Tensor): (value: Tensor) => Tensor {
  const { m } = scope;
  const size = m.groupSum(weigh(m.constant(1)), id);
  // A group with no row in the fit is given a mean of 0.
  const divisor = scope.isWhole ? size : expression("where(size, size, 1)", { size });
  return (value) => m.groupSum(weigh(value), id).div(divisor);
}

/** For each column of X, whether the groups and the earlier columns determine it in the subset. */
function determinedByGroups(scope: BlockScope, X: Tensor, id: string): boolean[] {
  const { m, inSubset } = scope;
  const means = m.groupSum(X.where(inSubset, 0), id).div(m.groupSum(inSubset, id));
  const centred = X.sub(means);
  const excess = expression("where(inSubset, abs(centred) - ROUNDING * abs(X), 0)", { inSubset, centred, ROUNDING, X });
  const varies = m.summarize(excess).max.map((most) => most > 0);
  const aliased = m.aliased(centred.mul(m.constant(varies.map(Number))), inSubset);
  return varies.map((isVarying, k) => !isVarying || aliased[k]);
}

/** The columns of X that can have a coefficient beside the groups' effects. A warning names those that cannot. */
export function varyingWithinGroups(scope: BlockScope, X: Tensor, id: string): Tensor {
  let labels = slopeLabels(X);
  if (labels.length > 0 && !X.hasParameters) {
    const isDetermined = determinedByGroups(scope, X.gather(labels), id);
    const dropped = labels.filter((_, k) => isDetermined[k]);
    if (dropped.length > 0)
      scope.m.warn(
        `Dropped from ${scope.name()}, since the groups of ${id} and earlier columns determine them: ${dropped.join(", ")}.`,
      );
    labels = labels.filter((_, k) => !isDetermined[k]);
  }
  if (labels.length === 0) throw new DataError(`${scope.title} needs a covariate that varies within groups of ${id}.`);
  return X.gather(labels);
}
