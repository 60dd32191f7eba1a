// Arrow's file and stream formats, and so Feather version 2.
import { CompressionType, Endianness, setCompressionCodec, tableFromIPC } from "@uwdata/flechette";
import { decompressZstd } from "hyparquet-compressors";
import { DataError } from "../../base/errors.ts";
import { ARROW, type ArrowField, arrowColumn } from "../../data/arrow.ts";
import { unreadableColumn } from "../../data/stored.ts";
import type { Column } from "../../data/table.ts";
import { withDictionariesFirst } from "./arrow-footer.ts";
import {
  checkCells,
  MEGABYTE,
  MOST_EXPANSION,
  MOST_MEGABYTES,
  type Reader,
  tableOfColumns,
  tooLarge,
  wholeFile,
} from "./format.ts";
import { decompressFrame } from "./lz4.ts";

/** A small table of constant columns can honestly pack far better than the limit on expansion. */
const ALLOWANCE = 100 * MEGABYTE;

/** These ask for the stored whole numbers, which the library would otherwise round. */
const LIBRARY_OPTIONS = { useBigInt: true, useBigIntTimestamp: true, useDecimalInt: true };

type Decode = (input: Uint8Array, size: number) => Uint8Array;

/** Gives the library its decompressors, each of which checks the limits before it makes room for a buffer. */
function registerCodecs(fileSize: number): void {
  let unpacked = 0;
  const register = (type: Parameters<typeof setCompressionCodec>[0], decode: Decode): void =>
    setCompressionCodec(type, {
      encode: (input) => input,
      decode(input, size) {
        unpacked += size;
        if (unpacked > MOST_MEGABYTES * MEGABYTE) throw tooLarge("The file unpacks to", `${MOST_MEGABYTES} MB`);
        if (unpacked > MOST_EXPANSION * fileSize + ALLOWANCE)
          throw tooLarge("The file unpacks to", `${MOST_EXPANSION} times its size`);
        return decode(input, size);
      },
    });
  register(CompressionType.LZ4_FRAME, decompressFrame);
  register(CompressionType.ZSTD, (input, size) => decompressZstd(input, new Uint8Array(size)));
}

function cellsOf({ name, type }: ArrowField, vector: Iterable<unknown>): unknown[] {
  try {
    return Array.from(vector);
  } catch (error) {
    // The library refuses more nanoseconds than a double holds.
    const isTooLong = type.typeId === ARROW.interval && String(error).includes("BigInt");
    throw isTooLong ? unreadableColumn(name, "intervals of over 104 days in nanoseconds") : error;
  }
}

export const readArrow: Reader = async (source, options) => {
  const bytes = await wholeFile(source, MOST_MEGABYTES);
  registerCodecs(bytes.length);
  const table = tableFromIPC(new Uint8Array(withDictionariesFirst(bytes)), LIBRARY_OPTIONS);
  // The library would read its numbers with their bytes reversed.
  if (table.schema.endianness === Endianness.Big)
    throw new DataError(
      "The Arrow file is big-endian, which is not read. Open it with pyarrow and save it again, or save it as Parquet.",
    );
  checkCells(table.numRows * table.numCols);
  const columnAt = (k: number): Column => {
    const field = table.schema.fields[k] as ArrowField;
    const vector = table.getChildAt(k) as Iterable<unknown>;
    const cells = cellsOf(field, vector);
    if (field.type.typeId !== ARROW.decimal) return arrowColumn(field, vector, cells);
    // The digits of the narrowest decimals come as numbers, which would pass for their values.
    return arrowColumn(
      field,
      vector,
      cells.map((digits) => (digits === null ? null : BigInt(digits as number))),
    );
  };
  return tableOfColumns({ rows: table.numRows, names: table.names.map(String) }, columnAt, options);
};
