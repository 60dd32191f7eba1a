// Fits in which a subject has a row for each interval. How many rows that is depends on how long the subject lasts, so a mean
// over the rows is not a mean over the subjects.

import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import type { BlockScope } from "../../support/scope.ts";

interface FitOfSubjects {
  readonly beta: Tensor;
  readonly id: string;
}

const fits = new WeakMap<ModelBuilder, FitOfSubjects[]>();

/** Records that `beta` is fitted to the intervals of the subjects that `id` marks. */
export function ofSubjects(m: ModelBuilder, beta: Tensor, id: string): void {
  fits.set(m, [...(fits.get(m) ?? []), { beta, id }]);
}

/** Warns if a block is about to average a value of such a fit over several rows of one subject. */
export function warnOfMeanOverIntervals(scope: BlockScope, fitted: Tensor): void {
  const { m, inFit } = scope;
  for (const { beta, id } of fits.get(m) ?? []) {
    const hasRepeats = m.summarize(m.groupSum(inFit, id)).max[0] > 1;
    if (hasRepeats && expression("d(fitted, beta)", { fitted, beta }).hasParameters)
      m.warn(
        `${scope.name()} averages over rows, so it counts each ${id} once for each of its intervals. To standardise to the subjects, give it a subset with one row of each, such as their first.`,
      );
  }
}
