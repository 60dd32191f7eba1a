// Which rows have propensities too extreme to keep.
import { DataError, type Diagnosis, type FitResult, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import type { Weighting } from "./options.ts";
import { samplingWeight } from "./propensity.ts";

/** The largest s that is at most twice the mean of all s up to it (Yang et al. 2016). */
function optimalThreshold(s: Float64Array, weights: Float64Array): number {
  const order = Uint32Array.from(s.keys()).sort((i, j) => s[i] - s[j]);
  let [total, weight, threshold] = [0, 0, 0];
  for (const [k, i] of order.entries()) {
    total += weights[i] * s[i];
    weight += weights[i];
    if (s[i] !== s[order[k + 1]] && s[i] <= (2 * total) / weight) threshold = s[i];
  }
  return threshold;
}

export interface Trimmed {
  /** The positions of the rows lost. */
  readonly rows: readonly number[];
  /** Reports the threshold and the losses. */
  describe(diagnosis: Diagnosis): void;
}

/** `likelihood` fits the propensity model, with whatever more its argument declares. */
export function trimmingOf(
  design: Weighting,
  likelihood: (more: (m: ModelBuilder, D: Tensor, e: Tensor) => void) => FitResult,
): Trimmed {
  const { trim, treatment, frequency } = design;
  let levels: string[] = [];
  const first = likelihood((m, D, e) => {
    levels = D.labels();
    const weight = samplingWeight(m, design).mul(frequency === undefined ? 1 : m.column(frequency));
    const position = D.dot(m.constant(levels.map((_, t) => t)));
    m.define("row", m.concat(trim === "optimal" ? e.reciprocal().sum() : e.min(), weight, position).relabel([1, 2, 3]));
  });
  const [score, weight, level] = Object.values(first.fitted("row"));
  const threshold = trim === "optimal" ? optimalThreshold(score, weight) : Number(trim);
  const isLost = (i: number): boolean => (trim === "optimal" ? score[i] > threshold : score[i] < threshold);
  const [had, lost] = [levels.map(() => 0), levels.map(() => 0)];
  for (const [i, t] of level.entries()) {
    had[t]++;
    lost[t] += +isLost(i);
  }
  const rule = `${trim === "optimal" ? "whose inverse propensities sum to over" : "with a propensity below"} ${Number(threshold.toPrecision(5))}`;
  const emptied = levels.filter((_, t) => lost[t] === had[t]);
  if (emptied.length > 0)
    throw new DataError(
      `Trimming the rows ${rule} leaves none given ${emptied.join(" or ")} of ${treatment}. Trim less.`,
    );
  return {
    rows: first.rowIndices().filter((_, i) => isLost(i)),
    describe({ note, statistic }) {
      const tally = levels.map((label, t) => `${label}: ${lost[t]} of ${had[t]}`).join(", ");
      note(`Trimmed the rows ${rule} (${tally}), and refitted. The result is for the rows kept, taken as a fixed set.`);
      statistic("trimThreshold", threshold);
      for (const [t, label] of levels.entries()) statistic(`trimmed[${label}]`, lost[t]);
    },
  };
}
