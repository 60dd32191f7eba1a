// Which cells of a typed column are missing, besides those that its file marks so.
import { MISSING, numberOf } from "./cells.ts";
import { areAllNumbers } from "./columns.ts";
import { CHUNK, chunkCount, Slabs } from "./store.ts";
import type { Column } from "./table.ts";
import { timeText } from "./time/format.ts";
import { isTimeType } from "./time/units.ts";

/** The numbers among the user's texts for a missing value. An empty text, or a word such as NA, is no number. */
export function missingNumbers(na: readonly string[]): number[] {
  return na.flatMap((text) => (/\d|inf/i.test(text) ? (numberOf(text.trim()) ?? []) : []));
}

function recoded(column: Column, rows: number, recode: (value: number) => number): Column {
  const values = new Float64Array(rows);
  for (let k = 0; k < chunkCount(rows); k++) values.set(column.chunks.get(k).map(recode), k * CHUNK);
  return { ...column, chunks: Slabs.of(values), complete: false };
}

function withoutLabels(column: Column, labels: readonly string[], rows: number, na: readonly string[]): Column {
  const given = new Set(na.map((text) => text.trim().normalize()));
  const others = labels.filter((label) => !given.has(label));
  // Among names, NA may be Namibia. Among numbers it can only mean a missing value.
  const isAmongNumbers = column.type !== "category" && areAllNumbers(others);
  const kept = isAmongNumbers ? others.filter((label) => !MISSING.has(label)) : others;
  if (kept.length === labels.length) return column;
  const codes = new Map(kept.map((label, code) => [label, code]));
  const newCodes = labels.map((label) => codes.get(label) ?? Number.NaN);
  return { ...recoded(column, rows, (code) => newCodes[code] ?? Number.NaN), labels: kept };
}

/** The column, with NaN wherever one of `na` names the cell: by its text, its number, its value label or its date. */
export function withMissing(column: Column, rows: number, na: readonly string[]): Column {
  const { type, labels, valueLabels } = column;
  if (labels) return withoutLabels(column, labels, rows, na);
  if (na.length === 0) return column;
  if (isTimeType(type) && type !== "duration")
    return recoded(column, rows, (days) => (na.includes(timeText(days, type)) ? Number.NaN : days));
  const labelled = [...(valueLabels ?? [])].filter(([, label]) => na.includes(label)).map(([value]) => value);
  const numbers = [...missingNumbers(na), ...labelled];
  return numbers.length === 0 ? column : recoded(column, rows, (x) => (numbers.includes(x) ? Number.NaN : x));
}
