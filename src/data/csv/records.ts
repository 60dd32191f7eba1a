// Fields of delimited text, read as bytes. General CSV libraries make a string for each cell, which costs more than a
// whole fit; here a plain decimal goes straight from bytes to a double, and only other cells become strings.
import { decodeText } from "../../base/encoding.ts";

export const [LF, CR] = [10, 13];
const [SPACE, QUOTE, PLUS, MINUS, ZERO, LOWER_E] = [32, 34, 43, 45, 48, 101];
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));
/** Multiplying by this splits a double into two halves whose products are exact (Dekker 1971). */
const SPLITTER = 2 ** 27 + 1;

/** a * b - product, exactly, where product is a * b as rounded. */
function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  return aHigh * bHigh - product + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/** (head * shift + tail) / divisor, correctly rounded, or NaN if it lies too near a tie to be sure. */
function longQuotient(head: number, shift: number, tail: number, divisor: number): number {
  const high = head * shift;
  const rough = high / divisor;
  const back = rough * divisor;
  const correction =
    (high - back - productError(rough, divisor, back) + productError(head, shift, high) + tail) / divisor;
  const margin = rough * 2 ** -85;
  return rough + (correction + margin) === rough + (correction - margin) ? rough + correction : Number.NaN;
}

/** A position in bytes that end with a line end. */
export class Cursor {
  bytes: Uint8Array = new Uint8Array(0);
  at = 0;
  /** Lines are counted from 1. */
  line = 1;
  /** A quote opened and did not close before the end of the bytes. */
  cut = false;
  /** The first line with text that is neither UTF-8 nor likely to be Windows-1252. */
  foreign: number | undefined;
  readonly delimiter: number;
  readonly #doubt = (): void => {
    this.foreign ??= this.line;
  };

  constructor(delimiter: string) {
    this.delimiter = delimiter.charCodeAt(0);
  }

  /** Moves past line ends and rows with nothing in them, and says whether a record follows. */
  toRecord(): boolean {
    const { bytes, delimiter } = this;
    for (let at = this.at; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === LF || byte === CR) {
        if (byte === LF || bytes[at + 1] !== LF) this.line++;
        this.at = at + 1;
      } else if (byte !== SPACE && byte !== delimiter && byte !== 9 && byte !== 26) return true;
    }
    return false;
  }

  /** Moves past a delimiter, and says whether there was one. */
  toField(): boolean {
    if (this.bytes[this.at] !== this.delimiter) return false;
    this.at++;
    return true;
  }

  /** Moves to the end of the field. */
  skip(): void {
    const { bytes, delimiter } = this;
    let at = this.at;
    while (bytes[at] === SPACE && delimiter !== SPACE) at++;
    while (bytes[at] === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) {
        if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) this.line++;
      }
      if (at === bytes.length) {
        this.cut = true;
        this.at = at - 1;
        return;
      }
      at++;
    }
    while (bytes[at] !== delimiter && bytes[at] !== LF && bytes[at] !== CR) at++;
    this.at = at;
  }

  /** The text from `start` to here, without its quotes and outer spaces. Undefined if text follows a closing quote. */
  textFrom(start: number): string | undefined {
    const raw = decodeText(this.bytes.subarray(start, this.at), this.#doubt).replaceAll("\0", "").trim();
    if (!raw.startsWith('"')) return raw;
    return raw.length > 1 && raw.endsWith('"') ? raw.slice(1, -1).replaceAll('""', '"').trim() : undefined;
  }

  /** If the field is a plain number with this decimal mark, stores it and moves to its end. */
  number(values: Float64Array, row: number, mark: number): boolean {
    const { bytes } = this;
    let at = this.at;
    const negative = bytes[at] === MINUS;
    if (negative) at++;
    const first = at;
    let whole = 0;
    let digit = bytes[at] - ZERO;
    for (; digit >>> 0 < 10; digit = bytes[++at] - ZERO) whole = whole * 10 + digit;
    let digits = at - first;
    let places = 0;
    if (bytes[at] === mark) {
      const point = ++at;
      for (digit = bytes[at] - ZERO; digit >>> 0 < 10; digit = bytes[++at] - ZERO) whole = whole * 10 + digit;
      places = at - point;
      digits += places;
    }
    if (digits === 0 || (digits > 15 && places === 0)) return false;
    const end = at;
    if ((bytes[at] | 32) === LOWER_E) {
      const sign = bytes[++at] === MINUS ? -1 : 1;
      if (sign < 0 || bytes[at] === PLUS) at++;
      let exponent = 0;
      if ((bytes[at] - ZERO) >>> 0 > 9) return false;
      for (digit = bytes[at] - ZERO; digit >>> 0 < 10; digit = bytes[++at] - ZERO) exponent = exponent * 10 + digit;
      places -= sign * exponent;
    }
    if ((bytes[at] !== this.delimiter && bytes[at] !== LF && bytes[at] !== CR) || places > 22 || places < -22)
      return false;
    // Below 2^53 both numbers are exact, so their quotient is correctly rounded.
    const size =
      whole < 9e15
        ? places < 0
          ? whole * POWERS_OF_TEN[-places]
          : whole / POWERS_OF_TEN[places]
        : this.#long(first, end, places);
    if (Number.isNaN(size)) return false;
    values[row] = negative ? -size : size;
    this.at = at;
    return true;
  }

  /** A number with 16 to 20 significant digits, as programs write them. NaN if it must be left to the slow way. */
  #long(first: number, end: number, places: number): number {
    let [head, tail, shift] = [0, 0, 1];
    for (let at = first; at < end; at++) {
      const digit = this.bytes[at] - ZERO;
      if (digit < 0) continue;
      if (head < 1e14) head = head * 10 + digit;
      else {
        tail = tail * 10 + digit;
        shift *= 10;
      }
    }
    return places < 0 || shift > 1e5 ? Number.NaN : longQuotient(head, shift, tail, POWERS_OF_TEN[places]);
  }
}
