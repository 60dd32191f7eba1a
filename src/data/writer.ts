import { DataError } from "../base/errors.ts";
import { count, quote } from "../base/words.ts";
import { Dictionary } from "./cells.ts";
import { CHUNK, type GrowingChunks, type Store } from "./store.ts";
import type { Column } from "./table.ts";
import { isTimeType } from "./time/units.ts";

/** A `Map` holds at most 2^24 entries, and a text may take two: as it was written, and normalised. */
const MOST_TEXTS = 2 ** 23;
/** A buffer starts small and grows to a chunk, since a file may have thousands of columns and few rows. */
const FIRST_CAPACITY = 64;
const GROWTH = 4;

/** Fills one column of a table that is being read, a chunk at a time. */
export class ColumnWriter {
  readonly name: string;
  /** The chunk that is being filled. The reader writes to it directly, and calls `makeRoom` when it is full. */
  buffer = new Float64Array(FIRST_CAPACITY);
  /** Present if the column is text. */
  readonly dictionary: Dictionary | undefined;
  /** The reader clears this when it writes a missing cell. */
  complete = true;
  /** Why the column cannot be used. It is thrown only if the column is asked for. */
  fault: DataError | undefined;
  readonly #chunks: GrowingChunks;
  /** What the batches so far have said of the column. */
  #declared: Omit<Column, "chunks"> | undefined;

  constructor(name: string, isText: boolean, store: Store) {
    this.name = name;
    this.dictionary = isText ? new Dictionary() : undefined;
    this.#chunks = store.create();
  }

  /** Notes a batch's type. Where batches differ, the column is what its cells show, unless that would mix days with numbers. */
  declare({ type, isZoned, lacksOrder, valueLabels, dateOrder }: Column): void {
    const earlier = this.#declared;
    this.#declared ??= { type, isZoned, lacksOrder, valueLabels, dateOrder };
    if (!earlier || earlier.type === type) return;
    if (!this.dictionary && (isTimeType(type) || isTimeType(earlier.type)))
      throw new DataError(
        `Column ${quote(this.name)} holds ${earlier.type ?? "number"}s in some parts of the data, and ${type ?? "number"}s in others.`,
      );
    const areBothText = [type, earlier.type].every((own) => own === "text" || own === "category");
    this.#declared = { type: areBothText ? "text" : undefined, dateOrder };
  }

  codeOf(text: string): number {
    const dictionary = this.dictionary as Dictionary;
    if (dictionary.labels.length < MOST_TEXTS) return dictionary.codeOf(text);
    this.fault ??= new DataError(
      `Column ${quote(this.name)} has over ${count(MOST_TEXTS, "distinct text")}, which is the limit.`,
    );
    return Number.NaN;
  }

  /** Stores the full buffer as a chunk, or enlarges it if it is less than one. Returns how many rows it then holds. */
  makeRoom(): number {
    const full = this.buffer;
    if (full.length === CHUNK) {
      this.#chunks.push(full);
      return 0;
    }
    this.buffer = new Float64Array(Math.min(CHUNK, GROWTH * full.length));
    this.buffer.set(full);
    return full.length;
  }

  /** Stores the buffer's first `filled` rows. Returns a function that gives the column, or throws its fault. */
  finish(filled: number): () => Column {
    if (filled > 0) this.#chunks.push(this.buffer.subarray(0, filled));
    const column = {
      ...this.#declared,
      chunks: this.#chunks,
      labels: this.dictionary?.labels,
      complete: this.complete,
    };
    const { fault } = this;
    return () => {
      if (fault) throw fault;
      return column;
    };
  }
}

/** Stands in for what `finish` returns, for a column that was not wanted. */
export function notRead(name: string): () => never {
  return () => {
    throw new DataError(`Column ${quote(name)} was not among the columns chosen for reading.`);
  };
}
