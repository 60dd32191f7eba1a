import { memo } from "../base/arrays.ts";
import { DataError } from "../base/errors.ts";
import { quote, suggest } from "../base/words.ts";
import { type Meaning, meaningOf } from "./meaning.ts";
import type { RowSet } from "./row-set.ts";
import { CHUNK, type Chunks, chunkCount, mapChunks, memoryStore, Slabs, type Store, valueAt } from "./store.ts";
import type { DateOrder } from "./time/parse.ts";
import { isTimeType, type TimeType } from "./time/units.ts";

export type ColumnType = "number" | "text" | "category" | TimeType;

/** One column. NaN marks a missing cell. Text and categories are held as codes, which are positions in `labels`. */
export interface Column {
  readonly chunks: Chunks;
  /** What the file declares. Without it, the column is what its cells show. */
  readonly type?: ColumnType;
  /** A category has them in the order of its levels. */
  readonly labels?: readonly string[];
  /** It is a category whose file gives the levels no order, so they sort as text does. */
  readonly lacksOrder?: boolean;
  /** Its dates are instants, held in UTC. */
  readonly isZoned?: boolean;
  /** Its dates have a slope in a formula, and are no factor. Models that were written for Stata files rely on that. */
  readonly isTrend?: boolean;
  /** How the user says that its labels, if they are dates, give day, month and year. */
  readonly dateOrder?: DateOrder;
  /** Names for some values of a numeric column, as Stata and SPSS keep them. */
  readonly valueLabels?: ReadonlyMap<number, string>;
  /** What its reader had to assume, in words that follow its name. It is a warning if the column is used. */
  readonly doubt?: string;
  /** It is known to have no missing cell. */
  readonly complete?: boolean;
}

/** What a reader supplies. Columns are asked for one at a time, so a fault in an unused one does no harm. */
export interface TableSource {
  readonly rows: number;
  readonly names: readonly string[];
  readonly store?: Store;
  /** What the reader had to assume or leave out. */
  readonly warnings?: readonly string[];
  /** The number that the input gives each row, if that is not its position from 1. A sheet has titles and gaps. */
  readonly rowNumbers?: Uint32Array;
  column(position: number): Column;
  /** Columns that the engine has added, which are not among the `names`. */
  readonly added?: { has(name: string): boolean; column(name: string): Column };
  /** Where a row stands in the input, such as "line 12". */
  place(row: number): string;
}

/** The engine's own columns start with this, and are not listed. */
const HIDDEN = "\0";

/** A sample takes rows in runs of this many, since 8 doubles fill one line of the cache. */
const RUN = 8;
/** The fractional parts of multiples of the golden ratio spread evenly over 0 to 1, and have no period. */
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** The first row of a sample's run. Its place within its stretch of `stride` runs varies from one to the next. */
function startOfRun(run: number, stride: number): number {
  return RUN * (run * stride + Math.floor(((run * GOLDEN) % 1) * stride));
}

/** Data that are ready to fit. Reading once and fitting many models saves the conversion each time. */
export class Table {
  readonly #source: TableSource;
  readonly #columns = new Map<string, Column>();
  readonly #computed = new Set<string>();
  readonly #numbers = new Map<string, Chunks>();
  readonly #samples = new Map<number, Table>();
  /** For each name, its positions in the header. Using a name that has several is an error. */
  readonly #positions = new Map<string, number[]>();

  /** @internal */
  constructor(source: TableSource) {
    this.#source = source;
    for (const [position, name] of source.names.entries())
      memo(this.#positions, name.normalize(), () => []).push(position);
  }

  get rowCount(): number {
    return this.#source.rows;
  }

  get columnNames(): readonly string[] {
    return this.#source.names;
  }

  /** Frees a streamed table's disk space now, and not when it is collected. It cannot be read after that. */
  close(): void {
    this.store.close?.();
  }

  /** @internal */
  get store(): Store {
    return this.#source.store ?? memoryStore;
  }

  /** @internal */
  get warnings(): readonly string[] {
    return this.#source.warnings ?? [];
  }

  /** @internal */
  get rowNumbers(): Uint32Array | undefined {
    return this.#source.rowNumbers;
  }

  /** @internal */
  has(name: string): boolean {
    return (
      this.#positions.has(name.normalize()) || this.#computed.has(name) || (this.#source.added?.has(name) ?? false)
    );
  }

  /**
   * @internal Keeps a column that follows from the others, such as a lag, unless it has that already. Tables that were made
   * from this one have it too. It is not among the `columnNames`.
   */
  compute(name: string, make: () => Column): void {
    memo(this.#columns, name, make);
    this.#computed.add(name);
  }

  /** @internal */
  column(name: string): Column {
    return memo(this.#columns, name, () => {
      const positions = this.#positions.get(String(name).normalize());
      if (!positions && this.#source.added?.has(name)) return this.#source.added.column(name);
      if (!positions) {
        const hint = suggest(String(name), this.columnNames, "columns");
        throw new DataError(`The data have no column ${quote(String(name))}. ${hint}`);
      }
      if (positions.length > 1) {
        const where = positions.map((position) => position + 1).join(" and ");
        throw new DataError(`The header has the name ${quote(name)} more than once, in columns ${where}. Rename one.`);
      }
      return this.#source.column(positions[0]);
    });
  }

  /** @internal What the column's labels stand for, if it has any. */
  meaning(name: string): Meaning | undefined {
    const { labels, dateOrder } = this.column(name);
    return labels && meaningOf(labels, dateOrder);
  }

  /** @internal Whether the column holds dates, times of day or durations, by its type or by what its texts show. */
  timeType(name: string): TimeType | undefined {
    const type = this.meaning(name)?.type ?? this.column(name).type;
    return isTimeType(type) ? type : undefined;
  }

  /** @internal Whether the column's dates are instants, by its type or by what its texts show. */
  isZoned(name: string): boolean {
    return (this.meaning(name) ?? this.column(name)).isZoned ?? false;
  }

  /** @internal Whether the column has value labels, and one for every value that occurs. */
  isFullyLabelled(name: string): boolean {
    const { valueLabels } = this.column(name);
    return valueLabels !== undefined && !this.find(name, (value) => !valueLabels.has(value) && !Number.isNaN(value));
  }

  /** @internal A column as numbers. Text that shows numbers or dates is converted once. */
  numbers(name: string): Chunks {
    const { chunks, labels } = this.column(name);
    if (!labels) return chunks;
    return memo(this.#numbers, name, () => {
      const { numbers } = this.meaning(name) as Meaning;
      return mapChunks(chunks, this.rowCount, this.store, (code) => numbers[code] ?? Number.NaN);
    });
  }

  /** @internal The same rows, with each column changed when it is first used. */
  map(change: (column: Column, name: string) => Column, store = this.store): Table {
    return new Table({ ...this.#source, store, ...this.#columnsFrom((name) => change(this.column(name), name)) });
  }

  /** The columns of a table that has one for each of these, and those named `more`. */
  #columnsFrom(
    make: (name: string) => Column,
    more: readonly string[] = [],
  ): Pick<TableSource, "names" | "column" | "added"> {
    const names = [...this.columnNames, ...more.filter((name) => !name.startsWith(HIDDEN))];
    const added = { has: (name: string) => more.includes(name) || this.has(name), column: make };
    return { names, column: (position) => make(names[position]), added };
  }

  /** @internal The same rows, with numbers in place of the codes of text. */
  get numeric(): Table {
    return this.map((_, name) => ({ chunks: this.numbers(name) }));
  }

  /** @internal Shows `visit` a column, chunk by chunk. */
  each(name: string, visit: (values: Float64Array, first: number) => void): void {
    const { chunks } = this.column(name);
    for (let k = 0; k < chunkCount(this.rowCount); k++) visit(chunks.get(k), k * CHUNK);
  }

  /** @internal The first row in which a column's value passes the test, and that value. */
  find(name: string, test: (value: number) => boolean): { row: number; value: number } | undefined {
    const { chunks } = this.column(name);
    for (let k = 0; k < chunkCount(this.rowCount); k++) {
      const values = chunks.get(k);
      const i = values.findIndex(test);
      if (i >= 0) return { row: k * CHUNK + i, value: values[i] };
    }
    return undefined;
  }

  /** @internal */
  value(name: string, row: number): number {
    return valueAt(this.column(name).chunks, row);
  }

  /** @internal Where a row stands in the input, in words for a message. */
  place(row: number): string {
    return this.#source.place(row);
  }

  /** A table of some of these rows. `original` gives each one's row here, and `pick` copies them out of a column. */
  #subset(rows: number, original: (row: number) => number, pick: (name: string) => Chunks): Table {
    return new Table({
      rows,
      store: this.store,
      ...this.#columnsFrom((name) => ({ ...this.column(name), chunks: pick(name) })),
      place: (row) => this.place(original(row)),
    });
  }

  /** @internal The same rows with more columns. */
  with(added: Readonly<Record<string, Column>>): Table {
    return new Table({
      rows: this.rowCount,
      ...this.#columnsFrom(
        (name) => (Object.hasOwn(added, name) ? added[name] : this.column(name)),
        Object.keys(added),
      ),
      store: this.store,
      warnings: this.warnings,
      place: (row) => this.place(row),
    });
  }

  /** @internal The other rows, which keep their places in the input. */
  without(dropped: RowSet): Table {
    if (dropped.size === 0) return this;
    const pick = (name: string): Chunks => {
      const kept = this.store.create();
      const buffer = new Float64Array(Math.min(CHUNK, this.rowCount));
      let filled = 0;
      this.each(name, (values, first) => {
        for (let i = 0; i < values.length; i++) {
          if (dropped.has(first + i)) continue;
          buffer[filled++] = values[i];
          if (filled < CHUNK) continue;
          kept.push(buffer);
          filled = 0;
        }
      });
      if (filled > 0) kept.push(buffer.subarray(0, filled));
      return kept;
    };
    return this.#subset(this.rowCount - dropped.size, (row) => dropped.nthOutside(row), pick);
  }

  /**
   * @internal A sample of one row in `stride`, in memory. It takes one run of rows from each stretch of `stride` runs.
   * The place within the stretch varies, so that data with a period, such as a panel, are not sampled at one phase.
   */
  sample(stride: number): Table {
    return memo(this.#samples, stride, () =>
      this.#subset(
        RUN * Math.floor(this.rowCount / (RUN * stride)),
        (row) => startOfRun(Math.floor(row / RUN), stride) + (row % RUN),
        (name) => this.sampleOf(this.column(name).chunks, stride),
      ),
    );
  }

  /** @internal Any column of these rows, in the rows of that sample. */
  sampleOf(chunks: Chunks, stride: number): Chunks {
    const runs = Math.floor(this.rowCount / (RUN * stride));
    const picked = new Float64Array(RUN * runs);
    let held: { readonly k: number; readonly values: Float64Array } | undefined;
    for (let run = 0; run < runs; run++) {
      const start = startOfRun(run, stride);
      const k = Math.floor(start / CHUNK);
      if (!chunks.at && held?.k !== k) held = { k, values: chunks.get(k) };
      for (let i = 0; i < RUN; i++)
        picked[RUN * run + i] = held ? held.values[start - k * CHUNK + i] : (chunks.at?.(start + i) as number);
    }
    return Slabs.of(picked);
  }
}
