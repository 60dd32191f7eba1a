// The layouts in which R writes integers, doubles and strings: binary in either byte order, or one to a line of text.

import { endianness } from "node:os";
import { DataError } from "../../../base/errors.ts";
import { viewOf } from "../fields.ts";

/** R's missing integer, and its missing logical. */
export const NA_INTEGER = -(2 ** 31);

const INTEGER = Int32Array.BYTES_PER_ELEMENT;
const DOUBLE = Float64Array.BYTES_PER_ELEMENT;

export type Atom = "integer" | "double" | "byte";

/** Damage may come to light when a column is first used, where nothing would put a plain error into words. */
export function damaged(detail: string): DataError {
  return new DataError(`The R file is damaged: ${detail}.`);
}

/** Whoever asks for many values must have skipped them once before, which shows that the file has that many. */
export interface Stream {
  readonly bytes: Buffer;
  /** Text has 16 digits for a double, which do not keep all its bits. */
  readonly isExact: boolean;
  at: number;
  integer(): number;
  /** With NaN for NA. */
  integers(count: number): Float64Array;
  doubles(count: number): Float64Array;
  skip(atom: Atom, count: number): void;
  skipString(size: number): void;
  /** Gives `use` the place of the next string's bytes. */
  string<T>(size: number, use: (bytes: Buffer, start: number, end: number) => T): T;
}

const SIZES: Readonly<Record<Atom, number>> = { integer: INTEGER, double: DOUBLE, byte: 1 };

export class BinaryStream implements Stream {
  readonly bytes: Buffer;
  readonly isExact = true;
  at: number;
  readonly #view: DataView;
  readonly #isLittleEndian: boolean;

  constructor(bytes: Buffer, at: number, isLittleEndian: boolean) {
    this.bytes = bytes;
    this.at = at;
    this.#view = viewOf(bytes);
    this.#isLittleEndian = isLittleEndian;
  }

  /** Moves past that many bytes, and returns where they start. */
  #take(size: number): number {
    const start = this.at;
    if (size < 0) throw damaged("it has a negative length");
    if (start + size > this.bytes.length) throw damaged("it ends too soon");
    this.at = start + size;
    return start;
  }

  integer(): number {
    return this.#view.getInt32(this.#take(INTEGER), this.#isLittleEndian);
  }

  integers(count: number): Float64Array {
    const start = this.#take(INTEGER * count);
    const values = new Float64Array(count);
    for (let k = 0; k < count; k++) {
      const value = this.#view.getInt32(start + INTEGER * k, this.#isLittleEndian);
      values[k] = value === NA_INTEGER ? Number.NaN : value;
    }
    return values;
  }

  /** They are copied as bytes, which keeps every bit of the 64-bit integers that R holds in doubles. */
  doubles(count: number): Float64Array {
    const start = this.#take(DOUBLE * count);
    const values = new Float64Array(count);
    const copy = Buffer.from(values.buffer);
    this.bytes.copy(copy, 0, start, this.at);
    if (this.#isLittleEndian !== (endianness() === "LE")) copy.swap64();
    return values;
  }

  skip(atom: Atom, count: number): void {
    this.#take(SIZES[atom] * count);
  }

  skipString(size: number): void {
    this.#take(size);
  }

  string<T>(size: number, use: (bytes: Buffer, start: number, end: number) => T): T {
    return use(this.bytes, this.#take(size), this.at);
  }
}

const LINE_FEED = 0x0a;
const WORDS: ReadonlyMap<string, number> = new Map([
  ["NA", Number.NaN],
  ["NaN", Number.NaN],
  ["Inf", Infinity],
  ["-Inf", -Infinity],
]);
const DECIMAL = /^-?\d+(\.\d*)?(e[+-]?\d+)?$/;
/** What `ascii = NA` writes: a sign, hexadecimal digits on both sides of the point, and a power of two. */
const HEXADECIMAL = /^(-?)0x([\da-f]+)\.?([\da-f]*)p([+-]?\d+)$/;
/** No number takes a longer line. */
const LONGEST_NUMBER = 64;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", v: "\v", b: "\b", r: "\r", f: "\f", a: "\x07" };

function doubleOf(line: string): number {
  if (line.length > LONGEST_NUMBER) throw damaged("a number is too long");
  if (DECIMAL.test(line)) return Number(line);
  const word = WORDS.get(line);
  if (word !== undefined) return word;
  const [, sign, whole, fraction, power] = HEXADECIMAL.exec(line) ?? [];
  if (whole === undefined) throw damaged("it has text where a number belongs");
  const mantissa = Number.parseInt(sign + whole + fraction, 16) / 16 ** fraction.length;
  return mantissa * 2 ** Number(power);
}

/** The layout of `ascii = TRUE`. Strings have C's escapes, so that each fits on one line. */
export class TextStream implements Stream {
  readonly bytes: Buffer;
  readonly isExact = false;
  at: number;

  constructor(bytes: Buffer, at: number) {
    this.bytes = bytes;
    this.at = at;
  }

  /** Moves past a line, and returns where it starts. One that lacks its end may have lost digits. */
  #takeLine(): number {
    const start = this.at;
    const end = this.bytes.indexOf(LINE_FEED, start);
    if (end < 0) throw damaged("it ends too soon");
    this.at = end + 1;
    return start;
  }

  #line(): string {
    return this.bytes.toString("latin1", this.#takeLine(), this.at).trim();
  }

  integer(): number {
    const line = this.#line();
    if (line === "NA") return NA_INTEGER;
    if (!/^-?\d{1,10}$/.test(line)) throw damaged("it has text where a whole number belongs");
    return Number(line);
  }

  integers(count: number): Float64Array {
    return this.doubles(count);
  }

  doubles(count: number): Float64Array {
    const values = new Float64Array(count);
    for (let k = 0; k < count; k++) values[k] = doubleOf(this.#line());
    return values;
  }

  skip(_atom: Atom, count: number): void {
    for (let k = 0; k < count; k++) this.#takeLine();
  }

  skipString(): void {
    this.#takeLine();
  }

  string<T>(size: number, use: (bytes: Buffer, start: number, end: number) => T): T {
    const text = this.#line().replace(/\\([0-7]{1,3}|.)/g, (_, code: string) =>
      /[0-7]/.test(code) ? String.fromCharCode(Number.parseInt(code, 8)) : (ESCAPES[code] ?? code),
    );
    if (text.length !== size) throw damaged("a string does not have the length that it declares");
    return use(Buffer.from(text, "latin1"), 0, size);
  }
}
