// The LZ4 frame format, which Feather files use by default. Its blocks may refer back to earlier ones, so the decoders
// of single blocks that come with the Parquet reader do not serve.
//
// A frame is a header, then blocks, then a block size of 0. A compressed block is a series of sequences, each of some
// literal bytes and then a match: a copy of bytes that were written earlier. Checksums are passed over.
import { viewOf } from "./fields.ts";

const MAGIC = 0x184d2204;
/** The magic number, two bytes of flags, and a checksum. */
const SHORTEST_HEADER = 7;
/** Bits of the first byte of flags. */
const HAS_DICTIONARY_ID = 1;
const HAS_CONTENT_SIZE = 8;
const HAS_BLOCK_CHECKSUMS = 16;
/** A block's header has its size in these bits. The top bit is set if the block is not compressed. */
const BLOCK_SIZE_BITS = 0x7fffffff;
/** A match is at least this long, and its length is written less this. */
const SHORTEST_MATCH = 4;

/** Unpacks one frame, which must come to `size` bytes. */
export function decompressFrame(input: Uint8Array, size: number): Uint8Array {
  const view = viewOf(input);
  if (view.getUint32(0, true) !== MAGIC) throw new Error("an LZ4 frame does not start as it should");
  const flags = input[4];
  const output = new Uint8Array(size);
  let at = SHORTEST_HEADER;
  if (flags & HAS_CONTENT_SIZE) at += 8;
  if (flags & HAS_DICTIONARY_ID) at += 4;
  let filled = 0;
  const copyLiterals = (count: number): void => {
    output.set(input.subarray(at, at + count), filled);
    at += count;
    filled += count;
  };
  /** A length that starts in four bits. If those are 15, the next bytes are added, up to the first that is not 255. */
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    let goesOn = nibble === 15;
    while (goesOn) {
      const byte = view.getUint8(at++);
      length += byte;
      goesOn = byte === 255;
    }
    return length;
  };
  for (let header = view.getUint32(at, true); header !== 0; header = view.getUint32(at, true)) {
    at += 4;
    const end = at + (header & BLOCK_SIZE_BITS);
    const isUncompressed = header > BLOCK_SIZE_BITS;
    if (isUncompressed) copyLiterals(end - at);
    while (at < end) {
      // The token's high four bits start the count of literals, and its low four the length of the match.
      const token = view.getUint8(at++);
      copyLiterals(lengthFrom(token >> 4));
      // A block's last sequence has no match.
      if (at >= end) break;
      const distance = view.getUint16(at, true);
      at += 2;
      const stop = filled + SHORTEST_MATCH + lengthFrom(token & 15);
      if (distance === 0 || distance > filled || stop > size) throw new Error("an LZ4 block points outside its data");
      // Byte by byte, since a match may overlap its own copy.
      for (; filled < stop; filled++) output[filled] = output[filled - distance];
    }
    if (flags & HAS_BLOCK_CHECKSUMS) at += 4;
  }
  if (filled !== size) throw new Error("an LZ4 frame is cut short");
  return output;
}
