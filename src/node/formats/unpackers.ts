// bzip2, xz and Zstandard, in which R often saves its data. Their libraries are slow, so a file is unpacked once and kept.
import { DataError } from "../../base/errors.ts";
import type { ByteSource } from "../../data/csv/read.ts";
import { ExpansionLimit } from "./compressed.ts";
import { MEGABYTE, MOST_MEGABYTES, tooLarge, wholeFile } from "./format.ts";

export type Packing = "bzip2" | "xz" | "Zstandard";

type Unpack = (pieces: Iterator<Uint8Array>, keep: (block: Uint8Array) => void) => Promise<void>;

/** A library gets this many bytes at a time, so that the limit on expansion is checked before much has come of them. */
const PIECE = 1024;

async function throughStream(
  make: (input: ReadableStream<Uint8Array>) => ReadableStream<Uint8Array>,
  ...[pieces, keep]: Parameters<Unpack>
): Promise<void> {
  const input = new ReadableStream<Uint8Array>({
    pull(controller) {
      const next = pieces.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
  });
  const output = make(input).getReader();
  try {
    for (let next = await output.read(); !next.done; next = await output.read()) keep(next.value);
  } finally {
    // This frees the library for the next file. It fails if the stream has, and that error is thrown already.
    await output.cancel().catch(() => {});
  }
}

const UNPACKERS: Readonly<Record<Packing, Unpack>> = {
  async bzip2(pieces, keep) {
    const { default: unbzip2 } = await import("@openpgp/unbzip2-stream");
    await throughStream(unbzip2, pieces, keep);
  },
  async xz(pieces, keep) {
    const { XzReadableStream } = (await import("xz-decompress")).default;
    await throughStream((input) => new XzReadableStream(input), pieces, keep);
  },
  async Zstandard(pieces, keep) {
    const { Decompress } = await import("fzstd");
    const stream = new Decompress(keep);
    for (let next = pieces.next(); !next.done; next = pieces.next()) stream.push(next.value);
    stream.push(new Uint8Array(0), true);
  },
};

export async function unpacked(source: ByteSource, packing: Packing): Promise<ByteSource> {
  const packed = await wholeFile(source, MOST_MEGABYTES);
  let used = 0;
  function* pieces(): Generator<Uint8Array> {
    while (used < packed.length) {
      used += PIECE;
      yield new Uint8Array(packed.subarray(used - PIECE, used));
    }
  }
  const limit = new ExpansionLimit();
  const blocks: Uint8Array[] = [];
  let size = 0;
  const keep = (block: Uint8Array): void => {
    size += block.length;
    if (size > MOST_MEGABYTES * MEGABYTE) throw tooLarge("The file unpacks to", `${MOST_MEGABYTES} MB`);
    limit.check(block.length, used);
    blocks.push(block.slice());
  };
  await UNPACKERS[packing](pieces(), keep).catch((error) => {
    if (error instanceof DataError) throw error;
    const lacksMemory = /out of memory|allocat/i.test(String(error?.message));
    const fault = lacksMemory ? "needs more memory than there is. Unpack it first" : "is damaged or cut short";
    throw new DataError(`The ${packing} file ${fault}.`, { cause: error });
  });
  const bytes = Buffer.concat(blocks);
  return () => [bytes];
}
