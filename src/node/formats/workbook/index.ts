// Workbooks: xlsx, xls and ods. Each format fills the same `Sheet`, in which the table is then found.
import { DataError } from "../../../base/errors.ts";
import { checkCells, type Reader, tableOfColumns, wholeFile } from "../format.ts";
import { MOST_XML_MEGABYTES } from "./archive.ts";
import { chooseSheet } from "./choose.ts";
import { columnOf } from "./column.ts";
import { headingOf } from "./heading.ts";
import { withoutNotes } from "./notes.ts";
import { tabsOf } from "./open.ts";
import { rowsName } from "./places.ts";
import { Kind, MOST_CELLS, type Sheet } from "./sheet.ts";
import { withoutTotals } from "./totals.ts";

/** Repeats each merged cell's value over its range, as far as the sheet is filled. */
function repeatMergedCells(sheet: Sheet): void {
  let cells = 0;
  for (const { top, left, ...merge } of sheet.merges) {
    const bottom = Math.min(merge.bottom, sheet.height - 1);
    const right = Math.min(merge.right, sheet.width - 1);
    if (bottom < top || right < left) continue;
    // Only ranges that overlap can add up to more than the sheet.
    cells += (bottom - top + 1) * (right - left + 1);
    checkCells(cells, MOST_CELLS);
    sheet.repeatOver({ top, left, bottom, right });
  }
}

export const readWorkbook: Reader = async (source, options) => {
  const warnings: string[] = [];
  const tabs = await tabsOf(await wholeFile(source, MOST_XML_MEGABYTES));
  const sheet = chooseSheet(tabs, options.sheet, warnings);
  const filled = sheet.filledRows(options.skip ?? 0);
  if (filled.length === 0) throw new DataError("The sheet is empty: there is no header and there are no rows.");

  const { names, rowCount } = headingOf(sheet, filled, options, warnings);
  const withNotes = withoutTotals(sheet, filled.slice(rowCount), names, options.decimal, warnings);
  const rows = withoutNotes(sheet, withNotes.rows, withNotes.doubts, options.na, warnings);
  // This comes last, since a merged cell counts once in a total, and a merged note is one cell.
  repeatMergedCells(sheet);
  const hidden = rows.filter((row) => sheet.hiddenRows.has(row));
  if (hidden.length > 0) warnings.push(`The data include ${rowsName(hidden)}, which the sheet hides or filters out.`);

  // A column with neither a name nor a value is a margin or a spacer.
  const hasValue = (column: number): boolean => rows.some((row) => sheet.kind(row, column) !== Kind.empty);
  const columns = [...names.keys()].filter((column) => names[column] !== "" || hasValue(column));
  const cells = columns.map((column) => ({ sheet, rows, column, name: names[column] }));

  const rowNumbers = Uint32Array.from(rows, (row) => row + 1);
  const place = (row: number): string => `row ${rowNumbers[row]}`;
  const shape = { rows: rows.length, names: cells.map(({ name }) => name), warnings, rowNumbers, place };
  return tableOfColumns(shape, (position) => columnOf(cells[position], options), options);
};
