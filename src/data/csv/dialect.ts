// Works out how a delimited file is written, from its first block.
import { DataError } from "../../base/errors.ts";
import { count, quote } from "../../base/words.ts";
import { type DecimalMark, localNumberOf } from "../cells.ts";
import { commonest, findHeader } from "../header.ts";
import { CR, Cursor, LF, QUOTE } from "./records.ts";

export interface DialectOptions {
  /** The character between cells. By default it is found among comma, semicolon, tab, bar and space. */
  readonly delimiter?: string;
  /** The decimal mark. By default the file's numbers show it, and the other mark may group thousands. */
  readonly decimal?: DecimalMark;
  /** How many lines stand above the header. By default a title is recognised and passed over. */
  readonly skip?: number;
}

export interface Dialect {
  readonly delimiter: string;
  /** A name for each field of a record. R's row names have the empty one. */
  readonly names: readonly string[];
  /** The byte at which the header ends, and the line that it ends on. */
  readonly start: number;
  readonly line: number;
  /** For each field, its decimal mark, if the file shows it. */
  readonly marks: readonly (DecimalMark | undefined)[];
  readonly warnings: readonly string[];
}

/** One of the first records, split at a trial delimiter. */
interface SampleRecord {
  readonly cells: readonly string[];
  readonly startsWithQuote: boolean;
  readonly line: number;
  /** The byte at which it ends, and the line. A quoted cell may span lines. */
  readonly end: number;
  readonly endLine: number;
}

/** In order of preference, since a comma is the likeliest to stand inside cells. */
const DELIMITERS = ["\t", ";", ",", "|"];
/** A control character that no text has. A single column is split at this, so that its commas can be decimal marks. */
const NO_DELIMITER = "\x1f";
/** Prose splits at spaces too, so a space is the delimiter only if its score is above this. */
const LEAST_SPACE_SCORE = 0.9;

/** A sample has at least this many records, which is more than the longest title that `findHeader` passes over. */
const LEAST_RECORDS = 40;
/** Decimal marks are looked for in at least this many cells, since many cells show neither mark. */
const CELLS_FOR_MARKS = 1000;
/** A longer record is refused before its columns fill the memory. */
const MOST_COLUMNS = 100_000;

/** Excel's first line that names the delimiter, and the most bytes that it takes. */
const SEP_LINE = /^"?sep=(.)"?\r?\n/;
const LONGEST_SEP_LINE = '"sep=;"\r\n'.length;

/** The first records below `skip` lines that are not blank: `LEAST_RECORDS`, and more until there are `leastCells`. */
function sampleOf(bytes: Uint8Array, delimiter: string, skip: number, leastCells = 0): SampleRecord[] {
  const cursor = new Cursor(delimiter);
  cursor.bytes = bytes;
  const records: SampleRecord[] = [];
  let cellCount = 0;
  while ((cellCount < leastCells || records.length < LEAST_RECORDS) && cursor.toRecord()) {
    const { line, at } = cursor;
    if (line <= skip) {
      while (bytes[cursor.at] !== LF && bytes[cursor.at] !== CR) cursor.at++;
      continue;
    }
    const cells: string[] = [];
    do {
      const start = cursor.at;
      cursor.skipField();
      cells.push(cursor.textFrom(start) ?? "?");
      if (cells.length > MOST_COLUMNS) {
        throw new DataError(`Line ${line} of the data has over ${count(MOST_COLUMNS, "cell")}, which is the limit.`);
      }
    } while (cursor.toField());
    if (cursor.isInOpenQuote) break;
    cellCount += cells.length;
    if (cells.every((cell) => cell === "")) continue;
    records.push({ cells, startsWithQuote: bytes[at] === QUOTE, line, end: cursor.at, endLine: cursor.line });
  }
  return records;
}

/**
 * How well a delimiter has split the records, from 0 to 2: the share of them that have the commonest width, plus 1 if
 * the header has that width too. It is 0 if the delimiter leaves most records whole, or an unquoted header.
 */
function scoreOf(records: readonly SampleRecord[]): number {
  const width = commonest(records.map(({ cells }) => cells.length));
  if (width < 2) return 0;
  const header = records[findHeader(records.map(({ cells }) => cells))];
  if (header.cells.length < 2 && !header.startsWithQuote) return 0;
  const share = records.filter(({ cells }) => cells.length === width).length / records.length;
  return header.cells.length === width ? share + 1 : share;
}

function findDelimiter(bytes: Uint8Array, skip: number): string {
  const scores = DELIMITERS.map((delimiter) =>
    bytes.includes(delimiter.charCodeAt(0)) ? scoreOf(sampleOf(bytes, delimiter, skip)) : 0,
  );
  const best = Math.max(...scores);
  if (best > 0) return DELIMITERS[scores.indexOf(best)];
  const spaced = sampleOf(bytes, " ", skip);
  const hasDecimals = spaced.some(({ cells }) => cells.some((cell) => /^-?\d+\.\d+$/.test(cell)));
  return hasDecimals && scoreOf(spaced) > LEAST_SPACE_SCORE ? " " : NO_DELIMITER;
}

/** The set's member, if it has exactly one. */
function onlyMember<T>(set: ReadonlySet<T>): T | undefined {
  return set.size === 1 ? [...set][0] : undefined;
}

/**
 * A column's decimal mark, from the cells that are numbers under just one mark. Undefined if none is, or they differ.
 */
function markOf(cells: readonly string[]): DecimalMark | undefined {
  const shown = new Set<DecimalMark>();
  for (const cell of cells) {
    const mayHaveFraction = /^[^A-Za-z]*[.,]\d/.test(cell);
    if (!mayHaveFraction) continue;
    const readsWithPoint = localNumberOf(cell, ".") !== undefined;
    const readsWithComma = localNumberOf(cell, ",") !== undefined;
    if (readsWithPoint !== readsWithComma) shown.add(readsWithPoint ? "." : ",");
  }
  return onlyMember(shown);
}

/** The header's names, with an empty one added if the rows end in a delimiter or start with R's row names. */
function namesOf(header: SampleRecord, body: readonly SampleRecord[]): readonly string[] {
  const { cells } = header;
  const isOneShort = body.length > 0 && body.every((record) => record.cells.length === cells.length + 1);
  if (!isOneShort) return cells;
  if (body.every((record) => record.cells[cells.length] === "")) return [...cells, ""];
  // Row names are distinct, and each is quoted, or a word, or the row's own number.
  const firsts = body.map((record) => record.cells[0]);
  const isRowName = (name: string, k: number): boolean =>
    body[k].startsWithQuote || !/^[-\d.]+$/.test(name) || name === String(k + 1);
  return new Set(firsts).size === firsts.length && firsts.every(isRowName) ? ["", ...cells] : cells;
}

/** The dialect that these first lines of a file show. Undefined if they hold no whole record. */
export function dialectOf(bytes: Uint8Array, options: DialectOptions): Dialect | undefined {
  const sepLine = SEP_LINE.exec(String.fromCharCode(...bytes.subarray(0, LONGEST_SEP_LINE)));
  const skip = options.skip ?? (sepLine ? 1 : 0);
  const delimiter = options.delimiter ?? sepLine?.[1] ?? findDelimiter(bytes, skip);

  const records = sampleOf(bytes, delimiter, skip, CELLS_FOR_MARKS);
  const headerPosition = options.skip === undefined ? findHeader(records.map(({ cells }) => cells)) : 0;
  const header = records[headerPosition];
  if (!header) return undefined;
  const body = records.slice(headerPosition + 1);
  const names = namesOf(header, body);

  // A column that shows no decimal mark takes that of the others, if they agree.
  const ownMarks = names.map((_, k) => markOf(body.map(({ cells }) => cells[k] ?? "")));
  const fileMark = onlyMember(new Set(ownMarks.filter((mark) => mark !== undefined)));
  const marks = ownMarks.map((mark) => options.decimal ?? mark ?? fileMark);

  const warnings: string[] = [];
  if (headerPosition > 0) {
    const title = quote(records[0].cells.join(" ").trim());
    warnings.push(`Took line ${header.line} of the data as the header, and what is above it (${title}) as a title.`);
  }
  return { delimiter, names, start: header.end, line: header.endLine, marks, warnings };
}
