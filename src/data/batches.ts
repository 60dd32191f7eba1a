// One table from a source of batches.
import { DataError } from "../base/errors.ts";
import { quote } from "../base/words.ts";
import { type Data, toTable } from "./input.ts";
import { CHUNK, type Store } from "./store.ts";
import { Table } from "./table.ts";
import { ColumnWriter, notRead } from "./writer.ts";

/** Gives the data from the start, in batches, each time that it is called. */
export type BatchSource = () => AsyncIterable<Data> | Iterable<Data>;

export interface BatchOptions {
  readonly store: Store;
  readonly wanted: (name: string) => boolean;
}

/** Copies rows of a batch into the writer's buffer. It returns false if they are text and the writer holds numbers. */
function copy(batch: Table, from: number, rows: number, writer: ColumnWriter, at: number): boolean {
  const column = batch.has(writer.name) ? batch.column(writer.name) : undefined;
  if (column?.labels && !writer.dictionary) return false;
  const values = column?.chunks.get(Math.floor(from / CHUNK));
  for (let i = 0; i < rows; i++) {
    const value = values ? values[(from % CHUNK) + i] : Number.NaN;
    if (Number.isNaN(value)) writer.complete = false;
    const isText = writer.dictionary && !Number.isNaN(value);
    writer.buffer[at + i] = isText ? writer.codeOf(column?.labels?.[value] ?? String(value)) : value;
  }
  return true;
}

/** One reading. It gives up at a column that turns out to be text or that only later batches have, and notes which. */
async function attempt(
  source: BatchSource,
  known: Map<string, boolean>,
  { store, wanted }: BatchOptions,
): Promise<Table | undefined> {
  let writers: ColumnWriter[] | undefined;
  let [rows, filled] = [0, 0];
  for await (const data of source()) {
    const batch = toTable(data, new Set([...known].flatMap(([name, isText]) => (isText ? [name] : []))));
    if (batch.rowCount === 0) continue;
    const fresh = batch.columnNames.filter((name) => !known.has(name));
    for (const name of fresh) known.set(name, wanted(name) && isText(batch, name));
    if (writers && fresh.length > 0) return undefined;
    writers ??= [...known]
      .filter(([name]) => wanted(name))
      .map(([name, isText]) => new ColumnWriter(name, isText, store));
    for (let from = 0; from < batch.rowCount && writers.length > 0; ) {
      const room = writers[0].buffer.length;
      const size = Math.min(room - filled, batch.rowCount - from, CHUNK - (from % CHUNK));
      for (const writer of writers) {
        try {
          if (!writer.fault && !copy(batch, from, size, writer, filled)) return void known.set(writer.name, true);
        } catch (error) {
          if (!(error instanceof DataError)) throw error;
          writer.fault = error;
        }
      }
      from += size;
      filled += size;
      if (filled === room) for (const writer of writers) filled = writer.makeRoom();
    }
    rows += batch.rowCount;
  }
  const names = [...known.keys()];
  const columns = new Map(writers?.map((writer) => [writer.name, writer.finish(filled)]));
  const column = (position: number) => (columns.get(names[position]) ?? notRead(names[position]))();
  return new Table({ rows, names, store, column, place: (row) => `row ${row + 1}` });
}

function isText(batch: Table, name: string): boolean {
  try {
    return batch.column(name).labels !== undefined;
  } catch (error) {
    // The copy meets the same fault, and keeps it until the column is used.
    if (error instanceof DataError) return false;
    throw error;
  }
}

/** Reads the source once, or again for each column that changes from numbers to text on the way. */
export async function readBatches(source: BatchSource, options: BatchOptions): Promise<Table> {
  const known = new Map<string, boolean>();
  const seen = new WeakSet<object>();
  const fresh: BatchSource = () => {
    const batches = source();
    if ("next" in batches && seen.has(batches)) {
      throw new DataError(
        `The source gave the same iterator twice, but ${quote([...known.keys()].join(", "))} must be read again. Start a new one on each call.`,
      );
    }
    seen.add(batches);
    return batches;
  };
  for (;;) {
    const table = await attempt(fresh, known, options);
    if (table) return table;
  }
}
