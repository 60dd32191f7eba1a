// Works out how a delimited file is written, from its first block.
import { DataError } from "../../base/errors.ts";
import { count, quote } from "../../base/words.ts";
import { type DecimalMark, numberOf } from "../cells.ts";
import { commonest, findHeader } from "../header.ts";
import { type Mark, marksOf } from "./marks.ts";
import { CR, Cursor, LF, QUOTE } from "./records.ts";
import { namesOf, type SplitRecord } from "./row-names.ts";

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
  /** The last field has no name, and has been empty so far. */
  readonly hasSpareField?: boolean;
  /** The byte at which the header ends, and the line that it ends on. */
  readonly start: number;
  readonly line: number;
  /** For each field, its decimal mark, if the file shows it. */
  readonly marks: readonly Mark[];
  readonly warnings: readonly string[];
}

/** One of the first records, split at a trial delimiter. */
interface SampleRecord extends SplitRecord {
  readonly line: number;
  /** The byte at which it ends, and the line. A quoted cell may span lines. */
  readonly end: number;
  readonly endLine: number;
}

/** In order of preference, since a comma is the likeliest to stand inside cells. */
const DELIMITERS = ["\t", ";", ",", "|"];
/** A control character that no text has. A single column is split at this, so that its commas can be decimal marks. */
const NO_DELIMITER = "\x1f";
/** Stands for a cell in which text follows the closing quote. */
const UNREADABLE = "\ufffd";
/** Prose splits at spaces too, so a space is the delimiter only if this share of the rows then have one width. */
const LEAST_SPACED_SHARE = 0.9;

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
      cells.push(cursor.textFrom(start) ?? UNREADABLE);
      if (cells.length > MOST_COLUMNS) {
        throw new DataError(`Line ${line} of the data has over ${count(MOST_COLUMNS, "cell")}, which is the limit.`);
      }
    } while (cursor.toField());
    if (cursor.isInOpenQuote) break;
    cellCount += cells.length;
    if (cells.every((cell) => cell === "")) continue;
    const quotes = { startsWithQuote: bytes[at] === QUOTE, endsWithQuote: bytes[cursor.at - 1] === QUOTE };
    records.push({ cells, ...quotes, line, end: cursor.at, endLine: cursor.line });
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

/** Whether records that were split at spaces make a table, as R's write.table gives: its header may lack a first name. */
function isSpacedTable(records: readonly SampleRecord[], rival: string): boolean {
  if (records.length === 0) return false;
  // Below a title, the header must not be one that the rival delimiter splits.
  const [header, ...body] = records.slice(findHeader(records.map(({ cells }) => cells)));
  if (!header.startsWithQuote && header.cells.some((cell) => cell.includes(rival))) return false;
  const width = commonest(body.map(({ cells }) => cells.length));
  const whole = body.filter(({ cells }) => cells.length === width);
  if (width < 2 || whole.length < LEAST_SPACED_SHARE * body.length) return false;
  if (header.cells.length !== width && header.cells.length !== width - 1) return false;
  const hasQuotedNames = header.startsWithQuote && header.endsWithQuote && !header.cells.includes(UNREADABLE);
  if (header.cells.length < 2) return hasQuotedNames && whole.every(({ startsWithQuote }) => startsWithQuote);
  const isNumeric = (k: number): boolean => whole.every(({ cells }) => numberOf(cells[k]) !== undefined);
  return hasQuotedNames || header.cells.some((_, k) => isNumeric(width - 1 - k));
}

/** Whether rows are too wide for their header because R has written a date and its time with no quotes around them. */
function hasSplitTimes([header, ...body]: readonly SampleRecord[]): boolean {
  return body.some(
    ({ cells }) => cells.length > header.cells.length + 1 && /\d-\d\d\t\d\d:\d\d/.test(cells.join("\t")),
  );
}

function findDelimiter(bytes: Uint8Array, skip: number): string {
  const scores = DELIMITERS.map((delimiter) =>
    bytes.includes(delimiter.charCodeAt(0)) ? scoreOf(sampleOf(bytes, delimiter, skip)) : 0,
  );
  const best = Math.max(...scores);
  const delimiter = best > 0 ? DELIMITERS[scores.indexOf(best)] : NO_DELIMITER;
  // The commas of a table with spaces may all be inside its texts. Its names are then quoted, or have no comma.
  const spaced = sampleOf(bytes, " ", skip);
  const hasQuotedNames = spaced[0]?.startsWithQuote && spaced[0].endsWithQuote && spaced[0].cells.length > 1;
  const isCleanlyQuoted = hasQuotedNames && spaced.every(({ cells }) => !cells.includes(UNREADABLE));
  if (isCleanlyQuoted && hasSplitTimes(spaced))
    throw new DataError(
      'The cells of the data are parted by spaces, and so are each date and its time. Write the file with sep = "\\t", or with write.csv.',
    );
  const lacksDelimiter = !spaced[0]?.cells.some((cell) => cell.includes(delimiter));
  return (lacksDelimiter || isCleanlyQuoted) && isSpacedTable(spaced, delimiter) ? " " : delimiter;
}

/**
 * The dialect that these first lines of a file show. Undefined if they hold no whole record. `lastIsFilled` says that a
 * field which seemed spare has a value further down.
 */
export function dialectOf(bytes: Uint8Array, options: DialectOptions, lastIsFilled = false): Dialect | undefined {
  const sepLine = SEP_LINE.exec(String.fromCharCode(...bytes.subarray(0, LONGEST_SEP_LINE)));
  const skip = options.skip ?? (sepLine ? 1 : 0);
  const delimiter = options.delimiter ?? sepLine?.[1] ?? findDelimiter(bytes, skip);

  const records = sampleOf(bytes, delimiter, skip, CELLS_FOR_MARKS);
  const headerPosition = options.skip === undefined ? findHeader(records.map(({ cells }) => cells)) : 0;
  const header = records[headerPosition];
  if (!header) return undefined;
  const body = records.slice(headerPosition + 1);
  const { names, hasSpareField, warning } = namesOf(header.cells, body, lastIsFilled);
  const columns = names.map((_, k) => body.map(({ cells }) => cells[k] ?? ""));
  const marks = options.decimal ? names.map(() => ({ mark: options.decimal })) : marksOf(names, columns, delimiter);

  const warnings = warning ? [warning] : [];
  if (headerPosition > 0) {
    const title = quote(records[0].cells.join(" ").trim());
    warnings.push(`Took line ${header.line} of the data as the header, and what is above it (${title}) as a title.`);
  }
  return { delimiter, names, hasSpareField, start: header.end, line: header.endLine, marks, warnings };
}
