// A table's cells as plain values, for the tests of readers.
import { rowsOf } from "./index.js";

/** A column's type and then its cells, with null where one is missing. */
export function shown(table, name) {
  const { type, labels } = table.column(name);
  const values = rowsOf(table.rowCount, (row) => table.value(name, row));
  return [type, ...values.map((value) => (Number.isNaN(value) ? null : (labels?.[value] ?? value)))];
}
