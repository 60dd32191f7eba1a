// Columns of each type, as a reader makes them from what its file declares.
import { Dictionary, numberOf, POWERS_OF_TEN } from "./cells.ts";
import { Slabs } from "./store.ts";
import type { Column } from "./table.ts";
import { exactDate, type TimeType } from "./time/units.ts";

/** NaN is missing. The array is kept, not copied. */
export function numberColumn(values: Float64Array, valueLabels?: ReadonlyMap<number, string>): Column {
  return { type: "number", chunks: Slabs.of(values), valueLabels };
}

/** Dates, times of day or durations, all in days. A date `isZoned` if it is an instant, and not a reading of a clock. */
export function timeColumn(days: Float64Array, type: TimeType, isZoned = false): Column {
  return { type, chunks: Slabs.of(type === "date" ? days.map(exactDate) : days), isZoned };
}

/** Text, which stays text whatever it shows. A cell that is null, empty or blank is missing. */
export function textColumn(rows: number, cell: (row: number) => string | null | undefined): Column {
  const codes = new Float64Array(rows);
  const dictionary = new Dictionary();
  for (let row = 0; row < rows; row++) {
    const text = cell(row)?.trim();
    codes[row] = text ? dictionary.codeOf(text) : Number.NaN;
  }
  return { type: "text", chunks: Slabs.of(codes), labels: dictionary.labels };
}

/** Labels of no declared type: they are numbers in arithmetic if they all show one, and otherwise distinct levels. */
export function labelColumn(rows: number, cell: (row: number) => string | null | undefined): Column {
  return { ...textColumn(rows, cell), type: undefined };
}

/**
 * A category, whose levels keep their order. Each code is a position in `levels`, from 0, or NaN. The codes are
 * overwritten, since a level that is null or blank is missing, and levels that differ only in outer spaces are one.
 */
export function categoryColumn(codes: Float64Array, levels: readonly (string | null | undefined)[]): Column {
  const dictionary = new Dictionary();
  const recoded = levels.map((level) => (level?.trim() ? dictionary.codeOf(level.trim()) : Number.NaN));
  for (let row = 0; row < codes.length; row++) codes[row] = recoded[codes[row]] ?? Number.NaN;
  return { type: "category", chunks: Slabs.of(codes), labels: dictionary.labels };
}

/** Value labels by their values. Two values that share a label are still two levels, so each gets its value added. */
export function valueLabelsOf(pairs: readonly (readonly [value: number, label: string])[]): Map<number, string> {
  const texts = pairs.map(([, label]) => label.trim().normalize());
  const uses = new Map<string, number>();
  for (const text of texts) uses.set(text, (uses.get(text) ?? 0) + 1);
  const labelOf = (text: string, value: number): string => {
    if (text === "") return String(value);
    return uses.get(text) === 1 ? text : `${text} (${value})`;
  };
  return new Map(pairs.map(([value], k) => [value, labelOf(texts[k], value)]));
}

/** Every decimal of this many digits comes back from a 32-bit float, and most that have one more do. */
const FLOAT32_DIGITS = 6;

function roundedTo(digits: number, x: number, exponent: number): number {
  const places = digits - 1 - exponent;
  if (Math.abs(places) >= POWERS_OF_TEN.length) return Number(x.toPrecision(digits));
  const power = POWERS_OF_TEN[Math.abs(places)];
  return places < 0 ? Math.round(x / power) * power : Math.round(x * power) / power;
}

/**
 * The decimal that was typed, for a number that was stored as a 32-bit float: 0.1, and not 0.10000000149. A float that
 * no short decimal rounds to is left as it is.
 */
export function fromFloat32(x: number): number {
  if (x === (x | 0) || !Number.isFinite(x)) return x;
  const exponent = Math.floor(Math.log10(Math.abs(x)));
  const short = roundedTo(FLOAT32_DIGITS, x, exponent);
  if (Math.fround(short) === x) return short;
  const longer = roundedTo(FLOAT32_DIGITS + 1, x, exponent);
  return Math.fround(longer) === x ? longer : x;
}

/** Whether every label shows a number, or is one of the usual texts for a missing value. */
export function areAllNumbers(labels: readonly string[]): boolean {
  return labels.every((label) => numberOf(label) !== undefined);
}
