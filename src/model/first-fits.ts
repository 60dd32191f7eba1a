// The fits that a model asks for before its own: a pilot that gives its starts, and those that decide which rows it keeps.
import type { Location } from "../base/errors.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { checkStack, type Declaration, type Statement, stack } from "./declaration.ts";

/** The start of a model, which is a model itself: its first so many parameters, and the equations that settle them. */
export interface FirstFit {
  readonly parameterCount: number;
  readonly statements: readonly Statement[];
  readonly location: Location | undefined;
}

/** The model that is made of a finished one's first parameters and some statements. `isTaken` tells the names in use. */
export function beginningOf(
  whole: Declaration,
  parameterCount: number,
  statements: readonly Statement[],
  isTaken: (name: string) => boolean,
): Declaration {
  const isEarly = (index: number): boolean => index < parameterCount;
  const parameters = whole.parameters.slice(0, parameterCount);
  const groups = whole.groups.filter(({ indices }) => indices.every(isEarly));
  const equations = stack(statements, parameters, isTaken);
  checkStack(equations, parameters, groups);
  return {
    ...whole,
    parameters,
    groups,
    equations,
    start: whole.start.slice(0, parameterCount),
    dependentStarts: new Map([...whole.dependentStarts].filter(([index]) => isEarly(index))),
  };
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
