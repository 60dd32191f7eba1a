// Runs a library's reader in a process with limits. A damaged count in a binary file can make a library loop or fill
// the memory, which no `catch` survives, and which can end the whole process even from a worker thread.
import { fork } from "node:child_process";
import { fileURLToPath } from "node:url";
import { DataError } from "../../base/errors.ts";
import { Slabs } from "../../data/store.ts";
import { type Column, Table } from "../../data/table.ts";
import { notRead } from "../../data/writer.ts";
import { type FormatOptions, MEGABYTE, type Reader, wholeFile } from "./format.ts";

export interface Task extends Pick<FormatOptions, "na" | "sheet" | "skip"> {
  readonly format: "xlsx" | "Parquet" | "Arrow";
  readonly bytes: Uint8Array;
}

/** The process gets a task, sends the names, is told which are wanted, and sends those columns. Or it sends why it cannot. */
export type Reply =
  | { readonly names: readonly string[] }
  | { readonly fault: string; readonly expected: boolean }
  | {
      readonly rows: number;
      readonly warnings: readonly string[];
      /** Each row's number in the sheet, if that is not its position. */
      readonly numbers?: Uint32Array;
      readonly columns: ReadonlyMap<string, { values: Float64Array; labels?: readonly string[] } | string>;
    };

const LARGEST = 2000;

function tableOf(
  names: readonly string[],
  { rows, warnings, numbers, columns }: Extract<Reply, { rows: number }>,
  { store }: FormatOptions,
): Table {
  const column = (position: number): Column => {
    const found = columns.get(names[position]) ?? notRead(names[position])();
    if (typeof found === "string") throw new DataError(found);
    return { chunks: Slabs.of(found.values), labels: found.labels };
  };
  return new Table({ rows, names, warnings, store, column, place: (row) => `row ${numbers?.[row] ?? row + 1}` });
}

export function isolated(format: Task["format"]): Reader {
  return async (source, options) => {
    const bytes = await wholeFile(source, LARGEST);
    const megabytes = bytes.length / MEGABYTE;
    const task: Task = { format, bytes, na: options.na, sheet: options.sheet, skip: options.skip };
    const child = fork(fileURLToPath(new URL("./decoder.js", import.meta.url)), {
      execArgv: [`--max-old-space-size=${Math.min(8000, Math.ceil(128 + 200 * megabytes))}`],
      timeout: Math.ceil(1000 * (20 + 20 * megabytes)),
      serialization: "advanced",
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    });
    let names: readonly string[] = [];
    return new Promise<Table>((resolve, reject) => {
      child
        .on("error", reject)
        .on("close", () => reject(new Error("it takes far more memory or time than its size explains")));
      child.on("message", (reply: Reply) => {
        if ("fault" in reply) reject(reply.expected ? new DataError(reply.fault) : new Error(reply.fault));
        else if ("rows" in reply) resolve(tableOf(names, reply, options));
        else {
          names = reply.names;
          child.send(names.filter(options.wanted));
        }
      });
      child.send(task);
    }).finally(() => child.kill());
  };
}
