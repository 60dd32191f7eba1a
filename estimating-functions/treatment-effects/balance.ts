// How alike the levels' covariates are, before and after weighting (Li and Li 2019).
import type { Data, Diagnosis, FitJson, FitResult, ModelBuilder, Tensor } from "../../src/index.ts";
import { formatBalance } from "./balance-text.ts";
import { everyPair } from "./contrasts.ts";
import { type BalanceOptions, settleBalance, type Weighting } from "./options.ts";
import { declarePropensity, declareTreatment, samplingWeight } from "./propensity.ts";
import { fitInStages } from "./stages.ts";
import { declareTarget, describeTarget, treatedLevels } from "./targets.ts";

type ByName<T> = Readonly<Record<string, T>>;

/** One covariate under one set of weights. A difference is absolute, and over the levels' pooled standard deviation. */
export interface CovariateBalance {
  readonly means: ByName<number>;
  /** The mean in the target population. */
  readonly population: number;
  /** Between each level and the population. It is null if the covariate does not vary within levels. */
  readonly populationDifferences: ByName<number | null>;
  /** Between each two levels, named as `b - a`. */
  readonly pairwiseDifferences: ByName<number | null>;
}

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
export class Balance implements BalanceTables {
  readonly levels: readonly LevelSummary[];
  readonly targets: readonly TargetBalance[];
  /** The propensity model's fit. Its `fitted` gives `"propensity"` and `"weight"` for each row. */
  readonly fit: FitResult;

  /** @internal */
  constructor({ levels, targets }: BalanceTables, fit: FitResult) {
    this.levels = levels;
    this.targets = targets;
    this.fit = fit;
  }

  get warnings(): readonly string[] {
    return this.fit.warnings;
  }

  toJSON(): FitJson & BalanceTables {
    return { ...this.fit.toJSON(), estimates: [], covariance: [], levels: this.levels, targets: this.targets };
  }

  /** The tables that the command line prints. */
  toString(): string {
    return formatBalance(this, this.fit);
  }
}

function byName<T>(names: readonly string[], value: (k: number) => T): ByName<T> {
  return Object.fromEntries(names.map((name, k) => [name, value(k)]));
}

/** Summaries of the covariates X at the estimate, with the sampling weight s. */
function summariesOf(m: ModelBuilder, { summarize }: Diagnosis, D: Tensor, X: Tensor, s: Tensor) {
  const levels = D.labels();
  const total = (x: Tensor): readonly number[] => summarize(x.mul(s)).sum;
  const meanOf = (x: Tensor, w: Tensor): number[] => {
    const [weight, ...sums] = total(m.concat(w, x.mul(w)));
    return sums.map((sum) => sum / weight);
  };
  const rows = summarize(D).sum;
  const plain = levels.map((t) => meanOf(X, D.at(t)));
  const variances = levels.map((t, k) =>
    meanOf(X.sub(m.constant(plain[k])).square(), D.at(t)).map((square) => (square * rows[k]) / (rows[k] - 1)),
  );
  const spreads = plain[0].map((_, j) => Math.sqrt(variances.reduce((sum, own) => sum + own[j], 0) / levels.length));
  const pairs = everyPair(levels, undefined);
  const compare = (means: readonly number[][], g: Tensor): CovariateBalance[] =>
    meanOf(X, g).map((population, j) => {
      const mean = (level: string): number => means[levels.indexOf(level)][j];
      const gap = (a: number, b: number): number | null =>
        spreads[j] > 1e-12 * Math.abs(population) ? Math.abs(a - b) / spreads[j] : null;
      return {
        means: byName(levels, (k) => means[k][j]),
        population,
        populationDifferences: byName(levels, (k) => gap(means[k][j], population)),
        pairwiseDifferences: Object.fromEntries(
          pairs.map(({ text, terms: [[, b], [, a]] }) => [text, gap(mean(b), mean(a))]),
        ),
      };
    });
  return {
    rows,
    before: (g: Tensor): CovariateBalance[] => compare(plain, g),
    after: (W: Tensor, g: Tensor): CovariateBalance[] =>
      compare(
        levels.map((t) => meanOf(X, W.at(t))),
        g,
      ),
    /** (sum w)^2 / sum w^2 */
    sizes: (W: Tensor): number[] => {
      const [sums, squares] = [total(W), total(W.square().mul(s))];
      return sums.map((sum, k) => sum ** 2 / squares[k]);
    },
  };
}

function declareBalance(m: ModelBuilder, design: Weighting, keep: (tables: BalanceTables) => void): void {
  const D = declareTreatment(m, design);
  const labels = D.labels();
  const propensity = declarePropensity(m, D, design);
  const X = m.design(design.covariates as string);
  m.require(X);
  m.equation(D.sub(m.param("share", D)));
  const declared = treatedLevels(m, D, design).map((l) => {
    const { g, weights } = declareTarget(m, D, design, propensity, l, labels);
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
