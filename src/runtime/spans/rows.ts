// What the passes that reach across rows are given: a table at one point of the parameters.

import { range } from "../../base/arrays.ts";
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

// These loops run once for every row of every sum. As functions of their own they are compiled once, and not for each closure.

function pick(values: Float64Array, places: Int32Array, into: Float64Array): void {
  for (let i = 0; i < places.length; i++) into[i] = values[places[i]];
}

function pickFour(
  values: Float64Array,
  width: number,
  places: Int32Array,
  [a, b, c, d]: readonly Float64Array[],
): void {
  for (let i = 0; i < places.length; i++) {
    const at = places[i] * width;
    a[i] = values[at];
    b[i] = values[at + 1];
    c[i] = values[at + 2];
    d[i] = values[at + 3];
  }
}

/** A column whose rows look their values up. */
export function lookUpColumn(values: Float64Array, placeOfRow: Int32Array): Chunks {
  const buffer = new Float64Array(Math.min(CHUNK, placeOfRow.length));
  return {
    get(k) {
      const places = placeOfRow.subarray(k * CHUNK, (k + 1) * CHUNK);
      pick(values, places, buffer);
      return buffer.subarray(0, places.length);
    },
    at: (row) => values[placeOfRow[row]],
  };
}

/** Four such columns, which share each look-up. `values` holds `width` for each place, and theirs are the first four. */
export function lookUpFour(values: Float64Array, placeOfRow: Int32Array, width: number): Chunks[] {
  const buffers = range(4).map(() => new Float64Array(Math.min(CHUNK, placeOfRow.length)));
  let held = -1;
  return buffers.map((buffer, offset) => ({
    get(k) {
      const places = placeOfRow.subarray(k * CHUNK, (k + 1) * CHUNK);
      if (held !== k) pickFour(values, width, places, buffers);
      held = k;
      return buffer.subarray(0, places.length);
    },
    at: (row) => values[placeOfRow[row] * width + offset],
  }));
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
