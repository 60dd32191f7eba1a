// Builds one table from data that come in batches, such as the row groups of a Parquet file.
import { DataError } from "../base/errors.ts";
import { quote } from "../base/words.ts";
import { type Data, toTable } from "./input.ts";
import { CHUNK, type Store } from "./store.ts";
import { type Column, Table } from "./table.ts";
import { ColumnWriter, notRead } from "./writer.ts";

/** Gives the data from the start, in batches, each time that it is called. */
export type BatchSource = () => AsyncIterable<Data> | Iterable<Data>;

export interface BatchOptions {
  readonly store: Store;
  /** Whether a column is to be read. */
  readonly wanted: (name: string) => boolean;
}

/** For each column that has been met so far, whether it is read as text. It lasts from one reading to the next. */
type ColumnKinds = Map<string, boolean>;

/**
 * Copies `rows` rows, from row `from` of a batch to row `to` of the writer's buffer. They must lie within one chunk.
 * It returns false, and copies nothing, if they are text and the writer holds numbers.
 */
function copy(batch: Table, from: number, rows: number, writer: ColumnWriter, to: number): boolean {
  const column = batch.has(writer.name) ? batch.column(writer.name) : undefined;
  if (column?.labels && !writer.dictionary) return false;
  const values = column?.chunks.get(Math.floor(from / CHUNK));
  for (let i = 0; i < rows; i++) {
    const value = values ? values[(from % CHUNK) + i] : Number.NaN;
    if (Number.isNaN(value)) writer.complete = false;
    const isText = writer.dictionary && !Number.isNaN(value);
    writer.buffer[to + i] = isText ? writer.codeOf(column?.labels?.[value] ?? String(value)) : value;
  }
  return true;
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
  { store, wanted }: BatchOptions,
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
    let from = 0;
    while (from < batch.rowCount && writers.length > 0) {
      // Copy up to the end of the buffers, of the batch, or of the batch's chunk, whichever comes first.
      const capacity = writers[0].buffer.length;
      const size = Math.min(capacity - filled, batch.rowCount - from, CHUNK - (from % CHUNK));
      for (const writer of writers) {
        try {
          if (writer.fault || copy(batch, from, size, writer, filled)) continue;
          kinds.set(writer.name, true);
          return undefined;
        } catch (error) {
          if (!(error instanceof DataError)) throw error;
          writer.fault = error;
        }
      }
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
  return new Table({ rows, names, store, column, place: (row) => `row ${row + 1}` });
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
