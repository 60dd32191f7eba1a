// A Parquet file or a folder of them, decoded one column of one group of rows at a time.
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { relative } from "node:path";
import type { AsyncBuffer } from "hyparquet";
import { MestimateError } from "../../../base/errors.ts";
import { list, quote } from "../../../base/words.ts";
import { MISSING } from "../../../data/cells.ts";
import { columnOf } from "../../../data/input.ts";
import { Slabs, valueAt } from "../../../data/store.ts";
import type { Column } from "../../../data/table.ts";
import type { Batch, Decoded, Task } from "../protocol.ts";
import { groupReader, heapFor, openFile, type ParquetFile } from "./file.ts";
import { type Partition, partitionsIn } from "./folder.ts";

function inMemory(bytes: Uint8Array): AsyncBuffer {
  const { buffer, byteOffset, byteLength } = bytes;
  const slice = (start: number, end = byteLength): ArrayBuffer =>
    buffer.slice(byteOffset + start, byteOffset + Math.min(end, byteLength)) as ArrayBuffer;
  return { byteLength, slice };
}

/** Only the parts that are asked for are read, so the file may be of any size. */
function onDisk(path: string): AsyncBuffer {
  const byteLength = statSync(path).size;
  const slice = (start: number, end = byteLength): ArrayBuffer => {
    if (!(start >= 0 && start <= Math.min(end, byteLength))) throw new Error("it points outside itself");
    const bytes = new Uint8Array(Math.min(end, byteLength) - start);
    const file = openSync(path, "r");
    try {
      if (readSync(file, bytes, 0, bytes.length, start) < bytes.length) throw new Error("it changed as it was read");
    } finally {
      closeSync(file);
    }
    return bytes.buffer;
  };
  return { byteLength, slice };
}

async function* batchesOf(
  file: ParquetFile,
  fixed: (name: string, rows: number) => Column,
  where = "",
): AsyncGenerator<Batch> {
  for (const group of file.groups) {
    const rows = Number(group.num_rows);
    const read = groupReader(file, group);
    const column = (name: string): Promise<Column> | Column =>
      file.columns.has(name) ? read(name).catch((error) => Promise.reject(placed(error, where))) : fixed(name, rows);
    if (rows > 0) yield { rows, column };
  }
}

/** The error, with the name of the folder's file in which it arose. */
function placed(error: Error, file: string): Error {
  if (file && !(error instanceof MestimateError)) error.message = `in ${quote(file)}, ${error.message}`;
  return error;
}

function absent(_name: string, rows: number): Column {
  return { chunks: Slabs.of(new Float64Array(rows).fill(Number.NaN)) };
}

async function decodeFile(bytes: AsyncBuffer): Promise<Decoded> {
  const file = await openFile(bytes);
  return {
    names: file.names,
    warnings: [],
    size: bytes.byteLength,
    heapFor: async (wanted) => heapFor(file, wanted),
    batches: () => batchesOf(file, absent),
  };
}

/** For each column that the paths name, its value in each file. They are text, so their type is guessed as in a CSV file. */
function keyColumns(partitions: readonly Partition[]): Map<string, Column> {
  const names = new Set(partitions.flatMap(({ keys }) => [...keys.keys()]));
  const columnNamed = (name: string): Column => {
    // DuckDB writes NULL for a missing value. NA is left to `withMissing`, which knows when it is a name.
    const texts = partitions.map(({ keys }) => (keys.get(name) === "NULL" ? null : (keys.get(name) ?? null)));
    const column = columnOf(name, texts.length, (k) => texts[k]);
    const isText = column.labels && texts.some((text) => text !== null && MISSING.has(text));
    return isText ? { ...column, type: "text" } : column;
  };
  return new Map([...names].map((name) => [name, columnNamed(name)]));
}

async function decodeFolder(root: string): Promise<Decoded> {
  const { partitions, warnings } = partitionsIn(root);
  // Footers are read anew for each use, since a large folder's would fill the memory.
  async function* files(): AsyncGenerator<[file: ParquetFile, position: number, name: string]> {
    for (const [k, { path }] of partitions.entries()) {
      const name = relative(root, path);
      yield [await openFile(onDisk(path)).catch((error) => Promise.reject(placed(error, name))), k, name];
    }
  }
  const keys = keyColumns(partitions);
  const filesWith = new Map<string, number>();
  let size = 0;
  for await (const [file] of files()) {
    for (const name of file.names) filesWith.set(name, (filesWith.get(name) ?? 0) + 1);
    size = Math.max(size, file.bytes.byteLength);
  }
  const uneven = [...filesWith.keys()].filter((name) => !keys.has(name) && filesWith.get(name) !== partitions.length);
  if (uneven.length > 0)
    warnings.push(
      `Some files of the folder lack ${list(uneven.map(quote), 5, "or")}. Their rows have missing values there.`,
    );

  const keyIn = (k: number, name: string, rows: number): Column => {
    const key = keys.get(name);
    if (!key) return absent(name, rows);
    const value = valueAt(key.chunks, k);
    return { ...key, complete: false, chunks: Slabs.of(new Float64Array(rows).fill(value)) };
  };
  return {
    names: [...new Set([...filesWith.keys(), ...keys.keys()])],
    warnings,
    size,
    async heapFor(wanted) {
      let most = 0;
      for await (const [file] of files()) most = Math.max(most, heapFor(file, wanted));
      return most;
    },
    async *batches() {
      for await (const [file, k, name] of files()) yield* batchesOf(file, (key, rows) => keyIn(k, key, rows), name);
    },
  };
}

export function decodeParquet({ input }: Task): Promise<Decoded> {
  if (typeof input !== "string") return decodeFile(inMemory(input));
  return statSync(input).isDirectory() ? decodeFolder(input) : decodeFile(onDisk(input));
}
