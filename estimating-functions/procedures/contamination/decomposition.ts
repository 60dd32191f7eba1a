// The weights that the partially linear regression puts on each arm's effect, stratum by stratum.
import type { FitResult } from "../../../src/index.ts";

type ByArm<T> = Readonly<Record<string, T>>;

export interface StratumWeights {
  readonly stratum: string;
  /** Its share of the sample. */
  readonly share: number;
  /** Each arm's mean effect in it, or null where the sample's ATE is. */
  readonly effects: ByArm<number | null>;
  /** `weights[k][j]` is on arm j's effect in PL[k]. Over the sample its mean is 1 if j is k, and otherwise 0. */
  readonly weights: ByArm<ByArm<number | null>>;
}

export function weightsByStratum(
  result: FitResult,
  prefix: string,
  arms: readonly string[],
  by: string,
): StratumWeights[] {
  let levels: string[] = [];
  const { fitted: stratum } = result.fitted((m) => {
    const S = m.onehot(by);
    levels = S.labels();
    return S.dot(m.constant(levels.map((_, s) => s)));
  });
  const [[weight], effects, weights] = ["row weight", "effects", "weights"].map((name) =>
    Object.values(result.fitted(prefix + name)),
  );
  const totalsOf = (column?: Float64Array): number[] => {
    const totals = levels.map(() => 0);
    for (const [i, s] of stratum.entries()) totals[s] += weight[i] * (column?.[i] ?? 1);
    return totals;
  };
  const [sizes, effectTotals, weightTotals] = [totalsOf(), effects.map(totalsOf), weights.map(totalsOf)];
  const size = sizes.reduce((a, b) => a + b);
  const byArm = <T>(value: (k: number) => T): ByArm<T> => Object.fromEntries(arms.map((arm, k) => [arm, value(k)]));
  const [hasEffect, hasWeights] = ["ATE", "PL"].map((name) =>
    arms.map((arm) => result.estimates.some((row) => row.name === `${prefix}${name}[${arm}]` && row.estimate !== null)),
  );
  return levels.flatMap((level, s) =>
    sizes[s] === 0
      ? []
      : {
          stratum: level,
          share: sizes[s] / size,
          effects: byArm((k) => (hasEffect[k] ? effectTotals[k][s] / sizes[s] : null)),
          weights: byArm((k) => byArm((j) => (hasWeights[k] ? weightTotals[k * arms.length + j][s] / sizes[s] : null))),
        },
  );
}
