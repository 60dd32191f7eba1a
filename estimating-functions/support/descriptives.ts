// Plain summaries of the data in a block's subset, for its checks, its starts and its units. They are known before the
// fit, take no weights, and pass over missing values.
import type { Tensor } from "../../src/index.ts";
import type { BlockScope } from "./scope.ts";

/** Each entry's sum. It is 0 for a value with parameters in it, which is not known before the fit. */
export function totals(scope: BlockScope, value: Tensor): number[] {
  if (value.hasParameters) return value.shape.length > 0 ? value.labels().map(() => 0) : [0];
  const present = value.where(value.isNaN().logicalNot(), 0).where(scope.inSubset, 0);
  return scope.m.summarize(present).sum.map((sum) => (Number.isFinite(sum) ? sum : 0));
}

/** A scalar's sum. */
export function total(scope: BlockScope, value: Tensor): number {
  return totals(scope, value)[0];
}

/** A scalar's mean. */
export function average(scope: BlockScope, value: Tensor): number {
  const [sum, rows] = totals(scope, scope.m.concat(value, value.isNaN().logicalNot()));
  return sum / (rows || 1);
}

/** A scalar's standard deviation, or 1 if it does not vary. */
export function standardDeviation(scope: BlockScope, value: Tensor): number {
  const deviation = value.sub(average(scope, value));
  return Math.sqrt(average(scope, deviation.square())) || 1;
}

/** The number of rows, for a block whose equations have that number in them. */
export function countRows(scope: BlockScope): number {
  return total(scope, scope.inSubset) || 1;
}
