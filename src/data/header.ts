// Finds the header among the first rows of a sheet or a text file.
import { localNumberOf } from "./cells.ts";

/** The header is looked for in this many rows, and the table's width is judged from this many. */
const MOST_TITLE_ROWS = 30;
const ROWS_FOR_WIDTH = 200;

type Cells = readonly string[];

function isNumber(cell: string): boolean {
  return /\d/.test(cell) && (localNumberOf(cell, ".") ?? localNumberOf(cell, ",")) !== undefined;
}

function filledCount(row: Cells): number {
  return row.filter((cell) => cell !== "").length;
}

function hasNoNumbers(row: Cells): boolean {
  return !row.some(isNumber);
}

/** Whether the row reads like the header "country, 2019, 2020": a label, and no numbers but years. */
function isHeaderOfYears(row: Cells): boolean {
  return !isNumber(row[0]) && row.every((cell) => !isNumber(cell) || /^(19|20)\d\d$/.test(cell));
}

/** Whether a row has too few cells to be the header of a table of this width. */
function isTooShort(row: Cells, width: number): boolean {
  const filled = filledCount(row);
  // A header may lack the name of the row names. But one cell alone is a title, unless the blank before it shows that.
  if (row[0] === "" && filled === width - 1) return false;
  return filled < Math.max(width - 1, Math.min(width, 2));
}

/** Whether the next row is the better header, as it is when a title has commas in it: it is fuller, and data follow. */
function isOutdone(row: Cells, next: Cells | undefined, afterNext: Cells | undefined): boolean {
  if (!next || !afterNext) return false;
  // A blank first cell may head the row names, so it counts as filled.
  const filled = filledCount(row) + (row[0] === "" ? 1 : 0);
  return hasNoNumbers(next) && filledCount(next) > filled && !hasNoNumbers(afterNext);
}

/** The commonest of some counts, and the largest among ties. It is 0 if there are none. */
export function commonest(counts: readonly number[]): number {
  const frequencies = new Map<number, number>();
  for (const count of counts) frequencies.set(count, (frequencies.get(count) ?? 0) + 1);
  let best = 0;
  let bestFrequency = 0;
  for (const [count, frequency] of frequencies) {
    if (frequency > bestFrequency || (frequency === bestFrequency && count > best)) {
      best = count;
      bestFrequency = frequency;
    }
  }
  return best;
}

/** The position of the header among rows that are not blank. What stands above it is a title. */
export function findHeader(rows: readonly Cells[]): number {
  const width = commonest(rows.slice(0, ROWS_FOR_WIDTH).map(filledCount));
  for (const [k, row] of rows.slice(0, MOST_TITLE_ROWS).entries()) {
    if (isTooShort(row, width) || isOutdone(row, rows[k + 1], rows[k + 2])) continue;
    // If the first full row is data, the header was the short one above it.
    const isData = !hasNoNumbers(row) && !isHeaderOfYears(row);
    return k > 0 && isData ? k - 1 : k;
  }
  return 0;
}
