// Finds the rows whose labels call them summaries, and whose numbers are what the labels say.
import { memo } from "../../../base/arrays.ts";
import type { DecimalMark } from "../../../data/cells.ts";
import type { Findings } from "./findings.ts";
import { positionsAfterGaps } from "./gaps.ts";
import type { Sheet } from "./sheet.ts";
import { Group, type Statistic, statisticNamedBy } from "./statistics.ts";
import { hasQuantity } from "./values.ts";

/** A block of summaries has no more rows than this whose labels are not known. More are one more group of data. */
export const MOST_UNKNOWN_ROWS = 10;
/** "Max" and "Min" are also names, "N" is also an answer, and "SE" and "CV" are also places. */
export const EVERYDAY_LABELS: readonly Statistic[] = ["max", "min", "count", "sem", "cv", "range"];
/** A row of data may well have the first five. The rest are seldom shown without a mean or a median. */
const WEAK_STATISTICS: readonly Statistic[] = ["min", "max", "median", "q1", "q3", "range", "iqr", "sem", "cv"];
/** A weak statistic that is right for this many groups is no chance. */
const LEAST_GROUPS = 3;

export interface Label {
  readonly text: string;
  readonly statistic: Statistic;
}

/** The rows of a table, with their labels, and those that are known so far to be summaries. */
export interface LabelledRows {
  readonly sheet: Sheet;
  readonly rows: readonly number[];
  readonly labels: ReadonlyMap<number, Label>;
  readonly known: ReadonlySet<number>;
  readonly decimal: DecimalMark | undefined;
}

/** The labels of the rows that have one, and that have a number for it to label. */
export function labelsOf(sheet: Sheet, rows: readonly number[], width: number): Map<number, Label> {
  const labels = new Map<number, Label>();
  for (const row of rows) {
    for (let column = 0; column < width && !labels.has(row); column++) {
      const text = sheet.text(row, column);
      const statistic = text === undefined ? undefined : statisticNamedBy(text);
      if (text && statistic && hasQuantity(sheet, row)) labels.set(row, { text, statistic });
    }
  }
  return labels;
}

/** The rows that have each label. */
export function rowsByLabel(labels: ReadonlyMap<number, Label>): Map<string, number[]> {
  const rows = new Map<string, number[]>();
  for (const [row, { text }] of labels) memo(rows, text, () => []).push(row);
  return rows;
}

/** The last row that has a number and is not taken for a summary, or -1. */
export function lastPlainRow({ sheet, rows, labels, known }: LabelledRows): number {
  return rows.findLast((row) => !labels.has(row) && !known.has(row) && hasQuantity(sheet, row)) ?? -1;
}

/**
 * The labelled rows whose numbers are what their labels say. Rows that are neither labelled nor known to be summaries
 * are the data. A row may summarise the group above it, several such groups, the group below it, or all. At the foot,
 * it may also leave aside a few last rows, which may be summaries with other labels. Those are the doubts.
 */
function fitting({ sheet, rows, labels, known, decimal }: LabelledRows): Findings {
  const data: number[] = [];
  /** Each run of summary rows, with how many rows of data are above it. */
  const runs: { readonly above: number; readonly rows: number[] }[] = [];
  for (const row of rows) {
    if (!labels.has(row) && !known.has(row)) data.push(row);
    else if (runs.at(-1)?.above === data.length) runs[runs.length - 1].rows.push(row);
    else runs.push({ above: data.length, rows: [row] });
  }
  const whole = new Group(sheet, data, decimal);
  const isNearEnd = (above: number): boolean => data.length - above <= Math.min(MOST_UNKNOWN_ROWS, above);
  const ends = [runs.find(({ above }) => isNearEnd(above))?.above, positionsAfterGaps(sheet, data).findLast(isNearEnd)];
  const bodies = ends
    .filter((end) => end !== undefined)
    .map((end) => ({ end, group: new Group(sheet, data.slice(0, end), decimal) }));
  const doubts: number[] = [];
  const found: number[] = [];
  /** Entry d is where the last run ended that was over d rows long. A total that follows d subtotals starts there. */
  const starts: number[] = [];
  for (const [k, run] of runs.entries()) {
    const groups = new Map<number, Group>();
    const from = (start = 0): Group =>
      memo(groups, start, () => new Group(sheet, data.slice(start, run.above), decimal));
    const below = new Group(sheet, data.slice(run.above, runs[k + 1]?.above), decimal);
    for (const [depth, row] of run.rows.entries()) {
      const label = labels.get(row);
      if (!label) continue;
      const candidates = [from(starts[0]), from(starts[depth]), below, whole];
      const fits = (group: Group): boolean => group.isSummarisedBy(row, label.statistic);
      if (candidates.some(fits)) {
        found.push(row);
        continue;
      }
      const body = bodies.find(({ end, group }) => end < run.above && fits(group));
      if (!body) continue;
      found.push(row);
      doubts.push(...data.slice(body.end, run.above));
    }
    for (const depth of run.rows.keys()) starts[depth] = run.above;
  }

  // A label that is a level of the data, such as the grade "Average", fits a few of its many rows by chance.
  // So a label must fit more rows than it misses.
  const margins = new Map<string | undefined, number>();
  for (const { text } of labels.values()) margins.set(text, (margins.get(text) ?? 0) - 1);
  for (const text of found.map((row) => labels.get(row)?.text)) margins.set(text, (margins.get(text) ?? 0) + 2);
  const summaries = found.filter((row) => (margins.get(labels.get(row)?.text) ?? 0) > 0);
  return { summaries, doubts: summaries.length > 0 ? doubts : [] };
}

/** Of the rows that fit their labels, the weak ones that no other summary bears out. */
function loneWeakRows({ labels, known }: LabelledRows, fits: readonly number[]): number[] {
  const uses = rowsByLabel(labels);
  return fits.filter((row, k) => {
    const label = labels.get(row);
    if (!label || !WEAK_STATISTICS.includes(label.statistic)) return false;
    const isCompany = (other: number | undefined): boolean =>
      other !== undefined && Math.abs(other - row) <= MOST_UNKNOWN_ROWS && labels.get(other)?.text !== label.text;
    // A total that was found some other way may count the row above it, so it bears out only the row below.
    const hasCompany = isCompany(fits[k - 1]) || isCompany(fits[k + 1]) || known.has(row - 1);
    return !hasCompany && (uses.get(label.text)?.length ?? 0) < LEAST_GROUPS;
  });
}

/** The labelled rows that their numbers show to be summaries. */
export function labelledSummaries(table: LabelledRows): Findings {
  const uses = rowsByLabel(table.labels);
  const lastPlain = lastPlainRow(table);
  const standsOnce = ({ text }: Label): boolean => uses.get(text)?.length === 1;
  const followsSingleLabel = (row: number): boolean => {
    const above = table.labels.get(row - 1);
    return above !== undefined && standsOnce(above);
  };
  // Amid the data, a "Max" that stands once is a name, unless it is in a block of such labels.
  const isName = (row: number, label: Label): boolean =>
    EVERYDAY_LABELS.includes(label.statistic) && standsOnce(label) && row < lastPlain && !followsSingleLabel(row);
  const isPlausible = (row: number, label: Label): boolean => !isName(row, label);
  const isTotal = (_: number, { statistic }: Label): boolean => statistic === "total";
  const isSingle = (row: number, label: Label): boolean => standsOnce(label) && !isName(row, label);
  const isLast = (row: number, label: Label): boolean => row > lastPlain && isSingle(row, label);

  const known = new Set(table.known);
  const doubts: (readonly number[])[] = [];
  // A row of data that has such a label spoils the sums if it is set aside, so fewer are set aside each time.
  for (const isSetAside of [isPlausible, isTotal, isSingle, isLast]) {
    const labels = new Map([...table.labels].filter(([row, label]) => !known.has(row) && isSetAside(row, label)));
    if (labels.size === 0) continue;
    const tried = { ...table, labels, known };
    const fits = fitting(tried);
    const lone = new Set(loneWeakRows(tried, fits.summaries));
    for (const row of fits.summaries) if (!lone.has(row)) known.add(row);
    doubts.push(fits.doubts, [...lone]);
  }
  return { summaries: [...known], doubts: doubts.flat() };
}
