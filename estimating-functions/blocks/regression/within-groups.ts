// The within transformation, which takes each group's mean from a value and so removes an effect of each group.

import { DataError, expression, ModelError, type Tensor } from "../../../src/index.ts";
import { totals } from "../../support/descriptives.ts";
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

/** The unweighted mean of X over the rows of the group that are in the fit. */
function meansInFit({ m, inFit }: BlockScope, X: Tensor, id: string): Tensor {
  return m.groupSum(X.where(inFit, 0), id).div(m.groupSum(inFit, id));
}

/** For each column of X, whether the groups and the earlier columns determine it in the subset. */
function determinedByGroups(scope: BlockScope, X: Tensor, id: string): boolean[] {
  const { m, inFit } = scope;
  const centred = X.sub(meansInFit(scope, X, id));
  const varies = variesWithinGroups(scope, X, id);
  const aliased = m.aliased(centred.mul(m.constant(varies.map(Number))), inFit);
  return varies.map((isVarying, k) => !isVarying || aliased[k]);
}

/** For each entry of a vector, whether it differs between two rows of some group in the fit. */
export function variesWithinGroups(scope: BlockScope, X: Tensor, id: string, size: Tensor = X): boolean[] {
  const { m, inFit } = scope;
  const means = meansInFit(scope, X, id);
  const values = { inFit, X, means, ROUNDING, size };
  const excess = expression("where(inFit, abs(X - means) - ROUNDING * (abs(X) + abs(size)), 0)", values);
  return m.summarize(excess).max.map((most) => most > 0);
}

/** Whether a watched `change` alters a value in the block's rows. With no change, it is a derivative in the column. */
export function isChanged(
  scope: BlockScope,
  value: Tensor,
  columns: readonly string[],
  change?: (x: Tensor) => Tensor,
): boolean {
  if (!change) return scope.m.uses(value, scope.m.column(columns[0]));
  const differs = change(value).notEqual(value);
  return differs.hasParameters || totals(scope, differs).some((rows) => rows > 0);
}

/** Refuses a `given` or a derivative of the fitted value that changes a column of X which is not among those kept. */
export function refuseChangeOfAbsorbed(scope: BlockScope, fitted: Tensor, X: Tensor, kept: Tensor, id: string): void {
  const absorbed = slopeLabels(X).filter((label) => !kept.labels().includes(label));
  scope.m.watch(fitted, (columns, change) => {
    const changed = absorbed.filter((label) => isChanged(scope, X.at(label), columns, change));
    if (changed.length > 0)
      throw new ModelError(
        `${scope.name()} has no coefficient for ${changed.join(", ")}, which the groups of ${id} and earlier columns determine. So it cannot tell the effect of a change in ${columns.join(", ")}.`,
      );
  });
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
