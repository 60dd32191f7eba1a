// The words that label a summary row, and the test of whether a row's numbers are what its label says.
import { memo } from "../../../base/arrays.ts";
import { type DecimalMark, EXACT_DIGITS } from "../../../data/cells.ts";
import type { Sheet } from "./sheet.ts";
import { roughNumberAt } from "./values.ts";

export type Statistic = "total" | "mean" | "median" | "min" | "max" | "count" | "sd";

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
];
/** A longer text is a sentence, and no label. */
const LONGEST_LABEL = 60;
/** Sums that are taken in another order differ by less than this share. */
const RELATIVE_TOLERANCE = 1e-9;
/** A whole number passes for a rounded one only within this share. Otherwise 1 would be the mean of most 0s and 1s. */
const MOST_WHOLE_ROUNDING = 0.01;

export function statisticNamedBy(text: string): Statistic | undefined {
  return text.length > LONGEST_LABEL ? undefined : LABELS.find(([, pattern]) => pattern.test(text))?.[0];
}

function statisticsOf(values: Float64Array): Record<Statistic, number> {
  const sorted = values.toSorted();
  const count = sorted.length;
  const total = sorted.reduce((sum, x) => sum + x, 0);
  const mean = total / count;
  const sd = Math.sqrt(sorted.reduce((sum, x) => sum + (x - mean) ** 2, 0) / (count - 1));
  const median = (sorted[Math.floor((count - 1) / 2)] + sorted[Math.floor(count / 2)]) / 2;
  return { total, mean, median, min: sorted[0], max: sorted[count - 1], count, sd };
}

/** Whether `shown` is `exact`, rounded to as many decimals as it has. */
function isRounded(shown: number, exact: number): boolean {
  let decimals = 0;
  while (decimals < EXACT_DIGITS && Number(shown.toFixed(decimals)) !== shown) decimals++;
  const rounding = decimals > 0 ? 0.5 * 10 ** -decimals : Math.min(0.5, MOST_WHOLE_ROUNDING * Math.abs(exact));
  return Math.abs(shown - exact) <= rounding + RELATIVE_TOLERANCE * Math.abs(exact);
}

/** Some rows of data, which another row may summarise. */
export class Group {
  readonly #sheet: Sheet;
  readonly #rows: readonly number[];
  readonly #decimal: DecimalMark | undefined;
  readonly #statistics = new Map<number, Record<Statistic, number>>();

  constructor(sheet: Sheet, rows: readonly number[], decimal: DecimalMark | undefined) {
    this.#sheet = sheet;
    this.#rows = rows;
    this.#decimal = decimal;
  }

  /** Each number of the row, with the statistics of its column in this group. */
  #compare(row: number): (Record<Statistic, number> & { readonly shown: number })[] {
    const numberAt = (at: number, column: number): number => roughNumberAt(this.#sheet, at, column, this.#decimal);
    const valuesOf = (column: number): Float64Array =>
      Float64Array.from(this.#rows, (at) => numberAt(at, column)).filter(Number.isFinite);
    return this.#sheet
      .filledColumns(row)
      .filter((column) => Number.isFinite(numberAt(row, column)))
      .map((column) => ({
        shown: numberAt(row, column),
        ...memo(this.#statistics, column, () => statisticsOf(valuesOf(column))),
      }))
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
    if (statistic !== "total") return telling.every((cell) => isRounded(cell.shown, cell[statistic]));
    // Beside its sums, a totals row may have means, counts and ratios.
    const sums = telling.filter(({ shown, total }) => shown !== 0 && isRounded(shown, total));
    if (2 * sums.length >= telling.length) return true;
    return telling.every(
      ({ shown, total, mean, count }) => shown === count || isRounded(shown, total) || isRounded(shown, mean),
    );
  }

  /** Whether at least half of a row's numbers are sums of several of the group's, which is seldom so by chance. */
  isSummedBy(row: number): boolean {
    const cells = this.#compare(row);
    const sums = cells.filter(({ shown, total, min, max }) => (shown > max || shown < min) && isRounded(shown, total));
    return sums.length > 0 && 2 * sums.length >= cells.length;
  }
}
