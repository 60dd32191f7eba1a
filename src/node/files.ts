import { stat } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { decodeFile } from "../base/encoding.ts";
import { ModelError, OptionError } from "../base/errors.ts";
import { checkOptionNames, choose, optionName } from "../base/options.ts";
import { type BatchSource, readBatches } from "../data/batches.ts";
import type { ByteSource } from "../data/csv/read.ts";
import { type Data, toTable } from "../data/input.ts";
import { withMissing, withMissingDates } from "../data/missing.ts";
import type { Column, Table } from "../data/table.ts";
import { withCompactDates } from "../data/time/compact.ts";
import { DATE_ORDERS, type DateOrder } from "../data/time/parse.ts";
import { FIT_OPTIONS, type FitOptions } from "../fit/options.ts";
import type { ParseOptions } from "../language/index.ts";
import type { Model } from "../model/model.ts";
import { fit } from "../result/fit.ts";
import type { FitResult } from "../result/fit-result.ts";
import { cannotRead, gather, inputOf } from "./bytes.ts";
import { readAnyFormat, readFolder } from "./formats/detect.ts";
import { type FormatOptions, MEGABYTE } from "./formats/format.ts";
import { Host, type HostOptions } from "./host.ts";

/** The path of a file or of a folder of Parquet files, or `"-"` for standard input; data in memory; or a function that gives the data in batches. */
export type Source = string | URL | Data | BatchSource;

export interface ReadOptions extends HostOptions, Omit<FormatOptions, "store" | "wanted" | "na"> {
  /** Texts or numbers that mean a missing value in a file, besides the usual ones. */
  readonly na?: readonly string[];
  /** The order of day, month and year in dates such as 01/02/2020, where a column's own dates do not show it. */
  readonly dates?: DateOrder;
  /** The columns to read, or a test of their names. The default is all. */
  readonly columns?: readonly string[] | ((name: string) => boolean);
}

const FILE_OPTIONS = ["na", "delimiter", "decimal", "encoding", "skip", "sheet"] as const;
const READ_OPTIONS = [
  "threads",
  "stream",
  "progress",
  "columns",
  "dates",
  ...FILE_OPTIONS,
] satisfies (keyof ReadOptions)[];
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
  const formatOptions = { ...options, store: host.store, wanted, na: options.na ?? [] };
  const stats = path === "-" ? undefined : await stat(path);
  const name = path instanceof URL ? fileURLToPath(path) : path;
  if (stats?.isDirectory()) return readFolder(name, formatOptions);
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
    // A name such as /dev/stdin would mean another file to another process.
    const isOnDisk = stats?.isFile() && !/^\/(dev|proc)\/(stdin|fd|self)/.test(name);
    return await readAnyFormat(source, formatOptions, isOnDisk ? name : undefined);
  } finally {
    input.close();
  }
}

async function readSource(
  source: Source,
  host: Host,
  wanted: (name: string) => boolean,
  options: ReadOptions,
): Promise<Table> {
  const { store } = host;
  if (typeof source === "string" || source instanceof URL) {
    return readFile(source, host, wanted, options).catch((error) =>
      Promise.reject(error.syscall ? cannotRead(source, error) : error),
    );
  }
  if (typeof source === "function") return readBatches(source, { store, wanted });
  const table = toTable(source);
  return options.stream ? readBatches(() => [table], { store, wanted }) : table;
}

/** Reads the data, and returns the table together with the host whose threads will sum over its rows. */
export async function openTable(source: Source, options: ReadOptions): Promise<[Table, Host]> {
  checkOptionNames(options, READ_OPTIONS);
  const { columns = () => true, dates, na = [] } = options;
  choose("dates", dates, DATE_ORDERS);
  if (typeof columns !== "function" && !Array.isArray(columns))
    throw new OptionError(`${optionName("columns")} takes names, or a function of a name.`);
  const wanted = typeof columns === "function" ? columns : (name: string) => columns.includes(name);
  checkFileOptions(typeof source === "string" || source instanceof URL, options);
  const host = new Host(options);
  const { store } = host;
  try {
    const table = await readSource(source, host, wanted, options);
    const withDates = (given: Column): Column => {
      const { rowCount } = table;
      const column = { ...given, dateOrder: dates ?? given.dateOrder };
      const compact = dates === "ymd" ? withCompactDates(column, rowCount, store) : column;
      if (compact !== column) return withMissing(compact, rowCount, na, store);
      return withMissingDates(column, rowCount, na, store);
    };
    // A table runs on the threads of its store's host.
    return [table.map(withDates, store), host];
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
