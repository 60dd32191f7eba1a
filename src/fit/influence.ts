// Influence values one unit at a time, so that nothing of size rows by estimates is held.

import { addScaled, transpose } from "../base/matrix.ts";
import type { Grouping } from "../problem/grouping.ts";
import { termsOf } from "../problem/problem.ts";
import { run } from "../runtime/work.ts";
import { eachTotal } from "../system/scores.ts";
import { div } from "../tensor/arithmetic.ts";
import type { Scalar } from "../tensor/node.ts";
import { scoresOf } from "../tensor/reverse.ts";
import { inSecondCopy } from "../tensor/second-copy.ts";
import { slopesOf } from "./intervals.ts";
import type { Outcome } from "./presentation.ts";

/**
 * Shows `visit` each row's influence on the estimates, in order, or with a grouping each group's. For rows it also shows
 * the values of `extra`, which are in the user's parameters. The next call overwrites both.
 */
export function eachInfluence(
  { inference, reported, presentation }: Outcome,
  grouping: Grouping | undefined,
  visit: (influence: Float64Array, unit: number, extra: Float64Array) => void,
  extra: readonly Scalar[] = [],
): void {
  const { problem, root } = inference.rooted;
  const { sample, stack } = problem;
  const slopes = slopesOf(reported.joint.values, presentation);
  const byEquation = transpose(
    reported.combinations.map((row, k) => row.map((weight) => -sample.n * slopes[k] * weight || 0)),
  );
  // An estimate that is null has NaN for its influence.
  const zero = Float64Array.from(reported.joint.values, (value) => 0 * value);
  const influence = new Float64Array(zero.length);
  const size = root.sums.length;
  // The scores are at the solver's parameters and the extra values at the user's, which follow them in one vector.
  const theta = Float64Array.from([...root.theta, ...inference.theta]);
  // Each term is multiplied by the sampling weight, which the extra ones are not to have.
  const extraTerms = inSecondCopy(extra, stack.parameters.length).map((value, k) => ({
    scale: div(value, sample.weights.sampling),
    at: [size + k],
  }));
  const work = eachTotal(
    sample,
    [...scoresOf(termsOf(stack)), ...extraTerms],
    size + extra.length,
    theta,
    grouping,
    (score, unit) => {
      influence.set(zero);
      for (let j = 0; j < size; j++) if (score[j] !== 0) addScaled(influence, score[j], byEquation[j]);
      visit(influence, unit, score.subarray(size));
    },
  );
  run(work, sample.table);
}
