// Columns with value labels and user-missing codes, as SPSS has them and as haven keeps them in R.
import { Dictionary, numberOf } from "../../data/cells.ts";
import { categoryColumn, numberColumn, textColumn, timeColumn, valueLabelsOf } from "../../data/columns.ts";
import type { Column } from "../../data/table.ts";

/** The numbers that a variable declares to mean "missing". */
export interface MissingNumbers {
  readonly codes: readonly number[];
  /** Both ends are included. */
  readonly range?: readonly [low: number, high: number];
}

export type Labels<Value> = readonly (readonly [value: Value, label: string])[];

function missingTest({ codes, range }: MissingNumbers): (value: number) => boolean {
  const [low, high] = range ?? [Number.NaN, Number.NaN];
  const set = new Set(codes);
  return (value) => (value >= low && value <= high) || set.has(value);
}

/** Overwrites each user-missing value with NaN. */
export function blankMissing(values: Float64Array, missing: MissingNumbers): Float64Array {
  if (missing.codes.length === 0 && !missing.range) return values;
  const isMissing = missingTest(missing);
  for (let row = 0; row < values.length; row++) if (isMissing(values[row])) values[row] = Number.NaN;
  return values;
}

/** Numbers whose levels take their labels. The labels of missing codes are dropped with those codes. */
export function labelledNumbers(values: Float64Array, labels: Labels<number>, missing: MissingNumbers): Column {
  const isMissing = missingTest(missing);
  const kept = [...new Map(labels)].filter(([value]) => !Number.isNaN(value) && !isMissing(value));
  return numberColumn(blankMissing(values, missing), kept.length > 0 ? valueLabelsOf(kept) : undefined);
}

/** Codes that all show numbers are in numeric order, so that 10 comes after 9. */
function inOrder(codes: readonly string[]): string[] {
  const areNumbers = codes.every((code) => Number.isFinite(numberOf(code)));
  const sorted = codes.toSorted();
  return areNumbers ? sorted.sort((a, b) => (numberOf(a) ?? 0) - (numberOf(b) ?? 0)) : sorted;
}

/** Each code's label, or else the code. Codes that would share a name are still two levels, so each has its code added. */
function levelNames(codes: readonly string[], labels: ReadonlyMap<string, string>): string[] {
  const names = codes.map((code) => labels.get(code) || code);
  const uses = new Map<string, number>();
  for (const name of names) uses.set(name, (uses.get(name) ?? 0) + 1);
  return names.map((name, k) => (uses.get(name) === 1 || name === codes[k] ? name : `${name} (${codes[k]})`));
}

/**
 * Text, without its missing codes. If it has value labels it is a category: its levels take the labels, in the order of
 * their codes, as those of a labelled number do.
 */
export function labelledTexts(
  rows: number,
  cell: (row: number) => string | null,
  labels: Labels<string>,
  missingCodes: readonly string[],
): Column {
  const tidy = (text: string): string => text.trim().normalize();
  const missing = new Set(["", ...missingCodes.map(tidy)]);
  const labelOf = new Map(labels.map(([code, label]) => [tidy(code), tidy(label)]));
  for (const code of missing) labelOf.delete(code);
  const valid = (row: number): string | null => {
    const code = tidy(cell(row) ?? "");
    return missing.has(code) ? null : code;
  };
  if (labelOf.size === 0) return textColumn(rows, missingCodes.length === 0 ? cell : valid);

  const found = new Dictionary();
  const positions = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const code = valid(row);
    positions[row] = code === null ? Number.NaN : found.codeOf(code);
  }
  const codes = inOrder(found.labels);
  const ranks = new Float64Array(codes.length);
  for (const [rank, code] of codes.entries()) ranks[found.codeOf(code)] = rank;
  for (let row = 0; row < rows; row++) positions[row] = ranks[positions[row]] ?? Number.NaN;
  return categoryColumn(positions, levelNames(codes, labelOf));
}

/** Hours, minutes and seconds, in days. They are times of day if all fall within one day, and otherwise durations. */
export function clockColumn(days: Float64Array): Column {
  return timeColumn(days, days.some((day) => day < 0 || day >= 1) ? "duration" : "time");
}
