// A totals row at the foot of delimited text, as a spreadsheet exports it.
import { DataError } from "../../base/errors.ts";
import { quote } from "../../base/words.ts";
import { RowSet } from "../row-set.ts";
import { Table } from "../table.ts";

const TOTAL = /^(grand |sub)?(totals?|sum|summe|gesamt\w*|totale|totaal):?$/i;
/** With fewer values above it, a row may be their sum by chance. */
const LEAST_TERMS = 5;
/** A printed total has been rounded, and so have its terms. */
const ROUNDING = 1e-3;

/** Whether the column's last value is the sum of the others. A column that was not read, or is text, is not. */
function endsInSum(table: Table, name: string, isLabelled: boolean): boolean {
  try {
    if (table.column(name).labels) return false;
  } catch (error) {
    if (error instanceof DataError) return false;
    throw error;
  }
  const last = table.value(name, table.rowCount - 1);
  if (!last) return false;
  let sum = -last;
  let terms = -1;
  let largest = 0;
  table.each(name, (values) => {
    for (const value of values) {
      if (!value) continue;
      sum += value;
      terms++;
      largest = Math.max(largest, Math.abs(value));
    }
  });
  // Terms of both signs may cancel to any of their own values by chance.
  const standsOut = isLabelled || Math.abs(last) === largest;
  return terms >= LEAST_TERMS && standsOut && Math.abs(sum - last) < ROUNDING * Math.abs(last);
}

/** The table without its last row if that is a total, or with a warning if it may be one. `cells` are that row's. */
export function withoutTotal(table: Table, cells: readonly string[]): Table {
  const label = cells.find((cell) => cell !== "") ?? "";
  const isLabelled = TOTAL.test(label);
  if (!isLabelled && !cells.includes("")) return table;
  const names = table.columnNames;
  const sums = names.filter((name) => endsInSum(table, name, isLabelled)).length;
  if (!isLabelled && sums === 0) return table;

  const last = table.rowCount - 1;
  const place = table.place(last);
  const isTotal = sums >= (isLabelled ? 1 : 2);
  const sign = isLabelled ? `begins with ${quote(label)}` : "has a value that is the sum of those above it";
  const warning = isTotal
    ? `Left out ${place} of the data, which holds the totals of the rows above it.`
    : `The last row, on ${place}, ${sign}, and was read as data. If it is a total, delete it.`;
  const dropped = new RowSet(table.rowCount);
  if (isTotal) dropped.add(last);
  const kept = table.without(dropped);
  return new Table({
    rows: kept.rowCount,
    names,
    store: table.store,
    warnings: [...table.warnings, warning],
    column: (position) => kept.column(names[position]),
    place: (row) => table.place(row),
  });
}
