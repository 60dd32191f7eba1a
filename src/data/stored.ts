// Columns from the values that Arrow and Parquet store, whose files declare each column's type.
import { DataError } from "../base/errors.ts";
import { quote } from "../base/words.ts";
import { LARGEST_EXACT_POWER } from "./cells.ts";
import { fromFloat32, labelColumn, numberColumn, textColumn, timeColumn } from "./columns.ts";
import type { Column } from "./table.ts";
import { daysOfTicks, type TimeType } from "./time/units.ts";

/** How a column's values are stored. A decimal is a whole number, of which the last `scale` digits follow the point. */
export type Storage =
  | { readonly kind: "number" | "float32" | "text" }
  | { readonly kind: "decimal"; readonly scale: number }
  | { readonly kind: TimeType; readonly ticksPerSecond: number; readonly isZoned?: boolean };

/** A stored value by its row. Null and undefined are missing. */
export type Cells = (row: number) => unknown;

/** Beyond this many days from 1970 lie only the codes for an endless date. The year 9999 is well within it. */
const FARTHEST_DAY = 1e8;

export function unreadableColumn(name: string, holds: string): DataError {
  return new DataError(
    `Column ${quote(name)} holds ${holds}, which cannot be used. Store it as numbers, text or dates.`,
  );
}

function converted<T>(rows: number, cell: Cells, convert: (value: T) => number): Float64Array {
  const values = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const value = cell(row);
    values[row] = value === null || value === undefined ? Number.NaN : convert(value as T);
  }
  return values;
}

/** Whole numbers past 2^53 are most likely ids. They are kept as labels, which still serve as numbers in arithmetic. */
function exactColumn(rows: number, cell: Cells): Column {
  let isRounded = false;
  const values = converted(rows, cell, (value: number | bigint | boolean) => {
    const x = Number(value);
    if (typeof value === "bigint" && !Number.isSafeInteger(x)) isRounded = true;
    return x;
  });
  if (!isRounded) return numberColumn(values);
  return labelColumn(rows, (row) => cell(row)?.toString());
}

function decimalColumn(rows: number, cell: Cells, scale: number): Column {
  if (scale === 0) return exactColumn(rows, cell);
  const power = Number(`1e${scale}`);
  const isExactPower = scale > 0 && scale <= LARGEST_EXACT_POWER;
  const nearest = (digits: number | bigint): number => {
    const whole = Number(digits);
    return isExactPower && Number.isSafeInteger(whole) ? whole / power : Number(`${digits}e${-scale}`);
  };
  const values = converted(rows, cell, nearest);
  // Databases give ids a fraction of zeros, as in DECIMAL(38, 10).
  const areLongIds = values.some((x) => Math.abs(x) > Number.MAX_SAFE_INTEGER) && values.every((x) => !(x % 1));
  if (!areLongIds || scale < 0) return numberColumn(values);
  const divisor = 10n ** BigInt(scale);
  return exactColumn(rows, (row) => (Number.isNaN(values[row]) ? null : BigInt(cell(row) as bigint) / divisor));
}

export function storedColumn(storage: Storage, rows: number, cell: Cells): Column {
  switch (storage.kind) {
    case "number":
      return exactColumn(rows, cell);
    case "float32":
      return numberColumn(converted(rows, cell, fromFloat32));
    case "decimal":
      return decimalColumn(rows, cell, storage.scale);
    case "text":
      return textColumn(rows, cell as (row: number) => string | null);
    default: {
      const days = converted(rows, cell, (ticks: number | bigint) => {
        const day = daysOfTicks(ticks, storage.ticksPerSecond);
        return storage.kind === "date" && Math.abs(day) > FARTHEST_DAY ? day * Number.POSITIVE_INFINITY : day;
      });
      return timeColumn(days, storage.kind, storage.isZoned);
    }
  }
}
