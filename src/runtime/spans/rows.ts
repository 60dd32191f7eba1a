// What the passes that reach across rows are given: a table at one point of the parameters.

import { CHUNK, type Chunks } from "../../data/store.ts";
import type { Table } from "../../data/table.ts";
import type { Node, Scalar } from "../../tensor/node.ts";
import type { Visitor } from "../machine.ts";

export interface Rows {
  readonly table: Table;
  readonly theta: Float64Array;
  /** Shows `visit` the values of the expressions, tile by tile. */
  scan(values: readonly Scalar[], visit: Visitor): void;
  /** The same rows, with these columns for the random effects. */
  drawing(effects: ReadonlyMap<Node, Chunks>): Rows;
  /** Hears how much of a long pass is done. */
  progress(share: number): void;
}

/** Each expression's value in every row. */
export function arraysOf(rows: Rows, values: readonly Scalar[]): Float64Array[] {
  const arrays = values.map(() => new Float64Array(rows.table.rowCount));
  rows.scan(values, (outputs, first, n) => {
    for (const [k, output] of outputs.entries()) arrays[k].set(output.subarray(0, n), first);
  });
  return arrays;
}

export function constantColumn(value: number, rows: number): Chunks {
  const buffer = new Float64Array(Math.min(CHUNK, rows)).fill(value);
  return { get: (k) => buffer.subarray(0, Math.min(CHUNK, rows - k * CHUNK)) };
}

/** Makes a store for what is worked out once for each table and each key. It lasts as long as both do. */
export function perTable<T>(): (table: Table, key: object, make: () => T) => T {
  const byTable = new WeakMap<Table, WeakMap<object, T>>();
  return (table, key, make) => {
    const known = byTable.get(table) ?? new WeakMap<object, T>();
    byTable.set(table, known);
    if (!known.has(key)) known.set(key, make());
    return known.get(key) as T;
  };
}
