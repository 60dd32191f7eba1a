// Arrow's file and stream formats, and so Feather version 2.
import { CompressionType, setCompressionCodec, tableFromIPC } from "@uwdata/flechette";
import { decompressZstd } from "hyparquet-compressors";
import { checkCells, MEGABYTE, type Reader, tableOfCells, tooLarge, wholeFile } from "./format.ts";
import { decompressFrame } from "./lz4.ts";

const LARGEST = 2000;
const MOST_EXPANSION = 250;

export const readArrow: Reader = async (source, options) => {
  const bytes = await wholeFile(source, LARGEST);
  let unpacked = 0;
  const register = (
    type: Parameters<typeof setCompressionCodec>[0],
    decode: (input: Uint8Array, size: number) => Uint8Array,
  ): void =>
    setCompressionCodec(type, {
      encode: (input) => input,
      decode(input, size) {
        unpacked += size;
        if (unpacked > LARGEST * MEGABYTE) throw tooLarge("The file unpacks to", `${LARGEST} MB`);
        if (unpacked > MOST_EXPANSION * bytes.length + 100 * MEGABYTE)
          throw tooLarge("The file unpacks to", `${MOST_EXPANSION} times its size`);
        return decode(input, size);
      },
    });
  register(CompressionType.LZ4_FRAME, decompressFrame);
  register(CompressionType.ZSTD, (input, size) => decompressZstd(input, new Uint8Array(size)));
  const table = tableFromIPC(new Uint8Array(bytes), { useBigInt: true, useDate: true });
  checkCells(table.numRows * table.numCols);
  const cellsOf = (k: number): ((row: number) => unknown) => {
    const cells = Array.from(table.getChildAt(k));
    return (row) => cells[row];
  };
  return tableOfCells({ rows: table.numRows, names: table.names.map(String) }, cellsOf, options);
};
