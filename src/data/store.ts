// Where columns are kept. Everything reads them a chunk at a time, so they need not be in memory.

/** Rows in a chunk. Chunks are summed apart and added in order, whoever computed them. */
export const CHUNK = 8192;

export interface Chunks {
  /** The values of chunk k, and no more. They may be overwritten by the next call. */
  get(k: number): Float64Array;
}

export interface GrowingChunks extends Chunks {
  /** Copies in the next chunk. Only the last may be short. */
  push(values: Float64Array): void;
}

export interface Store {
  create(): GrowingChunks;
  /** Frees what the store holds outside memory. */
  close?(): void;
}

/** Chunks in memory, several to an array. */
export class Slabs implements GrowingChunks {
  readonly slabs: Float64Array[];
  readonly perSlab: number;
  length: number;
  readonly #allocate: (length: number) => Float64Array;

  constructor(allocate: (length: number) => Float64Array, slabs: Float64Array[] = [], perSlab = 32, length = 0) {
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
    if (start === 0) this.slabs.push(this.#allocate(values.length < CHUNK ? values.length : this.perSlab * CHUNK));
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
