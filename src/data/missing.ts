// Which cells of a typed column are missing, besides those that its file marks so.
import { MISSING, numberOf } from "./cells.ts";
import { areAllNumbers } from "./columns.ts";
import { meaningOf } from "./meaning.ts";
import { mapChunks, memoryStore, type Store } from "./store.ts";
import type { Column } from "./table.ts";
import { parseTime } from "./time/parse.ts";

/** How long a column is, and where a changed copy of it is to be kept. */
interface Place {
  readonly rows: number;
  readonly store: Store;
}

/** The numbers among the user's texts for a missing value. An empty text, or a word such as NA, is no number. */
export function missingNumbers(na: readonly string[]): number[] {
  return na.flatMap((text) => (/\d|inf/i.test(text) ? (numberOf(text.trim()) ?? []) : []));
}

/** Likewise the dates, or the times of day, in days. */
function missingTimes(na: readonly string[], type: "date" | "time"): number[] {
  return na.map((text) => parseTime(text)).flatMap((time) => (time?.type === type ? [time.days] : []));
}

function recoded(column: Column, { rows, store }: Place, recode: (value: number) => number): Column {
  return { ...column, chunks: mapChunks(column.chunks, rows, store, recode), complete: false };
}

function withoutLabels(column: Column, labels: readonly string[], place: Place, na: readonly string[]): Column {
  const given = new Set(na.map((text) => text.trim().normalize()));
  const others = labels.filter((label) => !given.has(label));
  // In text that a file declares, NA may be Namibia. Among numbers it can only mean a missing value.
  const mayBeName = column.type === "category" || (column.type === "text" && !areAllNumbers(others));
  return withLabels(column, mayBeName ? others : others.filter((label) => !MISSING.has(label)), place);
}

/** The column with only these of its labels. The others are missing. */
function withLabels(column: Column, kept: readonly string[], place: Place): Column {
  const { labels = [] } = column;
  if (kept.length === labels.length) return column;
  const codes = new Map(kept.map((label, code) => [label, code]));
  const newCodes = labels.map((label) => codes.get(label) ?? Number.NaN);
  return { ...recoded(column, place, (code) => newCodes[code] ?? Number.NaN), labels: kept };
}

/** The column, with NaN wherever one of `na` names the cell: by its text, its number, its value label or its date. */
export function withMissing(column: Column, rows: number, na: readonly string[], store = memoryStore): Column {
  const { type, labels, valueLabels } = column;
  const place = { rows, store };
  if (labels) return withoutLabels(column, labels, place, na);
  if (na.length === 0) return column;
  if (type === "date" || type === "time") {
    const times = missingTimes(na, type);
    return times.length === 0 ? column : recoded(column, place, (days) => (times.includes(days) ? Number.NaN : days));
  }
  const labelled = [...(valueLabels ?? [])].filter(([, label]) => na.includes(label)).map(([value]) => value);
  const numbers = [...missingNumbers(na), ...labelled];
  return numbers.length === 0 ? column : recoded(column, place, (x) => (numbers.includes(x) ? Number.NaN : x));
}

/** The column without the texts that are one of the dates in `na`, however they spell it. */
export function withMissingDates(column: Column, rows: number, na: readonly string[], store: Store): Column {
  const { labels, dateOrder } = column;
  const dates = missingTimes(na, "date");
  if (!labels || dates.length === 0) return column;
  const { type, numbers, refusal } = meaningOf(labels, dateOrder);
  if (type !== "date" || refusal) return column;
  return withLabels(
    column,
    labels.filter((_, code) => !dates.includes(numbers[code] as number)),
    { rows, store },
  );
}
