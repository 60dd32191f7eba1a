// Records of delimited text into columns.
import { DataError } from "../../base/errors.ts";
import { count, quote } from "../../base/words.ts";
import { type DecimalMark, isLongInteger, localNumberOf, MISSING } from "../cells.ts";
import type { Store } from "../store.ts";
import { Table } from "../table.ts";
import { ColumnWriter, notRead } from "../writer.ts";
import type { Dialect } from "./dialect.ts";
import { Cursor } from "./records.ts";

export interface ParserOptions {
  readonly store: Store;
  readonly wanted: (name: string) => boolean;
  /** Texts that mean a missing value, besides the usual ones. */
  readonly na: readonly string[];
}

/** What one reading learns for the next: which fields are text, and their decimal marks. */
export interface Lessons {
  readonly texts: Set<number>;
  readonly marks: Map<number, DecimalMark>;
}

/** No byte, so that a number with any mark in it goes the slow way. */
const NO_MARK = 256;

export class Parser {
  /** The lessons grew, so this reading must be done again. */
  stale = false;
  readonly #dialect: Dialect;
  readonly #lessons: Lessons;
  readonly #store: Store;
  readonly #cursor: Cursor;
  readonly #writers: (ColumnWriter | undefined)[];
  readonly #marks: (DecimalMark | undefined)[];
  readonly #markBytes: Int32Array;
  readonly #missing: ReadonlySet<string>;
  readonly #missingNumbers: readonly number[];
  /** Codes of short texts by their bytes, which saves making a string for each cell of a factor. */
  readonly #shortTexts: Map<number, number>[];
  /** Rows at which the line number stops following the row number, and those lines. */
  readonly #breaks: number[] = [];
  #lead = -1;
  #rows = 0;
  #filled = 0;
  #room: number;

  constructor(dialect: Dialect, lessons: Lessons, { store, wanted, na }: ParserOptions) {
    this.#dialect = dialect;
    this.#lessons = lessons;
    this.#store = store;
    this.#cursor = Object.assign(new Cursor(dialect.delimiter), { line: dialect.line });
    this.#writers = dialect.names.map((name, k) =>
      wanted(name) ? new ColumnWriter(name, lessons.texts.has(k), store) : undefined,
    );
    this.#marks = dialect.marks.map((mark, k) => mark ?? lessons.marks.get(k));
    const byDefault = dialect.delimiter === ";" ? NO_MARK : 46;
    this.#markBytes = Int32Array.from(this.#marks, (mark) =>
      mark === dialect.delimiter ? NO_MARK : (mark?.charCodeAt(0) ?? byDefault),
    );
    this.#missing = new Set([...MISSING, ...na]);
    this.#missingNumbers = na.flatMap((text) => localNumberOf(text, ".") ?? []);
    this.#shortTexts = dialect.names.map(() => new Map());
    this.#room = this.#writers.find(Boolean)?.buffer.length ?? -1;
  }

  get line(): number {
    return this.#cursor.line;
  }

  #text(start: number, writer: ColumnWriter): string {
    const text = this.#cursor.textFrom(start);
    if (text === undefined && !this.#cursor.cut) {
      writer.fault ??= new DataError(
        `On line ${this.line}, text follows the closing quote of a cell in column ${quote(writer.name)}.`,
      );
    }
    return text ?? "";
  }

  #code(start: number, writer: ColumnWriter, field: number): number {
    const { bytes, at } = this.#cursor;
    let key = at - start <= 6 ? 1 : -1;
    for (let i = start; key > 0 && i < at; i++) key = key * 256 + bytes[i];
    const known = this.#shortTexts[field].get(key);
    if (known !== undefined) return known;
    const text = this.#text(start, writer);
    const code = this.#missing.has(text) ? Number.NaN : writer.codeOf(text);
    if (key > 0 && this.#shortTexts[field].size < 10_000) this.#shortTexts[field].set(key, code);
    return code;
  }

  /** A cell's number in a column whose decimal mark the start of the file did not show. */
  #unsureNumber(text: string, writer: ColumnWriter, field: number): number | undefined {
    const [point, comma] = [localNumberOf(text, "."), localNumberOf(text, ",")];
    if (point === comma) return point;
    if (point === undefined || comma === undefined) {
      this.#lessons.marks.set(field, point === undefined ? "," : ".");
      this.stale = true;
    } else if (text.includes(",") || this.#dialect.delimiter === ";") {
      writer.fault ??= new DataError(
        `In column ${quote(writer.name)}, ${quote(text)} on line ${this.line} could be ${point} or ${comma}, and no other ` +
          'number in the file tells which. Give the decimal mark: --decimal "." or --decimal ",".',
      );
    }
    return point ?? comma;
  }

  #slowly(writer: ColumnWriter, field: number): number {
    const start = this.#cursor.at;
    this.#cursor.skip();
    if (writer.dictionary) return this.#code(start, writer, field);
    const text = this.#text(start, writer);
    if (this.#missing.has(text)) return Number.NaN;
    const mark = this.#marks[field];
    const value = isLongInteger(text)
      ? undefined
      : mark
        ? localNumberOf(text, mark)
        : this.#unsureNumber(text, writer, field);
    if (value === undefined) {
      this.#lessons.texts.add(field);
      this.#writers[field] = undefined;
      this.stale = true;
    }
    return value ?? Number.NaN;
  }

  #refuseWidth(start: number, line: number, fields: number): void {
    const { names } = this.#dialect;
    const cells = Object.assign(new Cursor(this.#dialect.delimiter), { bytes: this.#cursor.bytes, at: start });
    for (let field = 0; fields > names.length; field++) {
      const from = cells.at;
      cells.skip();
      if (field >= names.length && cells.textFrom(from) !== "") break;
      if (!cells.toField()) return;
    }
    const hint =
      "Quote a cell that holds the delimiter, and remove any notes below the table; --delimiter and --skip correct a wrong guess.";
    throw new DataError(
      `Line ${line} of the data has ${count(fields, "cell")}, but the header has ${names.length}. ${hint}`,
    );
  }

  /** Reads the records in bytes that end with a line end. Returns where it stopped: short if the last record is cut. */
  read(bytes: Uint8Array): number {
    const cursor = Object.assign(this.#cursor, { bytes, at: 0, cut: false });
    const [writers, marks, odd] = [this.#writers, this.#markBytes, this.#missingNumbers];
    while (cursor.toRecord()) {
      const { at: start, line } = cursor;
      const row = this.#filled;
      let field = 0;
      do {
        const writer = writers[field];
        if (!writer) cursor.skip();
        else if (writer.dictionary || !cursor.number(writer.buffer, row, marks[field]))
          this.#put(writer, row, this.#slowly(writer, field));
        else if (odd.length > 0) this.#put(writer, row, writer.buffer[row]);
        field++;
      } while (cursor.toField());
      if (cursor.cut) {
        cursor.line = line;
        return start;
      }
      if (field !== writers.length) this.#refuseWidth(start, line, field);
      if (line - this.#rows !== this.#lead) this.#breaks.push(this.#rows, line);
      this.#lead = line - this.#rows++;
      if (++this.#filled === this.#room) this.#makeRoom();
    }
    return bytes.length;
  }

  #put(writer: ColumnWriter, row: number, value: number): void {
    writer.buffer[row] = !writer.dictionary && this.#missingNumbers.includes(value) ? Number.NaN : value;
    if (Number.isNaN(writer.buffer[row])) writer.complete = false;
  }

  #makeRoom(): void {
    this.#filled = 0;
    for (const writer of this.#writers) {
      if (!writer || this.stale) continue;
      this.#filled = writer.makeRoom();
      this.#room = writer.buffer.length;
    }
  }

  finish(): Table {
    const { names } = this.#dialect;
    const { foreign } = this.#cursor;
    const doubt = `Text on line ${foreign} is not UTF-8, and was read as Windows-1252. If it looks wrong, name its code page with --encoding.`;
    const warnings = [...this.#dialect.warnings, ...(foreign ? [doubt] : [])];
    const columns = this.#writers.map((writer, k) => writer?.finish(this.#filled) ?? notRead(names[k]));
    const breaks = this.#breaks;
    const place = (row: number): string => {
      const k = breaks.findLastIndex((value, i) => i % 2 === 0 && value <= row);
      return `line ${breaks[k + 1] + row - breaks[k]}`;
    };
    return new Table({
      rows: this.#rows,
      names,
      warnings,
      store: this.#store,
      place,
      column: (position) => columns[position](),
    });
  }
}
