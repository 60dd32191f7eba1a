// The objects of R that are tables: data frames of any kind, and matrices with column names.
import { damaged } from "./stream.ts";
import { classesOf, type List, type Numbers, namesOf, numbersOf, type RObject, type Texts, textsOf } from "./values.ts";

export interface Frame {
  readonly isMatrix: boolean;
  /** It is read only for the table that is chosen, so that a fault in another does no harm. */
  shape(): { readonly rows: number; readonly names: readonly string[] };
  vector(position: number): RObject;
}

function rowsOf(frame: RObject & List): number {
  const rowNames = frame.attribute("row.names");
  if (rowNames?.kind === "numbers" && rowNames.length === 2) {
    // The row names 1 to n are saved as NA and then n or -n.
    const [first, rows] = rowNames.numbers();
    if (Number.isNaN(first)) return Math.abs(rows);
  }
  const measure = rowNames ?? (frame.length > 0 ? frame.element(0) : undefined);
  return measure === undefined || measure.kind === "other" ? 0 : measure.length;
}

function dataFrame(frame: RObject & List): Frame {
  const shape: Frame["shape"] = () => {
    const rows = rowsOf(frame);
    const names = namesOf(frame);
    if (!Number.isInteger(rows)) throw damaged("a data frame has no count of rows");
    if (names.length !== frame.length) throw damaged("a data frame does not have a name for each column");
    return { rows, names };
  };
  return { isMatrix: false, shape, vector: frame.element };
}

function matrixFrame(matrix: RObject & (Numbers | Texts)): Frame | undefined {
  const dimensions = numbersOf(matrix.attribute("dim"));
  const dimensionNames = matrix.attribute("dimnames");
  if (dimensions.length !== 2 || dimensionNames?.kind !== "list" || dimensionNames.length !== 2) return undefined;
  const columnNames = dimensionNames.element(1);
  if (columnNames.kind !== "texts") return undefined;
  const [rows, columns] = dimensions;
  const shape: Frame["shape"] = () => {
    if (!Number.isInteger(rows) || rows * columns !== matrix.length || columns !== columnNames.length)
      throw damaged("a matrix does not fit its dimensions");
    return { rows, names: textsOf(columnNames).map((name) => name ?? "NA") };
  };
  // R holds a matrix column by column.
  const vector = (position: number): RObject => {
    const start = position * rows;
    return matrix.kind === "texts"
      ? { ...matrix, length: rows, text: (row) => matrix.text(start + row) }
      : { ...matrix, length: rows, numbers: (first = 0, size = rows) => matrix.numbers(start + first, size) };
  };
  return { isMatrix: true, shape, vector };
}

/** The object as a table, if it is one. */
export function frameOf(object: RObject): Frame | undefined {
  if (object.kind === "other") return undefined;
  if (object.kind !== "list") return matrixFrame(object);
  return classesOf(object).includes("data.frame") ? dataFrame(object) : undefined;
}
