import type { SolveError } from "../base/errors.ts";
import type { Operand, Tensor } from "../tensor/tensor.ts";
import type { PlotSpec } from "./plots.ts";

/** For each entry of a value, over the rows used. The sum counts a row as often as its frequency says. */
export interface RowSummary {
  readonly sum: readonly number[];
  readonly min: readonly number[];
  readonly max: readonly number[];
}

/** A covariance that is no sandwich, as a paper's formula may be. */
export interface StatedCovariance {
  /** What the result's summary calls it. */
  readonly title: string;
  /** The estimates, in the order of the rows and columns. They must include all that are reported and not null. */
  readonly names: readonly string[];
  readonly values: readonly (readonly number[])[];
}

/** What a model's own check is given once the solver has finished. */
export interface Diagnosis {
  /** Why there is no estimate, if there is none. The check may throw an error that says more. */
  readonly failure: SolveError | undefined;
  /** Whether the variance takes clusters of rows as its units. After a failure it is false. */
  readonly isClustered: boolean;
  /** Whether the fit failed, and the failure concerns some entry of this parameter. */
  concerns(parameter: Tensor): boolean;
  /** Adds a sentence to the failure's message. */
  advise(advice: string): void;
  /** Summarises a value at the estimate. After a failure the value must be free of parameters. */
  summarize(value: Operand): RowSummary;
  /** The standard error of each entry's mean, for a value whose true mean is 0, with the parameters taken as known. */
  stdError(value: Operand): number[];
  /** Adds a warning to the result. */
  warn(message: string): void;
  /** Adds a sentence that is printed under the estimates. */
  note(message: string): void;
  /** Adds an entry to the result's `statistics`. */
  statistic(name: string, value: number | null): void;
  /** Puts this covariance in place of the sandwich, in the reported estimates' errors, contrasts and Wald tests. */
  stateCovariance(stated: StatedCovariance): void;
  /** Adds plots to the report. The function runs only if a report is made. */
  plot(make: () => readonly PlotSpec[]): void;
}
