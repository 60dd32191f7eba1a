// Which rows have propensities too extreme to keep.
import { DataError, type Diagnosis, type FitResult, optionName } from "../../../src/index.ts";
import { positionOfLevel } from "../../support/levels.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { rowFrequency, samplingWeight } from "../../support/row-weights.ts";
import { rounded } from "../../support/wording.ts";
import type { WeightingSettings } from "./settings.ts";

/** Fits the propensity model by maximum likelihood, with whatever more its argument declares. */
export type LikelihoodFit = (declareMore: (file: ModelFile) => void) => FitResult;

export interface Trimming {
  /** The positions in the data of the rows lost. */
  readonly rows: readonly number[];
  /** The statement with which a model file loses the same rows. */
  readonly statement: string;
  /** Reports the threshold and the losses. */
  describe(diagnosis: Diagnosis): void;
}

/** A row is lost if its score is on the wrong side of a threshold. */
interface Rule {
  /** The code for the score, from the propensities e. */
  readonly score: string;
  threshold(scores: Float64Array, weights: Float64Array): number;
  isLost(score: number, threshold: number): boolean;
  /** The same test as code, to follow the score. */
  comparison(scores: Float64Array, threshold: number): string;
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

/** A double is told from its neighbours by this many digits. */
const MOST_DIGITS = 17;

/** A short number well between the threshold, which is itself a score, and the next score, so that rounding moves no row. */
function clearOf(scores: Float64Array, threshold: number): number {
  const next = scores.reduce((least, score) => (score > threshold && score < least ? score : least), 2 * threshold);
  const middle = (threshold + next) / 2;
  for (let digits = 1; digits < MOST_DIGITS; digits++) {
    if (Math.abs(rounded(middle, digits) - middle) < (next - threshold) / 4) return rounded(middle, digits);
  }
  return threshold;
}

function ruleOf({ trim }: WeightingSettings): Rule {
  if (trim === "optimal")
    return {
      score: "sum(1 / e)",
      threshold: optimalThreshold,
      isLost: (score, threshold) => score > threshold,
      comparison: (scores, threshold) => `> ${clearOf(scores, threshold)}`,
      words: "whose inverse propensities sum to over",
      advice: `Give ${optionName("trim")} a small propensity in place of optimal.`,
    };
  return {
    score: "min(e)",
    threshold: () => Number(trim),
    isLost: (score, threshold) => score < threshold,
    comparison: (_, threshold) => `< ${threshold}`,
    words: "with a propensity below",
    advice: `Give ${optionName("trim")} a smaller propensity.`,
  };
}

export function trimmingOf(settings: WeightingSettings, fitLikelihood: LikelihoodFit): Trimming {
  const rule = ruleOf(settings);
  let levels: string[] = [];
  const untrimmed = fitLikelihood((file) => {
    const { m } = file;
    const D = file.value("D");
    file.add(`score = ${rule.score}`);
    levels = D.labels();
    const weight = samplingWeight(m, settings).mul(rowFrequency(m, settings));
    m.define("row", m.concat(file.value("score"), weight, positionOfLevel(m, D)).relabel([1, 2, 3]));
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
    statement: `
      # The model above is fitted to all rows, those that meet this condition are left out, and then the whole is fitted to the others.${settings.trim === "optimal" ? " The threshold is the one that the rule of Yang et al. (2016) gives on these data." : ""}
      exclude ${rule.score} ${rule.comparison(scores, threshold)}`,
    describe({ note, statistic }) {
      const losses = tallies.map(({ level, rows, lost }) => `${level}: ${lost} of ${rows}`).join(", ");
      note(`Trimmed ${which} (${losses}), and refitted. The result is for the rows kept, taken as a fixed set.`);
      statistic("trimThreshold", threshold);
      for (const { level, lost } of tallies) statistic(`trimmed[${level}]`, lost);
    },
  };
}
