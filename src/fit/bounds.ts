// Estimates that are at a bound, as a variance of 0 or a correlation of 1 is. The sandwich gives them no error at all, which
// would pass for certainty.

import { list } from "../base/words.ts";
import type { Derived } from "../model/derived-values.ts";
import type { Warn } from "../solve/task.ts";
import type { Inference } from "./inference.ts";
import type { Joint } from "./joint.ts";

/** An estimate is held by the bound if its standard error is below this share of it, or if it is 0. */
const HELD = 1e-9;

/** Takes the variance from each estimate that is at a bound, and warns if any variance of random effects is. */
export function markBounds(inference: Inference, quantities: readonly Derived[], joint: Joint, warn: Warn): void {
  if (inference.rooted.root.atBound.length === 0) return;
  const { covariance, values } = joint;
  const held = quantities.flatMap(({ value }, k) => {
    const isZero = Math.sqrt(covariance[k][k]) <= HELD * Math.abs(values[k]) || values[k] === 0;
    return inference.restsOnBound(value) && isZero ? k : [];
  });
  for (const k of held) {
    covariance[k].fill(Number.NaN);
    for (const row of covariance) row[k] = Number.NaN;
  }
  const named = held.map((k) => `${quantities[k].name} = ${Number(values[k].toPrecision(6))}`);
  const which = named.length > 0 ? `: ${list(named)}, with no standard error` : "";
  warn(
    `The variance of the random effects is at its bound of 0, or that of a combination of them is${which}. ` +
      "The other standard errors take it as fixed there, and Wald intervals and tests of it do not apply. A model with fewer random effects may fit as well.",
  );
}
