import { decodeFile } from "../base/encoding.ts";
import { ModelError, OptionError } from "../base/errors.ts";
import { checkOptionNames, choose, optionName } from "../base/options.ts";
import { type BatchSource, readBatches } from "../data/batches.ts";
import type { ByteSource } from "../data/csv/read.ts";
import { type Data, toTable } from "../data/input.ts";
import type { Store } from "../data/store.ts";
import { Table } from "../data/table.ts";
import { FIT_OPTIONS, type FitOptions } from "../fit/options.ts";
import type { ParseOptions } from "../language/index.ts";
import type { Model } from "../model/model.ts";
import { fit } from "../result/fit.ts";
import type { FitResult } from "../result/fit-result.ts";
import { cannotRead, gather, inputOf } from "./bytes.ts";
import { readAnyFormat } from "./formats/detect.ts";
import { type FormatOptions, MEGABYTE } from "./formats/format.ts";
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
const LARGE_FILE = 4 * MEGABYTE;
const KILOBYTE = 2 ** 10;
/** A larger "model" is most likely a data file that was given in its place. */
const LARGEST_MODEL = 256 * KILOBYTE;
/** A tab, a space, or an ASCII mark other than the double quote, the minus sign and the point. */
const VALID_DELIMITER = /^[\t !#-,/:-@[-`{-~]$/;

function checkFileOptions(isFile: boolean, options: ReadOptions): void {
  const { na = [], delimiter = ",", decimal, skip = 0 } = options;
  const given = FILE_OPTIONS.find((name) => options[name] !== undefined);
  if (given && !isFile) throw new OptionError(`${optionName(given)} does not apply: it is for reading a file.`);
  if (!Array.isArray(na) || !na.every((text) => typeof text === "string"))
    throw new OptionError(`${optionName("na")} takes texts, such as ["-99"].`);
  if (!VALID_DELIMITER.test(delimiter))
    throw new OptionError(
      `${optionName("delimiter")} must be a tab, a space, or one mark such as ; that is not a quote or part of a number.`,
    );
  choose("decimal", decimal, [".", ","]);
  if (!Number.isInteger(skip) || skip < 0)
    throw new OptionError(`${optionName("skip")} must be a whole number, 0 or more.`);
}

async function readFile(
  path: string | URL,
  host: Host,
  wanted: (name: string) => boolean,
  options: ReadOptions,
): Promise<Table> {
  const input = await inputOf(path, !!options.stream);
  if (input.size > LARGE_FILE) host.warmUp();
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

/** The same columns, uncopied, in a table that belongs to this store and so runs on its host's threads. */
function withStore(table: Table, store: Store): Table {
  const names = table.columnNames;
  return new Table({
    rows: table.rowCount,
    names,
    warnings: table.warnings,
    store,
    column: (position) => table.column(names[position]),
    place: (row) => table.place(row),
  });
}

/** Reads the data, and returns the table together with the host whose threads will sum over its rows. */
export async function openTable(source: Source, options: ReadOptions): Promise<[Table, Host]> {
  checkOptionNames(options, READ_OPTIONS);
  const { columns = () => true } = options;
  if (typeof columns !== "function" && !Array.isArray(columns))
    throw new OptionError(`${optionName("columns")} takes names, or a function of a name.`);
  const wanted = typeof columns === "function" ? columns : (name: string) => columns.includes(name);
  checkFileOptions(typeof source === "string" || source instanceof URL, options);
  const host = new Host(options);
  const { store } = host;
  try {
    if (typeof source === "string" || source instanceof URL) {
      const table = await readFile(source, host, wanted, options).catch((error) =>
        Promise.reject(error.syscall ? cannotRead(source, error) : error),
      );
      return [table, host];
    }
    if (typeof source === "function") return [await readBatches(source, { store, wanted }), host];
    const table = toTable(source);
    if (options.stream) return [await readBatches(() => [table], { store, wanted }), host];
    return [withStore(table, store), host];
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

/** The text of a model file, in whichever encoding it was saved. */
export async function readModelText(path: string | URL): Promise<string> {
  const bytes = await inputOf(path, false)
    .then(({ source }) => gather(source, LARGEST_MODEL))
    .catch((error) => Promise.reject(cannotRead(path, error, ModelError)));
  if (!bytes)
    throw new ModelError(
      `${path} is over ${LARGEST_MODEL / KILOBYTE} kB, which is the limit for a model. The model comes first, and then the data.`,
    );
  return decodeFile(bytes);
}

/**
 * Reads a model file. It may call every block of "mestimate/estimating-functions", and those in `options.blocks`, which
 * take the place of any with the same name.
 */
export async function readModel(path: string | URL, options: ParseOptions = {}): Promise<Model> {
  const [text, { parseModel }, catalogue] = await Promise.all([
    readModelText(path),
    import("../language/index.ts"),
    import("../../estimating-functions/catalogue.ts"),
  ]);
  return parseModel(text, { file: String(path), ...options, blocks: { ...catalogue.blocks, ...options?.blocks } });
}
