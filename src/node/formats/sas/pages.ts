// A page of a sas7bdat file. In order, it has a header, pointers to its subheaders, plain rows, unused space, a bit for
// each plain row that says if it is deleted, and the subheaders. A subheader describes the table, or holds one row of
// a compressed file.
import type { FieldReader } from "../fields.ts";
import { fieldsOf, type Header } from "./header.ts";
import { BLANK } from "./text.ts";

/** The bits of a page's type. A "meta" page has only subheaders, a "data" page only plain rows, and a "mix" page both. */
const TYPE = { hasDeleted: 0x80, data: 0x100, mix: 0x200, amendment: 0x400, index: 0x8000 };

/** What a pointer's first flag says of its subheader. */
export const STORAGE = {
  plain: 0,
  /** A row that outgrew its place when it was updated, and was moved here. */
  movedPlain: 2,
  /** The place of such a row. The pointer's offset and size are the numbers, from 1, of its new page and pointer. */
  forwarded: 3,
  compressed: 4,
  movedCompressed: 6,
};

export interface Pointer {
  /** From the start of the page. */
  readonly offset: number;
  readonly size: number;
  /** One of `STORAGE`. Any other marks a deleted row or space that is not used. */
  readonly storage: number;
  /** The second flag, which every row has, and some descriptions too. */
  readonly mayBeRow: boolean;
}

/** Plain rows start at a multiple of this many bytes. */
const ALIGNMENT = 8;

export class Page {
  /** The byte of the file at which it starts. */
  readonly start: number;
  readonly pointerCount: number;
  /** Deleted rows are counted. */
  readonly plainRowCount: number;
  readonly #header: Header;
  readonly #fields: FieldReader;
  readonly #type: number;
  readonly #unusedBytes: number;
  readonly #pointersStart: number;

  /** `position` counts from 0. */
  constructor(file: Buffer, header: Header, position: number) {
    const { word, pageSize } = header;
    this.start = header.size + position * pageSize;
    this.#header = header;
    this.#fields = fieldsOf(file.subarray(this.start, this.start + pageSize), header);
    this.#unusedBytes = this.#fields.seek(3 * word).unsigned(word);
    this.#type = this.#fields.unsigned(2);
    const blockCount = this.#fields.unsigned(2);
    const pointerCount = this.#fields.unsigned(2);
    this.#fields.skip(2);
    this.#pointersStart = this.#fields.at;
    // A compressed file ends with an index of its pages, in which the counts mean something else.
    const isIndex = this.#is(TYPE.index);
    this.pointerCount = isIndex || this.#is(TYPE.data) ? 0 : pointerCount;
    const hasPlainRows = !isIndex && this.#is(TYPE.data | TYPE.mix);
    this.plainRowCount = hasPlainRows ? Math.max(0, blockCount - this.pointerCount) : 0;
  }

  #is(types: number): boolean {
    return (this.#type & types) !== 0;
  }

  /** It holds descriptions that were changed after the rows were written. */
  get isAmendment(): boolean {
    return this.#is(TYPE.amendment);
  }

  /** A pointer takes three words: the offset, the size and the flags. */
  #pointerStart(position: number): number {
    return this.#pointersStart + position * 3 * this.#header.word;
  }

  pointer(position: number): Pointer {
    const { word } = this.#header;
    const fields = this.#fields.seek(this.#pointerStart(position));
    const offset = fields.unsigned(word);
    const size = fields.unsigned(word);
    const storage = fields.unsigned(1);
    return { offset, size, storage, mayBeRow: fields.unsigned(1) === 1 };
  }

  /** The byte of the file at which a subheader starts. */
  startOf({ offset, size }: Pointer): number {
    const isInside = offset >= this.#pointerStart(this.pointerCount) && offset + size <= this.#header.pageSize;
    if (!isInside) throw new Error("a subheader lies outside its page");
    return this.start + offset;
  }

  #plainRowsStart(): number {
    const end = this.#pointerStart(this.pointerCount);
    const aligned = ALIGNMENT * Math.ceil(end / ALIGNMENT);
    if (!this.#header.mayBeStatTransfer) return aligned;
    // Some versions of Stat/Transfer do not align the rows. Those that do leave zeros or blanks in the gap.
    const gap = this.#fields.bytes.subarray(end, aligned);
    return gap.every((byte) => byte === 0) || gap.every((byte) => byte === BLANK) ? aligned : end;
  }

  /** Shows `visit` the byte of the file at which each plain row starts, unless that row is deleted. */
  eachPlainRow(rowWidth: number, visit: (start: number) => void): void {
    const rows = this.plainRowCount;
    if (rows === 0) return;
    const { bytes } = this.#fields;
    const first = this.#plainRowsStart();
    const end = first + rows * rowWidth;
    const hasDeleted = this.#is(TYPE.hasDeleted);
    const bitsStart = end + this.#unusedBytes;
    if ((hasDeleted ? bitsStart + Math.ceil(rows / 8) : end) > bytes.length)
      throw new Error("a page's rows do not fit in it");
    for (let row = 0; row < rows; row++) {
      const isDeleted = hasDeleted && (bytes[bitsStart + (row >> 3)] & (0x80 >> (row & 7))) !== 0;
      if (!isDeleted) visit(this.start + first + row * rowWidth);
    }
  }
}
