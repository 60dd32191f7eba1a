// The words that label a summary row, and the test of whether a row's numbers are what its label says.

import { memo } from "../../../base/arrays.ts";
import { type DecimalMark, EXACT_DIGITS } from "../../../data/cells.ts";
import { quantile } from "../../../data/sample.ts";
import { stepOf } from "./chance.ts";
import type { Sheet } from "./sheet.ts";
import { roughNumberAt } from "./values.ts";

type Level = "total" | "mean" | "median" | "min" | "max" | "q1" | "q3" | "count";
type Spread = "sd" | "sem" | "variance" | "cv" | "range" | "iqr";
export type Statistic = Level | Spread;

const TOTAL = "(sub-?)?tota(ls?|le|ux|al)|sums?|summe|somme|suma|soma|(ins)?gesamt\\p{L}*|zwischensumme|итого|всего";
const WHOLE_TOTAL = "all|overall|合計|合计|总计|總計|小計|小计";
/** A total or a mean may be of something, as in "North Total" or "Mean (all)". The other words must stand alone. */
const LABELS: readonly (readonly [Statistic, RegExp])[] = [
  ["total", new RegExp(`^(${TOTAL})(?![\\p{L}\\d])|\\s(${TOTAL}):?$|^(${WHOLE_TOTAL}):?$`, "iu")],
  ["mean", /^(mean|average|avg|mittelwert|moyenne|promedio)\b|\s(mean|average):?$/i],
  ["median", /^median:?$/i],
  ["min", /^min(imum|\.)?:?$/i],
  ["max", /^max(imum|\.)?:?$/i],
  ["count", /^(count|n)\s*[:=]?$/i],
  ["sd", /^(s\.?d|std|st(d|andard)?\.? ?dev(iation)?)\.?:?$/i],
  ["sem", /^(s\.?e\.?(m\.?)?|st(d|andard)?\.? ?err(or)?\.?( of (the )?mean)?):?$/i],
  ["variance", /^var(iance|\.)?:?$/i],
  ["cv", /^(% ?)?(c\.?v\.?|rsd|coefficient of variation) ?(%|\(%\))?:?$/i],
  ["range", /^range:?$/i],
  ["q1", /^((lower|first|1st) quartile|25(%|th percentile)):?$/i],
  ["q3", /^((upper|third|3rd) quartile|75(%|th percentile)):?$/i],
  ["iqr", /^(iqr|interquartile range):?$/i],
];
/** A coefficient of variation is shown as a share, or in per cent. */
const PERCENT = 100;
/** A longer text is a sentence, and no label. */
const LONGEST_LABEL = 60;
/** Sums that are taken in another order differ by less than this share. */
const RELATIVE_TOLERANCE = 1e-9;
/** A whole number passes for a rounded one only within this share. Otherwise 1 would be the mean of most 0s and 1s. */
const MOST_WHOLE_ROUNDING = 0.01;

/** Nearly every text of a sheet is no label, and one pattern shows that sooner than many do. */
const ANY_LABEL = new RegExp(LABELS.map(([, pattern]) => pattern.source).join("|"), "iu");

export function statisticNamedBy(text: string): Statistic | undefined {
  if (text.length > LONGEST_LABEL || !ANY_LABEL.test(text)) return undefined;
  return LABELS.find(([, pattern]) => pattern.test(text))?.[0];
}

/** A column's numbers in some rows, in order, with their statistics. */
type Summary = Record<Statistic, number> & { readonly sorted: Float64Array };

function summaryOf(values: Float64Array): Summary {
  const sorted = values.toSorted();
  const count = sorted.length;
  const total = sorted.reduce((sum, x) => sum + x, 0);
  const mean = total / count;
  const variance = sorted.reduce((sum, x) => sum + (x - mean) ** 2, 0) / (count - 1);
  const sd = Math.sqrt(variance);
  const min = sorted[0];
  const max = sorted[count - 1];
  const q1 = quantile({ values: sorted }, 1 / 4);
  const q3 = quantile({ values: sorted }, 3 / 4);
  const median = quantile({ values: sorted }, 1 / 2);
  const spreads = { variance, sd, sem: sd / Math.sqrt(count), cv: sd / mean, range: max - min, iqr: q3 - q1 };
  return { sorted, count, total, mean, median, min, max, q1, q3, ...spreads };
}

function decimalsOf(shown: number): number {
  let decimals = 0;
  while (decimals < EXACT_DIGITS && Number(shown.toFixed(decimals)) !== shown) decimals++;
  return decimals;
}

/** Whether `shown` is `exact`, rounded to as many decimals as it has. */
export function isRounded(shown: number, exact: number): boolean {
  const error = Math.abs(shown - exact) - RELATIVE_TOLERANCE * Math.abs(exact);
  // No rounding is coarser than to a whole number. Most numbers end here, which spares counting their decimals.
  if (!(error <= 0.5)) return false;
  const decimals = decimalsOf(shown);
  return error <= (decimals > 0 ? 0.5 * 10 ** -decimals : MOST_WHOLE_ROUNDING * Math.abs(exact));
}

/** The unit to which `exact` was rounded to give `shown`. It is 0 if they are equal. */
export function roundingBetween(shown: number, exact: number): number {
  return Math.abs(shown - exact) <= RELATIVE_TOLERANCE * Math.abs(exact) ? 0 : 10 ** -decimalsOf(shown);
}

/** Some rows of data, which another row may summarise. */
export class Group {
  readonly #sheet: Sheet;
  readonly #rows: readonly number[];
  readonly #decimal: DecimalMark | undefined;
  readonly #statistics = new Map<number, Summary>();

  constructor(sheet: Sheet, rows: readonly number[], decimal: DecimalMark | undefined) {
    this.#sheet = sheet;
    this.#rows = rows;
    this.#decimal = decimal;
  }

  #numberAt(row: number, column: number): number {
    return roughNumberAt(this.#sheet, row, column, this.#decimal);
  }

  #summary(column: number): Summary {
    return memo(this.#statistics, column, () => {
      const values = this.#rows.map((row) => this.#numberAt(row, column));
      return summaryOf(new Float64Array(values.filter(Number.isFinite)));
    });
  }

  /** Each number of the row, with the statistics of its column in this group. */
  #compare(row: number): (Summary & { readonly shown: number })[] {
    return this.#sheet
      .filledColumns(row)
      .filter((column) => Number.isFinite(this.#numberAt(row, column)))
      .map((column) => ({ shown: this.#numberAt(row, column), ...this.#summary(column) }))
      .filter(({ count }) => count > 0);
  }

  /** Whether the numbers of a row are this statistic of the group. */
  isSummarisedBy(row: number, statistic: Statistic): boolean {
    const cells = this.#compare(row);
    if (this.#rows.length === 1 && statistic === "total")
      return cells.length > 0 && cells.every(({ shown, total }) => shown === total);
    // A number that the whole group shares, such as its year, tells nothing.
    const telling = cells.filter(({ shown, min, max }) => shown !== min || shown !== max);
    if (telling.length === 0) return false;
    if (statistic === "cv")
      return telling.every(({ shown, cv }) => isRounded(shown, cv) || isRounded(shown, PERCENT * cv));
    if (statistic !== "total") return telling.every((cell) => isRounded(cell.shown, cell[statistic]));
    // Beside its sums, a totals row may have means, counts and ratios.
    const sums = telling.filter(({ shown, total }) => shown !== 0 && isRounded(shown, total));
    if (2 * sums.length >= telling.length) return true;
    return telling.every(
      ({ shown, total, mean, count }) => shown === count || isRounded(shown, total) || isRounded(shown, mean),
    );
  }

  /** Whether at least half of a row's numbers lie outside the group's range, by more than this share of it. */
  isExceededBy(row: number, margin: number): boolean {
    const cells = this.#compare(row);
    const outside = cells.filter(({ shown, min, max, range }) => Math.max(shown - max, min - shown) > margin * range);
    return 2 * outside.length >= cells.length;
  }

  /** The odds against a number of the data being one of these statistics of a column. They are 0 if it is none. */
  oddsOfMatch(shown: number, column: number, statistics: readonly Statistic[]): number {
    const summary = this.#summary(column);
    const { sorted, count, sd, mean } = summary;
    const statistic = statistics.find((name) => isRounded(shown, summary[name]));
    if (count === 0 || statistic === undefined) return 0;
    // A number that the data have may well come again.
    const copies = sorted.filter((value) => value === shown).length;
    if (copies > 0) return Math.max(1, count / (2 * copies));
    // Otherwise it is one of the numbers, as fine as itself, that lie as near to the mean.
    const unit = Number.isInteger(shown) ? Math.max(1, stepOf(sorted)) : 10 ** -decimalsOf(shown);
    return Math.max(1, Math.max(sd || 0, Math.abs(shown - mean)) / unit);
  }
}
