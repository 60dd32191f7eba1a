// Which outcome each fitted value is the mean of. A block that takes a propensity can then tell whose chance it has been given.
import type { Tensor } from "../../../src/index.ts";

const outcomes = new WeakMap<Tensor, Tensor>();

/** Records that `fitted` is the fitted mean of the outcome, or has its levels' chances, and returns it. */
export function fittedTo(outcome: Tensor, fitted: Tensor): Tensor {
  outcomes.set(fitted, outcome);
  return fitted;
}

export function outcomeOf(fitted: Tensor): Tensor | undefined {
  return outcomes.get(fitted);
}
