// What every command on data does: check the output flags, read the data, run its own job, and deliver the result.

import { unescaped } from "../base/encoding.ts";
import { carrying } from "../base/errors.ts";
import type { Result } from "../base/result.ts";
import type { Table } from "../data/table.ts";
import type { FitOptions } from "../fit/options.ts";
import type { Model } from "../model/model.ts";
import { openTable, type ReadOptions, readModelText } from "../node/files.ts";
import { type OutputFlags, planOutput } from "./deliver.ts";
import { Progress } from "./progress.ts";

/** The flags that `runOnData` handles itself. All others go to the job as its options. */
export interface CommonFlags extends OutputFlags, Omit<ReadOptions, "progress" | "columns"> {
  readonly timing?: boolean;
  readonly test?: readonly string[];
}

/** The procedures, such as `effects`. They are imported late, so that other commands start without them. */
export function loadProcedures(): Promise<typeof import("../../estimating-functions/index.ts")> {
  return import("../../estimating-functions/index.ts");
}

/** Whether two neighbouring characters are within one word. Either is absent at the end of a text. */
function areInOneWord(before = "", after = ""): boolean {
  return /^[\p{L}\p{N}_]{2}$/u.test(before + after);
}

/** Whether the name occurs other than inside a longer word. */
function isMentioned(name: string, text: string): boolean {
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1)) {
    if (!areInOneWord(text[at - 1], name[0]) && !areInOneWord(name.at(-1), text[at + name.length])) return true;
  }
  return false;
}

/**
 * Makes the test of which columns to read. A column that neither the model nor a flag names cannot be used, so skipping
 * it saves time and memory. A name that occurs for some other reason only costs a column that is read in vain.
 */
function columnFilter(modelText: string, options: object): (name: string) => boolean {
  const values = Object.values(options).flatMap((value) => (value instanceof Object ? Object.values(value) : value));
  const text = [modelText, unescaped(modelText), ...values].join("\n").normalize();
  return (name) => name !== "" && isMentioned(name.normalize(), text);
}

/** The option `tests`, from the texts of --test. One is named test, and several test1, test2 and so on. */
export async function testsOf(texts: readonly string[]): Promise<FitOptions["tests"]> {
  const { parseRestrictions } = await import("../language/restrictions.ts");
  return Object.fromEntries(
    texts.map((text, k) => [texts.length > 1 ? `test${k + 1}` : "test", parseRestrictions(text)]),
  );
}

/** The model file of a procedure's result. Its header reads the data as this command did. */
async function printedModel(
  result: Result,
  data: string,
  readOptions: Omit<ReadOptions, "progress" | "columns">,
): Promise<string> {
  const { printModel } = await loadProcedures();
  const flags = (["na", "delimiter", "decimal", "encoding", "skip", "sheet", "dates"] as const).flatMap((name) =>
    [readOptions[name] ?? []].flat().flatMap((value) => [`--${name}`, value === "\t" ? "tab" : String(value)]),
  );
  return printModel(result, { data, flags });
}

/** Reads the data, runs the job with the flags that are its own, and delivers the result. */
export async function runOnData<F extends object, T extends Result>(
  path: string,
  flags: F & CommonFlags,
  job: (table: Table, options: F) => T | Promise<T>,
  model?: { readonly file: string; readonly text: string },
): Promise<T> {
  const { otherFlags, deliver } = planOutput<CommonFlags>(flags, model ? [model.file, path] : [path]);
  const { timing, threads, stream, na, delimiter, decimal, encoding, skip, sheet, dates, test, ...options } =
    otherFlags;
  const readOptions = { threads, stream, na, delimiter, decimal, encoding, skip, sheet, dates };
  const columns = columnFilter(model?.text ?? "", options);
  const progress = new Progress();
  const startedAt = performance.now();
  let warnings: readonly string[] = [];
  try {
    const [table, host] = await openTable(path, { ...readOptions, columns, progress: progress.update });
    warnings = table.warnings;
    const readAt = performance.now();
    const jobOptions = test ? { ...options, tests: await testsOf(test) } : options;
    const result = await job(table, jobOptions as F);
    warnings = result.warnings;
    await host.settle();
    const seconds = { read: (readAt - startedAt) / 1000, fit: (performance.now() - readAt) / 1000 };
    progress.clear();
    const printed = flags.printModel ? await printedModel(result, path, readOptions) : undefined;
    // From here on the warnings have been printed.
    warnings = [];
    await deliver(result, { seconds: timing ? seconds : undefined, source: model?.text ?? printed, printed, table });
    return result;
  } catch (error) {
    throw carrying(error, warnings);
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
