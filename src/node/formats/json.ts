// JSON, and JSON Lines.
import { DataError } from "../../base/errors.ts";
import { readBatches } from "../../data/batches.ts";
import { isLongInteger } from "../../data/cells.ts";
import { type ByteSource, narrowed } from "../../data/csv/read.ts";
import type { Table } from "../../data/table.ts";
import { cellCleaner, type FormatOptions, MEGABYTE, type Reader, tableOfCells, tooLarge, wholeFile } from "./format.ts";

type Row = Record<string, unknown>;

const LARGEST = 256;

/** As JSON.parse, but long ids stay exact, and Python's NaN and Infinity are let through. */
function parse(text: string): unknown {
  if (!/(?<![\d.])\d{16}|NaN|Infinity/.test(text)) return JSON.parse(text);
  const mend = (token: string): string =>
    token === "NaN" ? "null" : token.endsWith("y") || isLongInteger(token) ? `"${token}"` : token;
  return JSON.parse(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:Infinity|\d[\d.eE+-]*)|NaN/g, mend));
}

function isRow(value: unknown): value is Row {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The lines, in batches. */
async function* linesOf(source: ByteSource): AsyncGenerator<string[]> {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const block of source()) {
    const lines = decoder.decode(block, { stream: true }).split(/\n|\r(?=\{)/);
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    if (rest.length > LARGEST * MEGABYTE) throw tooLarge("A line is", `${LARGEST} MB`);
    yield lines;
  }
  yield [rest];
}

async function isJsonLines(source: ByteSource): Promise<boolean> {
  const first: string[] = [];
  for await (const lines of linesOf(source)) {
    first.push(...lines.filter((line) => line.trim() !== "").slice(0, 2));
    if (first.length > 1 || first[0]?.trim().startsWith("[")) break;
  }
  return first.length > 1 && /^\{.*\}$/s.test(first[0].trim()) && first[1].trim().startsWith("{");
}

function readLines(source: ByteSource, options: FormatOptions): Promise<Table> {
  const clean = cellCleaner(options.na);
  async function* batches(): AsyncGenerator<Row[]> {
    let number = 0;
    const rowOf = (line: string): Row[] => {
      number++;
      if (line.trim() === "") return [];
      try {
        const row = parse(line);
        if (isRow(row)) return [Object.fromEntries(Object.entries(row).map(([name, cell]) => [name, clean(cell)]))];
      } catch {}
      throw new DataError(`Line ${number} of the data is not a JSON object, as each line of JSON Lines must be.`);
    };
    for await (const lines of linesOf(source)) yield lines.flatMap(rowOf);
  }
  return readBatches(batches, options);
}

/** Rows as objects, or as arrays under a header; columns as arrays, or as objects by row; or one of these under "data". */
function tableOf(value: unknown, options: FormatOptions): Table {
  if (Array.isArray(value) && value.every(isRow)) {
    const found = new Set<string>();
    for (const row of value) for (const name of Object.keys(row)) found.add(name);
    const names = [...found];
    return tableOfCells(
      { rows: value.length, names },
      (k) => (row) => (Object.hasOwn(value[row], names[k]) ? value[row][names[k]] : null),
      options,
    );
  }
  if (Array.isArray(value) && value.every((row) => Array.isArray(row) && row.length === value[0].length)) {
    return tableOfCells(
      { rows: value.length - 1, names: value[0].map(String) },
      (k) => (row) => value[row + 1][k],
      options,
    );
  }
  if (isRow(value)) {
    const [names, columns] = [Object.keys(value), Object.values(value)];
    if (Array.isArray(value.columns) && Array.isArray(value.data) && Array.isArray(value.data[0]))
      return tableOf([value.columns, ...value.data], options);
    const nested = columns.filter((column) => Array.isArray(column) && isRow(column[0]));
    if (nested.length === 1) return tableOf(nested[0], options);
    const keys = columns.map((column) =>
      typeof column === "object" && column ? String(Object.keys(column)) : undefined,
    );
    if (keys[0] !== undefined && keys.every((key) => key === keys[0])) {
      const cells = columns.map((column) => Object.values(column as object));
      return tableOfCells({ rows: cells[0].length, names }, (k) => (row) => cells[k][row], options);
    }
  }
  throw new DataError(
    "The JSON is not a table. Give an array of row objects, or an object of columns that are equally long.",
  );
}

export const readJson: Reader = async (raw, options) => {
  const source: ByteSource = () => narrowed(raw, options.encoding);
  if (await isJsonLines(source)) return readLines(source, options);
  return tableOf(parse((await wholeFile(source, LARGEST)).toString()), options);
};
