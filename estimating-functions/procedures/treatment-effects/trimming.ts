// Which rows have propensities too extreme to keep.
import { DataError, type Diagnosis, type FitResult, optionName } from "../../../src/index.ts";
import { positionOfLevel } from "../../support/levels.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { rowFrequency, samplingWeight } from "../../support/row-weights.ts";
import { rounded } from "../../support/wording.ts";
import { cellsWithoutChance, codeOfCells, describeCells } from "./gaps.ts";
import { declarePropensity } from "./propensity.ts";
import type { WeightingSettings } from "./settings.ts";

/** Fits whatever its first argument declares after the treatment D, without the rows at the positions `lost`. */
export type EarlierFit = (declareMore: (file: ModelFile) => void, lost: readonly number[]) => FitResult;

export interface Trimming {
  /** The positions in the data of the rows lost. */
  readonly rows: readonly number[];
  /** The statement with which a model file loses the same rows. */
  readonly statement: string;
  /** The statements that come before any model, for cells in which a level never occurs. It may be empty. */
  readonly ofCells: string;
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

/** The rows of cells in which some level has the chance 0. Any rule trims them, and with them the model has no maximum. */
interface LostCells {
  readonly rows: number[];
  /** The level given in each of those rows. */
  readonly given: string[];
  readonly statements: string[];
  readonly descriptions: string[];
}

/** Fits the propensity model, after leaving out such cells until none is left. Its value `row` has score, weight and level. */
function fitUntrimmed(
  settings: WeightingSettings,
  rule: Rule,
  fitEarlier: EarlierFit,
): { untrimmed: FitResult; levels: string[]; lost: LostCells } {
  const lost: LostCells = { rows: [], given: [], statements: [], descriptions: [] };
  for (;;) {
    let levels: string[] = [];
    let gap: { code: string; description: string } | undefined;
    const untrimmed = fitEarlier((file) => {
      const { m } = file;
      const D = file.value("D");
      levels = D.labels();
      const cells = cellsWithoutChance(file, settings);
      const code = cells.length > 0 && file.portable(codeOfCells(file, cells, settings.gpsCovariates as string));
      gap = code ? { code, description: describeCells(cells) } : undefined;
      if (gap) m.require(m.design(settings.gpsCovariates as string));
      else declarePropensity(file, { ...settings, conditions: undefined });
      file.add(`score = ${gap?.code ?? rule.score}`);
      const weight = samplingWeight(m, settings).mul(rowFrequency(m, settings));
      m.define("row", m.concat(file.value("score"), weight, positionOfLevel(m, D)).relabel([1, 2, 3]));
    }, lost.rows);
    if (!gap) return { untrimmed, levels, lost };

    const [isInCell, , positions] = Object.values(untrimmed.fitted("row"));
    const left = new Set(positions.filter((_, k) => isInCell[k] === 0));
    const emptied = levels.filter((_, t) => !left.has(t));
    if (emptied.length > 0)
      refuseAfter(
        untrimmed,
        `Trimming the rows with ${gap.description}, where some level never occurs, leaves none given ${emptied.join(" or ")} of ${settings.treatment}. Drop or merge that covariate's values.`,
      );
    for (const [k, row] of untrimmed.rowIndices().entries()) {
      if (isInCell[k] === 0) continue;
      lost.rows.push(row);
      lost.given.push(levels[positions[k]]);
    }
    lost.statements.push(`exclude ${gap.code}`);
    lost.descriptions.push(gap.description);
  }
}

function refuseAfter({ warnings }: FitResult, message: string): never {
  throw Object.assign(new DataError(message), { warnings });
}

export function trimmingOf(settings: WeightingSettings, fitEarlier: EarlierFit): Trimming {
  const rule = ruleOf(settings);
  const { untrimmed, levels, lost: cells } = fitUntrimmed(settings, rule, fitEarlier);
  const [scores, weights, positions] = Object.values(untrimmed.fitted("row"));
  const threshold = rule.threshold(scores, weights);
  const isLost = (row: number): boolean => rule.isLost(scores[row], threshold);

  const tallies = levels.map((level) => {
    const inCells = cells.given.filter((own) => own === level).length;
    return { level, rows: inCells, lost: inCells };
  });
  for (const [row, t] of positions.entries()) {
    tallies[t].rows++;
    if (isLost(row)) tallies[t].lost++;
  }
  const ofCells =
    cells.rows.length > 0 ? ` and those with ${cells.descriptions.join(", ")}, where some level never occurs` : "";
  const which = `the rows ${rule.words} ${rounded(threshold, 5)}${ofCells}`;
  const emptied = tallies.filter(({ rows, lost }) => lost === rows).map(({ level }) => level);
  if (emptied.length > 0)
    refuseAfter(
      untrimmed,
      `Trimming ${which} leaves none given ${emptied.join(" or ")} of ${settings.treatment}. ${rule.advice}`,
    );
  return {
    rows: [...cells.rows, ...untrimmed.rowIndices().filter((_, row) => isLost(row))],
    ofCells:
      ofCells &&
      [
        "# Some level never occurs in these rows, so its propensity is 0 and they are trimmed.",
        ...cells.statements,
      ].join("\n"),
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
