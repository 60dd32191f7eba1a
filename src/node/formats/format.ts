// What the readers of all formats share.
import { DataError } from "../../base/errors.ts";
import { count } from "../../base/words.ts";
import type { ByteSource, CsvOptions } from "../../data/csv/read.ts";
import { withMissing } from "../../data/missing.ts";
import { type Column, Table, type TableSource } from "../../data/table.ts";
import { gather } from "../bytes.ts";

export interface FormatOptions extends CsvOptions {
  /** A workbook's sheet, or one of the tables of an R or SAS file, by name or by number from 1. The default is the first. */
  readonly sheet?: string | number;
}

/** `path` is given if the source is a file on disk, so that a reader may take only the parts that it needs. */
export type Reader = (source: ByteSource, options: FormatOptions, path?: string) => Promise<Table>;

export const MEGABYTE = 2 ** 20;
/** The largest binary file that is read whole. It is just under 2^31 bytes, so that any offset is a 32-bit integer. */
export const MOST_MEGABYTES = 2000;
/** Data that unpack to more than this many times their size are taken for a bomb. Deflate's own bound is about 1,000. */
export const MOST_EXPANSION = 250;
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
