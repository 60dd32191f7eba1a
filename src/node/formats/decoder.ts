// The child process that `isolated.ts` starts. `protocol.ts` describes the messages between the two.
import { on } from "node:events";
import { DataError } from "../../base/errors.ts";
import { nameOptionsAsFlags } from "../../base/options.ts";
import { CHUNK, chunkCount, memoryStore } from "../../data/store.ts";
import { cannotRead } from "../bytes.ts";
import type { Reader } from "./format.ts";
import type { Batch, Decoded, Replies, Reply, SentColumn, Task } from "./protocol.ts";

/** A format that is read whole, as one batch. */
async function decodeWhole(reader: Reader, { input, options }: Task): Promise<Decoded> {
  const bytes = input as Uint8Array;
  const table = await reader(() => [bytes], { ...options, store: memoryStore, wanted: () => true });
  return {
    names: table.columnNames,
    warnings: table.warnings,
    rowNumbers: table.rowNumbers,
    size: bytes.length,
    heapFor: async () => 0,
    batches: () => [{ rows: table.rowCount, column: (name) => table.column(name) }],
  };
}

const DECODERS: Readonly<Record<Task["format"], (task: Task) => Promise<Decoded>>> = {
  workbook: async (task) => decodeWhole((await import("./workbook/index.ts")).readWorkbook, task),
  Arrow: async (task) => decodeWhole((await import("./arrow.ts")).readArrow, task),
  Parquet: async (task) => (await import("./parquet/index.ts")).decodeParquet(task),
};

async function columnToSend(batch: Batch, name: string): Promise<SentColumn> {
  try {
    const { chunks, ...declared } = await batch.column(name);
    const values = new Float64Array(batch.rows);
    for (let k = 0; k < chunkCount(batch.rows); k++) values.set(chunks.get(k), k * CHUNK);
    return { ...declared, values };
  } catch (error) {
    if (error instanceof DataError) return { fault: error.message };
    throw error;
  }
}

const messages = on(process, "message");

async function nextMessage<T>(): Promise<T> {
  const { value } = await messages.next();
  return (value as [T])[0];
}

function send(reply: Reply): void {
  process.send?.(reply);
}

/** Holds the reply until it is asked for. So one column is decoded while the last is stored, and none piles up. */
async function sendWhenAsked(value: Replies["batch" | "column"]): Promise<void> {
  await nextMessage();
  send({ value });
}

async function serve(task: Task): Promise<void> {
  if (task.optionsAreFlags) nameOptionsAsFlags();
  const decoded = await DECODERS[task.format](task);
  const { names, warnings, rowNumbers, size } = decoded;
  send({ value: { names, warnings, rowNumbers, size } });
  const wanted = await nextMessage<string[]>();
  send({ value: { heap: await decoded.heapFor(new Set(wanted)) } });
  for await (const batch of decoded.batches()) {
    await sendWhenAsked({ rows: batch.rows });
    for (const name of wanted) await sendWhenAsked(await columnToSend(batch, name));
  }
  await sendWhenAsked({});
}

process.on("disconnect", () => process.exit());
nextMessage<Task>()
  .then(serve)
  .catch((thrown) => {
    const error = thrown?.syscall ? cannotRead(thrown.path, thrown) : thrown;
    send({ fault: String(error?.message), isDataError: error instanceof DataError });
  });
