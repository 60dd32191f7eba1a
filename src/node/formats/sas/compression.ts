// The two ways in which SAS compresses a row: run-length encoding (COMPRESS=CHAR) and Ross Data Compression (BINARY).
import { DataError } from "../../../base/errors.ts";
import { quote } from "../../../base/words.ts";
import { BLANK } from "./text.ts";

/** For a run shorter than this, a loop is faster than a call of `fill` or `copy`. */
const SHORT_RUN = 48;

function misfit(): Error {
  return new Error("a compressed row does not unpack to the width of a row");
}

/** Unpacks rows one after another. No command can read beyond its own row's input, or write beyond its output. */
export class Unpacker {
  readonly output: Buffer;
  readonly #input: Buffer;
  readonly #rowWidth: number;
  #from = 0;
  #inputEnd = 0;
  #to = 0;
  #outputEnd = 0;

  constructor(input: Buffer, rows: number, rowWidth: number) {
    this.#input = input;
    this.#rowWidth = rowWidth;
    this.output = Buffer.alloc(rows * rowWidth);
  }

  /** Adds the row that `size` bytes of the input hold. */
  addRow(start: number, size: number, method: Method): void {
    this.#from = start;
    this.#inputEnd = start + size;
    this.#outputEnd += this.#rowWidth;
    method(this);
    if (this.#to !== this.#outputEnd) throw misfit();
  }

  get bytesLeft(): number {
    return this.#inputEnd - this.#from;
  }

  next(): number {
    if (this.#from >= this.#inputEnd) throw misfit();
    return this.#input[this.#from++];
  }

  /** Takes that many bytes of the row's output, and returns where they start. */
  #reserve(size: number): number {
    const start = this.#to;
    this.#to += size;
    if (this.#to > this.#outputEnd) throw misfit();
    return start;
  }

  copy(size: number): void {
    if (size > this.bytesLeft) throw misfit();
    const { output } = this;
    const from = this.#from;
    const to = this.#reserve(size);
    if (size < SHORT_RUN) for (let k = 0; k < size; k++) output[to + k] = this.#input[from + k];
    else this.#input.copy(output, to, from, from + size);
    this.#from += size;
  }

  fill(size: number, byte: number): void {
    const { output } = this;
    const to = this.#reserve(size);
    if (size < SHORT_RUN) for (let k = 0; k < size; k++) output[to + k] = byte;
    else output.fill(byte, to, to + size);
  }

  /** Repeats bytes that start `distance` back in this row. */
  repeat(distance: number, size: number): void {
    const { output } = this;
    const to = this.#reserve(size);
    if (to - distance < this.#outputEnd - this.#rowWidth) throw misfit();
    for (let k = to; k < to + size; k++) output[k] = output[k - distance];
  }
}

export type Method = (row: Unpacker) => void;

export const uncompressed: Method = (row) => row.copy(row.bytesLeft);

/** The bytes that have commands of their own for a run. The first is a blank in EBCDIC. */
const COMMON_BYTES: readonly number[] = [0x40, BLANK, 0];

/** Each control byte has a command in its high half, and a count n in its low half. Long counts take one more byte. */
const runLength: Method = (row) => {
  while (row.bytesLeft > 0) {
    const control = row.next();
    const command = control >> 4;
    const n = control & 0xf;
    if (command <= 1) row.copy(64 + 256 * control + row.next());
    else if (command === 2) row.copy(96 + n);
    else if (command === 3) throw new Error("a compressed row has a command that is not known");
    else if (command === 4) row.fill(18 + 256 * n + row.next(), row.next());
    else if (command <= 7) row.fill(17 + 256 * n + row.next(), COMMON_BYTES[command - 5]);
    else if (command <= 11) row.copy(1 + 16 * (command - 8) + n);
    else if (command === 12) row.fill(3 + n, row.next());
    else row.fill(2 + n, COMMON_BYTES[command - 13]);
  }
};

/** A command is in the high half of a byte: a short run, a long run, a long repeat, or the size of a short repeat. */
function rossCommand(row: Unpacker): void {
  const control = row.next();
  const command = control >> 4;
  const n = control & 0xf;
  if (command === 0) row.fill(3 + n, row.next());
  else if (command === 1) row.fill(19 + n + 16 * row.next(), row.next());
  else row.repeat(3 + n + 16 * row.next(), command === 2 ? 16 + row.next() : command);
}

/** Sixteen flags, from the highest bit down, say which of the next items are commands and which are plain bytes. */
const ross: Method = (row) => {
  while (row.bytesLeft > 0) {
    const flags = (row.next() << 8) | row.next();
    for (let bit = 0x8000; bit > 0 && row.bytesLeft > 0; bit >>= 1) {
      if (flags & bit) rossCommand(row);
      else row.copy(1);
    }
  }
};

/** The method that SAS has this name for. Some writers compress by run length and give no name. */
export function methodNamed(name: string): Method {
  if (name === "SASYZCRL" || name === "") return runLength;
  if (name === "SASYZCR2") return ross;
  throw new DataError(
    `The SAS data set is compressed by the method ${quote(name)}, which is not read. ` +
      "Save it with COMPRESS=NO, CHAR or BINARY.",
  );
}
