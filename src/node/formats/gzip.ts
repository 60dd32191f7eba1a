// Unpacks a gzipped file as a stream, and refuses a decompression bomb.
import { DataError } from "../../base/errors.ts";
import type { ByteSource } from "../../data/csv/read.ts";
import { MEGABYTE } from "./format.ts";

/**
 * Data that unpack to more than this many times their size are taken for a bomb. Deflate's own bound is about 1,000.
 */
const MOST_EXPANSION = 250;
/** Each stretch of this much output is judged on its own, so that a bomb cannot hide behind ordinary data. */
const STRETCH = 32 * MEGABYTE;

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

export function gunzipped(source: ByteSource): ByteSource {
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
    let unpackedInStretch = 0;
    let packedBeforeStretch = 0;
    try {
      for await (const block of gunzip) {
        unpackedInStretch += block.length;
        if (unpackedInStretch > STRETCH) {
          const packedInStretch = gunzip.bytesWritten - packedBeforeStretch;
          if (unpackedInStretch > MOST_EXPANSION * packedInStretch) {
            throw new DataError(
              `The file unpacks to over ${MOST_EXPANSION} times its size, which is the limit. If it is sound, unpack it first.`,
            );
          }
          unpackedInStretch = 0;
          packedBeforeStretch = gunzip.bytesWritten;
        }
        yield block;
      }
    } catch (error) {
      const isFromZlib = (error as NodeJS.ErrnoException).code?.startsWith("Z_");
      throw isFromZlib ? new DataError("The gzip file is damaged or cut short.", { cause: error }) : error;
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
