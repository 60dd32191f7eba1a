// Finds the rows that look like summaries though their numbers do not show it, as a total that is out of date does.
import { commonest } from "../../../data/header.ts";
import { EVERYDAY_LABELS, type LabelledRows, lastPlainRow, MOST_UNKNOWN_ROWS, rowsByLabel } from "./labelled.ts";
import { Group, statisticNamedBy } from "./statistics.ts";
import { hasQuantity } from "./values.ts";

/** The usual number of cells in a row is judged from this many first rows. */
const ROWS_FOR_SHAPE = 200;
/** Some row of data has the largest number, so one row alone is odd only if it is out by this share of the range. */
const MARGIN_OF_ONE_ROW = 0.5;

function usualCellCount({ sheet }: LabelledRows, plain: readonly number[]): number {
  return commonest(plain.slice(0, ROWS_FOR_SHAPE).map((row) => sheet.filledColumns(row).length));
}

/** The labelled rows that stand where a summary would, or that are unlike the data. The rest are names and levels. */
function oddLabelledRows(table: LabelledRows, plain: readonly number[]): number[] {
  const { sheet, rows, labels, known, decimal } = table;
  const data = new Group(sheet, plain, decimal);
  const usual = usualCellCount(table, plain);
  const lastPlain = lastPlainRow(table);
  const isAfterGap = (row: number): boolean => sheet.filledColumns(row - 1).length === 0;
  const isSetApart = (row: number): boolean => sheet.filledColumns(row).length < usual || isAfterGap(row);
  const isOdd = (row: number, margin: number): boolean => isSetApart(row) || data.isExceededBy(row, margin);
  const isAtEdge = (row: number): boolean => row === rows[0] || row > lastPlain;

  return [...rowsByLabel(labels)].flatMap(([text, all]) => {
    const kept = all.filter((row) => !known.has(row));
    const statistic = statisticNamedBy(text);
    // Someone called Max may well be the tallest.
    if (statistic && EVERYDAY_LABELS.includes(statistic)) return all.length === 1 ? kept.filter(isSetApart) : [];
    if (all.length === 1) return kept.filter((row) => isAtEdge(row) || isOdd(row, MARGIN_OF_ONE_ROW));
    // A label that many rows have is a level of the data, unless it ends in "total" and most of them are odd.
    if (statisticNamedBy(text.slice(text.lastIndexOf(" ") + 1)) !== "total") return [];
    const odd = kept.filter((row) => isOdd(row, 0));
    return 2 * odd.length >= kept.length ? kept : odd.filter(isAtEdge);
  });
}

/** A few rows below the last summary may be more summaries, with labels that are not known. */
function rowsBelowSummaries({ sheet, rows, known }: LabelledRows): number[] {
  const last = rows.findLastIndex((row) => known.has(row));
  if (last < 0) return [];
  const following = rows.slice(last + 1).filter((row) => hasQuantity(sheet, row));
  // Where totals head their groups, the last has a group below it, which is not much shorter than the others.
  const groupCount = rows.filter((row, k) => known.has(row) && !known.has(rows[k + 1])).length;
  if (known.has(rows[0]) && 2 * following.length >= (rows.length - known.size) / groupCount) return [];
  return following.length <= MOST_UNKNOWN_ROWS && following.length < last ? following : [];
}

/** The rows that leave the same cells blank as several subtotals do, where the data do not. */
function rowsShapedLikeSummaries(table: LabelledRows, plain: readonly number[]): number[] {
  const { sheet, known } = table;
  if (known.size < 2) return [];
  const usual = usualCellCount(table, plain);
  const shapeOf = (row: number): string => sheet.filledColumns(row).join();
  const lastPlain = lastPlainRow(table);
  const subtotals = [...known].filter((row) => row < lastPlain);
  const short = subtotals.filter((row) => sheet.filledColumns(row).length < usual && hasQuantity(sheet, row));
  const shapes = new Set(short.map(shapeOf));
  return short.length < 2 ? [] : plain.filter((row) => shapes.has(shapeOf(row)));
}

export function suspects(table: LabelledRows): number[] {
  const { rows, labels, known } = table;
  const plain = rows.filter((row) => !labels.has(row) && !known.has(row));
  return [...oddLabelledRows(table, plain), ...rowsBelowSummaries(table), ...rowsShapedLikeSummaries(table, plain)];
}
