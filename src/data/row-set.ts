/** A set of a table's rows, at one bit for each. */
export class RowSet {
  readonly #bits: Uint8Array;
  size = 0;

  constructor(rows: number) {
    this.#bits = new Uint8Array(Math.ceil(rows / 8));
  }

  has(row: number): boolean {
    return ((this.#bits[row >>> 3] >> (row & 7)) & 1) === 1;
  }

  add(row: number): void {
    if (this.has(row)) return;
    this.#bits[row >>> 3] |= 1 << (row & 7);
    this.size++;
  }

  /** The k-th row, from 0, that is not in the set. It scans from the top, which is fast enough for a message. */
  nthOutside(k: number): number {
    let passed = 0;
    for (let row = 0; ; row++) {
      if (this.has(row)) continue;
      if (passed >= k) return row;
      passed++;
    }
  }

  equals(other: RowSet): boolean {
    return this.size === other.size && (this.size === 0 || this.#bits.every((byte, k) => byte === other.#bits[k]));
  }
}
