// What a cell of a sheet shows, as text or as a number.
import { type DecimalMark, localNumberOf, MISSING } from "../../../data/cells.ts";
import { timeText } from "../../../data/time/format.ts";
import type { TimeType } from "../../../data/time/units.ts";
import { Kind, type Sheet } from "./sheet.ts";

export const TIME_TYPES: Readonly<Partial<Record<Kind, TimeType>>> = {
  [Kind.date]: "date",
  [Kind.time]: "time",
  [Kind.duration]: "duration",
};

/** The cell as text. It is empty if the cell has no value. */
export function labelAt(sheet: Sheet, row: number, column: number): string {
  const kind = sheet.kind(row, column);
  const value = sheet.value(row, column);
  const timeType = TIME_TYPES[kind];
  if (timeType) return timeText(value, timeType);
  if (kind === Kind.number) return String(value);
  if (kind === Kind.boolean) return value ? "TRUE" : "FALSE";
  return sheet.text(row, column) ?? "";
}

/**
 * The number that a cell holds or shows, or NaN. It serves to find the table, and takes a point for the decimal mark
 * where that is in doubt. The data themselves are read more strictly.
 */
export function roughNumberAt(sheet: Sheet, row: number, column: number, decimal: DecimalMark = "."): number {
  const kind = sheet.kind(row, column);
  if (kind === Kind.number || kind === Kind.boolean || TIME_TYPES[kind]) return sheet.value(row, column);
  const text = sheet.text(row, column);
  if (text === undefined || !/\d/.test(text)) return Number.NaN;
  return localNumberOf(text, decimal) ?? localNumberOf(text, ",") ?? Number.NaN;
}

/** Whether a cell is a number or a date, or a formula that may give one. */
export function isQuantity(sheet: Sheet, row: number, column: number): boolean {
  return sheet.kind(row, column) === Kind.uncomputed || !Number.isNaN(roughNumberAt(sheet, row, column));
}

/** Whether a cell is text that neither shows a number nor marks a missing value. */
export function isWords(sheet: Sheet, row: number, column: number, na: readonly string[]): boolean {
  const text = sheet.text(row, column);
  return text !== undefined && !MISSING.has(text) && !na.includes(text) && !isQuantity(sheet, row, column);
}

/** Whether a column has quantities in these rows, and no words. */
export function isNumeric(sheet: Sheet, rows: readonly number[], column: number, na: readonly string[]): boolean {
  return rows.some((row) => isQuantity(sheet, row, column)) && !rows.some((row) => isWords(sheet, row, column, na));
}

export function hasQuantity(sheet: Sheet, row: number): boolean {
  for (let column = 0; column < sheet.width; column++) if (isQuantity(sheet, row, column)) return true;
  return false;
}
