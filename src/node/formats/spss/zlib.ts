// The data of a zsav file: bytecodes in blocks that zlib has packed, and then a trailer that lists the blocks.
import { inflateSync } from "node:zlib";
import { DataError } from "../../../base/errors.ts";
import { MEGABYTE, MOST_EXPANSION, MOST_MEGABYTES, tooLarge } from "../format.ts";
import { type Dictionary, SavReader } from "./dictionary.ts";

/** Up to this size any expansion is harmless, and wide strings that are mostly blank do pack that well. */
const HARMLESS_SIZE = 100 * MEGABYTE;
/** The bytes of an offset, and of the trailer's fields ahead of its count of blocks. */
const OFFSET = 8;
const TRAILER_START = 20;

interface Block {
  readonly packed: Buffer;
  readonly unpackedSize: number;
}

function blocksOf(bytes: Buffer, { isLittleEndian, dataStart }: Dictionary): Block[] {
  const data = new SavReader(bytes, isLittleEndian).seek(dataStart);
  data.skip(OFFSET); // its own offset
  const trailerStart = data.unsigned(OFFSET);
  data.skip(OFFSET); // the trailer's size
  const trailer = new SavReader(bytes, isLittleEndian).seek(trailerStart + TRAILER_START);
  const blocks = trailer.entries((): Block => {
    trailer.skip(2 * OFFSET); // where the block starts, unpacked and packed
    const unpackedSize = trailer.unsigned(4);
    return { unpackedSize, packed: data.slice(trailer.unsigned(4)) };
  });
  if (data.at !== trailerStart) throw new Error("its list of blocks does not cover its data");
  return blocks;
}

/** All the bytecodes. The sizes that the trailer declares are checked first, and no block may pass its own. */
export function inflatedBytecodes(bytes: Buffer, dictionary: Dictionary): Buffer {
  const blocks = blocksOf(bytes, dictionary);
  const size = blocks.reduce((total, { unpackedSize }) => total + unpackedSize, 0);
  if (size > Math.max(HARMLESS_SIZE, MOST_EXPANSION * bytes.length))
    throw new DataError(
      `The file unpacks to over ${MOST_EXPANSION} times its size, which is the limit. If it is sound, save it as sav and not zsav.`,
    );
  if (size > MOST_MEGABYTES * MEGABYTE) throw tooLarge("The file unpacks to", `${MOST_MEGABYTES} MB`);
  const bytecodes = Buffer.alloc(size);
  let filled = 0;
  for (const { packed, unpackedSize } of blocks) {
    const block = inflateSync(packed, { maxOutputLength: Math.max(1, unpackedSize) });
    if (block.length !== unpackedSize) throw new Error("a block does not have the size that it declares");
    filled += block.copy(bytecodes, filled);
  }
  return bytecodes;
}
