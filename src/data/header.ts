// Finds the header among the first rows of a sheet or a text file.
import { localNumberOf } from "./cells.ts";

const MOST_TITLE_ROWS = 30;

function isNumber(cell: string): boolean {
  return /\d/.test(cell) && (localNumberOf(cell, ".") ?? localNumberOf(cell, ",")) !== undefined;
}

function filled(row: readonly string[]): number {
  return row.filter((cell) => cell !== "").length;
}

/** The commonest of some counts, and the largest among ties. */
export function commonest(counts: readonly number[]): number {
  const tally = new Map<number, number>();
  for (const count of counts) tally.set(count, (tally.get(count) ?? 0) + 1);
  return [...tally].reduce((best, next) => ((next[1] - best[1] || next[0] - best[0]) > 0 ? next : best), [0, 0])[0];
}

/** The position of the header among rows that are not blank. What stands above it is a title. */
export function findHeader(rows: readonly (readonly string[])[]): number {
  const width = commonest(rows.slice(0, 200).map(filled));
  const isLabels = (row: readonly string[] | undefined): boolean => !!row && !row.some(isNumber);
  for (const [k, row] of rows.slice(0, MOST_TITLE_ROWS).entries()) {
    const next = rows[k + 1];
    const isNote =
      filled(row) < Math.max(width - 1, Math.min(width, 2)) && !(row[0] === "" && filled(row) === width - 1);
    // A title may have commas in it, so a fuller row of labels below it is the better header.
    const isOutdone =
      isLabels(next) &&
      filled(next) > filled(row) &&
      (row[0] !== "" || filled(next) > filled(row) + 1) &&
      !isLabels(rows[k + 2] ?? []);
    if (isNote || isOutdone) continue;
    // If the first full row is data, the header was the short one above it.
    const years = row.every((cell) => !isNumber(cell) || /^(19|20)\d\d$/.test(cell)) && !isNumber(row[0]);
    return k > 0 && !isLabels(row) && !years ? k - 1 : k;
  }
  return 0;
}
