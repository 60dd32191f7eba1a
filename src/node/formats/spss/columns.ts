// A variable's cells as a column of the type that its format declares.

import { timeColumn } from "../../../data/columns.ts";
import type { Column } from "../../../data/table.ts";
import { dayOf, daysOfSeconds, SECONDS_A_DAY, type TimeType } from "../../../data/time/units.ts";
import type { Decode } from "../encoding.ts";
import { viewOf } from "../fields.ts";
import { blankMissing, clockColumn, labelledNumbers, labelledTexts, type MissingNumbers } from "../labelled.ts";
import type { Cells } from "./cases.ts";
import { doubleOf, ELEMENT, elementsOf, WIDEST_SEGMENT } from "./dictionary.ts";
import type { Variable } from "./variables.ts";

/** What it takes to read the cells of any variable in a file. */
export interface Conventions {
  readonly isLittleEndian: boolean;
  readonly systemMissing: number;
  readonly decode: Decode;
  /** The user's own texts for a missing value. */
  readonly na: readonly string[];
}

/** The formats that count seconds, by their type codes. WKDAY and MONTH are not among them: they are plain numbers. */
const TIME_FORMATS: Readonly<Record<number, TimeType>> = {
  20: "date", // DATE
  21: "time", // TIME
  22: "date", // DATETIME
  23: "date", // ADATE
  24: "date", // JDATE
  25: "duration", // DTIME
  28: "date", // MOYR
  29: "date", // QYR
  30: "date", // WKYR
  38: "date", // EDATE
  39: "date", // SDATE
  40: "duration", // MTIME
  41: "date", // YMDHMS
};
/** Dates count seconds from the eve of the Gregorian calendar. This is that moment, in seconds since 1970. */
const EPOCH = dayOf(1582, 10, 14) * SECONDS_A_DAY;
/** A segment of a very long string fills whole elements, which leaves one spare byte after its 255. */
const SEGMENT_STRIDE = ELEMENT * elementsOf(WIDEST_SEGMENT);
const SPACE = 0x20;

function numbersOf({ rows, bytes, start, stride }: Cells, conventions: Conventions): Float64Array {
  const { isLittleEndian, systemMissing } = conventions;
  const view = viewOf(bytes);
  const values = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const value = view.getFloat64(start + row * stride, isLittleEndian);
    values[row] = value === systemMissing || value === -Number.MAX_VALUE ? Number.NaN : value;
  }
  return values;
}

function missingNumbersOf({ missing, hasMissingRange }: Variable, isLittleEndian: boolean): MissingNumbers {
  const numbers = missing.map((element) => doubleOf(element, isLittleEndian));
  if (!hasMissingRange) return { codes: numbers };
  // An end that is NaN leaves that side open, as LOWEST and HIGHEST do.
  const low = Number.isNaN(numbers[0]) ? -Infinity : numbers[0];
  const high = Number.isNaN(numbers[1]) ? Infinity : numbers[1];
  return { range: [low, high], codes: numbers.slice(2) };
}

/** A string without the spaces or NUL bytes that pad it. */
function unpadded(decode: Decode, bytes: Buffer, start = 0, width = bytes.length): string {
  let end = start + width;
  while (end > start && (bytes[end - 1] === SPACE || bytes[end - 1] === 0)) end--;
  return decode(bytes, start, end);
}

function numericColumn(variable: Variable, cells: Cells, conventions: Conventions): Column {
  const { isLittleEndian, decode } = conventions;
  const values = numbersOf(cells, conventions);
  const missing = missingNumbersOf(variable, isLittleEndian);
  const type = TIME_FORMATS[variable.format];
  if (!type) {
    const labels = variable.labelSets
      .flat()
      .map(([value, label]) => [doubleOf(value, isLittleEndian), unpadded(decode, label)] as const);
    return labelledNumbers(values, labels, missing);
  }
  const origin = type === "date" ? EPOCH : 0;
  const days = blankMissing(values, missing).map((seconds) => daysOfSeconds(origin + seconds));
  return type === "time" ? clockColumn(days) : timeColumn(days, type);
}

function textsOf({ width }: Variable, { bytes, start, stride }: Cells, decode: Decode): (row: number) => string {
  if (width <= WIDEST_SEGMENT) return (row) => unpadded(decode, bytes, start + row * stride, width);
  // The segments are joined before they are decoded, since a character may lie across two.
  const whole = Buffer.alloc(width);
  return (row) => {
    let from = start + row * stride;
    for (let filled = 0; filled < width; from += SEGMENT_STRIDE)
      filled += bytes.copy(whole, filled, from, from + Math.min(WIDEST_SEGMENT, width - filled));
    return unpadded(decode, whole);
  };
}

function stringColumn(variable: Variable, cells: Cells, { decode, na }: Conventions): Column {
  const text = (bytes: Buffer): string => unpadded(decode, bytes);
  const labels = variable.labelSets.flat().map(([value, label]) => [text(value), text(label)] as const);
  // Once the levels have taken their labels, the user's codes could no longer be found among them.
  const missing = [...variable.missing.map(text), ...na];
  return labelledTexts(cells.rows, textsOf(variable, cells, decode), labels, missing);
}

export function columnOfVariable(variable: Variable, cells: Cells, conventions: Conventions): Column {
  return (variable.width === 0 ? numericColumn : stringColumn)(variable, cells, conventions);
}
