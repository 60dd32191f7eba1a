// A pass that several threads work on. Each takes the next free chunk and leaves its sums in that chunk's own place, so
// who computed what cannot change the total.
import { type Chunks, Slabs } from "../data/store.ts";
import type { Job } from "../runtime/work.ts";
import { SpooledChunks } from "./spool.ts";

/** A column in a form that another thread can open with no copy. */
type Handle =
  Pick<Slabs, "slabs" | "perSlab" | "length"> | (Pick<SpooledChunks, "offsets" | "length"> & { readonly file: number });

export interface SharedJob extends Omit<Job, "columns"> {
  readonly columns: readonly Handle[];
  /** The chunks to do are `first` and the `count - 1` after it. */
  readonly first: number;
  readonly count: number;
  /**
   * `state[k]` is 1 once the k-th of those chunks is done. The last entry, `state[count]`, is the next that is free.
   */
  readonly state: Int32Array;
  /** Each chunk's sums, end to end. */
  readonly sums: Float64Array;
}

/** Doubles that all threads can see. */
export function allocateShared(length: number): Float64Array {
  return new Float64Array(new SharedArrayBuffer(Float64Array.BYTES_PER_ELEMENT * length));
}

/** Flags or counters that all threads can see, for use with `Atomics`. They start at 0. */
export function allocateFlags(length: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT * length));
}

/** The slab itself if it is in shared memory, and otherwise a copy that is. */
function inSharedMemory(slab: Float64Array): Float64Array {
  if (slab.buffer instanceof SharedArrayBuffer) return slab;
  const copy = allocateShared(slab.length);
  copy.set(slab);
  return copy;
}

/** A column is copied to shared memory at most once. */
const sharedSlabs = new WeakMap<Slabs, Float64Array[]>();

export function handleOf(chunks: Chunks): Handle {
  if (chunks instanceof SpooledChunks)
    return { file: chunks.spool.file, offsets: chunks.offsets, length: chunks.length };
  const column = chunks as Slabs;
  const slabs = sharedSlabs.get(column) ?? column.slabs.map(inSharedMemory);
  sharedSlabs.set(column, slabs);
  return { slabs, perSlab: column.perSlab, length: column.length };
}

/** The column that a handle stands for, on the thread that has received it. */
export function open(handle: Handle): Chunks {
  if ("file" in handle) return new SpooledChunks(handle, handle.offsets, handle.length);
  return new Slabs(allocateShared, handle.slabs, handle.perSlab, handle.length);
}

/** Does the next free chunk, and says whether there was one. */
export function takeChunk(
  { first, count, state, sums, program }: SharedJob,
  sumsOf: (k: number) => Float64Array,
): boolean {
  const k = Atomics.add(state, count, 1);
  if (k >= count) return false;
  sums.set(sumsOf(first + k), k * program.sums);
  Atomics.store(state, k, 1);
  Atomics.notify(state, k);
  return true;
}
