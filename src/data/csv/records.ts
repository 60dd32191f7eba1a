// Fields of delimited text, read as bytes. General CSV libraries make a string for each cell, which costs more than a
// whole fit; here a plain decimal goes straight from bytes to a double, and only other cells become strings.
import { productError } from "../../base/double-double.ts";
import { decodeText } from "../../base/encoding.ts";
import { EXACT_DIGITS, LARGEST_EXACT_POWER, POWERS_OF_TEN } from "../cells.ts";

export const LF = 10;
export const CR = 13;
export const QUOTE = 34;
const TAB = 9;
/** Ctrl-Z, with which DOS programs end a file. */
const END_OF_FILE = 26;
const SPACE = 32;
const PLUS = 43;
const MINUS = 45;
const ZERO = 48;
const LOWER_E = 101;
/** Setting this bit makes an ASCII letter lower case. */
const LOWER_CASE_BIT = 32;

/** Just under 2^53. Digits that add up to less have been added up exactly. */
const EXACT_LIMIT = 9e15;

/** A longer number is split into a head of 15 digits, which is exact, and a tail of at most 5. */
const FULL_HEAD = 1e14;
const LARGEST_TAIL_SHIFT = 1e5;
/** A generous bound on the relative error of a quotient that is carried in two doubles. */
const QUOTIENT_ERROR = 2 ** -85;

/**
 * (head * shift + tail) / divisor, correctly rounded, or NaN if it lies too near a tie to be sure. It works in
 * double-double arithmetic: a rough quotient, and then a correction from the remainder.
 */
function longQuotient(head: number, shift: number, tail: number, divisor: number): number {
  const high = head * shift;
  const rough = high / divisor;
  const back = rough * divisor;
  const remainder = high - back - productError(rough, divisor, back) + productError(head, shift, high) + tail;
  const correction = remainder / divisor;
  const margin = rough * QUOTIENT_ERROR;
  const roundsOneWay = rough + (correction + margin) === rough + (correction - margin);
  return roundsOneWay ? rough + correction : Number.NaN;
}

/** A position in some bytes. They must end with a line end, since that is all that stops the loops within a field. */
export class Cursor {
  bytes: Uint8Array = new Uint8Array(0);
  at = 0;
  /** Lines are counted from 1. */
  line = 1;
  /** A quote opened and did not close before the end of the bytes. */
  isInOpenQuote = false;
  /** The first line with text that is neither UTF-8 nor likely to be Windows-1252. */
  foreignLine: number | undefined;
  readonly delimiter: number;
  readonly #noteForeign = (): void => {
    this.foreignLine ??= this.line;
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
      } else if (byte !== SPACE && byte !== delimiter && byte !== TAB && byte !== END_OF_FILE) return true;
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
  skipField(): void {
    const { bytes, delimiter } = this;
    let at = this.at;
    while (bytes[at] === SPACE && delimiter !== SPACE) at++;
    // A doubled quote closes one quoted stretch and opens the next.
    while (bytes[at] === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) {
        if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) this.line++;
      }
      if (at === bytes.length) {
        this.isInOpenQuote = true;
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
    const raw = decodeText(this.bytes.subarray(start, this.at), this.#noteForeign).replaceAll("\0", "").trim();
    if (!raw.startsWith('"')) return raw;
    return raw.length > 1 && raw.endsWith('"') ? raw.slice(1, -1).replaceAll('""', '"').trim() : undefined;
  }

  /**
   * If the field is a plain number with this decimal mark, stores it in `values[row]` and moves to its end. Otherwise
   * it returns false and does not move. Most of the time of reading a file is spent here.
   */
  readNumber(values: Float64Array, row: number, mark: number): boolean {
    const { bytes } = this;
    let at = this.at;
    const negative = bytes[at] === MINUS;
    if (negative) at++;

    // The number is mantissa / 10^places. `digit >>> 0 < 10` tests for 0 to 9 in one comparison.
    const first = at;
    let mantissa = 0;
    let digit = bytes[at] - ZERO;
    for (; digit >>> 0 < 10; digit = bytes[++at] - ZERO) mantissa = mantissa * 10 + digit;
    let digits = at - first;
    let places = 0;
    if (bytes[at] === mark) {
      const fraction = ++at;
      for (digit = bytes[at] - ZERO; digit >>> 0 < 10; digit = bytes[++at] - ZERO) mantissa = mantissa * 10 + digit;
      places = at - fraction;
      digits += places;
    }
    // A long whole number may be an id, which must stay text.
    if (digits === 0 || (digits > EXACT_DIGITS && places === 0)) return false;
    const end = at;

    if ((bytes[at] | LOWER_CASE_BIT) === LOWER_E) {
      const sign = bytes[++at] === MINUS ? -1 : 1;
      if (sign < 0 || bytes[at] === PLUS) at++;
      let exponent = 0;
      if ((bytes[at] - ZERO) >>> 0 > 9) return false;
      for (digit = bytes[at] - ZERO; digit >>> 0 < 10; digit = bytes[++at] - ZERO) exponent = exponent * 10 + digit;
      places -= sign * exponent;
    }
    if (bytes[at] !== this.delimiter && bytes[at] !== LF && bytes[at] !== CR) return false;
    if (places > LARGEST_EXACT_POWER || places < -LARGEST_EXACT_POWER) return false;

    // Clinger's fast path: if the mantissa and the power are both exact, one operation rounds correctly.
    let magnitude: number;
    if (mantissa >= EXACT_LIMIT) magnitude = this.#longNumber(first, end, places);
    else if (places < 0) magnitude = mantissa * POWERS_OF_TEN[-places];
    else magnitude = mantissa / POWERS_OF_TEN[places];
    if (Number.isNaN(magnitude)) return false;
    values[row] = negative ? -magnitude : magnitude;
    this.at = at;
    return true;
  }

  /** A number with 16 to 20 significant digits, as programs write them. NaN if it must be left to the slow way. */
  #longNumber(first: number, end: number, places: number): number {
    // The mantissa is head * shift + tail.
    let head = 0;
    let tail = 0;
    let shift = 1;
    for (let at = first; at < end; at++) {
      const digit = this.bytes[at] - ZERO;
      const isDecimalMark = digit < 0;
      if (isDecimalMark) continue;
      if (head < FULL_HEAD) head = head * 10 + digit;
      else {
        tail = tail * 10 + digit;
        shift *= 10;
      }
    }
    if (places < 0 || shift > LARGEST_TAIL_SHIFT) return Number.NaN;
    return longQuotient(head, shift, tail, POWERS_OF_TEN[places]);
  }
}
