// Runs a library's reader in a process with limits. A damaged count in a binary file can make a library loop or fill
// the memory, which no `catch` survives, and which can end the whole process even from a worker thread.
import { type ChildProcess, fork } from "node:child_process";
import { fileURLToPath } from "node:url";
import { DataError } from "../../base/errors.ts";
import { optionsAreFlags } from "../../base/options.ts";
import { readBatches } from "../../data/batches.ts";
import { withMissing } from "../../data/missing.ts";
import { Slabs } from "../../data/store.ts";
import { type Column, Table } from "../../data/table.ts";
import { notRead } from "../../data/writer.ts";
import { type FormatOptions, MEGABYTE, MOST_MEGABYTES, type Reader, wholeFile } from "./format.ts";
import type { Outline, Replies, Reply, SentColumn, Task } from "./protocol.ts";

/** The process's heap in MB, and its seconds for one reply. Both grow with the file, and are far above a sound one's needs. */
const HEAP = { base: 512, perMegabyte: 200, most: 8000 };
const SECONDS = { base: 20, perMegabyte: 20, perMegabyteOfHeap: 0.1, most: 3600 };

/** Without this, each WebAssembly memory reserves 10 GB of addresses, which a limit on virtual memory forbids. */
const SMALL_RESERVATIONS = ["--disable-wasm-trap-handler"].filter((flag) =>
  process.allowedNodeEnvironmentFlags.has(flag),
);

class Decoder {
  /** In MB. */
  readonly heap: number;
  /** The megabytes of the file, as far as that is known. */
  megabytes: number;
  readonly #child: ChildProcess;
  readonly #format: string;
  readonly #replies: Reply[] = [];
  #hasEnded = false;
  #failure: Error | undefined;
  #wake = (): void => {};

  constructor(task: Task, leastHeap = 0) {
    this.#format = task.format;
    this.megabytes = typeof task.input === "string" ? 0 : task.input.length / MEGABYTE;
    this.heap = Math.ceil(Math.min(HEAP.most, HEAP.base + HEAP.perMegabyte * this.megabytes + leastHeap));
    this.#child = fork(fileURLToPath(new URL("./decoder.js", import.meta.url)), {
      execArgv: [`--max-old-space-size=${this.heap}`, ...SMALL_RESERVATIONS],
      serialization: "advanced",
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    });
    const end = (error?: unknown): void => {
      this.#hasEnded = true;
      if (error instanceof Error && this.#child.pid === undefined) this.#failure = error;
      this.#wake();
    };
    this.#child.on("error", end).on("close", end);
    this.#child.on("message", (reply: Reply) => {
      this.#replies.push(reply);
      this.#wake();
    });
  }

  async ask<Kind extends keyof Replies>(message: Task | readonly string[] | "next"): Promise<Replies[Kind]> {
    const allowed =
      SECONDS.base + SECONDS.perMegabyte * this.megabytes + SECONDS.perMegabyteOfHeap * (this.heap - HEAP.base);
    const seconds = Math.ceil(Math.min(SECONDS.most, allowed));
    const timer = setTimeout(() => this.close(), 1000 * seconds);
    if (!this.#hasEnded) this.#child.send(message);
    while (this.#replies.length === 0 && !this.#hasEnded) await new Promise<void>((wake) => (this.#wake = wake));
    clearTimeout(timer);
    const reply = this.#replies.shift();
    if (this.#failure)
      throw new DataError(`Cannot start a process to read the ${this.#format} file: ${this.#failure.message}.`);
    if (!reply) {
      const limit = this.#child.killed
        ? `took over ${seconds} seconds`
        : `ran out of memory, with up to ${this.heap} MB`;
      throw new DataError(
        `Reading the ${this.#format} file ${limit}. If other programs open it, save it in smaller parts, or as CSV.`,
      );
    }
    if ("fault" in reply) throw reply.isDataError ? new DataError(reply.fault) : new Error(reply.fault);
    return reply.value as Replies[Kind];
  }

  close(): void {
    this.#child.kill("SIGKILL");
  }
}

function columnOf(sent: SentColumn): Column {
  if ("fault" in sent) throw new DataError(sent.fault);
  const { values, ...declared } = sent;
  return { ...declared, chunks: Slabs.of(values) };
}

/** The file's batches, from a process of their own. `onOutline` hears of the file before the first. */
async function* decode(
  task: Task,
  options: FormatOptions,
  onOutline: (outline: Outline) => void,
  leastHeap = 0,
): AsyncGenerator<Table> {
  const decoder = new Decoder(task, leastHeap);
  try {
    const outline = await decoder.ask<"outline">(task);
    const { names, rowNumbers } = outline;
    onOutline(outline);
    decoder.megabytes = outline.size / MEGABYTE;
    const wanted = [...new Set(names.filter(options.wanted))];
    const { heap } = await decoder.ask<"needs">(wanted);
    if (heap > decoder.heap && leastHeap === 0) {
      decoder.close();
      yield* decode(task, options, onOutline, heap);
      return;
    }
    for (;;) {
      const { rows } = await decoder.ask<"batch">("next");
      if (rows === undefined) return;
      const columns = new Map<string, SentColumn>();
      for (const name of wanted) columns.set(name, await decoder.ask<"column">("next"));
      const column = (position: number): Column => columnOf(columns.get(names[position]) ?? notRead(names[position])());
      const place = (row: number): string => `row ${rowNumbers?.[row] ?? row + 1}`;
      yield new Table({ rows, names, warnings: outline.warnings, store: options.store, column, place });
    }
  } finally {
    decoder.close();
  }
}

function taskOf(format: Task["format"], input: Task["input"], { na, sheet, skip, decimal }: FormatOptions): Task {
  return { format, input, options: { na, sheet, skip, decimal }, optionsAreFlags: optionsAreFlags() };
}

/** A reader of a format that is decoded whole. */
export function isolated(format: "workbook" | "Arrow"): Reader {
  return async (source, options) => {
    const task = taskOf(format, await wholeFile(source, MOST_MEGABYTES), options);
    for await (const table of decode(task, options, () => {})) return table;
    throw new Error("it has no table");
  };
}

/** Reads a file or a folder, and stores each group of rows as it comes. Without a `path`, the file is held whole. */
export const readParquet: Reader = async (source, options, path) => {
  const task = taskOf("Parquet", path ?? (await wholeFile(source, MOST_MEGABYTES)), options);
  const warnings: string[] = [];
  const noteWarnings = (outline: Outline): void => {
    warnings.splice(0, warnings.length, ...outline.warnings);
  };
  const table = await readBatches(() => decode(task, options, noteWarnings), { ...options, warnings });
  return table.map((column) => withMissing(column, table.rowCount, options.na, options.store));
};
