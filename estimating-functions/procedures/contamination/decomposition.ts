// The weights that the partially linear regression puts on each arm's effect, stratum by stratum.
import type { FitResult, Tensor } from "../../../src/index.ts";
import { type ByName, byName } from "../../support/by-name.ts";
import { positionOfLevel } from "../../support/levels.ts";
import { type Estimator, estimateName, PREFIXES, type SampleName } from "./names.ts";
import type { Sample } from "./sample.ts";

export interface StratumWeights {
  readonly stratum: string;
  /** Its share of the sample. */
  readonly share: number;
  /** Each arm's mean effect in it, or null where the sample's ATE is. */
  readonly effects: ByName<number | null>;
  /** `weights[k][j]` is on arm j's effect in PL[k]. Over the sample its mean is 1 if j is k, and otherwise 0. */
  readonly weights: ByName<ByName<number | null>>;
}

/** Names the values of each row that the fit's `fitted` gives. `rowWeight` is how much the row counts in the sample. */
export function defineRowValues(sample: Sample, rowWeight: Tensor): void {
  const { m, prefix, inSample } = sample;
  m.keep(`${prefix}weights`, m.define(`${prefix}weights`, sample.value("Lambda").where(inSample, 0)));
  m.define(`${prefix}effects`, sample.value("tau"));
  m.define(`${prefix}row weight`, rowWeight);
}

/** One of those values, with a column for each of its entries. */
function columnsOf(fit: FitResult, sample: SampleName, value: "weights" | "effects" | "row weight"): Float64Array[] {
  return Object.values(fit.fitted(PREFIXES[sample] + value));
}

export function countRows(fit: FitResult, sample: SampleName): number {
  const [rowWeights] = columnsOf(fit, sample, "row weight");
  return rowWeights.reduce((rows, weight) => (weight > 0 ? rows + 1 : rows), 0);
}

/** The levels of a column, and the position among them of each row's. */
function strataOf(fit: FitResult, column: string): { levels: string[]; positions: Float64Array } {
  let levels: string[] = [];
  const { fitted } = fit.fitted((m) => {
    const S = m.onehot(column);
    levels = S.labels();
    return positionOfLevel(m, S);
  });
  return { levels, positions: fitted };
}

/** The mean effects and weights in each level of `by` that has rows in the sample. `fit` must have all its estimates. */
export function weightsByStratum(
  fit: FitResult,
  sample: SampleName,
  arms: readonly string[],
  by: string,
): StratumWeights[] {
  const { levels, positions } = strataOf(fit, by);
  const [rowWeights] = columnsOf(fit, sample, "row weight");
  /** A column's weighted sum in each stratum. With no column, each stratum's size. */
  const totalsOf = (column?: Float64Array): number[] => {
    const totals = levels.map(() => 0);
    for (const [row, s] of positions.entries()) totals[s] += rowWeights[row] * (column?.[row] ?? 1);
    return totals;
  };
  const sizes = totalsOf();
  const size = sizes.reduce((a, b) => a + b);
  const effectTotals = columnsOf(fit, sample, "effects").map(totalsOf);
  const weightTotals = columnsOf(fit, sample, "weights").map(totalsOf);
  const isIdentified = (estimator: Estimator): boolean[] =>
    arms.map((arm) => fit.get(estimateName(sample, estimator, arm)).estimate !== null);
  const hasEffect = isIdentified("ATE");
  const hasWeights = isIdentified("PL");

  return levels.flatMap((stratum, s) => {
    if (sizes[s] === 0) return [];
    const effect = (k: number): number | null => (hasEffect[k] ? effectTotals[k][s] / sizes[s] : null);
    const weight = (k: number, j: number): number | null =>
      hasWeights[k] ? weightTotals[k * arms.length + j][s] / sizes[s] : null;
    const weights = byName(arms, (k) => byName(arms, (j) => weight(k, j)));
    return [{ stratum, share: sizes[s] / size, effects: byName(arms, effect), weights }];
  });
}
