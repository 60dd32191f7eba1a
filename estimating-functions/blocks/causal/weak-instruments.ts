// Whether the instruments move each endogenous regressor, and move it apart from the others.
import type { Diagnosis, Tensor } from "../../../src/index.ts";
import type { BlockScope } from "../../support/scope.ts";

/** The usual rule of thumb for a strong instrument: a first-stage F of 10, which is a z of 3.2. */
const STRONG_F = 10;

/** Whether none of the coefficients stands well clear of zero. */
function isWeak(coefficients: Tensor, { summarize, stdError }: Diagnosis): boolean {
  const errors = stdError(coefficients);
  return summarize(coefficients).max.every((estimate, k) => (estimate / errors[k]) ** 2 < STRONG_F);
}

/**
 * One regressor's first-stage coefficients, less the combination of the others' that comes nearest to them. If the instruments
 * cannot tell it from the others, this is 0 but for noise. Each instrument is weighed by its precision, so units do not matter.
 */
function apartFrom(own: Tensor, others: readonly Tensor[], { summarize, stdError }: Diagnosis): Tensor {
  const errors = stdError(own);
  const inner = (a: Tensor, b: Tensor): number =>
    summarize(a.mul(b)).max.reduce((sum, product, k) => sum + product / errors[k] ** 2, 0);
  const residualOn = (value: Tensor, direction: Tensor): Tensor =>
    value.sub(direction.mul(inner(value, direction) / inner(direction, direction) || 0));
  // Gram and Schmidt's orthogonalisation
  const directions: Tensor[] = [];
  for (const other of others) directions.push(directions.reduce(residualOn, other));
  return directions.reduce(residualOn, own);
}

/** Warns of weak instruments. `firstStages` has, for each endogenous regressor, its coefficients of the excluded instruments. */
export function warnIfWeak(scope: BlockScope, firstStages: ReadonlyMap<string, Tensor>): void {
  if (firstStages.size === 0) return;
  scope.m.diagnose((diagnosis) => {
    if (diagnosis.failure) return;
    const stages = [...firstStages];
    const weak = stages.filter(([, coefficients]) => isWeak(coefficients, diagnosis));
    for (const [regressor] of weak)
      diagnosis.warn(
        `The instruments of ${scope.name()} may be weak for ${regressor}: none has a first-stage z above 3.2. Its intervals may then be far too short.`,
      );
    if (weak.length > 0 || stages.length === 1) return;

    const entangled = stages.filter(([regressor, own]) => {
      const others = stages.filter(([name]) => name !== regressor).map(([, coefficients]) => coefficients);
      return isWeak(apartFrom(own, others, diagnosis), diagnosis);
    });
    if (entangled.length > 0)
      diagnosis.warn(
        `The instruments of ${scope.name()} may be weak for ${entangled.map(([name]) => name).join(", ")}: they move the regressors together, and none has a first-stage z above 3.2 for one apart from the others. Each regressor needs an instrument of its own, or the estimates and their intervals may be far off.`,
      );
  });
}
