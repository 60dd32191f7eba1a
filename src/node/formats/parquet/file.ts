// One Parquet file: what its footer says, and its groups of rows.
import { tableFromIPC } from "@uwdata/flechette";
import { type AsyncBuffer, type FileMetaData, parquetMetadataAsync, parquetSchema, type RowGroup } from "hyparquet";
import { DataError } from "../../../base/errors.ts";
import { count, quote } from "../../../base/words.ts";
import type { ArrowField } from "../../../data/arrow.ts";
import { unreadableColumn } from "../../../data/stored.ts";
import type { Column } from "../../../data/table.ts";
import { checkCells, MEGABYTE, MOST_MEGABYTES, tooLarge } from "../format.ts";
import { type FlatColumn, readColumn } from "./columns.ts";

/** A few bytes can declare any number of cells, so one file may have this many read. */
const MOST_CELLS = 500_000_000;
/** One column of a group of rows is unpacked whole, to JavaScript values. */
const MOST_ROWS_IN_GROUP = 50_000_000;
/** The heap that unpacking it takes, at most: in bytes for each row, and for each byte of the unpacked column. */
const HEAP = { perRow: 150, perByte: 6 };

export interface ParquetFile {
  readonly bytes: AsyncBuffer;
  readonly groups: readonly RowGroup[];
  /** By name, in the file's order. A column of lists or records is undefined. */
  readonly columns: ReadonlyMap<string, FlatColumn | undefined>;
  readonly names: readonly string[];
}

/** The fields of the Arrow schema that pandas, polars and R store in the footer. */
function arrowFields({ key_value_metadata: pairs }: FileMetaData): Map<string, ArrowField> {
  const encoded = pairs?.find(({ key }) => key === "ARROW:schema")?.value;
  const fields = encoded ? tableFromIPC(new Uint8Array(Buffer.from(encoded, "base64"))).schema.fields : [];
  return new Map(fields.map((field) => [field.name, field as ArrowField]));
}

export async function openFile(bytes: AsyncBuffer): Promise<ParquetFile> {
  const ending = Buffer.from(await bytes.slice(Math.max(0, bytes.byteLength - 4), bytes.byteLength)).toString("latin1");
  if (ending !== "PAR1") throw new Error("it is cut short, or is still being written");
  const metadata = await parquetMetadataAsync(bytes);
  const fields = arrowFields(metadata);
  const { children } = parquetSchema(metadata);
  const columns = new Map(
    children.map(({ element, children: parts }) => {
      const isFlat = parts.length === 0 && element.repetition_type !== "REPEATED";
      return [element.name, isFlat ? { element, field: fields.get(element.name) } : undefined];
    }),
  );
  return { bytes, groups: metadata.row_groups, columns, names: children.map(({ element }) => element.name) };
}

/** Refuses a file that is past the limits. Returns the megabytes of heap that these columns of it may need. */
export function heapFor({ groups, columns }: ParquetFile, wanted: ReadonlySet<string>): number {
  const rows = groups.reduce((total, group) => total + Number(group.num_rows), 0);
  checkCells(rows * Math.max(1, [...wanted].filter((name) => columns.has(name)).length), MOST_CELLS);
  let most = 0;
  for (const group of groups) {
    const groupRows = Number(group.num_rows);
    if (!(groupRows >= 0)) throw new Error("a group has fewer than no rows");
    if (groupRows > MOST_ROWS_IN_GROUP) throw tooLarge("A group of rows has", count(MOST_ROWS_IN_GROUP, "row"));
    for (const { meta_data: chunk } of group.columns) {
      if (!chunk || !wanted.has(chunk.path_in_schema[0])) continue;
      const size = Number(chunk.total_uncompressed_size);
      if (size > MOST_MEGABYTES * MEGABYTE) throw tooLarge("A group of rows unpacks to", `${MOST_MEGABYTES} MB`);
      most = Math.max(most, HEAP.perRow * groupRows + HEAP.perByte * size);
    }
  }
  return most / MEGABYTE;
}

/** Makes a function that reads a column of the group, by its name. */
export function groupReader({ bytes, columns }: ParquetFile, group: RowGroup): (name: string) => Promise<Column> {
  const chunks = new Map(group.columns.map((chunk) => [chunk.meta_data?.path_in_schema[0], chunk]));
  return async (name) => {
    const column = columns.get(name);
    if (!column) throw unreadableColumn(name, "lists or records");
    const chunk = chunks.get(name);
    if (!chunk) throw new Error("a group of rows lacks a column");
    if (chunk.crypto_metadata) throw new DataError(`Column ${quote(name)} is encrypted. Save it without encryption.`);
    return readColumn(bytes, column, chunk, Number(group.num_rows));
  };
}
