import type { Probe } from "../data/frame.ts";
import type { Table } from "../data/table.ts";
import type { Scalar } from "../tensor/node.ts";
import { findAliased } from "./aliasing.ts";
import { run, scan } from "./work.ts";

/** Each expression's value in every row of the table. */
export function rowValues(values: readonly Scalar[], theta: Float64Array, table: Table): Float64Array[] {
  const result = values.map(() => new Float64Array(table.rowCount));
  const work = scan(values, theta, (outputs, first, n) => {
    for (const [k, output] of outputs.entries()) result[k].set(output.subarray(0, n), first);
  });
  run(work, table);
  return result;
}

export function probeOf(table: Table, frequencies: Float64Array | undefined): Probe {
  return {
    frequencies,
    values: (x) => rowValues([x], new Float64Array(0), table)[0],
    aliased: (entries) => (entries.length === 0 ? [] : run(findAliased(entries), table)),
  };
}
