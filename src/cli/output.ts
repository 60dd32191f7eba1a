// Runs a command's job on its data. Results go to standard output, and all else to standard error.

import { blocks } from "../../estimating-functions/index.ts";
import { visible } from "../base/table-text.ts";
import type { Table } from "../data/table.ts";
import type { FitOptions } from "../inference/options.ts";
import type { Model } from "../model/model.ts";
import { openTable, type ReadOptions, readModelText } from "../node/files.ts";
import { Progress } from "./progress.ts";

export interface CommonFlags extends Omit<ReadOptions, "progress" | "columns"> {
  readonly json?: boolean;
  readonly timing?: boolean;
  readonly test?: readonly string[];
}

export interface Printable {
  readonly warnings: readonly string[];
  toJSON(): object;
  toString(): string;
}

export function say(message: string): void {
  process.stderr.write(`${visible(message, true)}\n`);
}

/** Whether the name occurs other than inside a longer word. */
function isMentioned(name: string, text: string): boolean {
  const joins = (a = "", b = ""): boolean => /^[\p{L}\p{N}_]{2}$/u.test(a + b);
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1)) {
    if (!joins(text[at - 1], name[0]) && !joins(name.at(-1), text[at + name.length])) return true;
  }
  return false;
}

async function testsOf(texts: readonly string[]): Promise<FitOptions["tests"]> {
  const { parseRestrictions } = await import("../language/restrictions.ts");
  return Object.fromEntries(
    texts.map((text, k) => [texts.length > 1 ? `test${k + 1}` : "test", parseRestrictions(text)]),
  );
}

export function print(result: Printable, json?: boolean, seconds?: { read: number; fit: number }): void {
  for (const warning of result.warnings) say(`Warning: ${visible(warning)}`);
  const times = seconds ? `\nRead in ${seconds.read.toFixed(3)} s, fitted in ${seconds.fit.toFixed(3)} s.` : "";
  const output = json ? JSON.stringify({ ...result.toJSON(), seconds }) : result.toString() + times;
  process.stdout.write(`${visible(output, true)}\n`);
}

/** Reads the data, runs the job with the flags that are its own, and prints the result. `text` is the model file's. */
export async function report<F extends object, T extends Printable>(
  path: string,
  flags: F & CommonFlags,
  job: (table: Table, options: F) => T | Promise<T>,
  text = "",
): Promise<T> {
  const { json, timing, threads, stream, na, delimiter, decimal, encoding, skip, sheet, test, ...options } = flags;
  const reading = { threads, stream, na, delimiter, decimal, encoding, skip, sheet };
  // A column that neither the model nor a flag names cannot be used, so it is not read.
  const mentions = [
    text,
    ...Object.values(options).flatMap((value) => (value instanceof Object ? Object.values(value) : value)),
  ]
    .join("\n")
    .normalize();
  const columns = (name: string): boolean => name !== "" && isMentioned(name.normalize(), mentions);
  const progress = new Progress();
  const start = performance.now();
  let [result, seconds]: [T?, { read: number; fit: number }?] = [];
  try {
    const [table, host] = await openTable(path, { ...reading, columns, progress: progress.update });
    const read = performance.now();
    result = await job(table, { ...options, ...(test && { tests: await testsOf(test) }) } as F);
    await host.settle();
    seconds = { read: (read - start) / 1000, fit: (performance.now() - read) / 1000 };
  } finally {
    progress.clear();
  }
  print(result, json, timing ? seconds : undefined);
  return result;
}

/** As `report`, for a job on a model file. */
export async function reportOn<F extends object, T extends Printable>(
  file: string,
  path: string,
  flags: F & CommonFlags,
  job: (model: Model, table: Table, options: F) => T | Promise<T>,
): Promise<T> {
  const [text, { parseModel }] = await Promise.all([readModelText(file), import("../language/index.ts")]);
  const model = parseModel(text, { file, blocks });
  return report<F, T>(path, flags, (table, options) => job(model, table, options), text);
}
