import { type FitJson, type FitResult, Result, type Section } from "../../../src/index.ts";
import type { BalanceTables, LevelSummary, TargetBalance } from "./balance-tables.ts";
import { balanceRecords, balanceSections } from "./balance-text.ts";

/** What `balance` returns. */
export class Balance extends Result implements BalanceTables {
  readonly levels: readonly LevelSummary[];
  readonly targets: readonly TargetBalance[];
  /** The propensity model's fit. Its `fitted` gives `"propensity"` and `"weight"` for each row. */
  readonly fit: FitResult;

  /** @internal */
  constructor({ levels, targets }: BalanceTables, fit: FitResult) {
    super();
    this.levels = levels;
    this.targets = targets;
    this.fit = fit;
  }

  get warnings(): readonly string[] {
    return this.fit.warnings;
  }

  toJSON(): FitJson & BalanceTables {
    const json = this.fit.toJSON();
    return {
      ...json,
      estimates: [],
      covariance: [],
      inference: { ...json.inference, independentCovariance: undefined },
      levels: this.levels,
      targets: this.targets,
    };
  }

  sections(): Section[] {
    return balanceSections(this, this.fit);
  }

  records(): Record<string, string | number | null>[] {
    return balanceRecords(this);
  }
}
