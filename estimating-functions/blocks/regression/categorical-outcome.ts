import { expression, ModelError, type Tensor } from "../../../src/index.ts";
import type { BlockScope } from "../../support/scope.ts";

/** How far from 1 a row's shares may sum, which allows for rounding in computing them. */
const ROUNDING = 1e-9;

/** A categorical outcome as a vector D, with 1 at the row's level. It is given as a column, or as such a vector. */
export function oneHotOutcome(scope: BlockScope, outcome: Tensor): Tensor {
  if (outcome?.column !== undefined) return scope.m.onehot(outcome);
  if (outcome?.shape?.length !== 1)
    throw new ModelError(`${scope.title} takes a column of the data, or a vector from onehot, as the outcome.`);
  scope.check(
    outcome.sum(),
    expression("abs(sum(D) - 1) < ROUNDING & min(D) >= 0", { D: outcome, ROUNDING }),
    "an outcome whose entries are shares that sum to 1, as those of onehot are",
  );
  return outcome;
}
