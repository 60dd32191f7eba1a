// The codes of a text column's cells, by their bytes. This saves making a string for each cell of a factor.

/** The most cells that are remembered. A column with more is an id, whose cells seldom repeat. */
const MOST_CELLS = 10_000;
/** A longer cell is prose, which seldom repeats either. */
const LONGEST_CELL = 64;
/** The start and the multiplier of the FNV-1a hash. Only 30 bits are kept, which makes a fast key. */
const HASH = { start: 0x811c9dc5 | 0, prime: 0x01000193, bits: 2 ** 30 - 1 };

function hashOf(bytes: Uint8Array, start: number, end: number): number {
  let hash = HASH.start;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], HASH.prime);
  return hash & HASH.bits;
}

/** A cell of up to this many bytes, after a leading 1 that tells its length, is itself a fast key. */
const LONGEST_PACKED = 3;

function packed(bytes: Uint8Array, start: number, end: number): number {
  let key = 1;
  for (let at = start; at < end; at++) key = (key << 8) | bytes[at];
  return key;
}

export class KnownCells {
  readonly #byBytes = new Map<number, number>();
  readonly #byHash = new Map<number, { readonly bytes: Uint8Array; readonly code: number }>();

  /** The code of the cell from `start` up to `end`, if it is remembered. */
  get(bytes: Uint8Array, start: number, end: number): number | undefined {
    if (end - start <= LONGEST_PACKED) return this.#byBytes.get(packed(bytes, start, end));
    if (end - start > LONGEST_CELL) return undefined;
    const known = this.#byHash.get(hashOf(bytes, start, end));
    if (known?.bytes.length !== end - start) return undefined;
    for (let at = start; at < end; at++) if (known.bytes[at - start] !== bytes[at]) return undefined;
    return known.code;
  }

  set(bytes: Uint8Array, start: number, end: number, code: number): void {
    if (end - start > LONGEST_CELL || this.#byHash.size + this.#byBytes.size >= MOST_CELLS) return;
    if (end - start <= LONGEST_PACKED) this.#byBytes.set(packed(bytes, start, end), code);
    else this.#byHash.set(hashOf(bytes, start, end), { bytes: bytes.slice(start, end), code });
  }
}
