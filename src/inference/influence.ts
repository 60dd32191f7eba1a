// Influence values one unit at a time, so that nothing of size rows by estimates is held.

import { multiply, transpose } from "../base/matrix.ts";
import { run } from "../runtime/work.ts";
import type { Grouping } from "../solve/dependence.ts";
import { eachTotal } from "../solve/scores.ts";
import { div } from "../tensor/arithmetic.ts";
import type { Scalar } from "../tensor/node.ts";
import type { Conclusions } from "./conclusions.ts";
import { carried } from "./reported.ts";
import { termsOf } from "./variance.ts";

/** The derivative of each estimate as it is shown, in the estimate as it was found. */
export function slopesOf({ reported, presentation }: Conclusions): number[] {
  return reported.values.map((value) => (presentation.isExponentiated ? Math.exp(value) : 1));
}

/** Shows `visit` each row's influence on the estimates, in order, or with a grouping each group's. For rows it also shows the values of `extra`. The next call overwrites both. */
export function eachInfluence(
  found: Conclusions,
  grouping: Grouping | undefined,
  visit: (influence: Float64Array, unit: number, extra: Float64Array) => void,
  extra: readonly Scalar[] = [],
): void {
  const [{ problem, solution }, slopes] = [found.solved, slopesOf(found)];
  const rates = multiply(carried(found, found.reported.gradients), solution.inverse);
  const byEquation = transpose(rates.map((row, k) => row.map((value) => -problem.n * slopes[k] * value)));
  const [zero, influence] = [
    Float64Array.from(found.reported.values, (value) => 0 * value),
    new Float64Array(rates.length),
  ];
  const size = solution.sums.length;
  // Each term is multiplied by the sampling weight, which the extra ones are not to have.
  const terms = [
    ...termsOf(problem),
    ...extra.map((value, k) => ({ scale: div(value, problem.sampling), at: [size + k] })),
  ];
  const work = eachTotal(problem, terms, size + extra.length, solution.theta, grouping, (score, unit) => {
    influence.set(zero);
    for (let j = 0; j < size; j++) {
      const [value, column] = [score[j], byEquation[j]];
      if (value !== 0) for (let k = 0; k < influence.length; k++) influence[k] += value * column[k];
    }
    visit(influence, unit, score.subarray(size));
  });
  run(work, problem.table);
}
