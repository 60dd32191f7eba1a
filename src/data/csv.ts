// Delimited text, read as bytes. General CSV libraries make a string for each cell, which costs more than a whole fit;
// here a plain decimal goes straight from bytes to a double, and only other cells become strings.
import { once } from "../base/arrays.ts";
import { DataError } from "../base/errors.ts";
import { count } from "../base/words.ts";
import { isLongInteger, isMissingText, numberOf, TextColumn } from "./cells.ts";
import { type Column, Table } from "./table.ts";

const [LF, CR, SPACE, QUOTE, COMMA, MINUS, POINT, ZERO] = [...'\n\r ",-.0'].map((c) => c.charCodeAt(0));
const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, k) => Number(`1e${k}`));
const decoder = new TextDecoder();

class Cursor {
  readonly bytes: Uint8Array;
  at = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  lineAt(offset: number): number {
    let line = 1;
    for (let i = 0; i < offset; i++)
      if (this.bytes[i] === LF || (this.bytes[i] === CR && this.bytes[i + 1] !== LF)) line++;
    return line;
  }

  /** Moves past line ends and empty lines, and says whether a record follows. */
  toRecord(): boolean {
    const { bytes } = this;
    for (let at = this.at; at < bytes.length; at++) {
      if (bytes[at] === LF || bytes[at] === CR) this.at = at + 1;
      else if (bytes[at] !== SPACE) return true;
    }
    return false;
  }

  /** Moves past a delimiter, and says whether there was one. */
  toField(): boolean {
    if (this.bytes[this.at] !== COMMA) return false;
    this.at++;
    return true;
  }

  /** Moves to the end of the field. */
  skip(): void {
    const { bytes } = this;
    let at = this.at;
    while (bytes[at] === SPACE) at++;
    while (bytes[at] === QUOTE) {
      const close = bytes.indexOf(QUOTE, at + 1);
      if (close < 0) throw new DataError(`A quote that opens on line ${this.lineAt(at)} is never closed.`);
      at = close + 1;
    }
    while (at < bytes.length && bytes[at] !== COMMA && bytes[at] !== LF && bytes[at] !== CR) at++;
    this.at = at;
  }

  text(): string {
    const start = this.at;
    this.skip();
    const raw = decoder.decode(this.bytes.subarray(start, this.at)).trim();
    if (!raw.startsWith('"')) return raw;
    if (!raw.endsWith('"')) throw new DataError(`On line ${this.lineAt(start)}, text follows a cell's closing quote.`);
    return raw.slice(1, -1).replaceAll('""', '"').trim();
  }

  /** Reads the field into `values`, and says whether it was a number or missing. */
  number(values: Float64Array, row: number): boolean {
    const { bytes } = this;
    let at = this.at;
    const negative = bytes[at] === MINUS;
    if (negative) at++;
    let whole = 0;
    let digits = 0;
    let point = -1;
    let byte = LF;
    for (; at < bytes.length; at++) {
      byte = bytes[at];
      if (byte >= ZERO && byte <= ZERO + 9) {
        whole = whole * 10 + (byte - ZERO);
        digits++;
      } else if (byte === POINT && point < 0) point = digits;
      else break;
    }
    // With at most 15 digits both numbers are exact, so their quotient is correctly rounded.
    if (digits > 0 && digits <= 15 && (byte === COMMA || byte === LF || byte === CR)) {
      const size = point < 0 ? whole : whole / POWERS_OF_TEN[digits - point];
      values[row] = negative ? -size : size;
      this.at = at;
      return true;
    }
    const text = this.text();
    const value = isLongInteger(text) ? undefined : numberOf(text);
    if (value !== undefined) values[row] = value;
    return value !== undefined;
  }
}

function countBytes(bytes: Uint8Array, byte: number): number {
  let found = 0;
  for (let at = bytes.indexOf(byte); at >= 0; at = bytes.indexOf(byte, at + 1)) found++;
  return found;
}

/** Reads comma-separated UTF-8 text with a header line. */
export function parseCsv(bytes: Uint8Array): Table {
  const cursor = new Cursor(bytes);
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) cursor.at = 3;
  if (!cursor.toRecord()) throw new DataError("The data are empty: there is no header and there are no rows.");
  const names: string[] = [];
  do names.push(cursor.text());
  while (cursor.toField());

  const capacity = Math.min(countBytes(bytes, LF) + countBytes(bytes, CR), Math.ceil(bytes.length / names.length));
  const numbers: (Float64Array | undefined)[] = names.map(() => new Float64Array(capacity));
  const starts = new Float64Array(capacity);
  let rows = 0;
  for (; cursor.toRecord(); rows++) {
    starts[rows] = cursor.at;
    let fields = 0;
    do {
      const values = numbers[fields];
      if (!values) cursor.skip();
      else if (!cursor.number(values, rows)) numbers[fields] = undefined;
      fields++;
    } while (cursor.toField());
    if (fields !== names.length) {
      const line = cursor.lineAt(starts[rows]);
      throw new DataError(`Line ${line} of the data has ${count(fields, "cell")}, but the header has ${names.length}.`);
    }
  }

  const texts = once(() => {
    const columns = numbers.map((values) => (values ? undefined : new TextColumn(rows)));
    for (let row = 0; row < rows; row++) {
      cursor.at = starts[row];
      for (const column of columns) {
        if (column) {
          const text = cursor.text();
          if (!isMissingText(text)) column.set(row, text);
        } else cursor.skip();
        cursor.toField();
      }
    }
    return columns;
  });
  const column = (position: number): Column => {
    const values = numbers[position];
    return values ? { values: values.subarray(0, rows) } : (texts()[position] as Column);
  };
  return new Table({ rows, names, column, place: (row) => `line ${cursor.lineAt(starts[row])}` });
}
