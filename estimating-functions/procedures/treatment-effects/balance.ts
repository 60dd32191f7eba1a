// How alike the levels' covariates are, before and after weighting (Li and Li 2019).
import {
  type Data,
  type FitJson,
  type FitResult,
  type ModelBuilder,
  Result,
  type Section,
  type Tensor,
} from "../../../src/index.ts";
import { balanceRecords, balanceSections } from "./balance-text.ts";
import { type ByName, byName, type CovariateBalance, summariesOf } from "./covariates.ts";
import { type BalanceOptions, settleBalance, type Weighting } from "./options.ts";
import { declarePropensity, declareTreatment, samplingWeight } from "./propensity.ts";
import { fitInStages } from "./stages.ts";
import { declareTarget, describeTarget, treatedLevels } from "./targets.ts";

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

function declareBalance(m: ModelBuilder, design: Weighting, keep: (tables: BalanceTables) => void): void {
  const D = declareTreatment(m, design);
  const labels = D.labels();
  const propensity = declarePropensity(m, D, design);
  const X = m.design(design.covariates as string);
  m.require(X);
  m.equation(D.sub(m.param("share", D)));
  const declared = treatedLevels(m, D, design).map((l) => {
    const { g, weights } = declareTarget(m, D, design, propensity, l, labels, X);
    return { l, g, W: weights() };
  });
  m.diagnose((found) => {
    if (found.failure) return;
    const { rows, before, after, sizes } = summariesOf(m, found, D, X, samplingWeight(m, design));
    const levels = labels.map((level, k): LevelSummary => {
      const { e } = propensity;
      const [low, high] = [1, 0].map((other) => e && found.summarize(e.where(D.at(level), other)));
      return {
        level,
        rows: rows[k],
        propensityRanges: low && high ? byName(labels, (t) => [low.min[t], high.max[t]] as const) : null,
      };
    });
    const targets = declared.map(({ l, g, W }): TargetBalance => {
      const [plain, weighted, had, has] = [
        before(l === undefined ? m.constant(1) : g),
        after(W, g),
        sizes(D),
        sizes(W),
      ];
      const covariates = X.labels().map((name, j) => ({ name, before: plain[j], after: weighted[j] }));
      return {
        population: describeTarget(design, l),
        treated: l ?? null,
        effectiveSizes: byName(labels, (k) => ({ before: had[k], after: has[k] })),
        covariates: covariates.filter(({ name }) => name !== "(Intercept)"),
      };
    });
    keep({ levels, targets });
  });
}

/** Compares the covariates across a treatment's levels, before and after the weighting that `effects` would use. */
export function balance(data: Data, options: BalanceOptions): Balance {
  const [design, fitOptions] = settleBalance(options);
  let tables: BalanceTables = { levels: [], targets: [] };
  const keep = (found: BalanceTables): void => {
    tables = found;
  };
  const others = (m: ModelBuilder): Tensor[] => [m.design(design.covariates as string)];
  const result = fitInStages(undefined, (m) => declareBalance(m, design, keep), data, design, fitOptions, others);
  return new Balance(tables, result);
}
