// Finds the rows that summarise other rows: totals, subtotals, means and the like.
import { memo } from "../../../base/arrays.ts";
import { quote } from "../../../base/words.ts";
import type { DecimalMark } from "../../../data/cells.ts";
import { rowsName } from "./places.ts";
import { Origin, type Sheet } from "./sheet.ts";
import { Group, type Statistic, statisticNamedBy } from "./statistics.ts";
import { isQuantity } from "./values.ts";

/** Below fewer rows than this, a last row that has no label is too often their sum by chance. */
const LEAST_ROWS_FOR_UNLABELLED = 4;
/** More rows than this below the last summary are one more group of data. */
const MOST_FOLLOWING = 10;
/** "Max" and "Min" are also names, and "N" is also an answer. */
const EVERYDAY_LABELS: readonly Statistic[] = ["max", "min", "count"];

interface Label {
  readonly text: string;
  readonly statistic: Statistic;
}

type Verdict = "data" | "doubt" | "summary";

/** The labels of the rows that have one, and that have a number for it to label. */
function labelsOf(sheet: Sheet, rows: readonly number[], width: number): Map<number, Label> {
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

function hasQuantity(sheet: Sheet, row: number): boolean {
  return sheet.filledColumns(row).some((column) => isQuantity(sheet, row, column));
}

/** What the file's own tables and formulas say of a row. */
function declaredVerdict(sheet: Sheet, row: number, label: Statistic | undefined): Verdict {
  const table = sheet.tables.find(({ bottom, totalsRows }) => bottom - totalsRows < row && row <= bottom);
  let summarisesColumn = false;
  let summarisesOther = false;
  for (let column = 0; column < sheet.width; column++) {
    summarisesColumn ||= sheet.origin(row, column) === Origin.summaryOfColumn;
    summarisesOther ||= sheet.origin(row, column) === Origin.summaryOfOther;
  }
  if (!table && !summarisesColumn && !summarisesOther) return "data";

  const quantities = sheet.filledColumns(row).filter((column) => isQuantity(sheet, row, column));
  const has = (origin: Origin, columns = quantities): boolean =>
    columns.some((column) => sheet.origin(row, column) === origin);
  if (table) {
    // Another table may stand beside the declared one, and go on past its end.
    const outside = quantities.filter((column) => column < table.left || column > table.right);
    return has(Origin.typed, outside) ? "doubt" : "summary";
  }
  // Among typed numbers, the mean of a column may stand in for a missing value.
  if (summarisesColumn) return label === "total" || label === "mean" || !has(Origin.typed) ? "summary" : "doubt";
  // Beside other numbers, a summary of another column is a moving average or the like.
  return has(Origin.typed) || has(Origin.formula) ? "data" : "summary";
}

/** The rows that the file's tables and formulas show to be summaries, and those that they put in doubt. */
function declaredSummaries(
  sheet: Sheet,
  rows: readonly number[],
  labels: ReadonlyMap<number, Label>,
): { readonly summaries: Set<number>; readonly doubts: Set<number> } {
  const verdicts = rows.map((row) => declaredVerdict(sheet, row, labels.get(row)?.statistic));
  const summaries = rows.filter((_, k) => verdicts[k] === "summary");
  const doubts = rows.filter((_, k) => verdicts[k] === "doubt");
  // If most rows are made from those above, and have no label, they are a series that the sheet computes.
  const unlabelled = summaries.filter((row) => !labels.has(row));
  if (2 * unlabelled.length <= rows.length) return { summaries: new Set(summaries), doubts: new Set(doubts) };
  return {
    summaries: new Set(summaries.filter((row) => labels.has(row))),
    doubts: new Set([...doubts, ...unlabelled]),
  };
}

/**
 * Those of the labelled rows whose numbers are what their labels say. Rows that are neither labelled nor `known` to be
 * summaries are the data. A row may summarise the group above it, several such groups, the group below it, or all.
 */
function confirmed(
  sheet: Sheet,
  rows: readonly number[],
  labels: ReadonlyMap<number, Label>,
  known: ReadonlySet<number>,
  decimal: DecimalMark | undefined,
): number[] {
  const data: number[] = [];
  /** Each run of summary rows, with how many rows of data are above it. */
  const runs: { readonly above: number; readonly rows: number[] }[] = [];
  for (const row of rows) {
    if (!labels.has(row) && !known.has(row)) data.push(row);
    else if (runs.at(-1)?.above === data.length) runs[runs.length - 1].rows.push(row);
    else runs.push({ above: data.length, rows: [row] });
  }
  const whole = new Group(sheet, data, decimal);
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
      if (candidates.some((group) => group.isSummarisedBy(row, label.statistic))) found.push(row);
    }
    for (const depth of run.rows.keys()) starts[depth] = run.above;
  }

  // A label that is a level of the data, such as the grade "Average", fits a few of its many rows by chance.
  // So a label must fit more rows than it misses.
  const margins = new Map<string | undefined, number>();
  for (const { text } of labels.values()) margins.set(text, (margins.get(text) ?? 0) - 1);
  for (const text of found.map((row) => labels.get(row)?.text)) margins.set(text, (margins.get(text) ?? 0) + 2);
  return found.filter((row) => (margins.get(labels.get(row)?.text) ?? 0) > 0);
}

/** "row 92 of the sheet ("Total")". */
function described(sheet: Sheet, rows: readonly number[], labels: ReadonlyMap<number, Label>): string {
  const [first] = rows;
  const text = labels.get(first)?.text ?? sheet.text(first, sheet.filledColumns(first)[0]);
  return `${rowsName(rows)} of the sheet${text === undefined ? "" : ` (${quote(text)})`}`;
}

/** The rows of the table without those that summarise others. A row that is in doubt is kept, with a warning. */
export function withoutTotals(
  sheet: Sheet,
  rows: readonly number[],
  names: readonly string[],
  decimal: DecimalMark | undefined,
  warnings: string[],
): readonly number[] {
  // A label to the right of the header belongs to some working beside the table, and not to its row.
  const width = names.findLastIndex((name) => name !== "") + 1;
  const labels = labelsOf(sheet, rows, width);
  const { summaries, doubts } = declaredSummaries(sheet, rows, labels);
  const uses = new Map<string, number>();
  for (const { text } of labels.values()) uses.set(text, (uses.get(text) ?? 0) + 1);
  const lastPlain = rows.findLast((row) => !labels.has(row) && !summaries.has(row) && hasQuantity(sheet, row)) ?? -1;
  // Amid the data, a "Max" that stands once is a name.
  const isName = (row: number, { text, statistic }: Label): boolean =>
    EVERYDAY_LABELS.includes(statistic) && uses.get(text) === 1 && row < lastPlain;
  const isPlausible = (row: number, label: Label): boolean => !isName(row, label);
  const isTotal = (_: number, { statistic }: Label): boolean => statistic === "total";
  const isSingle = (row: number, label: Label): boolean => uses.get(label.text) === 1 && !isName(row, label);
  const isLast = (row: number, label: Label): boolean => row > lastPlain && isSingle(row, label);

  // A row of data that has such a label spoils the sums if it is set aside, so fewer are set aside each time.
  for (const isSetAside of [isPlausible, isTotal, isSingle, isLast]) {
    const tried = new Map([...labels].filter(([row, label]) => !summaries.has(row) && isSetAside(row, label)));
    if (tried.size > 0) for (const row of confirmed(sheet, rows, tried, summaries, decimal)) summaries.add(row);
  }
  for (const [row, label] of labels) {
    // A label that many rows have is a level of the data, as "Total cholesterol" is, unless it ends in "total".
    const lastWord = label.text.slice(label.text.lastIndexOf(" ") + 1);
    if (isSingle(row, label) || statisticNamedBy(lastWord) === "total") doubts.add(row);
  }
  // A few rows below the last summary may be more summaries, with labels that are not known.
  const lastSummary = rows.findLastIndex((row) => summaries.has(row));
  const following = rows.slice(lastSummary + 1).filter((row) => hasQuantity(sheet, row));
  if (following.length <= MOST_FOLLOWING && following.length < lastSummary)
    for (const row of following) doubts.add(row);
  const kept = rows.filter((row) => !summaries.has(row));
  const above = kept.filter((row) => row < lastPlain);
  if (above.length >= LEAST_ROWS_FOR_UNLABELLED && new Group(sheet, above, decimal).isSummedBy(lastPlain))
    doubts.add(lastPlain);

  const dropped = rows.filter((row) => summaries.has(row));
  if (dropped.length > 0)
    warnings.push(`Left out ${described(sheet, dropped, labels)} as totals or other summaries of the data.`);
  const doubtful = kept.filter((row) => doubts.has(row));
  if (doubtful.length > 0)
    warnings.push(
      `Read ${described(sheet, doubtful, labels)} as data. If that is a total or other summary, delete it.`,
    );
  return kept;
}
