import { parquetMetadata, parquetRead, parquetSchema } from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { readBatches } from "../../data/batches.ts";
import type { Data } from "../../data/input.ts";
import { cellCleaner, checkCells, MEGABYTE, type Reader, tooLarge, wholeFile } from "./format.ts";

const LARGEST = 2000;
/** A group of rows is unpacked whole. */
const MOST_IN_GROUP = 50_000_000;

export const readParquet: Reader = async (source, options) => {
  const bytes = await wholeFile(source, LARGEST);
  const file = bytes.buffer.slice(bytes.byteOffset, bytes.byteOffset + bytes.length) as ArrayBuffer;
  const metadata = parquetMetadata(file);
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  const columns = names.filter(options.wanted);
  checkCells(Number(metadata.num_rows) * columns.length, 10 * MOST_IN_GROUP);
  for (const group of metadata.row_groups) {
    checkCells(Number(group.num_rows) * columns.length, MOST_IN_GROUP);
    if (Number(group.total_byte_size) > LARGEST * MEGABYTE)
      throw tooLarge("A group of rows unpacks to", `${LARGEST} MB`);
  }
  const clean = cellCleaner(options.na);
  async function* batches(): AsyncGenerator<Data> {
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const rows = Number(group.num_rows);
      // A column that is not read has a name and no cells.
      const cells = new Map<string, ArrayLike<unknown>>(names.map((name) => [name, { length: rows }]));
      const made = new Map(columns.map((name) => [name, new Array<unknown>(rows)]));
      if (columns.length > 0)
        await parquetRead({
          ...{ file, metadata, columns, compressors, rowStart, rowEnd: rowStart + rows },
          onChunk({ columnName, columnData, rowStart: from }) {
            const column = made.get(columnName) ?? [];
            for (let i = 0; i < columnData.length; i++) column[from - rowStart + i] = clean(columnData[i]);
          },
        });
      yield Object.fromEntries([...cells, ...made]) as Data;
      rowStart += rows;
    }
  }
  return readBatches(batches, options);
};
