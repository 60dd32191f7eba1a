// Builds one table from data that come in batches, such as the row groups of a Parquet file.
import { DataError } from "../base/errors.ts";
import { quote } from "../base/words.ts";
import { type Data, toTable } from "./input.ts";
import { shownValue } from "./shown-value.ts";
import { CHUNK, type Store } from "./store.ts";
import { type Column, Table } from "./table.ts";
import { ColumnWriter, notRead } from "./writer.ts";

/** Gives the data from the start, in batches, each time that it is called. */
export type BatchSource = () => AsyncIterable<Data> | Iterable<Data>;

export interface BatchOptions {
  readonly store: Store;
  /** Whether a column is to be read. */
  readonly wanted: (name: string) => boolean;
  readonly warnings?: readonly string[];
}

/** For each column that has been met so far, whether it is read as text. It lasts from one reading to the next. */
type ColumnKinds = Map<string, boolean>;

/** Copies `rows` rows, from row `from` of a batch to row `to` of a writer's buffer. They must lie within one chunk. */
type Copy = (from: number, rows: number, to: number) => void;

/** Makes the function that copies the batch's column. Undefined if that is text, and the writer holds numbers. */
function copierOf(batch: Table, writer: ColumnWriter): Copy | undefined {
  const column = batch.has(writer.name) ? batch.column(writer.name) : undefined;
  if (!column || !batch.find(writer.name, (value) => !Number.isNaN(value))) {
    writer.complete = false;
    return (_from, rows, to) => writer.buffer.fill(Number.NaN, to, to + rows);
  }
  if (column.labels && !writer.dictionary) return undefined;
  writer.declare(column);
  // All the labels are added first, which keeps a category's order.
  const codes = column.labels?.map((label) => writer.codeOf(label));
  const codeOf = (value: number): number => codes?.[value] ?? writer.codeOf(String(shownValue(column, value)));
  return (from, rows, to) => {
    const values = column.chunks.get(Math.floor(from / CHUNK));
    const { buffer, dictionary } = writer;
    for (let i = 0; i < rows; i++) {
      const value = values[(from % CHUNK) + i];
      if (Number.isNaN(value)) writer.complete = false;
      buffer[to + i] = dictionary && !Number.isNaN(value) ? codeOf(value) : value;
    }
  };
}

/** As `copierOf`, but a column that cannot be read keeps its fault until it is used, and nothing is copied. */
function copierOrFault(batch: Table, writer: ColumnWriter): Copy | undefined {
  try {
    if (!writer.fault) return copierOf(batch, writer);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    writer.fault = error;
  }
  return () => {};
}

function isTextColumn(batch: Table, name: string): boolean {
  try {
    return batch.column(name).labels !== undefined;
  } catch (error) {
    // The copy meets the same fault, and keeps it until the column is used.
    if (error instanceof DataError) return false;
    throw error;
  }
}

/**
 * Reads the source once. If a later batch has a new column, or text in a column of numbers, it notes that in `kinds`
 * and returns undefined, and the source must be read again.
 */
async function tryReading(
  source: BatchSource,
  kinds: ColumnKinds,
  { store, wanted, warnings }: BatchOptions,
): Promise<Table | undefined> {
  let writers: ColumnWriter[] | undefined;
  let rows = 0;
  /** How many rows each writer's buffer holds. The buffers fill in step. */
  let filled = 0;
  for await (const data of source()) {
    const textColumns = new Set([...kinds.keys()].filter((name) => kinds.get(name)));
    const batch = toTable(data, textColumns);
    if (batch.rowCount === 0) continue;
    const newNames = batch.columnNames.filter((name) => !kinds.has(name));
    for (const name of newNames) kinds.set(name, wanted(name) && isTextColumn(batch, name));
    if (writers && newNames.length > 0) return undefined;
    writers ??= [...kinds]
      .filter(([name]) => wanted(name))
      .map(([name, isText]) => new ColumnWriter(name, isText, store));
    const copiers = writers.map((writer) => copierOrFault(batch, writer));
    const nowText = writers.filter((_, k) => !copiers[k]);
    for (const { name } of nowText) kinds.set(name, true);
    if (nowText.length > 0) return undefined;
    let from = 0;
    while (from < batch.rowCount && writers.length > 0) {
      // Copy up to the end of the buffers, of the batch, or of the batch's chunk, whichever comes first.
      const capacity = writers[0].buffer.length;
      const size = Math.min(capacity - filled, batch.rowCount - from, CHUNK - (from % CHUNK));
      for (const copy of copiers) copy?.(from, size, filled);
      from += size;
      filled += size;
      if (filled === capacity) for (const writer of writers) filled = writer.makeRoom();
    }
    rows += batch.rowCount;
  }
  const names = [...kinds.keys()];
  const getters = new Map(writers?.map((writer) => [writer.name, writer.finish(filled)]));
  const column = (position: number): Column => {
    const get = getters.get(names[position]) ?? notRead(names[position]);
    return get();
  };
  return new Table({ rows, names, store, warnings, column, place: (row) => `row ${row + 1}` });
}

/** Reads the source once, and again whenever a column appears or changes from numbers to text on the way. */
export async function readBatches(source: BatchSource, options: BatchOptions): Promise<Table> {
  const kinds: ColumnKinds = new Map();
  const used = new WeakSet<object>();
  // An iterator that was read before would go on where it stopped, and rows would be lost in silence.
  const fromTheStart: BatchSource = () => {
    const batches = source();
    if ("next" in batches && used.has(batches)) {
      throw new DataError(
        `The source gave the same iterator twice, but ${quote([...kinds.keys()].join(", "))} must be read again. Start a new one on each call.`,
      );
    }
    used.add(batches);
    return batches;
  };
  for (;;) {
    const table = await tryReading(fromTheStart, kinds, options);
    if (table) return table;
  }
}
