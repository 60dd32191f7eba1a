// Tables from the shapes that JavaScript programs hold data in.

import { DataError } from "../base/errors.ts";
import { count, quote } from "../base/words.ts";
import { type ArrowField, type ArrowVector, arrowColumn } from "./arrow.ts";
import { hasTwoSpellings, isLikeCode, isLongInteger, numberOf } from "./cells.ts";
import { fromFloat32, labelColumn, timeColumn } from "./columns.ts";
import { Slabs } from "./store.ts";
import { type Column, Table } from "./table.ts";
import { timeText } from "./time/format.ts";
import { daysOfTicks, MILLISECONDS_A_DAY } from "./time/units.ts";

/** One value of the data. `null`, `undefined`, NaN and the empty string are missing; booleans are 1 and 0. */
export type Cell = number | bigint | boolean | string | Date | null | undefined;

/** The part of an Apache Arrow table that is read. */
export interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string }[] };
  getChildAt(position: number): { get(row: number): unknown } | null;
}

/**
 * An object of columns, each an array or a typed array: `{ y: [1, 2], arm: ["a", "b"] }`.
 *
 * The second form admits an object that is typed by an `interface` or a class, which TypeScript never matches to an index
 * signature. The columns of such an object are checked when the data are read.
 */
export type Columns =
  | { readonly [column: string]: ArrayLike<Cell> }
  | (object & {
      // These marks rule out, in turn: arrays and maps, streams, promises, functions and dates.
      readonly [Symbol.iterator]?: never;
      readonly [Symbol.asyncIterator]?: never;
      readonly [Symbol.toStringTag]?: never;
      readonly [Symbol.hasInstance]?: never;
      readonly [Symbol.toPrimitive]?: never;
    });

/** Row objects, an object of columns, an Arrow table, or a table that one of mestimate's readers made. */
export type Data = readonly object[] | Columns | ArrowTable | Table;

/** Columns to keep as text even if every cell shows a number. */
type Texts = ReadonlySet<string>;

function cellNumber(cell: unknown, name: string, row: number): number | undefined {
  if (typeof cell === "number") return cell;
  if (cell === null || cell === undefined) return Number.NaN;
  if (typeof cell === "boolean") return +cell;
  if (typeof cell === "string" || typeof cell === "bigint") {
    const text = String(cell).trim();
    return isLongInteger(text) ? undefined : numberOf(text);
  }
  if (cell instanceof Date) return Number.isNaN(cell.getTime()) ? Number.NaN : undefined;
  throw new DataError(
    `Column ${quote(name)} has a value that is of type ${typeof cell} in row ${row + 1}. Give a number, text or a Date.`,
  );
}

function cellText(cell: unknown): string {
  if (cell === null || cell === undefined || Number.isNaN(cell)) return "";
  if (!(cell instanceof Date)) return String(cell);
  return Number.isNaN(cell.getTime()) ? "" : timeText(cell.getTime() / MILLISECONDS_A_DAY, "date");
}

/** The column as dates, if every cell that is not missing is a Date. Dates that are all at midnight UTC are plain days. */
function dateColumn(rows: number, cell: (row: number) => unknown): Column | undefined {
  const days = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const value = cell(row);
    if (!(value instanceof Date) && cellText(value) !== "") return undefined;
    days[row] = value instanceof Date ? daysOfTicks(value.getTime(), 1000) : Number.NaN;
  }
  return timeColumn(
    days,
    "date",
    days.some((day) => Boolean(day % 1)),
  );
}

/**
 * A column of numbers if every cell is or shows one, of dates if every cell is a Date, and otherwise of text. Texts such
 * as "3.1" and "3.10" may be different ids, so a column that has both stays text.
 */
export function columnOf(name: string, rows: number, cell: (row: number) => unknown, isText = false): Column {
  const values = new Float64Array(rows);
  let numeric = true;
  let complete = true;
  let hasCode = false;
  for (let row = 0; row < rows; row++) {
    const given = cell(row);
    const value = cellNumber(given, name, row);
    if (value === undefined) numeric = false;
    else values[row] = value;
    if (Number.isNaN(value)) complete = false;
    if (typeof given === "string" && !hasCode) hasCode = isLikeCode(given);
  }
  const numbers = { chunks: Slabs.of(values), complete };
  if (numeric && !isText && !hasCode) return numbers;
  const dates = numeric || isText ? undefined : dateColumn(rows, cell);
  if (dates) return dates;
  const isNumberAfterAll = numeric && !isText;
  const textAt = (row: number): string => (isNumberAfterAll && Number.isNaN(values[row]) ? "" : cellText(cell(row)));
  const text = labelColumn(rows, textAt);
  return isNumberAfterAll && !hasTwoSpellings(text.labels ?? []) ? numbers : text;
}

function place(row: number): string {
  return `row ${row + 1}`;
}

function fromRows(records: readonly Record<string, unknown>[], texts: Texts): Table {
  const found = new Set<string>();
  for (const [row, record] of records.entries()) {
    if (typeof record !== "object" || record === null || Array.isArray(record)) {
      throw new DataError(`Each row must be an object such as { y: 1, x: 2 }, but ${place(row)} is not.`);
    }
    for (const name of Object.keys(record)) found.add(name);
  }
  const names = [...found];
  const column = (position: number): Column => {
    const name = names[position];
    return columnOf(
      name,
      records.length,
      (row) => (Object.hasOwn(records[row], name) ? records[row][name] : null),
      texts.has(name),
    );
  };
  return new Table({ rows: records.length, names, column, place });
}

function fromColumns(object: object, texts: Texts): Table {
  const names = Object.keys(object);
  const columns = Object.values(object) as ArrayLike<unknown>[];
  for (const [position, cells] of columns.entries()) {
    const name = quote(names[position]);
    if (typeof cells !== "object" || typeof cells?.length !== "number") {
      throw new DataError(`Column ${name} is not an array.`);
    }
    if (cells.length !== columns[0].length) {
      throw new DataError(
        `Column ${name} has ${count(cells.length, "row")}, but ${quote(names[0])} has ${columns[0].length}.`,
      );
    }
  }
  const rows = columns[0]?.length ?? 0;
  const column = (position: number): Column => {
    const cells = columns[position];
    if (cells instanceof Float64Array) return { chunks: Slabs.of(cells) };
    if (cells instanceof Float32Array) return { chunks: Slabs.of(new Float64Array(cells).map(fromFloat32)) };
    return columnOf(names[position], rows, (row) => cells[row], texts.has(names[position]));
  };
  return new Table({ rows, names, column, place });
}

function fromArrow(arrow: ArrowTable, texts: Texts): Table {
  const names = arrow.schema.fields.map((field) => field.name);
  const column = (position: number): Column => {
    const field = arrow.schema.fields[position] as ArrowField;
    const cells = arrow.getChildAt(position);
    const isTyped = typeof field.type?.typeId === "number" && cells !== null && Symbol.iterator in cells;
    if (isTyped) return arrowColumn(field, cells as ArrowVector);
    return columnOf(names[position], arrow.numRows, (row) => cells?.get(row), texts.has(names[position]));
  };
  return new Table({ rows: arrow.numRows, names, column, place });
}

/** Any form of data as a table. Its columns are converted when they are first used. */
export function toTable(data: Data, texts: Texts = new Set()): Table {
  if (data instanceof Table) return data;
  if (Array.isArray(data)) return fromRows(data, texts);
  if (typeof data !== "object" || data === null || data instanceof Promise) {
    const hint =
      data instanceof Promise ? " Await the promise first." : ' To read a file use readTable from "mestimate/node".';
    throw new DataError(`The data must be an array of row objects, an object of columns, or a table.${hint}`);
  }
  return typeof (data as ArrowTable).getChildAt === "function"
    ? fromArrow(data as ArrowTable, texts)
    : fromColumns(data, texts);
}

/** The data with more columns. If `rows` is given, the new columns have values for just those positions, and 0 elsewhere. */
export function withColumns<Added extends Columns>(
  data: Data,
  columns: Added & { readonly [Name in keyof Added]: ArrayLike<number> },
  rows?: ArrayLike<number>,
): Table {
  const table = toTable(data);
  const added = fromColumns(columns, new Set());
  const taken = added.columnNames.find((name) => table.has(name));
  if (taken !== undefined) throw new DataError(`The data have a column ${quote(taken)} already.`);
  if (added.rowCount !== (rows?.length ?? table.rowCount))
    throw new DataError(`The new columns have ${count(added.rowCount, "row")}, not ${rows?.length ?? table.rowCount}.`);
  if (Array.from(rows ?? []).some((row) => !(Number.isInteger(row) && row >= 0 && row < table.rowCount)))
    throw new DataError(`The rows must be positions from 0 to ${table.rowCount - 1}.`);
  const spread = ([name, given]: [string, ArrayLike<number>]): [string, Column] => {
    const values = new Float64Array(table.rowCount);
    for (let k = 0; k < given.length; k++) values[rows?.[k] ?? k] = given[k];
    return [name, { chunks: Slabs.of(values) }];
  };
  return table.with(Object.fromEntries(Object.entries<ArrayLike<number>>(columns).map(spread)));
}
