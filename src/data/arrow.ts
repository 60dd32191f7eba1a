// The columns of an Arrow table, by the types of its schema. The numbers of types and units are those of the format, so
// a table from any library is read alike.
import { categoryColumn } from "./columns.ts";
import { shownValue } from "./shown-value.ts";
import { valueAt } from "./store.ts";
import { type Cells, type Storage, storedColumn, unreadableColumn } from "./stored.ts";
import type { Column } from "./table.ts";
import { MILLISECONDS_A_DAY, SECONDS_A_DAY } from "./time/units.ts";

export interface ArrowType {
  readonly typeId: number;
  readonly unit?: number;
  readonly timezone?: string | null;
  readonly precision?: number;
  readonly scale?: number;
  readonly dictionary?: ArrowType;
  readonly ordered?: boolean;
  readonly isOrdered?: boolean;
  readonly indices?: { readonly bitWidth: number };
  readonly children?: readonly ArrowField[] | null;
}

export interface ArrowField {
  readonly name: string;
  readonly type: ArrowType;
  readonly metadata?: ReadonlyMap<string, string> | null;
}

export interface ArrowVector extends Iterable<unknown> {
  /** Its batches. */
  readonly data?: readonly { readonly dictionary?: Iterable<unknown> }[];
}

export const ARROW = {
  dictionary: -1,
  null: 1,
  int: 2,
  float: 3,
  utf8: 5,
  bool: 6,
  decimal: 7,
  date: 8,
  time: 9,
  timestamp: 10,
  interval: 11,
  duration: 18,
  largeUtf8: 20,
  runEndEncoded: 22,
  utf8View: 24,
} as const;

const SINGLE_PRECISION = 1;
/** Libraries give dates and timestamps in milliseconds, unless they give the stored 64-bit ticks. */
const MILLISECONDS = 1000;

/** The units are seconds, milliseconds, microseconds and nanoseconds, from 0. */
export function ticksPerSecond({ unit = 0 }: ArrowType): number {
  return 1000 ** unit;
}

export const WHOLE_DAYS: Storage = { kind: "date", ticksPerSecond: 1 / SECONDS_A_DAY };

/** Whether the whole numbers are pandas's periods of one day. Longer periods stay the counts that they are. */
export function holdsDailyPeriods({ metadata }: ArrowField): boolean {
  return (
    metadata?.get("ARROW:extension:name") === "pandas.period" &&
    /"freq": ?"D"/.test(metadata.get("ARROW:extension:metadata") ?? "")
  );
}

function areInOrderMet(codes: Float64Array): boolean {
  let next = 0;
  for (const code of codes) {
    if (code > next) return false;
    if (code === next) next++;
  }
  return true;
}

/**
 * Whether a dictionary's levels stand in an order that nobody chose. Polars, and the libraries that encode text of their
 * own accord, list levels as they meet them, and have 32-bit codes. R, pandas and DuckDB use narrower ones.
 */
export function lacksOrder({ type, metadata }: ArrowField, codes: Float64Array): boolean {
  if (type.ordered || type.isOrdered) return false;
  const isFromPolars = [...(metadata?.keys() ?? [])].some((key) => key.startsWith("_PL_CATEGORICAL"));
  return isFromPolars || ((type.indices?.bitWidth ?? 0) >= 32 && areInOrderMet(codes));
}

/** `first` is the first value that is not missing, which shows in what form the library gives them. */
function storageOf(type: ArrowType, first: unknown): Storage | undefined {
  switch (type.typeId) {
    case ARROW.null:
    case ARROW.int:
    case ARROW.bool:
      return { kind: "number" };
    case ARROW.float:
      return { kind: type.precision === SINGLE_PRECISION ? "float32" : "number" };
    case ARROW.decimal:
      return typeof first === "number" ? { kind: "number" } : { kind: "decimal", scale: type.scale ?? 0 };
    case ARROW.utf8:
    case ARROW.largeUtf8:
    case ARROW.utf8View:
      return { kind: "text" };
    case ARROW.date:
      return { kind: "date", ticksPerSecond: MILLISECONDS };
    case ARROW.timestamp: {
      const perSecond = typeof first === "bigint" ? ticksPerSecond(type) : MILLISECONDS;
      return { kind: "date", ticksPerSecond: perSecond, isZoned: Boolean(type.timezone) };
    }
    case ARROW.time:
      return { kind: "time", ticksPerSecond: ticksPerSecond(type) };
    case ARROW.duration:
      return { kind: "duration", ticksPerSecond: ticksPerSecond(type) };
    case ARROW.runEndEncoded:
      return type.children?.[1] && storageOf(type.children[1].type, first);
    default:
      return undefined;
  }
}

/** The units of an interval: months; days and milliseconds; or months, days and nanoseconds. */
const INTERVAL = { months: 0, daysAndMilliseconds: 1 };

/** Milliseconds, from an interval's months, days and milliseconds. */
export function lengthOfInterval(name: string, months: number, days: number, milliseconds: number): number {
  if (months !== 0) throw unreadableColumn(name, "intervals of months, with no fixed number of days");
  return days * MILLISECONDS_A_DAY + milliseconds;
}

function intervalColumn(name: string, { unit }: ArrowType, cells: readonly unknown[]): Column {
  const milliseconds: Cells = (row) => {
    const parts = cells[row] as ArrayLike<number> | null;
    if (parts === null) return null;
    if (unit === INTERVAL.months) return lengthOfInterval(name, Number(parts), 0, 0);
    if (unit === INTERVAL.daysAndMilliseconds) return lengthOfInterval(name, 0, parts[0], parts[1]);
    return lengthOfInterval(name, parts[0], parts[1], parts[2] / 1e6);
  };
  return storedColumn({ kind: "duration", ticksPerSecond: MILLISECONDS }, cells.length, milliseconds);
}

function plainColumn(name: string, type: ArrowType, cells: readonly unknown[]): Column {
  if (type.typeId === ARROW.interval) return intervalColumn(name, type, cells);
  const first = cells.find((cell) => cell !== null);
  const storage = storageOf(type, first);
  if (!storage) throw unreadableColumn(name, type.children?.length ? "lists or records" : "bytes");
  // Apache's library gives a decimal as an object that prints its digits.
  const isBoxed = storage.kind === "decimal" && typeof first === "object";
  const cell: Cells = isBoxed
    ? (row) => (cells[row] === null ? null : BigInt(String(cells[row])))
    : (row) => cells[row];
  return storedColumn(storage, cells.length, cell);
}

/** Each row's value as the label of a level. */
export function labelsOf(column: Column, rows: number): (string | undefined)[] {
  return Array.from({ length: rows }, (_, row) => {
    const value = valueAt(column.chunks, row);
    return Number.isNaN(value) ? undefined : String(shownValue(column, value));
  });
}

function dictionaryColumn(field: ArrowField, vector: ArrowVector, cells: readonly unknown[]): Column {
  const keyOf = (value: unknown): unknown => (value instanceof Object ? String(Number(value)) : value);
  const positions = new Map<unknown, number>();
  const levels: unknown[] = [];
  const positionOf = (value: unknown): number => {
    const known = positions.get(keyOf(value));
    if (known !== undefined) return known;
    positions.set(keyOf(value), levels.length);
    return levels.push(value) - 1;
  };
  for (const dictionary of new Set(vector.data?.map((batch) => batch.dictionary))) {
    for (const value of dictionary ?? []) positionOf(value);
  }
  const codes = Float64Array.from(cells, positionOf);
  const values = plainColumn(field.name, field.type.dictionary as ArrowType, levels);
  const column = categoryColumn(codes, labelsOf(values, levels.length));
  return { ...column, lacksOrder: lacksOrder(field, codes) };
}

export function arrowColumn(field: ArrowField, vector: ArrowVector, cells = Array.from(vector)): Column {
  if (field.type.typeId === ARROW.dictionary) return dictionaryColumn(field, vector, cells);
  if (holdsDailyPeriods(field)) return storedColumn(WHOLE_DAYS, cells.length, (row) => cells[row]);
  return plainColumn(field.name, field.type, cells);
}
