// Running sums of some rows, and the test of whether another row has those sums.
import type { DecimalMark } from "../../../data/cells.ts";
import { stepOf, ways } from "./chance.ts";
import type { Sheet } from "./sheet.ts";
import { isRounded, roundingBetween } from "./statistics.ts";
import { roughNumberAt } from "./values.ts";

/** A sum that is rounded by more than this share matches too much to tell anything. */
const MOST_ROUNDING = 0.01;

export interface NumberColumn {
  /** One for each row of the sheet, and NaN where there is none. */
  readonly values: Float64Array;
  readonly step: number;
}

/** The numbers in these rows, for each of the first `width` columns that has any. */
export function numberColumns(
  sheet: Sheet,
  rows: readonly number[],
  width: number,
  decimal: DecimalMark | undefined,
): NumberColumn[] {
  const columns: NumberColumn[] = [];
  for (let column = 0; column < width; column++) {
    const values = new Float64Array(sheet.height).fill(Number.NaN);
    for (const row of rows) values[row] = roughNumberAt(sheet, row, column, decimal);
    if (rows.some((row) => !Number.isNaN(values[row]))) columns.push({ values, step: stepOf(values) });
  }
  return columns;
}

/** Whether `shown` is this sum, perhaps rounded. Zeros are too common to count. */
export function isSum(shown: number, total: number): boolean {
  return Math.abs(shown - total) < MOST_ROUNDING * Math.abs(total) && isRounded(shown, total);
}

/** How a row matches the sums of some others. */
export interface Match {
  /** The size in steps of each sum. Columns that are multiples of each other give one size, and so count once. */
  readonly sizes: ReadonlySet<number>;
  /** The number of ways in which as many of the row's numbers could have matched. */
  readonly ways: number;
  /** Whether most of the row's numbers are accounted for. */
  readonly isMostly: boolean;
  /** How many times the largest of its terms a sum is, at most. */
  readonly excess: number;
}

export class Tally {
  rowCount = 0;
  readonly #columns: readonly NumberColumn[];
  readonly #totals: number[];
  readonly #counts: number[];
  readonly #minima: number[];
  readonly #maxima: number[];

  constructor(columns: readonly NumberColumn[]) {
    this.#columns = columns;
    this.#totals = columns.map(() => 0);
    this.#counts = columns.map(() => 0);
    this.#minima = columns.map(() => Number.POSITIVE_INFINITY);
    this.#maxima = columns.map(() => Number.NEGATIVE_INFINITY);
  }

  add(row: number): void {
    this.rowCount++;
    for (let k = 0; k < this.#columns.length; k++) {
      const value = this.#columns[k].values[row];
      if (Number.isNaN(value)) continue;
      this.#totals[k] += value;
      this.#counts[k]++;
      if (value < this.#minima[k]) this.#minima[k] = value;
      if (value > this.#maxima[k]) this.#maxima[k] = value;
    }
  }

  /** How many of the row's numbers would be the sums, if the row itself were taken out of the tally. */
  sumsOfOthers(row: number): number {
    let count = 0;
    for (let k = 0; k < this.#columns.length; k++) {
      const value = this.#columns[k].values[row];
      if (isSum(value, this.#totals[k] - value)) count++;
    }
    return count;
  }

  /** Whether each number of the row is above all those of its column. */
  isBelow(row: number): boolean {
    for (let k = 0; k < this.#columns.length; k++) if (this.#columns[k].values[row] <= this.#maxima[k]) return false;
    return true;
  }

  #hasSum(row: number): boolean {
    for (let k = 0; k < this.#columns.length; k++)
      if (isSum(this.#columns[k].values[row], this.#totals[k])) return true;
    return false;
  }

  /** Undefined if none of the row's numbers is a sum. */
  match(row: number): Match | undefined {
    if (!this.#hasSum(row)) return undefined;
    const sizes = new Set<number>();
    let sums = 0;
    let others = 0;
    let misses = 0;
    let excess = 1;
    for (const [k, { values, step }] of this.#columns.entries()) {
      const shown = values[row];
      const total = this.#totals[k];
      const count = this.#counts[k];
      const min = this.#minima[k];
      const max = this.#maxima[k];
      // A number that all the rows share, such as their year, tells nothing.
      if (Number.isNaN(shown) || (count > 1 && shown === min && shown === max)) continue;
      if (isSum(shown, total)) {
        sums++;
        // Nor does a sum of one term, or of a column that few of the rows have.
        if (shown === min || shown === max || count < 2 || 2 * count < this.rowCount) continue;
        sizes.add(Math.max(1, Math.round(Math.abs(shown) / Math.max(step, roundingBetween(shown, total)))));
        excess = Math.max(excess, Math.abs(shown) / Math.max(-min, max));
      } else if (shown === count || isRounded(shown, total / count)) others++;
      else misses++;
    }
    return { sizes, ways: ways(sums + others + misses, sums), isMostly: sums + others > misses, excess };
  }
}

/** The odds against a match, for one row that was chosen beforehand. Sizes that were `seen` before add nothing. */
export function oddsOf(match: Match, seen?: ReadonlySet<number>): number {
  const sizes = [...match.sizes].filter((size) => !seen?.has(size));
  if (sizes.length === 0) return 1;
  // Even in a tail as heavy as Zipf's, the largest number is r times the next only once in r tables.
  return (match.excess * sizes.reduce((product, size) => product * size)) / match.ways;
}

export function tallyOf(columns: readonly NumberColumn[], rows: readonly number[]): Tally {
  const tally = new Tally(columns);
  for (const row of rows) tally.add(row);
  return tally;
}
