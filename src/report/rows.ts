import { csvCell } from "../base/markup.ts";
import { CHUNK } from "../data/store.ts";
import type { Table } from "../data/table.ts";
import { eachInfluence } from "../fit/influence.ts";
import type { FitResult } from "../result/fit-result.ts";
import { entryNames } from "../tensor/axis.ts";
import { entries } from "../tensor/value.ts";

/** Reads a column's cells in rising order of row. */
function cellsOf(table: Table, name: string): (row: number) => string {
  const { chunks, labels } = table.column(name);
  let [held, values]: [number, Float64Array] = [-1, new Float64Array(0)];
  return (row) => {
    const k = Math.floor(row / CHUNK);
    if (k !== held) [held, values] = [k, chunks.get(k).slice()];
    return csvCell(labels?.[values[row % CHUNK]] ?? values[row % CHUNK]);
  };
}

/** Gives `write` the lines: the row's number, whether it was used, the columns that the model read, the values that the model keeps, and its influence. */
export function writeRows(fit: FitResult, input: Table, hasInfluence: boolean, write: (line: string) => void): void {
  const { builder, inference } = fit.outcome;
  const { dependence, omitted } = inference.problem.sample;
  const read = new Set(
    [...builder.frame.touched, ...dependence.clusters.map(({ name }) => name)].map((name) => name.normalize()),
  );
  const columns = input.columnNames.filter((name) => read.has(name.normalize()));
  const kept = [...builder.kept];
  const influences = hasInfluence ? fit.estimates.map(({ name }) => `influence: ${name}`) : [];
  const added = [...kept.flatMap(([name, { value }]) => entryNames(name, value.axes)), ...influences];
  const taken = new Set(columns);
  const unique = (name: string): string => {
    if (taken.has(name)) return unique(`${name}_`);
    taken.add(name);
    return name;
  };
  write([unique("row"), unique("used"), ...columns, ...added.map(unique)].map(csvCell).join(","));
  const readers = columns.map((name) => cellsOf(input, name));
  let row = 0;
  const lineOf = (isUsed: boolean): string => [row + 1, +isUsed, ...readers.map((cellIn) => cellIn(row))].join(",");
  const skipDropped = (): void => {
    for (; row < input.rowCount && omitted.has(row); row++) write(lineOf(false) + ",".repeat(added.length));
  };
  const visit = (influence: Float64Array, _: number, values: Float64Array): void => {
    skipDropped();
    let line = lineOf(true);
    for (const value of values) line += `,${csvCell(value)}`;
    if (hasInfluence) for (const value of influence) line += `,${csvCell(value)}`;
    write(line);
    row++;
  };
  eachInfluence(
    fit.outcome,
    undefined,
    visit,
    kept.flatMap(([, { value }]) => entries(value)),
  );
  skipDropped();
}
