// What `contamination` finds, as plain data.
import type { Estimate } from "../../../src/index.ts";
import type { StratumWeights } from "./decomposition.ts";
import type { PropensityTests } from "./propensity-tests.ts";

export interface ContaminationEstimate extends Estimate {
  /** For ATE, EW and CW: the standard error that takes the controls and the propensities as given. */
  readonly oracleStdError?: number | null;
}

export interface SampleSummary {
  readonly name: "full" | "overlap";
  readonly rows: number;
  /** Besides the intercept. */
  readonly controls: number;
  readonly droppedStrata: readonly string[];
  readonly droppedControls: readonly string[];
  /** The column that `strata` are the levels of. */
  readonly by: string | null;
  readonly strata: readonly StratumWeights[];
}

export interface SampleFindings {
  readonly summary: SampleSummary;
  readonly tests: PropensityTests;
  /** The largest standard deviation of an arm's propensity. */
  readonly propensitySd: number | null;
  /** Those of each arm's PL, which decide how many decimals are printed. */
  readonly plStdErrors: readonly (number | null)[];
}

export interface Findings {
  /** The treatment's levels, the reference first. */
  readonly levels: readonly string[];
  /** Those that the user selected, or else all. */
  readonly estimates: readonly ContaminationEstimate[];
  readonly samples: readonly SampleFindings[];
  /** What the overlap sample leaves out. */
  readonly warnings: readonly string[];
  /** Whether the weights by stratum are printed. */
  readonly showsStrata: boolean;
  /** Whether the estimates are printed in a plain table with their intervals, in place of side by side. */
  readonly showsIntervals: boolean;
}
