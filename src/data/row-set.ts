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

  /** The k-th row, from 0, that is not in the set. */
  nthOutside(k: number): number {
    let row = 0;
    for (let left = k; left > 0 || this.has(row); row++) if (!this.has(row)) left--;
    return row;
  }

  equals(other: RowSet): boolean {
    return this.size === other.size && (this.size === 0 || this.#bits.every((byte, k) => byte === other.#bits[k]));
  }
}
