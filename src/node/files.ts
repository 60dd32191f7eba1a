import { decodeFile } from "../base/encoding.ts";
import { ModelError, OptionError } from "../base/errors.ts";
import { checkOptionNames, choose } from "../base/options.ts";
import { type BatchSource, readBatches } from "../data/batches.ts";
import type { ByteSource } from "../data/csv/read.ts";
import { type Data, toTable } from "../data/input.ts";
import { Table } from "../data/table.ts";
import { FIT_OPTIONS, type FitOptions } from "../fit/options.ts";
import type { ParseOptions } from "../language/index.ts";
import type { Model } from "../model/model.ts";
import { fit } from "../result/fit.ts";
import type { FitResult } from "../result/fit-result.ts";
import { cannotRead, gather, inputOf } from "./bytes.ts";
import { readAnyFormat } from "./formats/detect.ts";
import type { FormatOptions } from "./formats/format.ts";
import { Host, type HostOptions } from "./host.ts";

/** The path of a file, or `"-"` for standard input; data in memory; or a function that gives the data in batches. */
export type Source = string | URL | Data | BatchSource;

export interface ReadOptions extends HostOptions, Omit<FormatOptions, "store" | "wanted" | "na"> {
  /** Texts or numbers that mean a missing value in a file, besides the usual ones. */
  readonly na?: readonly string[];
  /** The columns to read, or a test of their names. The default is all. */
  readonly columns?: readonly string[] | ((name: string) => boolean);
}

const FILE_OPTIONS = ["na", "delimiter", "decimal", "encoding", "skip", "sheet"] as const;
const READ_OPTIONS = ["threads", "stream", "progress", "columns", ...FILE_OPTIONS] satisfies (keyof ReadOptions)[];
/** From this many bytes on, the workers start while the file is read. */
const LARGE = 2 ** 22;
const LARGEST_MODEL = 2 ** 18;

function checkFileOptions(isFile: boolean, options: ReadOptions): void {
  const { na = [], delimiter = ",", decimal, skip = 0 } = options;
  const idle = FILE_OPTIONS.find((name) => options[name] !== undefined);
  if (idle && !isFile) throw new OptionError(`${idle} does not apply: it is for reading a file.`);
  if (!Array.isArray(na) || !na.every((text) => typeof text === "string"))
    throw new OptionError('na takes texts, such as ["-99"].');
  if (!/^[\t !#-,/:-@[-`{-~]$/.test(delimiter))
    throw new OptionError(
      "The delimiter must be a tab, a space, or one mark such as ; that is not a quote or part of a number.",
    );
  choose("decimal", decimal, [".", ","]);
  if (!Number.isInteger(skip) || skip < 0) throw new OptionError("skip must be a whole number, 0 or more.");
}

async function readFile(
  path: string | URL,
  host: Host,
  wanted: (name: string) => boolean,
  options: ReadOptions,
): Promise<Table> {
  const input = await inputOf(path, !!options.stream);
  if (input.size > LARGE) host.warmUp();
  const source: ByteSource = async function* () {
    let done = 0;
    for await (const block of input.source()) {
      done += block.length;
      options.progress?.("Reading", done / input.size);
      yield block;
    }
  };
  try {
    return await readAnyFormat(source, { ...options, store: host.store, wanted, na: options.na ?? [] });
  } finally {
    input.close();
  }
}

/** The table, with the host that runs its passes. */
export async function openTable(source: Source, options: ReadOptions): Promise<[Table, Host]> {
  checkOptionNames(options, READ_OPTIONS);
  const { columns = () => true } = options;
  if (typeof columns !== "function" && !Array.isArray(columns))
    throw new OptionError("columns takes names, or a function of a name.");
  const wanted = typeof columns === "function" ? columns : (name: string) => columns.includes(name);
  checkFileOptions(typeof source === "string" || source instanceof URL, options);
  const host = new Host(options);
  const { store } = host;
  try {
    if (typeof source === "string" || source instanceof URL) {
      return [
        await readFile(source, host, wanted, options).catch((error) =>
          Promise.reject(error.syscall ? cannotRead(source, error) : error),
        ),
        host,
      ];
    }
    if (typeof source === "function") return [await readBatches(source, { store, wanted }), host];
    const table = toTable(source);
    if (options.stream) return [await readBatches(() => [table], { store, wanted }), host];
    const { rowCount: rows, columnNames: names, warnings } = table;
    return [
      new Table({
        rows,
        names,
        warnings,
        store,
        column: (k) => table.column(names[k]),
        place: (row) => table.place(row),
      }),
      host,
    ];
  } catch (error) {
    store.close?.();
    throw error;
  }
}

/**
 * Reads data into a table. Whatever is then fitted to that table, by `fit`, `effects` or `verify`, runs on its threads,
 * and from its temporary file if it is streamed.
 */
export async function readTable(source: Source, options: ReadOptions = {}): Promise<Table> {
  return (await openTable(source, options))[0];
}

/** `readTable` and `fit` in one call. */
export async function fitAsync(
  model: Model,
  source: Source,
  options: FitOptions & ReadOptions = {},
): Promise<FitResult> {
  checkOptionNames(options, [...FIT_OPTIONS, ...READ_OPTIONS]);
  const only = (names: readonly string[]): object =>
    Object.fromEntries(Object.entries(options).filter(([name]) => names.includes(name)));
  const [table, host] = await openTable(source, only(READ_OPTIONS));
  const result = fit(model, table, only(FIT_OPTIONS));
  await host.settle();
  return result;
}

export async function readModelText(path: string | URL): Promise<string> {
  const bytes = await inputOf(path, false)
    .then(({ source }) => gather(source, LARGEST_MODEL))
    .catch((error) => Promise.reject(cannotRead(path, error, ModelError)));
  if (!bytes)
    throw new ModelError(
      `${path} is over 256 kB, which is the limit for a model. The model comes first, and then the data.`,
    );
  return decodeFile(bytes);
}

/** Reads a model file. */
export async function readModel(path: string | URL, options: ParseOptions = {}): Promise<Model> {
  const [text, { parseModel }] = await Promise.all([readModelText(path), import("../language/index.ts")]);
  return parseModel(text, { file: String(path), ...options });
}
