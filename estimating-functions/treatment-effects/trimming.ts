// Fits a model to the rows that are left when those with extreme propensities are trimmed.
import {
  type Data,
  DataError,
  type FitOptions,
  type FitResult,
  fit,
  type ModelBuilder,
  model,
  type Tensor,
} from "../../src/index.ts";
import type { Weighting } from "./options.ts";
import { declarePropensity, declareTreatment, samplingWeight } from "./propensity.ts";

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

/**
 * Fits `declare`, after trimming if the design asks for that. `others` gives what the model uses besides the
 * propensity model, so that both fits have the same complete rows.
 */
export function fitTrimmed(
  declare: (m: ModelBuilder) => void,
  data: Data,
  design: Weighting,
  options: FitOptions,
  others: (m: ModelBuilder) => Tensor[] = () => [],
): FitResult {
  const { trim, treatment, weights, frequency, cluster, missing } = design;
  if (trim === undefined) return fit(model(declare), data, options);
  let levels: string[] = [];
  const whole = model((m) => {
    const D = declareTreatment(m, design);
    const e = declarePropensity(m, D, design).e as Tensor;
    levels = D.labels();
    m.equation(D.sub(m.param("share", D)));
    m.require(...others(m));
    const weight = samplingWeight(m, design).mul(frequency === undefined ? 1 : m.column(frequency));
    const position = D.dot(m.constant(levels.map((_, t) => t)));
    m.define("row", m.concat(trim === "optimal" ? e.reciprocal().sum() : e.min(), weight, position).relabel([1, 2, 3]));
  });
  const first = fit(whole, data, { weights, frequency, cluster, missing, exclude: options.exclude });
  const [score, weight, level] = Object.values(first.fitted("row"));
  const threshold = trim === "optimal" ? optimalThreshold(score, weight) : trim;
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
  const trimmed = first.rowIndices().filter((_, i) => isLost(i));
  const refit = model((m) => {
    m.diagnose(({ note, statistic }) => {
      const tally = levels.map((label, t) => `${label}: ${lost[t]} of ${had[t]}`).join(", ");
      note(`Trimmed the rows ${rule} (${tally}), and refitted. The result is for the rows kept, taken as a fixed set.`);
      statistic("trimThreshold", threshold);
      for (const [t, label] of levels.entries()) statistic(`trimmed[${label}]`, lost[t]);
    });
    declare(m);
  });
  return fit(refit, data, { ...options, exclude: [...Array.from(options.exclude ?? []), ...trimmed] });
}
