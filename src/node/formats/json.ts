// JSON, and JSON Lines.
import { DataError } from "../../base/errors.ts";
import { readBatches } from "../../data/batches.ts";
import { isLongInteger } from "../../data/cells.ts";
import { asUtf8, type ByteSource } from "../../data/csv/read.ts";
import type { Table } from "../../data/table.ts";
import { cellCleaner, type FormatOptions, MEGABYTE, type Reader, tableOfCells, tooLarge, wholeFile } from "./format.ts";

type Row = Record<string, unknown>;

/**
 * A whole file, or one line of JSON Lines, becomes one string. V8 allows those about 512 MB, and parsing needs room
 * too.
 */
const MOST_TEXT_MEGABYTES = 256;

/** What `JSON.parse` would round or refuse: a whole number of 16 digits or more, NaN, or Infinity. */
const NEEDS_MENDING = /(?<![\d.])\d{16}|NaN|Infinity/;
/** A string, a number, or NaN. Strings are matched so that nothing inside one is. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:Infinity|\d[\d.eE+-]*)|NaN/g;

function mend(token: string): string {
  if (token === "NaN") return "null";
  return token.endsWith("Infinity") || isLongInteger(token) ? `"${token}"` : token;
}

/** As JSON.parse, but long ids stay exact, and Python's NaN and Infinity are let through. */
function parse(text: string): unknown {
  return JSON.parse(NEEDS_MENDING.test(text) ? text.replace(STRING_OR_NUMBER, mend) : text);
}

function isRow(value: unknown): value is Row {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The lines, a block's worth at a time. A lone CR ends a line only if an object follows it. */
async function* linesOf(source: ByteSource): AsyncGenerator<string[]> {
  const decoder = new TextDecoder();
  let unfinished = "";
  for await (const block of source()) {
    const lines = decoder.decode(block, { stream: true }).split(/\n|\r(?=\{)/);
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    if (unfinished.length > MOST_TEXT_MEGABYTES * MEGABYTE) throw tooLarge("A line is", `${MOST_TEXT_MEGABYTES} MB`);
    yield lines;
  }
  yield [unfinished];
}

/** Whether the first line that is not blank is a whole object, and the second starts another. */
async function isJsonLines(source: ByteSource): Promise<boolean> {
  const first: string[] = [];
  for await (const lines of linesOf(source)) {
    first.push(...lines.filter((line) => line.trim() !== "").slice(0, 2));
    if (first.length > 1 || first[0]?.trim().startsWith("[")) break;
  }
  return first.length > 1 && /^\{.*\}$/s.test(first[0].trim()) && first[1].trim().startsWith("{");
}

function readJsonLines(source: ByteSource, options: FormatOptions): Promise<Table> {
  const clean = cellCleaner(options.na);
  async function* batches(): AsyncGenerator<Row[]> {
    let lineNumber = 0;
    const rowsOf = (line: string): Row[] => {
      lineNumber++;
      if (line.trim() === "") return [];
      try {
        const row = parse(line);
        if (isRow(row)) return [Object.fromEntries(Object.entries(row).map(([name, cell]) => [name, clean(cell)]))];
      } catch {
        // Bad syntax gets the same message as a value that is not an object.
      }
      throw new DataError(`Line ${lineNumber} of the data is not a JSON object, as each line of JSON Lines must be.`);
    };
    for await (const lines of linesOf(source)) yield lines.flatMap(rowsOf);
  }
  return readBatches(batches, options);
}

/** [{"x": 1, "y": 2}, ...] */
function fromRowObjects(rows: readonly Row[], options: FormatOptions): Table {
  const found = new Set<string>();
  for (const row of rows) for (const name of Object.keys(row)) found.add(name);
  const names = [...found];
  const cellsOf = (k: number) => (row: number) => (Object.hasOwn(rows[row], names[k]) ? rows[row][names[k]] : null);
  return tableOfCells({ rows: rows.length, names }, cellsOf, options);
}

/** [["x", "y"], [1, 2], ...] */
function fromRowArrays(rows: readonly unknown[][], options: FormatOptions): Table {
  const cellsOf = (k: number) => (row: number) => rows[row + 1][k];
  return tableOfCells({ rows: rows.length - 1, names: rows[0].map(String) }, cellsOf, options);
}

/** The table in a parsed file, in any of the shapes that R, pandas and web services write. */
function tableOf(value: unknown, options: FormatOptions): Table {
  if (Array.isArray(value)) {
    if (value.every(isRow)) return fromRowObjects(value, options);
    if (value.every((row) => Array.isArray(row) && row.length === value[0].length))
      return fromRowArrays(value, options);
  }
  if (isRow(value)) {
    // {"columns": ["x", "y"], "data": [[1, 2], ...]}
    if (Array.isArray(value.columns) && Array.isArray(value.data) && Array.isArray(value.data[0]))
      return tableOf([value.columns, ...value.data], options);
    // {"data": [{"x": 1, "y": 2}, ...], ...}, where just one member holds row objects.
    const members = Object.values(value);
    const nested = members.filter((member) => Array.isArray(member) && isRow(member[0]));
    if (nested.length === 1) return tableOf(nested[0], options);
    // {"x": [1, ...], "y": [2, ...]}, or {"x": {"0": 1, ...}, "y": {"0": 2, ...}}. All columns must have the same keys.
    const keys = members.map((member) =>
      typeof member === "object" && member ? String(Object.keys(member)) : undefined,
    );
    if (keys[0] !== undefined && keys.every((key) => key === keys[0])) {
      const columns = members.map((member) => Object.values(member as object));
      const cellsOf = (k: number) => (row: number) => columns[k][row];
      return tableOfCells({ rows: columns[0].length, names: Object.keys(value) }, cellsOf, options);
    }
  }
  throw new DataError(
    "The JSON is not a table. Give an array of row objects, or an object of columns that are equally long.",
  );
}

export const readJson: Reader = async (raw, options) => {
  const source: ByteSource = () => asUtf8(raw, options.encoding);
  if (await isJsonLines(source)) return readJsonLines(source, options);
  const bytes = await wholeFile(source, MOST_TEXT_MEGABYTES);
  return tableOf(parse(bytes.toString()), options);
};
