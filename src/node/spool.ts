// Columns on disk, for data that do not fit in memory.
import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DataError } from "../base/errors.ts";
import { CHUNK, type GrowingChunks, type Store } from "../data/store.ts";

const closer = new FinalizationRegistry<number>((file) => closeSync(file));

function diskFault(error: unknown): DataError {
  const advice = "Set TMPDIR to a folder with 8 bytes free for each cell of the columns used.";
  return new DataError(`Cannot keep the data in ${tmpdir()}: ${(error as Error).message}. ${advice}`, { cause: error });
}

/** A temporary file that has no name. Its space is freed when it is closed or the process ends, however that happens. */
export class Spool implements Store {
  #file: number | undefined;
  size = 0;

  constructor() {
    const path = join(tmpdir(), `mestimate-${randomUUID()}`);
    try {
      this.#file = openSync(path, "wx+", 0o600);
      unlinkSync(path);
    } catch (error) {
      throw diskFault(error);
    }
    closer.register(this, this.#file, this);
  }

  get file(): number {
    if (this.#file === undefined) throw new DataError("The streamed table is closed.");
    return this.#file;
  }

  /** Returns where the bytes start. */
  append(bytes: Uint8Array): number {
    const { file, size } = this;
    try {
      for (let done = 0; done < bytes.length; ) done += writeSync(file, bytes, done, bytes.length - done, size + done);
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

export class SpooledChunks implements GrowingChunks {
  readonly spool: Pick<Spool, "file"> & Partial<Spool>;
  readonly offsets: number[];
  length: number;
  #buffer: Float64Array | undefined;
  #held = -1;

  constructor(spool: SpooledChunks["spool"], offsets: number[] = [], length = 0) {
    this.spool = spool;
    this.offsets = offsets;
    this.length = length;
  }

  get(k: number): Float64Array {
    const { file } = this.spool;
    this.#buffer ??= new Float64Array(CHUNK);
    const values = this.#buffer.subarray(0, Math.min(CHUNK, this.length - k * CHUNK));
    if (k !== this.#held && readSync(file, values, 0, values.byteLength, this.offsets[k]) !== values.byteLength) {
      throw diskFault(new Error("the temporary file is cut short"));
    }
    this.#held = k;
    return values;
  }

  push(values: Float64Array): void {
    this.offsets.push(
      (this.spool as Spool).append(new Uint8Array(values.buffer, values.byteOffset, values.byteLength)),
    );
    this.length += values.length;
  }
}
