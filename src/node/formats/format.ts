// What the readers of all formats share.
import { DataError } from "../../base/errors.ts";
import { count } from "../../base/words.ts";
import { MISSING } from "../../data/cells.ts";
import type { ByteSource, CsvOptions } from "../../data/csv/read.ts";
import { columnOf } from "../../data/input.ts";
import { withMissing } from "../../data/missing.ts";
import { type Column, Table, type TableSource } from "../../data/table.ts";
import { gather } from "../bytes.ts";

export interface FormatOptions extends CsvOptions {
  /** A workbook's sheet, by name or by number from 1. The default is the first that has data. */
  readonly sheet?: string | number;
}

export type Reader = (source: ByteSource, options: FormatOptions) => Promise<Table>;

export const MEGABYTE = 2 ** 20;
/** The largest binary file that is read whole. It is just under 2^31 bytes, so that any offset is a 32-bit integer. */
export const MOST_MEGABYTES = 2000;
/** A format that is read whole may unpack to this many cells. */
const MOST_CELLS = 200_000_000;

/** The error for a limit, in the form "<what> over <limit>, which is the limit ...". */
export function tooLarge(what: string, limit: string): DataError {
  return new DataError(
    `${what} over ${limit}, which is the limit for this format. Save the data as CSV, which can be streamed.`,
  );
}

export function checkCells(cells: number, most = MOST_CELLS): void {
  if (!(cells <= most)) throw tooLarge("The table has", count(most, "cell"));
}

/** All the bytes of a file. One of over that many megabytes is refused. */
export async function wholeFile(source: ByteSource, megabytes: number): Promise<Buffer> {
  const bytes = await gather(source, megabytes * MEGABYTE);
  if (!bytes) throw tooLarge("The file is", `${megabytes} MB`);
  return bytes;
}

/**
 * Makes a function that gives a library's cell the meaning that it has in a CSV file: null if missing, and a date as
 * text.
 */
export function cellCleaner(na: readonly string[]): (cell: unknown) => unknown {
  const missingTexts = new Set([...MISSING, ...na]);
  const missingNumbers = new Set(na.map(Number));
  return (cell) => {
    if (cell instanceof Date)
      return Number.isNaN(cell.getTime()) ? null : cell.toISOString().replace("T00:00:00.000Z", "");
    if (typeof cell === "string") return missingTexts.has(cell.trim()) ? null : cell;
    const isNumber = typeof cell === "number" || typeof cell === "bigint";
    return isNumber && missingNumbers.has(Number(cell)) ? null : cell;
  };
}

/**
 * A table of columns that a file has typed. `columnAt` is called when a column is first used, and may throw a `DataError`
 * that concerns that column alone. The user's codes for a missing value are applied here.
 */
export function tableOfColumns(
  shape: Pick<TableSource, "rows" | "names"> & Partial<TableSource>,
  columnAt: (position: number) => Column,
  { store, na }: FormatOptions,
): Table {
  const column = (position: number): Column => withMissing(columnAt(position), shape.rows, na);
  return new Table({ store, column, place: (row) => `row ${row + 1}`, ...shape });
}

/** A table over cells that a library has read. `cellsOf` takes a column's position, and gives its cells by row. */
export function tableOfCells(
  shape: Pick<TableSource, "rows" | "names"> & Partial<TableSource>,
  cellsOf: (position: number) => (row: number) => unknown,
  { store, na }: FormatOptions,
): Table {
  const clean = cellCleaner(na);
  const column: TableSource["column"] = (position) => {
    const cell = cellsOf(position);
    return columnOf(shape.names[position], shape.rows, (row) => clean(cell(row)));
  };
  return new Table({ store, column, place: (row) => `row ${row + 1}`, ...shape });
}
