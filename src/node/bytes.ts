// Bytes from files and from standard input.

import { createReadStream, readSync } from "node:fs";
import { open, stat } from "node:fs/promises";
import { DataError, MestimateError } from "../base/errors.ts";
import type { ByteSource } from "../data/csv/read.ts";
import { Spool } from "./spool.ts";

/** A file or a pipe, opened so that it can be read more than once. */
export interface Input {
  /** In bytes. */
  readonly size: number;
  readonly source: ByteSource;
  close(): void;
}

/** Files are read 1 MB at a time. */
const BLOCK = 2 ** 20;
/** A pipe may give a few bytes at a time. This many of its first blocks are joined, so that one shows the format. */
const JOINED_BLOCKS = 64;

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

/** The system's error in the user's words, as an error of the class `Fault`. */
export function cannotRead(path: string | URL, error: unknown, Fault: typeof DataError = DataError): MestimateError {
  if (error instanceof MestimateError) return error;
  const { code = "", message } = error as NodeJS.ErrnoException;
  return new Fault(`Cannot read ${path}: ${REASONS[code] ?? message}.`, { cause: error });
}

async function* blocksOf(path: string | URL): AsyncGenerator<Uint8Array> {
  const file = await open(path);
  const buffers = [new Uint8Array(BLOCK), new Uint8Array(BLOCK)];
  // Two buffers take turns, so that the next block is read while this one is parsed.
  let pending = file.read(buffers[0]);
  try {
    for (let k = 1; ; k++) {
      const { buffer, bytesRead } = await pending;
      if (bytesRead === 0) return;
      pending = file.read(buffers[k % 2]);
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    // A read that is under way must end before the file is closed. Nobody wants its result.
    await pending.catch(() => {});
    await file.close();
  }
}

async function keepInMemory(pipe: AsyncIterable<Uint8Array>): Promise<Input> {
  const blocks: Uint8Array[] = [];
  for await (const block of pipe) blocks.push(block.slice());
  const size = blocks.reduce((total, { length }) => total + length, 0);
  const joined = [Buffer.concat(blocks.slice(0, JOINED_BLOCKS)), ...blocks.slice(JOINED_BLOCKS)];
  return { size, source: () => joined, close() {} };
}

async function keepOnDisk(pipe: AsyncIterable<Uint8Array>): Promise<Input> {
  const spool = new Spool();
  for await (const block of pipe) spool.append(block);
  function* source(): Generator<Uint8Array> {
    const buffer = new Uint8Array(BLOCK);
    for (let at = 0; at < spool.size; at += BLOCK) {
      const bytesRead = readSync(spool.file, buffer, 0, BLOCK, at);
      yield buffer.subarray(0, bytesRead);
    }
  }
  return { size: spool.size, source, close: () => spool.close() };
}

/**
 * The path `"-"` is standard input. A pipe can be read only once, so its bytes are kept: on disk if `stream` is set.
 */
export async function inputOf(path: string | URL, stream: boolean): Promise<Input> {
  const keep = stream ? keepOnDisk : keepInMemory;
  if (path === "-") return keep(process.stdin);
  const stats = await stat(path);
  if (!stats.isFile()) return keep(createReadStream(path));
  return { size: stats.size, source: () => blocksOf(path), close() {} };
}

/** All the bytes, or undefined if there are more than `most`. */
export async function gather(source: ByteSource, most: number): Promise<Buffer | undefined> {
  const blocks: Buffer[] = [];
  let size = 0;
  for await (const block of source()) {
    size += block.length;
    if (size > most) return undefined;
    blocks.push(Buffer.from(block));
  }
  return Buffer.concat(blocks);
}
