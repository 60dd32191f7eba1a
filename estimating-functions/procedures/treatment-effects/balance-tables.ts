// What `balance` finds, as plain data.
import type { ByName } from "../../support/by-name.ts";
import type { CovariateBalance } from "./covariates.ts";

export interface TargetBalance {
  readonly population: string;
  /** For att, the level whose rows are the population. */
  readonly treated: string | null;
  readonly effectiveSizes: ByName<{ readonly before: number; readonly after: number }>;
  readonly covariates: readonly {
    readonly name: string;
    readonly before: CovariateBalance;
    readonly after: CovariateBalance;
  }[];
}

export interface LevelSummary {
  readonly level: string;
  readonly rows: number;
  /** The least and greatest propensity for each level, among the rows given this one. Null for the pairwise gps. */
  readonly propensityRanges: ByName<readonly [number, number]> | null;
}

export interface BalanceTables {
  readonly levels: readonly LevelSummary[];
  readonly targets: readonly TargetBalance[];
}
