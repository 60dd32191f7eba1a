// Runs a library's reader in a process with limits. A damaged count in a binary file can make a library loop or fill
// the memory, which no `catch` survives, and which can end the whole process even from a worker thread.
//
// The exchange with that process, which is `decoder.ts`:
//   1. It is sent a `Task`, and replies with the names of the columns.
//   2. It is sent the names that are wanted, and replies with the table. (A function to choose them cannot be sent.)
// In place of either reply it may send a fault.
import { fork } from "node:child_process";
import { fileURLToPath } from "node:url";
import { DataError } from "../../base/errors.ts";
import { optionsAreFlags } from "../../base/options.ts";
import { Slabs } from "../../data/store.ts";
import { type Column, Table } from "../../data/table.ts";
import { notRead } from "../../data/writer.ts";
import { type FormatOptions, MEGABYTE, MOST_MEGABYTES, type Reader, wholeFile } from "./format.ts";

export interface Task {
  readonly format: "workbook" | "Parquet" | "Arrow";
  readonly bytes: Uint8Array;
  readonly options: Pick<FormatOptions, "na" | "sheet" | "skip" | "decimal">;
  /** Whether its messages are to name flags. A process does not inherit that setting. */
  readonly optionsAreFlags: boolean;
}

/** A column, or why it cannot be used. That is an error only if the column is asked for. */
export type SentColumn = (Omit<Column, "chunks"> & { readonly values: Float64Array }) | { readonly fault: string };

interface SentTable {
  readonly kind: "table";
  readonly rows: number;
  readonly warnings: readonly string[];
  /** As `TableSource.rowNumbers`. */
  readonly rowNumbers?: Uint32Array;
  readonly columns: ReadonlyMap<string, SentColumn>;
}

export type Reply =
  | { readonly kind: "names"; readonly names: readonly string[] }
  | SentTable
  | { readonly kind: "fault"; readonly message: string; readonly isDataError: boolean };

/**
 * The process's heap in MB, and its time in seconds. Both grow with the file, and are far above what a sound one needs.
 */
const HEAP = { base: 128, perMegabyte: 200, most: 8000 };
const SECONDS = { base: 20, perMegabyte: 20 };

function tableOf(
  names: readonly string[],
  { rows, warnings, rowNumbers, columns }: SentTable,
  { store }: FormatOptions,
): Table {
  const column = (position: number): Column => {
    const sent = columns.get(names[position]) ?? notRead(names[position])();
    if ("fault" in sent) throw new DataError(sent.fault);
    const { values, ...declared } = sent;
    return { ...declared, chunks: Slabs.of(values) };
  };
  return new Table({ rows, names, warnings, store, column, place: (row) => `row ${rowNumbers?.[row] ?? row + 1}` });
}

/** A reader of that format which does its work in a child process. */
export function isolated(format: Task["format"]): Reader {
  return async (source, options) => {
    const bytes = await wholeFile(source, MOST_MEGABYTES);
    const { na, sheet, skip, decimal } = options;
    const task: Task = { format, bytes, options: { na, sheet, skip, decimal }, optionsAreFlags: optionsAreFlags() };
    const megabytes = bytes.length / MEGABYTE;
    const heap = Math.min(HEAP.most, Math.ceil(HEAP.base + HEAP.perMegabyte * megabytes));
    const seconds = SECONDS.base + SECONDS.perMegabyte * megabytes;
    const child = fork(fileURLToPath(new URL("./decoder.js", import.meta.url)), {
      execArgv: [`--max-old-space-size=${heap}`],
      timeout: Math.ceil(1000 * seconds),
      serialization: "advanced",
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    });
    let names: readonly string[] = [];
    return new Promise<Table>((resolve, reject) => {
      child.on("error", reject);
      // If it ends before it has replied, it has met one of its limits.
      child.on("close", () => reject(new Error("it takes far more memory or time than its size explains")));
      child.on("message", (reply: Reply) => {
        switch (reply.kind) {
          case "names":
            names = reply.names;
            child.send(names.filter(options.wanted));
            break;
          case "table":
            resolve(tableOf(names, reply, options));
            break;
          case "fault":
            reject(reply.isDataError ? new DataError(reply.message) : new Error(reply.message));
            break;
        }
      });
      child.send(task);
    }).finally(() => child.kill());
  };
}
