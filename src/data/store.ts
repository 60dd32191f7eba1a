// Where columns are kept. Everything reads them a chunk at a time, so they need not be in memory.

/** Rows in a chunk. Chunks are summed apart and added in order, whoever computed them. */
export const CHUNK = 8192;

/** One column's values. */
export interface Chunks {
  /** The values of chunk k, and no more. They may be overwritten by the next call. */
  get(k: number): Float64Array;
  /** One row's value, where that costs far less than its chunk. */
  at?(row: number): number;
}

export interface GrowingChunks extends Chunks {
  /** Copies in the next chunk. Only the last may be short. */
  push(values: Float64Array): void;
}

/** Makes the columns of one table, in memory or on disk. */
export interface Store {
  /** A new, empty column. */
  create(): GrowingChunks;
  /** Frees what the store holds outside memory. */
  close?(): void;
}

/** A slab is 2 MB: a long column needs few allocations, and none of them is ever copied to grow. */
const CHUNKS_PER_SLAB = 32;

/** A column in memory, as a list of arrays, called slabs, that each hold several chunks. */
export class Slabs implements GrowingChunks {
  readonly slabs: Float64Array[];
  /** Chunks in each slab. */
  readonly perSlab: number;
  /** Rows in the column. */
  length: number;
  readonly #allocate: (length: number) => Float64Array;

  constructor(
    allocate: (length: number) => Float64Array,
    slabs: Float64Array[] = [],
    perSlab = CHUNKS_PER_SLAB,
    length = 0,
  ) {
    this.slabs = slabs;
    this.perSlab = perSlab;
    this.length = length;
    this.#allocate = allocate;
  }

  /** An array as it stands, with no copy. */
  static of(values: Float64Array): Slabs {
    return new Slabs(allocatePlain, [values], Math.ceil(values.length / CHUNK) || 1, values.length);
  }

  get(k: number): Float64Array {
    const start = (k % this.perSlab) * CHUNK;
    return this.slabs[Math.floor(k / this.perSlab)].subarray(start, start + Math.min(CHUNK, this.length - k * CHUNK));
  }

  push(values: Float64Array): void {
    const start = this.length % (this.perSlab * CHUNK);
    if (start === 0) {
      // A short chunk is the last, so it needs no room after it.
      const isLast = values.length < CHUNK;
      this.slabs.push(this.#allocate(isLast ? values.length : this.perSlab * CHUNK));
    }
    this.slabs[this.slabs.length - 1].set(values, start);
    this.length += values.length;
  }
}

function allocatePlain(length: number): Float64Array {
  return new Float64Array(length);
}

export const memoryStore: Store = { create: () => new Slabs(allocatePlain) };

export function chunkCount(rows: number): number {
  return Math.ceil(rows / CHUNK);
}

export function valueAt(chunks: Chunks, row: number): number {
  return chunks.get(Math.floor(row / CHUNK))[row % CHUNK];
}

/** A new column in the store, with each of the `rows` values changed. */
export function mapChunks(chunks: Chunks, rows: number, store: Store, change: (value: number) => number): Chunks {
  const changed = store.create();
  for (let k = 0; k < chunkCount(rows); k++) changed.push(chunks.get(k).map(change));
  return changed;
}
