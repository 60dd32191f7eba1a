// What was read in each column: its type, its levels or its range, and how many values it lacks.
import { DataError } from "../base/errors.ts";
import { checkNumeric, oddTextIn } from "./as-numbers.ts";
import { doubtsOfNumbers } from "./doubts.ts";
import { levelsOf, MOST_LEVELS } from "./levels.ts";
import { shownValue } from "./shown-value.ts";
import type { ColumnType, Table } from "./table.ts";

export interface ColumnSummary {
  readonly name: string;
  /** Null if the column cannot be used. A warning then says why. */
  readonly type: ColumnType | null;
  readonly missing: number | null;
  /** Dates and times of day are in ISO 8601, and durations in days. */
  readonly min?: number | string;
  readonly max?: number | string;
  /** How many different texts or labelled values it has. */
  readonly distinct?: number;
  /** Those, in the order that a model gives them, unless they are too many for a factor. */
  readonly levels?: readonly { readonly label: string; readonly rows: number }[];
}

function typeOf(table: Table, name: string): ColumnType {
  const { type, labels } = table.column(name);
  if (!labels) return type ?? "number";
  if (type === "category") return type;
  if (oddTextIn(table, name)) return "text";
  // Numbers that are held by their spelling are ids.
  return table.timeType(name) ?? "text";
}

function missingCount(table: Table, name: string): number {
  let missing = 0;
  table.each(name, (values) => {
    for (let i = 0; i < values.length; i++) if (Number.isNaN(values[i])) missing++;
  });
  return missing;
}

function rangeOf(table: Table, name: string, type: ColumnType): Pick<ColumnSummary, "min" | "max"> {
  let min = Number.POSITIVE_INFINITY;
  let max = Number.NEGATIVE_INFINITY;
  table.numeric.each(name, (values) => {
    for (let i = 0; i < values.length; i++) {
      if (values[i] < min) min = values[i];
      if (values[i] > max) max = values[i];
    }
  });
  const isZoned = table.isZoned(name);
  // JSON has no number for an infinity.
  const shown = (x: number): number | string => (Number.isFinite(x) ? shownValue({ type, isZoned }, x) : String(x));
  return min <= max ? { min: shown(min), max: shown(max) } : {};
}

function levelsIn(table: Table, name: string): Pick<ColumnSummary, "distinct" | "levels"> {
  const counts = new Map<number, number>();
  const isText = table.column(name).labels !== undefined;
  table.each(name, (values) => {
    // A measurement with a few labelled codes may have more values than a map can hold.
    if (!isText && counts.size > MOST_LEVELS) return;
    for (const value of values) if (!Number.isNaN(value)) counts.set(value, (counts.get(value) ?? 0) + 1);
  });
  if (counts.size > MOST_LEVELS) return isText ? { distinct: counts.size } : {};
  if (counts.size === 0) return { distinct: 0 };
  const levels = levelsOf(name, (visit) => visit(Float64Array.from(counts.keys())), table.column(name));
  return { distinct: counts.size, levels: levels.map(({ label, code }) => ({ label, rows: counts.get(code) ?? 0 })) };
}

function summaryOf(table: Table, name: string, warn: (message: string) => void): ColumnSummary {
  const { doubt } = table.column(name);
  const type = typeOf(table, name);
  const summary = { name, type, missing: missingCount(table, name) };
  const isLevels = type === "text" || type === "category";
  const isLabelled = table.isFullyLabelled(name);
  const doubts = [doubt, ...(isLevels || isLabelled ? [] : doubtsOfNumbers(table, name))];
  for (const own of doubts) if (own) warn(`${name} ${own}`);
  if (!isLevels || (type === "text" && oddTextIn(table, name)?.isAmongNumbers)) {
    try {
      checkNumeric(table, name);
    } catch (error) {
      warn((error as DataError).message);
      return { ...summary, ...levelsIn(table, name) };
    }
  }
  if (isLevels) return { ...summary, ...levelsIn(table, name) };
  const range = rangeOf(table, name, type);
  return isLabelled ? { ...summary, type: "category", ...range, ...levelsIn(table, name) } : { ...summary, ...range };
}

/** A summary of each column that has a name, and warnings of what a model that used the column would meet. */
export function summarize(table: Table): { columns: ColumnSummary[]; warnings: string[] } {
  const warnings = new Set(table.warnings);
  const warn = (message: string): void => void warnings.add(message);
  const columns = table.columnNames
    .filter((name) => name !== "")
    .map((name): ColumnSummary => {
      try {
        return summaryOf(table, name, warn);
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        warn(error.message);
        return { name, type: null, missing: null };
      }
    });
  return { columns, warnings: [...warnings] };
}
