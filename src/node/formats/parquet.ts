// Parquet, read by hyparquet one group of rows at a time.
import { parquetMetadata, parquetRead, parquetSchema } from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { readBatches } from "../../data/batches.ts";
import type { Data } from "../../data/input.ts";
import { cellCleaner, checkCells, MEGABYTE, MOST_MEGABYTES, type Reader, tooLarge, wholeFile } from "./format.ts";

/**
 * Limits on the cells that are read. A group of rows is unpacked whole, to JavaScript values, so its limit is lower.
 */
const MOST_IN_FILE = 500_000_000;
const MOST_IN_GROUP = 50_000_000;

export const readParquet: Reader = async (source, options) => {
  const bytes = await wholeFile(source, MOST_MEGABYTES);
  const file = bytes.buffer.slice(bytes.byteOffset, bytes.byteOffset + bytes.length) as ArrayBuffer;
  const metadata = parquetMetadata(file);
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  const wanted = names.filter(options.wanted);
  checkCells(Number(metadata.num_rows) * wanted.length, MOST_IN_FILE);
  for (const group of metadata.row_groups) {
    checkCells(Number(group.num_rows) * wanted.length, MOST_IN_GROUP);
    if (Number(group.total_byte_size) > MOST_MEGABYTES * MEGABYTE)
      throw tooLarge("A group of rows unpacks to", `${MOST_MEGABYTES} MB`);
  }
  const clean = cellCleaner(options.na);
  async function* batches(): AsyncGenerator<Data> {
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const rows = Number(group.num_rows);
      // A column that is not read still has its name and its length, but no cells.
      const placeholders = new Map<string, ArrayLike<unknown>>(names.map((name) => [name, { length: rows }]));
      const columns = new Map(wanted.map((name) => [name, new Array<unknown>(rows)]));
      if (wanted.length > 0) {
        await parquetRead({
          file,
          metadata,
          compressors,
          columns: wanted,
          rowStart,
          rowEnd: rowStart + rows,
          onChunk({ columnName, columnData, rowStart: chunkStart }) {
            const column = columns.get(columnName) ?? [];
            for (let i = 0; i < columnData.length; i++) column[chunkStart - rowStart + i] = clean(columnData[i]);
          },
        });
      }
      yield Object.fromEntries([...placeholders, ...columns]) as Data;
      rowStart += rows;
    }
  }
  return readBatches(batches, options);
};
