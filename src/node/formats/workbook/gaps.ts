// Splits the rows of a table where blank rows part them.
import type { Sheet } from "./sheet.ts";

/** Whether a row of the sheet between these two is blank. */
function hasBlankBetween(sheet: Sheet, upper: number, lower: number): boolean {
  for (let row = upper + 1; row < lower; row++) if (sheet.filledColumns(row).length === 0) return true;
  return false;
}

/** The positions among `rows` of those that have a blank row between them and the one before. */
export function positionsAfterGaps(sheet: Sheet, rows: readonly number[]): number[] {
  const positions: number[] = [];
  for (let position = 1; position < rows.length; position++)
    if (hasBlankBetween(sheet, rows[position - 1], rows[position])) positions.push(position);
  return positions;
}

/**
 * The position from which the last rows are set apart from the table, or the number of rows if none are. Such rows
 * follow a gap and are fewer than those above. Where gaps part many groups, they are also fewer than any group.
 */
export function startOfAppendix(sheet: Sheet, rows: readonly number[]): number {
  const starts = positionsAfterGaps(sheet, rows);
  let shortest = Number.POSITIVE_INFINITY;
  for (const [k, start] of starts.entries()) {
    shortest = Math.min(shortest, start - (starts[k - 1] ?? 0));
    const length = (starts[k + 1] ?? rows.length) - start;
    if (2 * start > rows.length && (k === 0 || length < shortest)) return start;
  }
  return rows.length;
}
