// JSON, and JSON Lines.
import { DataError } from "../../base/errors.ts";
import { labelsOf } from "../../data/arrow.ts";
import { readBatches } from "../../data/batches.ts";
import { isLongInteger } from "../../data/cells.ts";
import { categoryColumn } from "../../data/columns.ts";
import { asUtf8, type ByteSource } from "../../data/csv/read.ts";
import { columnOf } from "../../data/input.ts";
import { withMissing } from "../../data/missing.ts";
import { storedColumn } from "../../data/stored.ts";
import { type Column, Table } from "../../data/table.ts";
import { type FormatOptions, MEGABYTE, type Reader, tooLarge, wholeFile } from "./format.ts";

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

/** The only key of an object that stands for a long whole number. A string would pass for text. */
const LONG_INTEGER = "mestimate:integer";

function revive(_key: string, value: unknown): unknown {
  return isRow(value) && typeof value[LONG_INTEGER] === "string" && isLongInteger(value[LONG_INTEGER])
    ? BigInt(value[LONG_INTEGER])
    : value;
}

function mend(token: string): string {
  if (token === "NaN") return "null";
  if (token.endsWith("Infinity")) return token.replace("Infinity", "1e999");
  return isLongInteger(token) ? `{"${LONG_INTEGER}":"${token}"}` : token;
}

/** As JSON.parse, but long ids stay exact, and Python's NaN and Infinity are let through. */
function parse(text: string): unknown {
  const mended = NEEDS_MENDING.test(text) ? text.replace(STRING_OR_NUMBER, mend) : text;
  return JSON.parse(mended, mended !== text && mended.includes(LONG_INTEGER) ? revive : undefined);
}

/** A column of strings is text, whatever they show. One that mixes them with numbers is read as delimited text is. */
function jsonColumn(name: string, rows: number, cell: (row: number) => unknown): Column {
  const areAll = (test: (value: unknown) => boolean): boolean => {
    for (let row = 0; row < rows; row++) {
      const value = cell(row);
      if (value !== null && value !== undefined && !test(value)) return false;
    }
    return true;
  };
  // Some programs print a 32-bit float with all the digits of a double.
  const isFloat32 = areAll((value) => typeof value === "number" && Math.fround(value) === value);
  if (isFloat32) return storedColumn({ kind: "float32" }, rows, cell);
  const isText = areAll((value) => typeof value === "string");
  return isText ? storedColumn({ kind: "text" }, rows, cell) : columnOf(name, rows, cell);
}

/** `cellsOf` takes a column's position, and gives its cells by row. */
function tableOfCells(
  rows: number,
  names: readonly string[],
  cellsOf: (position: number) => (row: number) => unknown,
): Table {
  const column = (position: number): Column => jsonColumn(names[position], rows, cellsOf(position));
  return new Table({ rows, names, column, place: (row) => `row ${row + 1}` });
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
  async function* batches(): AsyncGenerator<Table> {
    let lineNumber = 0;
    const rowsOf = (line: string): Row[] => {
      lineNumber++;
      if (line.trim() === "") return [];
      try {
        const row = parse(line);
        if (isRow(row)) return [row];
      } catch {
        // Bad syntax gets the same message as a value that is not an object.
      }
      throw new DataError(`Line ${lineNumber} of the data is not a JSON object, as each line of JSON Lines must be.`);
    };
    for await (const lines of linesOf(source)) yield fromRowObjects(lines.flatMap(rowsOf));
  }
  return readBatches(batches, options);
}

/** [{"x": 1, "y": 2}, ...] */
function fromRowObjects(rows: readonly Row[]): Table {
  const found = new Set<string>();
  for (const row of rows) for (const name of Object.keys(row)) found.add(name);
  const names = [...found];
  const cellsOf = (k: number) => (row: number) => (Object.hasOwn(rows[row], names[k]) ? rows[row][names[k]] : null);
  return tableOfCells(rows.length, names, cellsOf);
}

/** [["x", "y"], [1, 2], ...] */
function fromRowArrays(rows: readonly unknown[][]): Table {
  const cellsOf = (k: number) => (row: number) => rows[row + 1][k];
  return tableOfCells(rows.length - 1, rows[0].map(String), cellsOf);
}

/** The table, with a category for each field of a Table Schema that lists its levels, as pandas writes it. */
function withCategories(table: Table, fields: readonly Row[]): Table {
  return table.map((column, name) => {
    const constraints = fields.find((field) => field.name === name)?.constraints;
    if (!isRow(constraints) || !Array.isArray(constraints.enum)) return column;
    const labels = labelsOf(column, table.rowCount);
    const levels = [...new Set([...constraints.enum.map(String), ...labels])];
    const codes = new Map(levels.map((level, code) => [level, code]));
    return categoryColumn(
      Float64Array.from(labels, (label) => codes.get(label) as number),
      levels,
    );
  });
}

/** The table in a parsed file, in any of the shapes that R, pandas and web services write. */
function tableOf(value: unknown): Table {
  if (Array.isArray(value)) {
    if (value.every(isRow)) return fromRowObjects(value);
    if (value.every((row) => Array.isArray(row) && row.length === value[0].length)) return fromRowArrays(value);
  }
  if (isRow(value)) {
    // {"columns": ["x", "y"], "data": [[1, 2], ...]}
    if (Array.isArray(value.columns) && Array.isArray(value.data) && Array.isArray(value.data[0]))
      return tableOf([value.columns, ...value.data]);
    // {"schema": {"fields": [...]}, "data": [{"x": 1, "y": 2}, ...]}
    if (isRow(value.schema) && Array.isArray(value.schema.fields) && Array.isArray(value.data))
      return withCategories(tableOf(value.data), value.schema.fields.filter(isRow));
    // {"data": [{"x": 1, "y": 2}, ...], ...}, where just one member holds row objects.
    const members = Object.values(value);
    const nested = members.filter((member) => Array.isArray(member) && isRow(member[0]));
    if (nested.length === 1) return tableOf(nested[0]);
    // {"x": [1, ...], "y": [2, ...]}, or {"x": {"0": 1, ...}, "y": {"0": 2, ...}}. All columns must have the same keys.
    const keys = members.map((member) =>
      typeof member === "object" && member ? String(Object.keys(member)) : undefined,
    );
    if (keys[0] !== undefined && keys.every((key) => key === keys[0])) {
      const columns = members.map((member) => Object.values(member as object));
      const cellsOf = (k: number) => (row: number) => columns[k][row];
      return tableOfCells(columns[0].length, Object.keys(value), cellsOf);
    }
  }
  throw new DataError(
    "The JSON is not a table. Give an array of row objects, or an object of columns that are equally long.",
  );
}

export const readJson: Reader = async (raw, options) => {
  const source: ByteSource = () => asUtf8(raw, options.encoding);
  const table = (await isJsonLines(source))
    ? await readJsonLines(source, options)
    : tableOf(parse((await wholeFile(source, MOST_TEXT_MEGABYTES)).toString()));
  return table.map((column) => withMissing(column, table.rowCount, options.na, options.store), options.store);
};
