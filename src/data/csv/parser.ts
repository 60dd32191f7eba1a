// Reads the records of delimited text into columns. Every column is taken for numbers until a cell shows otherwise.
// A plain decimal goes the fast way, through `Cursor.readNumber`, and any other cell the slow way, through a string.
import { DataError } from "../../base/errors.ts";
import { optionName } from "../../base/options.ts";
import { count, quote } from "../../base/words.ts";
import { type DecimalMark, hasTwoSpellings, isLongInteger, localNumberOf, MISSING } from "../cells.ts";
import { areAllNumbers } from "../columns.ts";
import type { Store } from "../store.ts";
import { Table } from "../table.ts";
import { ColumnWriter, notRead } from "../writer.ts";
import type { Dialect } from "./dialect.ts";
import { KnownCells } from "./known-cells.ts";
import { Cursor } from "./records.ts";
import { isWatched, mayHaveTwoSpellings, shapeOf } from "./shapes.ts";

export interface ParserOptions {
  readonly store: Store;
  /** Whether a column is to be read. */
  readonly wanted: (name: string) => boolean;
  /** Texts that mean a missing value, besides the usual ones. */
  readonly na: readonly string[];
}

/** What one reading of a file learns for the next. A field is given by its position in the record. */
export interface Lessons {
  readonly textFields: Set<number>;
  /** Decimal marks that the start of the file did not show. */
  readonly marks: Map<number, DecimalMark>;
  /** Numbers that may be ids such as 3.1 and 3.10. A field is read as text while it is true here. */
  readonly speltFields: Map<number, boolean>;
  /** The field beyond the header has a value in some row, so the header lacks its first name and not its last. */
  lastIsFilled: boolean;
}

/** It equals no byte, so a number that has any decimal mark goes the slow way. */
const NO_MARK = 256;

/** The byte that the fast way is to take for a column's decimal mark. */
function markByte(mark: DecimalMark | undefined, delimiter: string): number {
  if (mark === delimiter) return NO_MARK;
  if (mark) return mark.charCodeAt(0);
  // Semicolons come from places that write a decimal comma, where 1.234 may well mean 1234.
  return delimiter === ";" ? NO_MARK : ".".charCodeAt(0);
}

export class Parser {
  /** It has learned something that changes cells already read, so the file must be read again. */
  isStale = false;
  /** What it has learned changes the names of the fields, so reading on would teach nothing. */
  isAbandoned = false;
  readonly #dialect: Dialect;
  readonly #lessons: Lessons;
  readonly #store: Store;
  readonly #cursor: Cursor;
  /** By field. A field that has none is passed over. */
  readonly #writers: (ColumnWriter | undefined)[];
  readonly #marks: (DecimalMark | undefined)[];
  readonly #markBytes: Int32Array;
  /** By field, the union of `shapeOf` its numbers. */
  readonly #shapes: Int32Array;
  readonly #missingTexts: ReadonlySet<string>;
  /** The user's codes for a missing value that are numbers, such as -99. */
  readonly #missingNumbers: readonly number[];
  /** By field. */
  readonly #knownCells: KnownCells[];
  /** The first row, and each that follows a blank line or a cell of several lines; and the lines that those are on. */
  readonly #anchorRows: number[] = [];
  readonly #anchorLines: number[] = [];
  /** The last record's line minus its row. */
  #lineOffset = -1;
  #rows = 0;
  /** How many rows each writer's buffer holds, and how many it can. The buffers fill in step. */
  #filled = 0;
  #capacity: number;
  /** The cells of the last record that was read whole. */
  lastCells: readonly string[] = [];

  constructor(dialect: Dialect, lessons: Lessons, { store, wanted, na }: ParserOptions) {
    this.#dialect = dialect;
    this.#lessons = lessons;
    this.#store = store;
    this.#cursor = new Cursor(dialect.delimiter);
    this.#cursor.line = dialect.line;
    const isText = (field: number): boolean => lessons.textFields.has(field) || lessons.speltFields.get(field) === true;
    this.#writers = dialect.names.map((name, field) =>
      wanted(name) ? new ColumnWriter(name, isText(field), store) : undefined,
    );
    this.#shapes = new Int32Array(dialect.names.length);
    this.#marks = dialect.marks.map(({ mark }, field) => mark ?? lessons.marks.get(field));
    this.#markBytes = Int32Array.from(this.#marks, (mark) => markByte(mark, dialect.delimiter));
    this.#missingTexts = new Set([...MISSING, ...na]);
    this.#missingNumbers = na.flatMap((text) => localNumberOf(text, ".") ?? []);
    this.#knownCells = dialect.names.map(() => new KnownCells());
    this.#capacity = this.#writers.find(Boolean)?.buffer.length ?? -1;
  }

  get line(): number {
    return this.#cursor.line;
  }

  /** The text of the cell that runs from `start` to the cursor. */
  #text(start: number, writer: ColumnWriter): string {
    const text = this.#cursor.textFrom(start);
    if (text === undefined && !this.#cursor.isInOpenQuote) {
      writer.fault ??= new DataError(
        `On line ${this.line}, text follows the closing quote of a cell in column ${quote(writer.name)}.`,
      );
    }
    return text ?? "";
  }

  /** The code of that cell in a text column, or NaN if it is missing. */
  #code(start: number, writer: ColumnWriter, field: number): number {
    const { bytes, at } = this.#cursor;
    const known = this.#knownCells[field].get(bytes, start, at);
    if (known !== undefined) return known;
    const text = this.#text(start, writer);
    const isMissingNumber = this.#lessons.speltFields.get(field) && this.#missingNumbers.includes(Number(text));
    const code = this.#missingTexts.has(text) || isMissingNumber ? Number.NaN : writer.codeOf(text);
    this.#knownCells[field].set(bytes, start, at, code);
    return code;
  }

  /**
   * A cell's number in a column whose decimal mark is not yet known. Undefined if it is a number under neither mark.
   */
  #numberWithUnknownMark(text: string, writer: ColumnWriter, field: number): number | undefined {
    const point = localNumberOf(text, ".");
    const comma = localNumberOf(text, ",");
    if (point === comma) return point;
    if (point === undefined || comma === undefined) {
      // This cell settles the mark, and earlier cells may have been read with the other.
      this.#lessons.marks.set(field, point === undefined ? "," : ".");
      this.isStale = true;
    } else if (text.includes(",") || this.#dialect.delimiter === ";") {
      writer.fault ??= new DataError(
        `In column ${quote(writer.name)}, ${quote(text)} on line ${this.line} could be ${point} or ${comma}, and no other ` +
          `number in the file tells which. Give the decimal mark: ${optionName("decimal", ".")} or ${optionName("decimal", ",")}.`,
      );
    }
    return point ?? comma;
  }

  /** The number that a cell shows, or undefined if its column must be text. */
  #number(text: string, writer: ColumnWriter, field: number): number | undefined {
    if (isLongInteger(text)) return undefined;
    const mark = this.#marks[field];
    return mark ? localNumberOf(text, mark) : this.#numberWithUnknownMark(text, writer, field);
  }

  /** Reads the cell at the cursor the slow way, and returns its number or its code. */
  #readSlowly(writer: ColumnWriter, field: number): number {
    const start = this.#cursor.at;
    this.#cursor.skipField();
    if (writer.dictionary) return this.#code(start, writer, field);
    const text = this.#text(start, writer);
    if (this.#missingTexts.has(text)) return Number.NaN;
    const value = this.#number(text, writer, field);
    if (value !== undefined) return value;
    // The column is text. The rest of this reading passes it over, and serves only to find any others.
    this.#lessons.textFields.add(field);
    this.#writers[field] = undefined;
    this.isStale = true;
    return Number.NaN;
  }

  /** Whether the record at `start` has only empty cells from this field on. */
  #endsInEmptyCells(start: number, first: number): boolean {
    const { bytes, at, delimiter } = this.#cursor;
    if (bytes[at - 1] === delimiter && first === this.#writers.length - 1) return true;
    return this.#cellsAt(start)
      .slice(first)
      .every((cell) => cell === "");
  }

  /** The texts of the record at `start`. */
  #cellsAt(start: number): string[] {
    const cursor = new Cursor(this.#dialect.delimiter);
    cursor.bytes = this.#cursor.bytes;
    cursor.at = start;
    const cells: string[] = [];
    do {
      const from = cursor.at;
      cursor.skipField();
      cells.push(cursor.textFrom(from) ?? '"');
    } while (cursor.toField());
    return cells;
  }

  /** Refuses a record whose width is not the header's, unless it only has delimiters to spare at its end. */
  #checkOddWidth(start: number, line: number, fields: number): void {
    const { names } = this.#dialect;
    if (fields > names.length && this.#endsInEmptyCells(start, names.length)) return;
    const hint =
      "Quote a cell that holds the delimiter, and remove any notes below the table; " +
      `${optionName("delimiter")} and ${optionName("skip")} correct a wrong guess.`;
    throw new DataError(
      `Line ${line} of the data has ${count(fields, "cell")}, but the header has ${names.length}. ${hint}`,
    );
  }

  /**
   * Reads the records in `bytes`, which must end with a line end, and returns how many bytes it has used. If a quote in
   * the last record is still open, that record is left unused, to be given again with the bytes that follow.
   */
  read(bytes: Uint8Array): number {
    const cursor = this.#cursor;
    cursor.bytes = bytes;
    cursor.at = 0;
    cursor.isInOpenQuote = false;
    const writers = this.#writers;
    const marks = this.#markBytes;
    const { hasSpareField } = this.#dialect;
    const hasMissingNumbers = this.#missingNumbers.length > 0;
    let lastStart = -1;
    while (cursor.toRecord()) {
      const { at: start, line } = cursor;
      const row = this.#filled;
      let field = 0;
      do {
        const writer = writers[field];
        if (!writer) {
          cursor.skipField();
        } else if (writer.dictionary || !cursor.readNumber(writer.buffer, row, marks[field])) {
          this.#put(writer, row, this.#readSlowly(writer, field));
        } else if (hasMissingNumbers) {
          // The fast way has stored the number, which may be one that means missing.
          this.#put(writer, row, writer.buffer[row]);
        }
        field++;
      } while (cursor.toField());
      if (cursor.isInOpenQuote) {
        cursor.line = line;
        return start;
      }
      if (hasSpareField && field === writers.length && !this.#endsInEmptyCells(start, field - 1)) {
        this.#abandon();
        return bytes.length;
      }
      if (field !== writers.length) this.#checkOddWidth(start, line, field);
      if (line - this.#rows !== this.#lineOffset) this.#anchor(line);
      if (isWatched(this.#rows)) this.#noteShapes(start);
      lastStart = start;
      this.#rows++;
      this.#filled++;
      if (this.#filled === this.#capacity) this.#makeRoom();
    }
    if (lastStart >= 0) this.lastCells = this.#cellsAt(lastStart);
    return bytes.length;
  }

  /** Goes over the record at `start` again, to see how its numbers are written. It leaves the cursor where it was. */
  #noteShapes(start: number): void {
    const cursor = this.#cursor;
    const { line } = cursor;
    cursor.at = start;
    let field = 0;
    do {
      const from = cursor.at;
      cursor.skipField();
      const writer = this.#writers[field];
      if (writer && !writer.dictionary) this.#shapes[field] |= shapeOf(cursor.bytes, from, cursor.at);
      field++;
    } while (cursor.toField());
    cursor.line = line;
  }

  #abandon(): void {
    const lessons = this.#lessons;
    lessons.lastIsFilled = true;
    lessons.textFields.clear();
    lessons.marks.clear();
    this.isAbandoned = true;
  }

  /** At the end of a reading, finds the fields that must be read again: as text to see their spellings, or as numbers after all. */
  checkSpellings(): void {
    const { speltFields } = this.#lessons;
    for (const [field, writer] of this.#writers.entries()) {
      const labels = writer?.dictionary?.labels ?? [];
      const isSuspect = !speltFields.has(field) && mayHaveTwoSpellings(this.#shapes[field]);
      const isCleared = speltFields.get(field) && !(areAllNumbers(labels) && hasTwoSpellings(labels));
      if (!isSuspect && !isCleared) continue;
      speltFields.set(field, isSuspect);
      this.isStale = true;
    }
  }

  /** Notes the current row's line, so that a message can give the line of this row and of those after it. */
  #anchor(line: number): void {
    this.#anchorRows.push(this.#rows);
    this.#anchorLines.push(line);
    this.#lineOffset = line - this.#rows;
  }

  #put(writer: ColumnWriter, row: number, value: number): void {
    writer.buffer[row] = !writer.dictionary && this.#missingNumbers.includes(value) ? Number.NaN : value;
    if (Number.isNaN(writer.buffer[row])) writer.complete = false;
  }

  /** Empties or enlarges the full buffers. A stale reading keeps nothing, and writes over them. */
  #makeRoom(): void {
    this.#filled = 0;
    for (const writer of this.#writers) {
      if (!writer || this.isStale) continue;
      this.#filled = writer.makeRoom();
      this.#capacity = writer.buffer.length;
    }
  }

  finish(): Table {
    const { names, marks } = this.#dialect;
    const { foreignLine } = this.#cursor;
    const warnings = [...this.#dialect.warnings];
    if (foreignLine) {
      warnings.push(
        `Text on line ${foreignLine} is not UTF-8, and was read as Windows-1252. ` +
          `If it looks wrong, name its code page with ${optionName("encoding")}.`,
      );
    }
    const getters = this.#writers.map((writer, field) => writer?.finish(this.#filled) ?? notRead(names[field]));
    const anchorRows = this.#anchorRows;
    const anchorLines = this.#anchorLines;
    const place = (row: number): string => {
      const k = anchorRows.findLastIndex((anchorRow) => anchorRow <= row);
      return `line ${anchorLines[k] + row - anchorRows[k]}`;
    };
    return new Table({
      rows: this.#rows,
      names,
      warnings,
      store: this.#store,
      place,
      column: (position) => ({ ...getters[position](), doubt: marks[position].doubt }),
    });
  }
}
