// The CSV file that --save-rows writes, a line at a time, so that it need never be held whole.
import { csvCell } from "../base/markup.ts";
import { shownValue } from "../data/shown-value.ts";
import { CHUNK } from "../data/store.ts";
import type { Table } from "../data/table.ts";
import { eachInfluence } from "../fit/influence.ts";
import type { FitResult } from "../result/fit-result.ts";
import { entryNames } from "../tensor/axis.ts";
import { entries } from "../tensor/value.ts";

/** Makes a function that gives a column's cell as CSV. It holds one chunk, so rows are best asked for in order. */
function cellReader(table: Table, name: string): (row: number) => string {
  const column = table.column(name);
  let heldChunk = -1;
  let values: Float64Array = new Float64Array(0);
  return (row) => {
    const chunk = Math.floor(row / CHUNK);
    if (chunk !== heldChunk) {
      heldChunk = chunk;
      // A copy, since the store may reuse its buffer.
      values = column.chunks.get(chunk).slice();
    }
    const value = values[row % CHUNK];
    return csvCell(shownValue(column, value));
  };
}

/** The header. The input's columns keep their names, and any other that would repeat one gets underscores added. */
function headerOf(inputColumns: readonly string[], addedColumns: readonly string[]): string {
  const taken = new Set(inputColumns);
  const unique = (name: string): string => {
    if (taken.has(name)) return unique(`${name}_`);
    taken.add(name);
    return name;
  };
  return [unique("row"), unique("used"), ...inputColumns, ...addedColumns.map(unique)].map(csvCell).join(",");
}

/**
 * Gives `write` a header, and then a line for each row of the input with:
 *
 * - the row's number, from 1, and whether the fit used it;
 * - the columns that the model read, and the clusters;
 * - the values that the model keeps, such as propensities and weights;
 * - if `hasInfluence`, its influence on each estimate.
 *
 * The last two are empty for a row that was dropped.
 */
export function writeRows(fit: FitResult, input: Table, hasInfluence: boolean, write: (line: string) => void): void {
  const { builder, inference } = fit.outcome;
  const { dependence, omitted } = inference.problem.sample;
  const clusterNames = dependence.clusters.map(({ name }) => name);
  const read = new Set([...builder.frame.touched, ...clusterNames].map((name) => name.normalize()));
  const inputColumns = input.columnNames.filter((name) => read.has(name.normalize()));
  const kept = [...builder.kept];
  const keptNames = kept.flatMap(([name, { value }]) => entryNames(name, value.axes));
  const influenceNames = hasInfluence ? fit.estimates.map(({ name }) => `influence: ${name}`) : [];
  const addedColumns = [...keptNames, ...influenceNames];
  write(headerOf(inputColumns, addedColumns));

  const readers = inputColumns.map((name) => cellReader(input, name));
  const startOfLine = (row: number, isUsed: boolean): string =>
    [row + 1, isUsed ? 1 : 0, ...readers.map((cellIn) => cellIn(row))].join(",");
  // Only the rows that were used are visited, so the dropped ones are filled in between them.
  let nextRow = 0;
  const writeDropped = (): void => {
    for (; nextRow < input.rowCount && omitted.has(nextRow); nextRow++) {
      write(startOfLine(nextRow, false) + ",".repeat(addedColumns.length));
    }
  };
  const writeUsed = (influence: Float64Array, _unit: number, keptValues: Float64Array): void => {
    writeDropped();
    let line = startOfLine(nextRow, true);
    for (const value of keptValues) line += `,${csvCell(value)}`;
    if (hasInfluence) for (const value of influence) line += `,${csvCell(value)}`;
    write(line);
    nextRow++;
  };
  const keptExpressions = kept.flatMap(([, { value }]) => entries(value));
  eachInfluence(fit.outcome, undefined, writeUsed, keptExpressions);
  writeDropped();
}
