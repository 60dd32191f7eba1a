// A column's value as its user knows it.
import type { Column } from "./table.ts";
import { timeText } from "./time/format.ts";
import { isTimeType } from "./time/units.ts";

/** The label of a code, the text of a date or a time of day, or else the number itself. */
export function shownValue({ type, labels, isZoned }: Omit<Column, "chunks">, value: number): string | number {
  if (labels) return labels[value] ?? value;
  if (!isTimeType(type) || type === "duration" || !Number.isFinite(value)) return value;
  const text = timeText(value, type);
  if (!isZoned) return text;
  return Number.isInteger(value) ? `${text}T00:00:00Z` : `${text}Z`;
}
