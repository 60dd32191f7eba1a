// Works out how a delimited file is written, from its first block.
import { DataError } from "../../base/errors.ts";
import { count, quote } from "../../base/words.ts";
import { type DecimalMark, localNumberOf } from "../cells.ts";
import { commonest, findHeader } from "../header.ts";
import { Cursor } from "./records.ts";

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
  /** Where the header ends, in bytes and in lines. */
  readonly start: number;
  readonly line: number;
  /** For each field, its decimal mark, if the file shows it. */
  readonly marks: readonly (DecimalMark | undefined)[];
  readonly warnings: readonly string[];
}

interface Sample {
  readonly cells: readonly string[];
  readonly quoted: boolean;
  readonly line: number;
  readonly end: number;
  readonly endLine: number;
}

/** In order of preference, since a comma is the likeliest to stand inside cells. */
const DELIMITERS = ["\t", ";", ",", "|"];
const MOST_COLUMNS = 100_000;

function sampleOf(bytes: Uint8Array, delimiter: string, skip: number, most: number): Sample[] {
  const cursor = Object.assign(new Cursor(delimiter), { bytes });
  const records: Sample[] = [];
  for (let cellCount = 0; (cellCount < most || records.length < 40) && cursor.toRecord(); ) {
    const { line, at } = cursor;
    const cells: string[] = [];
    if (line <= skip) {
      while (bytes[cursor.at] !== 10 && bytes[cursor.at] !== 13) cursor.at++;
      continue;
    }
    do {
      const start = cursor.at;
      cursor.skip();
      if (cells.push(cursor.textFrom(start) ?? "?") > MOST_COLUMNS) {
        throw new DataError(`Line ${line} of the data has over ${count(MOST_COLUMNS, "cell")}, which is the limit.`);
      }
    } while (cursor.toField());
    if (cursor.cut) break;
    cellCount += cells.length;
    if (cells.some((cell) => cell !== ""))
      records.push({ cells, quoted: bytes[at] === 34, line, end: cursor.at, endLine: cursor.line });
  }
  return records;
}

/** The share of the first records that a delimiter splits evenly, counting only if it splits a row of labels too. */
function evenness(records: readonly Sample[]): number {
  const width = commonest(records.map(({ cells }) => cells.length));
  if (width < 2) return 0;
  const header = records[findHeader(records.map(({ cells }) => cells))];
  const share = records.filter(({ cells }) => cells.length === width).length / records.length;
  return header.cells.length > 1 || header.quoted ? share + +(header.cells.length === width) : 0;
}

function findDelimiter(bytes: Uint8Array, skip: number): string {
  const scores = DELIMITERS.map((delimiter) =>
    bytes.includes(delimiter.charCodeAt(0)) ? evenness(sampleOf(bytes, delimiter, skip, 0)) : 0,
  );
  const best = Math.max(...scores);
  if (best > 0) return DELIMITERS[scores.indexOf(best)];
  const spaced = sampleOf(bytes, " ", skip, 0);
  const isTable = evenness(spaced) > 0.9 && spaced.some(({ cells }) => cells.some((cell) => /^-?\d+\.\d+$/.test(cell)));
  // A single column is split at nothing, so that its commas can be decimal marks.
  return isTable ? " " : "\x1f";
}

/** The one mark under which the cells that show any are all numbers. */
function markOf(cells: readonly string[]): DecimalMark | undefined {
  const shown = new Set<DecimalMark>();
  for (const cell of cells) {
    if (!/^[^A-Za-z]*[.,]\d/.test(cell)) continue;
    const [point, comma] = [localNumberOf(cell, "."), localNumberOf(cell, ",")];
    if ((point === undefined) !== (comma === undefined)) shown.add(point === undefined ? "," : ".");
  }
  return shown.size === 1 ? [...shown][0] : undefined;
}

/** The header's names, with one more where the rows have R's row names or end in a delimiter. */
function namesOf(header: Sample, body: readonly Sample[]): readonly string[] {
  const { cells } = header;
  if (body.length === 0 || !body.every((record) => record.cells.length === cells.length + 1)) return cells;
  if (body.every((record) => record.cells[cells.length] === "")) return [...cells, ""];
  const firsts = body.map((record) => record.cells[0]);
  const isRowName = (name: string, k: number): boolean =>
    body[k].quoted || !/^[-\d.]+$/.test(name) || name === String(k + 1);
  return new Set(firsts).size === firsts.length && firsts.every(isRowName) ? ["", ...cells] : cells;
}

/** Undefined if the bytes hold no whole record. */
export function dialectOf(bytes: Uint8Array, options: DialectOptions): Dialect | undefined {
  const hint = /^"?sep=(.)"?\r?\n/.exec(String.fromCharCode(...bytes.subarray(0, 9)));
  const skip = options.skip ?? (hint ? 1 : 0);
  const delimiter = options.delimiter ?? hint?.[1] ?? findDelimiter(bytes, skip);
  const records = sampleOf(bytes, delimiter, skip, 1000);
  const position = options.skip === undefined ? findHeader(records.map(({ cells }) => cells)) : 0;
  const header = records[position];
  if (!header) return undefined;
  const body = records.slice(position + 1);
  const names = namesOf(header, body);
  const own = names.map((_, k) => markOf(body.map(({ cells }) => cells[k] ?? "")));
  const shown = new Set(own.filter((mark) => mark !== undefined));
  const marks = own.map((mark) => options.decimal ?? mark ?? (shown.size === 1 ? [...shown][0] : undefined));
  const title = quote(records[0].cells.join(" ").trim());
  const warnings =
    position > 0
      ? [`Took line ${header.line} of the data as the header, and what is above it (${title}) as a title.`]
      : [];
  return { delimiter, names, start: header.end, line: header.endLine, marks, warnings };
}
