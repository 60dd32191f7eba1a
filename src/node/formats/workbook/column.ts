// Makes one column of the table from the cells of a sheet, which may each be of any kind.
import { DataError } from "../../../base/errors.ts";
import { optionName } from "../../../base/options.ts";
import { quote } from "../../../base/words.ts";
import { type DecimalMark, isLongInteger, localNumberOf, MISSING, numberOf } from "../../../data/cells.ts";
import { labelColumn, numberColumn, textColumn, timeColumn } from "../../../data/columns.ts";
import { missingNumbers } from "../../../data/missing.ts";
import type { Column } from "../../../data/table.ts";
import type { FormatOptions } from "../format.ts";
import { dateOfSerial } from "./dates.ts";
import { cellName, rowsName } from "./places.ts";
import { Kind, type Sheet } from "./sheet.ts";
import { labelAt } from "./values.ts";

/** The cells of one column of the table. */
export interface ColumnCells {
  readonly sheet: Sheet;
  readonly rows: readonly number[];
  readonly column: number;
  readonly name: string;
}

/** The kind of each cell, where one that is missing in any way counts as empty. */
function kindsOf({ sheet, rows, column }: ColumnCells, na: readonly string[]): Kind[] {
  const texts = new Set([...MISSING, ...na.map((text) => text.trim())]);
  const numbers = missingNumbers(na);
  // A code such as -99 that is typed into a column of dates takes their format.
  const dates = numbers.map((serial) => dateOfSerial(serial, sheet.is1904));
  const isMissing = (row: number, kind: Kind): boolean => {
    if (kind === Kind.text) return texts.has(labelAt(sheet, row, column));
    const value = sheet.value(row, column);
    return Number.isNaN(value) || (kind === Kind.date ? dates : numbers).includes(value);
  };
  return rows.map((row) => {
    const kind = sheet.kind(row, column);
    return kind !== Kind.uncomputed && isMissing(row, kind) ? Kind.empty : kind;
  });
}

function uncomputed({ rows, column, name }: ColumnCells, kinds: readonly Kind[]): DataError {
  const row = rows[kinds.indexOf(Kind.uncomputed)];
  return new DataError(
    `Column ${quote(name)} has a formula on ${rowsName([row])} (cell ${cellName(row, column)}) whose value the workbook ` +
      "does not store. Open it in a spreadsheet program, have it recalculated, and save it again.",
  );
}

/**
 * The decimal mark under which all of a column's texts are numbers. Undefined if there is none. Other columns are not
 * asked, since each may have been pasted from somewhere else.
 */
function markOf(cells: ColumnCells, texts: readonly string[], given: DecimalMark | undefined): DecimalMark | undefined {
  const tried: readonly DecimalMark[] = given ? [given] : [".", ","];
  const marks = tried.filter((mark) => texts.every((text) => localNumberOf(text, mark) !== undefined));
  const doubtful = marks.length > 1 && texts.find((text) => localNumberOf(text, ".") !== localNumberOf(text, ","));
  if (!doubtful) return marks[0];
  const row = cells.rows.filter((at) => cells.sheet.text(at, cells.column) === doubtful).slice(0, 1);
  throw new DataError(
    `In column ${quote(cells.name)}, the text ${quote(doubtful)} on ${rowsName(row)} could be ` +
      `${localNumberOf(doubtful, ".")} or ${localNumberOf(doubtful, ",")}, and no other text in the column tells which. ` +
      `Give the decimal mark: ${optionName("decimal", ".")} or ${optionName("decimal", ",")}.`,
  );
}

/** A number's text with a decimal point and no grouping. It keeps every digit, so that "3,10" and "3,1" stay apart. */
function plainText(text: string, mark: DecimalMark): string {
  const grouping = mark === "." ? /[,'’\s]/g : /[.'’\s]/g;
  return text.replace(grouping, "").replace(",", ".").replace(/^[−–]/, "-");
}

/** The numbers that the labels show. Undefined if two ids might become one number. */
function distinctNumbers(labels: readonly string[]): Float64Array | undefined {
  const numbers = Float64Array.from(labels, (label) => numberOf(label) ?? Number.NaN);
  const labelsByNumber = new Map<number, string>();
  for (const [row, label] of labels.entries()) {
    // TRUE beside 1 is one value, and no id.
    if (!/\d/.test(label)) continue;
    if (isLongInteger(label) || (labelsByNumber.get(numbers[row]) ?? label) !== label) return undefined;
    labelsByNumber.set(numbers[row], label);
  }
  return numbers;
}

export function columnOf(cells: ColumnCells, { na, decimal }: FormatOptions): Column {
  const { sheet, rows, column } = cells;
  const kinds = kindsOf(cells, na);
  const present = new Set(kinds);
  if (present.has(Kind.uncomputed)) throw uncomputed(cells, kinds);
  const hasOnly = (...allowed: Kind[]): boolean =>
    [...present].every((kind) => kind === Kind.empty || allowed.includes(kind));
  const values = (): Float64Array =>
    Float64Array.from(rows, (row, k) => (kinds[k] === Kind.empty ? Number.NaN : sheet.value(row, column)));

  if (hasOnly(Kind.number, Kind.boolean)) return numberColumn(values());
  if (hasOnly(Kind.date)) return timeColumn(values(), "date");
  if (hasOnly(Kind.time)) return timeColumn(values(), "time");
  if (hasOnly(Kind.time, Kind.duration)) return timeColumn(values(), "duration");

  const labels = rows.map((row, k) => (kinds[k] === Kind.empty ? "" : labelAt(sheet, row, column)));
  if (!hasOnly(Kind.text, Kind.number, Kind.boolean)) return labelColumn(rows.length, (k) => labels[k]);
  const texts = labels.filter((_, k) => kinds[k] === Kind.text);
  const mark = markOf(cells, texts, decimal);
  if (!mark)
    return hasOnly(Kind.text) ? textColumn(rows.length, (k) => labels[k]) : labelColumn(rows.length, (k) => labels[k]);
  const codes = missingNumbers(na);
  const plain = labels
    .map((label, k) => (kinds[k] === Kind.text ? plainText(label, mark) : label))
    .map((label) => (codes.includes(numberOf(label) ?? Number.NaN) ? "" : label));
  const numbers = distinctNumbers(plain);
  return numbers ? numberColumn(numbers) : labelColumn(rows.length, (k) => plain[k]);
}
