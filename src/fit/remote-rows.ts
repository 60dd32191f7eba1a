// Passes over rows that only a supplier can reach, a batch at a time.
import { DataError, OptionError } from "../base/errors.ts";
import { quote } from "../base/words.ts";
import { type Data, toTable } from "../data/input.ts";
import { memoryStore } from "../data/store.ts";
import { type Column, Table } from "../data/table.ts";
import type { Declared } from "../problem/build.ts";
import { checkWeights, type RowOptions, selectRows } from "../problem/rows.ts";
import { answer, type Request, type Work } from "../runtime/work.ts";

/** Turns a batch of rows into sums. The sums of batches add, entry by entry, to the sums of all their rows. */
export type SumStep = (batch: Data) => Float64Array;

/** Runs the step on every batch of the data, and returns the total. It is called once for each pass. */
export type SumSupplier = (step: SumStep) => ArrayLike<number> | Promise<ArrayLike<number>>;

/** What a pass finds out about the rows themselves. */
export interface RowCounts {
  readonly used: number;
  readonly dropped: number;
  /** Those whose weight or frequency is zero. */
  readonly absent: number;
  readonly gaps: ReadonlyMap<string, number>;
}

/** The batch, with its text coded as the sample's is. */
function recoded(data: Data, sample: Table, texts: ReadonlySet<string>): Table {
  const batch = toTable(data, texts);
  const column = (position: number): Column => {
    const name = sample.columnNames[position];
    const own = batch.column(name);
    const { labels } = sample.column(name);
    if (!own.labels && !labels) return own;
    const codes = new Map(labels?.map((label, code) => [label, code]));
    const chunks = memoryStore.create();
    const codeOf = (value: number): number => {
      const label = own.labels?.[value] ?? String(value);
      const code = Number.isNaN(value) ? value : codes.get(label);
      if (code === undefined)
        throw new DataError(`A batch has the text ${quote(label)} in column ${quote(name)}, and the sample does not.`);
      return code;
    };
    batch.each(name, (values) => chunks.push(values.map(codeOf)));
    return { ...sample.column(name), chunks, complete: false };
  };
  return new Table({
    rows: batch.rowCount,
    names: sample.columnNames,
    column,
    place: (row) => `${batch.place(row)} of a batch`,
  });
}

/** The rows that a model which was declared on a sample of them can use. */
export class RemoteRows {
  readonly #supply: SumSupplier;
  readonly #options: RowOptions;
  readonly #sample: Table;
  readonly #needed: ReadonlySet<string>;
  readonly #texts: ReadonlySet<string>;
  /** The columns whose missing values are counted. */
  readonly #watched: readonly string[];
  /** The rows used, dropped and absent, and then the gaps in each of those columns. */
  #counts: Float64Array | undefined;

  constructor(supply: SumSupplier, { builder }: Declared, options: RowOptions) {
    const { table, touched } = builder.frame;
    this.#supply = supply;
    this.#options = options;
    this.#sample = table;
    this.#needed = builder.needed;
    this.#texts = new Set([...touched].filter((name) => table.column(name).labels));
    this.#watched = [...new Set([...this.#needed, options.weights, options.frequency])].filter(
      (name) => name !== undefined,
    );
  }

  /** As the passes so far have found them. */
  get counts(): RowCounts {
    const [used = 0, dropped = 0, absent = 0, ...missing] = this.#counts ?? [];
    const gaps = this.#watched.flatMap((name, k) => (missing[k] > 0 ? [[name, missing[k]] as const] : []));
    return { used, dropped, absent, gaps: new Map(gaps) };
  }

  /** The total over all batches of so many sums, which `sumsOf` makes from the rows of a batch that can be used. */
  async total(size: number, sumsOf: (batch: Table) => ArrayLike<number>): Promise<Float64Array> {
    const length = size + 3 + this.#watched.length;
    const given = await this.#supply((data) => {
      const batch = recoded(data, this.#sample, this.#texts);
      const sums = new Float64Array(length);
      if (batch.rowCount === 0) return sums;
      checkWeights(batch, this.#options);
      const { table, dropped, absent, gaps } = selectRows(batch, this.#needed, this.#options);
      sums.set(sumsOf(table));
      sums.set([table.rowCount, dropped.size, absent, ...this.#watched.map((name) => gaps.get(name) ?? 0)], size);
      return sums;
    });
    if (given?.length !== length)
      throw new OptionError("The supplier must return the total of what the step gives for each batch.");
    const total = Float64Array.from(given);
    const counts = total.subarray(size);
    if (this.#counts?.some((value, k) => value !== counts[k]))
      throw new DataError("The data changed between two passes.");
    this.#counts = counts;
    return total.subarray(0, size);
  }

  /** A request for single rows, or for a sample of them, is answered from the sample, as if it were of that size. */
  #fromSample(request: Request): Float64Array {
    const scale = this.counts.used / (request.stride ?? 1) / this.#sample.rowCount;
    return answer({ ...request, stride: undefined }, this.#sample).map((sum) => sum * scale);
  }

  /** Runs work to its end. */
  async run<T>(work: Work<T>): Promise<T> {
    let state = work.next();
    while (!state.done) {
      const request = state.value;
      const isLocal = request.visit || request.stride;
      state = work.next(
        isLocal
          ? this.#fromSample(request)
          : await this.total(request.plan.program.sums, (batch) => answer(request, batch)),
      );
    }
    return state.value;
  }
}
