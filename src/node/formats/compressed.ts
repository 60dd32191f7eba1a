// Unpacks a gzipped file as a stream, and refuses a decompression bomb of any kind.
import { DataError } from "../../base/errors.ts";
import type { ByteSource } from "../../data/csv/read.ts";
import { MEGABYTE, MOST_EXPANSION } from "./format.ts";

/** Each stretch of this much output is judged on its own, so that a bomb cannot hide behind ordinary data. */
const STRETCH = 32 * MEGABYTE;

export class ExpansionLimit {
  #unpackedInStretch = 0;
  #packedBeforeStretch = 0;

  /** Takes the size of the next unpacked block, and how many packed bytes have been used in all. */
  check(blockSize: number, packed: number): void {
    this.#unpackedInStretch += blockSize;
    if (this.#unpackedInStretch <= STRETCH) return;
    if (this.#unpackedInStretch > MOST_EXPANSION * (packed - this.#packedBeforeStretch)) {
      throw new DataError(
        `The file unpacks to over ${MOST_EXPANSION} times its size, which is the limit. If it is sound, unpack it first.`,
      );
    }
    this.#unpackedInStretch = 0;
    this.#packedBeforeStretch = packed;
  }
}

export function gunzipped(source: ByteSource, kind = "gzip"): ByteSource {
  // The stream keeps blocks for later, while the source may overwrite them.
  async function* copies(): AsyncGenerator<Buffer> {
    for await (const block of source()) yield Buffer.from(block);
  }
  return async function* () {
    // These are loaded only now, which keeps the start fast for other files.
    const { Readable } = await import("node:stream");
    const { createGunzip } = await import("node:zlib");
    const input = Readable.from(copies(), { objectMode: false });
    const gunzip = createGunzip({ chunkSize: MEGABYTE });
    input.on("error", (error) => gunzip.destroy(error)).pipe(gunzip);
    const limit = new ExpansionLimit();
    try {
      for await (const block of gunzip) {
        limit.check(block.length, gunzip.bytesWritten);
        yield block;
      }
    } catch (error) {
      const isFromZlib = (error as NodeJS.ErrnoException).code?.startsWith("Z_");
      throw isFromZlib ? new DataError(`The ${kind} file is damaged or cut short.`, { cause: error }) : error;
    } finally {
      input.destroy();
    }
  };
}

/**
 * Unpacks the first two stretches and throws them away. That is far faster than parsing, so a bomb is found cheaply.
 */
export async function refuseEarlyBomb(unpacked: ByteSource): Promise<void> {
  let size = 0;
  for await (const block of unpacked()) {
    size += block.length;
    if (size > 2 * STRETCH) break;
  }
}
