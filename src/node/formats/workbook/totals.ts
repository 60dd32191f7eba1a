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

interface Label {
  readonly text: string;
  readonly statistic: Statistic;
}

type Verdict = "data" | "doubt" | "summary";

/** The labels of the rows that have one, and that have a number for it to label. */
function labelsOf(sheet: Sheet, rows: readonly number[]): Map<number, Label> {
  const labels = new Map<number, Label>();
  for (const row of rows) {
    for (let column = 0; column < sheet.width && !labels.has(row); column++) {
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
function declaredVerdict(sheet: Sheet, row: number, isLabelled: boolean): Verdict {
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
  if (summarisesColumn) return isLabelled || !has(Origin.typed) ? "summary" : "doubt";
  // Beside other numbers, a summary of another column is a moving average or the like.
  return has(Origin.typed) || has(Origin.formula) ? "data" : "summary";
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
      if (!label || known.has(row)) continue;
      const candidates = [from(starts[0]), from(starts[depth]), below, whole];
      if (candidates.some((group) => group.isSummarisedBy(row, label.statistic))) found.push(row);
    }
    for (const depth of run.rows.keys()) starts[depth] = run.above;
  }

  // A label that is a level of the data, such as the grade "Average", fits a few of its many rows by chance.
  const margins = new Map<string | undefined, number>();
  for (const [row, { text }] of labels) if (!known.has(row)) margins.set(text, (margins.get(text) ?? 0) - 1);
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
  decimal: DecimalMark | undefined,
  warnings: string[],
): readonly number[] {
  const labels = labelsOf(sheet, rows);
  const summaries = new Set<number>();
  const doubts = new Set<number>();
  for (const row of rows) {
    const verdict = declaredVerdict(sheet, row, labels.has(row));
    if (verdict !== "data") (verdict === "summary" ? summaries : doubts).add(row);
  }
  for (const row of confirmed(sheet, rows, labels, summaries, decimal)) summaries.add(row);

  // The labelled rows that did not fit are data, so those that end the table are tried again with them counted in.
  const lastPlain = rows.findLast((row) => !labels.has(row) && !summaries.has(row) && hasQuantity(sheet, row)) ?? -1;
  const uses = new Map<string, number>();
  for (const { text } of labels.values()) uses.set(text, (uses.get(text) ?? 0) + 1);
  const closing = new Map([...labels].filter(([row, { text }]) => row > lastPlain && uses.get(text) === 1));
  for (const row of confirmed(sheet, rows, closing, summaries, decimal)) summaries.add(row);

  // Elsewhere in the table, "Max" is a name and "N" is an answer, but a total is always worth a look.
  for (const [row, { statistic }] of labels) if (statistic === "total" || closing.has(row)) doubts.add(row);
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
