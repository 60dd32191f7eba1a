// Columns on disk, for data that do not fit in memory.
import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DataError } from "../base/errors.ts";
import { CHUNK, type GrowingChunks, type Store } from "../data/store.ts";

const OWNER_ONLY = 0o600;

/** Closes the file of a spool that is collected without having been closed. */
const closer = new FinalizationRegistry<number>((file) => closeSync(file));

function diskFault(error: unknown): DataError {
  const advice = "Set TMPDIR to a folder with 8 bytes free for each cell of the columns used.";
  return new DataError(`Cannot keep the data in ${tmpdir()}: ${(error as Error).message}. ${advice}`, { cause: error });
}

/**
 * A temporary file that has no name. Its space is freed when it is closed or the process ends, however that happens.
 */
export class Spool implements Store {
  #file: number | undefined;
  /** In bytes. */
  size = 0;

  constructor() {
    const path = join(tmpdir(), `mestimate-${randomUUID()}`);
    try {
      this.#file = openSync(path, "wx+", OWNER_ONLY);
      unlinkSync(path);
    } catch (error) {
      throw diskFault(error);
    }
    closer.register(this, this.#file, this);
  }

  /** The file descriptor, which other threads can read from too. */
  get file(): number {
    if (this.#file === undefined) throw new DataError("The streamed table is closed.");
    return this.#file;
  }

  /** Writes the bytes at the end of the file, and returns where they start. */
  append(bytes: Uint8Array): number {
    const { file, size } = this;
    try {
      // One call may write only some of them.
      let written = 0;
      while (written < bytes.length) written += writeSync(file, bytes, written, bytes.length - written, size + written);
    } catch (error) {
      throw diskFault(error);
    }
    this.size += bytes.length;
    return size;
  }

  create(): SpooledChunks {
    return new SpooledChunks(this);
  }

  close(): void {
    closer.unregister(this);
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }
}

/** A column in a spool. Its chunks lie among those of other columns, and one at a time is held in memory. */
export class SpooledChunks implements GrowingChunks {
  /** On a worker thread this is just the descriptor, and the column can only be read. */
  readonly spool: Pick<Spool, "file"> & Partial<Spool>;
  /** The byte at which each chunk starts. */
  readonly offsets: number[];
  /** Rows in the column. */
  length: number;
  #buffer: Float64Array | undefined;
  #chunkInBuffer = -1;

  constructor(spool: SpooledChunks["spool"], offsets: number[] = [], length = 0) {
    this.spool = spool;
    this.offsets = offsets;
    this.length = length;
  }

  get(k: number): Float64Array {
    const { file } = this.spool;
    this.#buffer ??= new Float64Array(CHUNK);
    const values = this.#buffer.subarray(0, Math.min(CHUNK, this.length - k * CHUNK));
    if (k === this.#chunkInBuffer) return values;
    const bytesRead = readSync(file, values, 0, values.byteLength, this.offsets[k]);
    if (bytesRead !== values.byteLength) throw diskFault(new Error("the temporary file is cut short"));
    this.#chunkInBuffer = k;
    return values;
  }

  push(values: Float64Array): void {
    const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
    this.offsets.push((this.spool as Spool).append(bytes));
    this.length += values.length;
  }
}
