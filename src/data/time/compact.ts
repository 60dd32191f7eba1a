// Dates that are written as one whole number, such as 20200131, or 202001 for a month.
import { chunkCount, mapChunks, type Store } from "../store.ts";
import type { Column } from "../table.ts";
import { dayOf } from "./units.ts";

/** Other years are too unlikely for a number to be taken as a date. */
const YEARS = { first: 1850, last: 2100 };
/** Six digits, for a month, are below this. */
const LEAST_WITH_DAY = 1e7;
const MONTHS_A_YEAR = 12;

/** NaN if the number is no date. */
function dayOfDigits(x: number): number {
  const digits = x < LEAST_WITH_DAY ? 100 * x + 1 : x;
  const year = Math.floor(digits / 10_000);
  if (!(Number.isInteger(x) && year >= YEARS.first && year <= YEARS.last)) return Number.NaN;
  return dayOf(year, Math.floor(digits / 100) % 100, digits % 100);
}

/** Whether a column of plain numbers has some, and all are such dates. Nearly any other column fails at its first. */
export function areCompactDates({ type = "number", labels, chunks }: Column, rows: number): boolean {
  if (type !== "number" || labels) return false;
  let least = Number.POSITIVE_INFINITY;
  let most = Number.NEGATIVE_INFINITY;
  for (let k = 0; k < chunkCount(rows); k++) {
    for (const x of chunks.get(k)) {
      if (Number.isNaN(x)) continue;
      if (Number.isNaN(dayOfDigits(x))) return false;
      least = Math.min(least, x);
      most = Math.max(most, x);
    }
  }
  // A few ids in a row, such as 200001 to 200009, would pass for months.
  return least >= LEAST_WITH_DAY ? most >= least : most < LEAST_WITH_DAY && most - least > MONTHS_A_YEAR;
}

/** The column as dates, if it holds such numbers. */
export function withCompactDates(column: Column, rows: number, store: Store): Column {
  if (!areCompactDates(column, rows)) return column;
  const chunks = mapChunks(column.chunks, rows, store, dayOfDigits);
  return { type: "date", chunks, complete: column.complete };
}
