import { DataError, type ModelBuilder, optionName, type Tensor } from "../../src/index.ts";

/** So few levels are taken as levels, however few rows they have. */
const FEW_LEVELS = 3;
/** A level with fewer rows than this is thin. */
const THIN_ROWS = 10;
/** The most levels that a treatment is believed to have unless they are listed: if they are typically thin, and if not. */
const MOST_THIN_LEVELS = 10;
const MOST_LEVELS = 30;

/** Refuses a treatment with one level, or with so many that it is surely a measurement. D is its one-hot vector. */
export function checkLevels(m: ModelBuilder, treatment: string, D: Tensor, areListed: boolean): void {
  const levels = D.labels();
  if (levels.length < 2)
    throw new DataError(
      `${treatment} has the single level "${levels[0]}" in the rows used, so there is nothing to compare.`,
    );
  if (areListed || levels.length <= FEW_LEVELS) return;
  const counts = m.summarize(D).sum.toSorted((a, b) => a - b);
  const median = counts[Math.floor(counts.length / 2)];
  const looksContinuous = `${treatment} looks continuous: it has ${levels.length} distinct values, typically with`;
  // Listing such levels would not help, since no model can be fitted to one row.
  if (median === 1) throw new DataError(`${looksContinuous} 1 row each. Group it into a few levels.`);
  if (levels.length > (median < THIN_ROWS ? MOST_THIN_LEVELS : MOST_LEVELS))
    throw new DataError(
      `${looksContinuous} ${median} rows each. Group it into a few levels, or if these are its levels list them with ${optionName("levels")}.`,
    );
}

/** The position of the row's level in a one-hot vector, from 0. */
export function positionOfLevel(m: ModelBuilder, oneHot: Tensor): Tensor {
  return oneHot.dot(m.constant(oneHot.labels().map((_, position) => position)));
}
