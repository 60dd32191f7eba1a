// The fits that a model asks for before its own: a pilot that gives its starts, and those that decide which rows it keeps.
import type { Location } from "../base/errors.ts";
import type { Tensor } from "../tensor/tensor.ts";
import type { Statement } from "./declaration.ts";

/** The start of a model, which is a model itself: its first so many parameters, and the equations that settle them. */
export interface FirstFit {
  readonly parameterCount: number;
  readonly statements: readonly Statement[];
  readonly location: Location | undefined;
}

/** The rows where `condition` is not 0 are left out. Any parameters in it have the estimates of `firstFit`. */
export interface Exclusion {
  readonly condition: Tensor;
  readonly firstFit: FirstFit;
  readonly location: Location | undefined;
}

/** The options of the solver that a model may choose for itself. Those of a fit take precedence. */
export interface SolverChoices {
  gmm?: string;
  singular?: string;
  missing?: string;
}
