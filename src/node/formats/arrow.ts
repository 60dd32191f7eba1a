// Arrow's file and stream formats, and so Feather version 2.
import { CompressionType, setCompressionCodec, tableFromIPC } from "@uwdata/flechette";
import { decompressZstd } from "hyparquet-compressors";
import { checkCells, MEGABYTE, MOST_MEGABYTES, type Reader, tableOfCells, tooLarge, wholeFile } from "./format.ts";
import { decompressFrame } from "./lz4.ts";

/** A file is taken for a decompression bomb if it unpacks to this many times its size, plus an allowance. */
const MOST_EXPANSION = 250;
/** A small table of constant columns can honestly pack far better than that. */
const ALLOWANCE = 100 * MEGABYTE;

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

export const readArrow: Reader = async (source, options) => {
  const bytes = await wholeFile(source, MOST_MEGABYTES);
  registerCodecs(bytes.length);
  const table = tableFromIPC(new Uint8Array(bytes), { useBigInt: true, useDate: true });
  checkCells(table.numRows * table.numCols);
  const cellsOf = (k: number): ((row: number) => unknown) => {
    const cells = Array.from(table.getChildAt(k));
    return (row) => cells[row];
  };
  return tableOfCells({ rows: table.numRows, names: table.names.map(String) }, cellsOf, options);
};
