// Which rows have propensities too extreme to keep.
import {
  DataError,
  type Diagnosis,
  expression,
  type FitResult,
  type ModelBuilder,
  optionName,
  type Tensor,
} from "../../../src/index.ts";
import { positionOfLevel } from "../../support/levels.ts";
import { rowFrequency, samplingWeight } from "../../support/row-weights.ts";
import { rounded } from "../../support/wording.ts";
import type { WeightingSettings } from "./settings.ts";

/** Fits the propensity model by maximum likelihood, with whatever more its argument declares. */
export type LikelihoodFit = (declareMore: (m: ModelBuilder, D: Tensor, e: Tensor) => void) => FitResult;

export interface Trimming {
  /** The positions in the data of the rows lost. */
  readonly rows: readonly number[];
  /** Reports the threshold and the losses. */
  describe(diagnosis: Diagnosis): void;
}

/** A row is lost if its score is on the wrong side of a threshold. */
interface Rule {
  score(e: Tensor): Tensor;
  threshold(scores: Float64Array, weights: Float64Array): number;
  isLost(score: number, threshold: number): boolean;
  /** Comes between "the rows" and the threshold. */
  readonly words: string;
  /** How to trim less. */
  readonly advice: string;
}

/** The largest score that is at most twice the weighted mean of all scores up to it (Yang et al. 2016). */
function optimalThreshold(scores: Float64Array, weights: Float64Array): number {
  const order = Uint32Array.from(scores.keys()).sort((i, j) => scores[i] - scores[j]);
  let total = 0;
  let weight = 0;
  let threshold = 0;
  for (const [k, i] of order.entries()) {
    total += weights[i] * scores[i];
    weight += weights[i];
    const isLastOfTies = scores[i] !== scores[order[k + 1]];
    if (isLastOfTies && scores[i] <= (2 * total) / weight) threshold = scores[i];
  }
  return threshold;
}

function ruleOf({ trim }: WeightingSettings): Rule {
  if (trim === "optimal")
    return {
      score: (e) => expression("sum(1 / e)", { e }),
      threshold: optimalThreshold,
      isLost: (score, threshold) => score > threshold,
      words: "whose inverse propensities sum to over",
      advice: `Give ${optionName("trim")} a small propensity in place of optimal.`,
    };
  return {
    score: (e) => expression("min(e)", { e }),
    threshold: () => Number(trim),
    isLost: (score, threshold) => score < threshold,
    words: "with a propensity below",
    advice: `Give ${optionName("trim")} a smaller propensity.`,
  };
}

export function trimmingOf(settings: WeightingSettings, fitLikelihood: LikelihoodFit): Trimming {
  const rule = ruleOf(settings);
  let levels: string[] = [];
  const untrimmed = fitLikelihood((m, D, e) => {
    levels = D.labels();
    const weight = samplingWeight(m, settings).mul(rowFrequency(m, settings));
    m.define("row", m.concat(rule.score(e), weight, positionOfLevel(m, D)).relabel([1, 2, 3]));
  });
  const [scores, weights, positions] = Object.values(untrimmed.fitted("row"));
  const threshold = rule.threshold(scores, weights);
  const isLost = (row: number): boolean => rule.isLost(scores[row], threshold);

  const tallies = levels.map((level) => ({ level, rows: 0, lost: 0 }));
  for (const [row, t] of positions.entries()) {
    tallies[t].rows++;
    if (isLost(row)) tallies[t].lost++;
  }
  const which = `the rows ${rule.words} ${rounded(threshold, 5)}`;
  const emptied = tallies.filter(({ rows, lost }) => lost === rows).map(({ level }) => level);
  if (emptied.length > 0)
    throw new DataError(
      `Trimming ${which} leaves none given ${emptied.join(" or ")} of ${settings.treatment}. ${rule.advice}`,
    );
  return {
    rows: untrimmed.rowIndices().filter((_, row) => isLost(row)),
    describe({ note, statistic }) {
      const losses = tallies.map(({ level, rows, lost }) => `${level}: ${lost} of ${rows}`).join(", ");
      note(`Trimmed ${which} (${losses}), and refitted. The result is for the rows kept, taken as a fixed set.`);
      statistic("trimThreshold", threshold);
      for (const { level, lost } of tallies) statistic(`trimmed[${level}]`, lost);
    },
  };
}
