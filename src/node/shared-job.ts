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
  /** For each chunk 1 if it is done, and after those the next chunk that is free. */
  readonly state: Int32Array;
  readonly sums: Float64Array;
}

export function allocateShared(length: number): Float64Array {
  return new Float64Array(new SharedArrayBuffer(8 * length));
}

const copies = new WeakMap<Slabs, Float64Array[]>();

export function handleOf(chunks: Chunks): Handle {
  if (chunks instanceof SpooledChunks)
    return { file: chunks.spool.file, offsets: chunks.offsets, length: chunks.length };
  const { slabs, perSlab, length } = chunks as Slabs;
  const share = (slab: Float64Array): Float64Array => {
    if (slab.buffer instanceof SharedArrayBuffer) return slab;
    const copy = allocateShared(slab.length);
    copy.set(slab);
    return copy;
  };
  if (!copies.has(chunks as Slabs)) copies.set(chunks as Slabs, slabs.map(share));
  return { slabs: copies.get(chunks as Slabs) as Float64Array[], perSlab, length };
}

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
