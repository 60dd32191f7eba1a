// Runs a command's job on its data.

import type { Result } from "../base/result.ts";
import type { Table } from "../data/table.ts";
import type { FitOptions } from "../fit/options.ts";
import type { Model } from "../model/model.ts";
import { openTable, type ReadOptions, readModelText } from "../node/files.ts";
import { type OutputFlags, planOutput } from "./deliver.ts";
import { Progress } from "./progress.ts";

export interface CommonFlags extends OutputFlags, Omit<ReadOptions, "progress" | "columns"> {
  readonly timing?: boolean;
  readonly test?: readonly string[];
}

/** The procedures load only for the commands that use them. */
export const procedures = (): Promise<typeof import("../../estimating-functions/index.ts")> =>
  import("../../estimating-functions/index.ts");

/** Whether the name occurs other than inside a longer word. */
function isMentioned(name: string, text: string): boolean {
  const joins = (a = "", b = ""): boolean => /^[\p{L}\p{N}_]{2}$/u.test(a + b);
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1)) {
    if (!joins(text[at - 1], name[0]) && !joins(name.at(-1), text[at + name.length])) return true;
  }
  return false;
}

export async function testsOf(texts: readonly string[]): Promise<FitOptions["tests"]> {
  const { parseRestrictions } = await import("../language/restrictions.ts");
  return Object.fromEntries(
    texts.map((text, k) => [texts.length > 1 ? `test${k + 1}` : "test", parseRestrictions(text)]),
  );
}

/** Reads the data, runs the job with the flags that are its own, and delivers the result. */
export async function runOnData<F extends object, T extends Result>(
  path: string,
  flags: F & CommonFlags,
  job: (table: Table, options: F) => T | Promise<T>,
  model?: { readonly file: string; readonly text: string },
): Promise<T> {
  const [others, deliver] = planOutput<CommonFlags>(flags, [...(model ? [model.file] : []), path]);
  const { timing, threads, stream, na, delimiter, decimal, encoding, skip, sheet, test, ...options } = others;
  const reading = { threads, stream, na, delimiter, decimal, encoding, skip, sheet };
  // A column that neither the model nor a flag names cannot be used, so it is not read.
  const mentions = [
    model?.text ?? "",
    ...Object.values(options).flatMap((value) => (value instanceof Object ? Object.values(value) : value)),
  ]
    .join("\n")
    .normalize();
  const columns = (name: string): boolean => name !== "" && isMentioned(name.normalize(), mentions);
  const progress = new Progress();
  const start = performance.now();
  try {
    const [table, host] = await openTable(path, { ...reading, columns, progress: progress.update });
    const read = performance.now();
    const result = await job(table, { ...options, ...(test && { tests: await testsOf(test) }) } as F);
    await host.settle();
    const seconds = timing ? { read: (read - start) / 1000, fit: (performance.now() - read) / 1000 } : undefined;
    progress.clear();
    await deliver(result, { seconds, source: model?.text, table });
    return result;
  } finally {
    progress.clear();
  }
}

/** As `runOnData`, for a job on a model file. */
export async function runOnModel<F extends object, T extends Result>(
  file: string,
  path: string,
  flags: F & CommonFlags,
  job: (model: Model, table: Table, options: F) => T | Promise<T>,
): Promise<T> {
  const [text, { parseModel }, { blocks }] = await Promise.all([
    readModelText(file),
    import("../language/index.ts"),
    import("../../estimating-functions/catalogue.ts"),
  ]);
  const model = parseModel(text, { file, blocks });
  return runOnData<F, T>(path, flags, (table, options) => job(model, table, options), { file, text });
}
