// Both SAS formats hold rows of one fixed width. This makes a table of them, and converts a column when it is asked for.
import { DataError } from "../../../base/errors.ts";
import { quote } from "../../../base/words.ts";
import { numberColumn, textColumn, timeColumn } from "../../../data/columns.ts";
import { missingNumbers } from "../../../data/missing.ts";
import type { Column, Table } from "../../../data/table.ts";
import { type FormatOptions, tableOfColumns } from "../format.ts";
import { FULL_WIDTH, LEAST_WIDTH, type NumberAt } from "./numbers.ts";
import { type Decode, nameOf, textFields } from "./text.ts";
import { timeScaleOf } from "./times.ts";

export interface Variable {
  /** Not yet decoded. */
  readonly name: Buffer;
  /** `NUMERIC` or `CHARACTER`, in a sound file. */
  readonly type: number;
  /** Where it starts within a row, in bytes. */
  readonly offset: number;
  readonly width: number;
  /** Its display format, such as DATE9. */
  readonly format: string;
}

export interface Rows {
  readonly bytes: Buffer;
  /** The byte at which each row starts. */
  readonly starts: Uint32Array;
}

export interface DataSet extends Rows {
  readonly variables: readonly Variable[];
  readonly decode: Decode;
  readonly warnings: readonly string[];
  numbers(width: number): NumberAt;
}

export const NUMERIC = 1;
const CHARACTER = 2;

/** Refuses variables that no sound file has. Once they pass, a cell can be read with no check of its own. */
export function checkVariables(variables: readonly Variable[], rowWidth: number): void {
  if (variables.length === 0) throw new DataError("The SAS data set is empty: it has no variables.");
  if (rowWidth === 0) throw new Error("its rows have no width");
  let total = 0;
  for (const [k, { type, offset, width }] of variables.entries()) {
    const isNumber = type === NUMERIC && width >= LEAST_WIDTH && width <= FULL_WIDTH;
    if (!isNumber && type !== CHARACTER) throw new Error(`variable ${k + 1} is neither a number nor text`);
    total += width;
    if (Math.max(total, offset + width) > rowWidth) throw new Error(`variable ${k + 1} does not fit in a row`);
  }
}

/** The starts of rows that follow one another with no gap. */
export function evenStarts(first: number, rows: number, rowWidth: number): Uint32Array {
  const starts = new Uint32Array(rows);
  for (let row = 0; row < rows; row++) starts[row] = first + row * rowWidth;
  return starts;
}

/** Of a short number's bits, at most this many hold no digits. */
const SIGN_AND_EXPONENT_BITS = 12;

/** A short number has lost its last bits, so 99.9 is stored as 99.89996. This gives such codes back their value. */
function restoreCodes(values: Float64Array, width: number, codes: readonly number[]): void {
  const mostLost = 2 ** (SIGN_AND_EXPONENT_BITS - 8 * width);
  for (const code of codes.filter((x) => !Number.isInteger(x))) {
    for (let row = 0; row < values.length; row++) {
      const lost = 1 - values[row] / code;
      if (lost > 0 && lost < mostLost) values[row] = code;
    }
  }
}

function columnOf(
  data: DataSet,
  { type, offset, width, format }: Variable,
  name: string,
  na: readonly string[],
): Column {
  const { bytes, starts } = data;
  const rows = starts.length;
  if (type === CHARACTER) {
    const textAt = textFields(bytes, width, data.decode, `column ${quote(name)}`);
    return textColumn(rows, (row) => textAt(starts[row] + offset));
  }
  const numberAt = data.numbers(width);
  const values = new Float64Array(rows);
  for (let row = 0; row < rows; row++) values[row] = numberAt(starts[row] + offset);
  if (width < FULL_WIDTH) restoreCodes(values, width, missingNumbers(na));
  const scale = timeScaleOf(format, values);
  if (!scale) return numberColumn(values);
  for (let row = 0; row < rows; row++) values[row] = scale.daysOf(values[row]);
  const isDuration = scale.type === "time" && values.some((days) => days < 0 || days > 1);
  return timeColumn(values, isDuration ? "duration" : scale.type, scale.isZoned);
}

export function tableOfDataSet(data: DataSet, options: FormatOptions): Table {
  const { variables, starts, decode, warnings } = data;
  const names = variables.map(({ name }) => nameOf(name, decode));
  const shape = { rows: starts.length, names, warnings };
  return tableOfColumns(shape, (k) => columnOf(data, variables[k], names[k], options.na), options);
}
