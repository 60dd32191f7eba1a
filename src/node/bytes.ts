// Bytes from files and from standard input.

import { createReadStream, readSync } from "node:fs";
import { open, stat } from "node:fs/promises";
import { DataError, MestimateError } from "../base/errors.ts";
import type { ByteSource } from "../data/csv/read.ts";
import { Spool } from "./spool.ts";

export interface Input {
  readonly size: number;
  readonly source: ByteSource;
  close(): void;
}

const BLOCK = 2 ** 20;

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

export function cannotRead(path: string | URL, error: unknown, Fault: typeof DataError = DataError): MestimateError {
  if (error instanceof MestimateError) return error;
  const { code = "", message } = error as NodeJS.ErrnoException;
  return new Fault(`Cannot read ${path}: ${REASONS[code] ?? message}.`, { cause: error });
}

async function* blocksOf(path: string | URL): AsyncGenerator<Uint8Array> {
  const file = await open(path);
  const buffers = [new Uint8Array(BLOCK), new Uint8Array(BLOCK)];
  // The next block is read while this one is parsed.
  let pending = file.read(buffers[0]);
  try {
    for (let k = 1; ; k++) {
      const { buffer, bytesRead } = await pending;
      if (bytesRead === 0) return;
      pending = file.read(buffers[k % 2]);
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await pending.catch(() => {});
    await file.close();
  }
}

/** A pipe can be read only once, so its bytes are kept: on disk if `stream` is set. */
async function kept(pipe: AsyncIterable<Uint8Array>, stream: boolean): Promise<Input> {
  if (!stream) {
    const blocks: Uint8Array[] = [];
    for await (const block of pipe) blocks.push(block.slice());
    // The first block must be long enough to show the format.
    const source = [Buffer.concat(blocks.slice(0, 64)), ...blocks.slice(64)];
    return { size: blocks.reduce((total, { length }) => total + length, 0), source: () => source, close() {} };
  }
  const spool = new Spool();
  for await (const block of pipe) spool.append(block);
  function* source(): Generator<Uint8Array> {
    const buffer = new Uint8Array(BLOCK);
    for (let at = 0; at < spool.size; at += BLOCK) yield buffer.subarray(0, readSync(spool.file, buffer, 0, BLOCK, at));
  }
  return { size: spool.size, source, close: () => spool.close() };
}

/** The path `"-"` is standard input. */
export async function inputOf(path: string | URL, stream: boolean): Promise<Input> {
  if (path === "-") return kept(process.stdin, stream);
  const facts = await stat(path);
  return facts.isFile()
    ? { size: facts.size, source: () => blocksOf(path), close() {} }
    : kept(createReadStream(path), stream);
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
