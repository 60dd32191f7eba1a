// The groups of rows that share a value of a column.

import { memo } from "../base/arrays.ts";
import type { Table } from "./table.ts";

/** Groups are numbered from 0, in the order in which their values first occur. */
export interface Groups {
  readonly count: number;
  /** Each row's group. */
  readonly ids: Int32Array;
  /** Each group's value. */
  readonly keys: readonly number[];
}

/** Whole numbers below this many times the rows, as most ids and all codes of text are, index an array in place of a map. */
const SPARSEST = 2;

/** Numbers the values as they come. */
class Numbering {
  readonly keys: number[] = [];
  /** For each small whole number, its group plus 1. */
  readonly #ofWhole: Int32Array;
  readonly #ofOthers = new Map<number, number>();

  constructor(rows: number) {
    this.#ofWhole = new Int32Array(SPARSEST * rows);
  }

  write(values: Float64Array, ids: Int32Array): void {
    const ofWhole = this.#ofWhole;
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      const whole = value | 0;
      if (whole === value && whole >= 0 && whole < ofWhole.length) {
        if (ofWhole[whole] === 0) ofWhole[whole] = this.keys.push(whole);
        ids[i] = ofWhole[whole] - 1;
      } else {
        // A group's rows mostly stand together, which saves looking each one up.
        ids[i] = i > 0 && value === values[i - 1] ? ids[i - 1] : this.#numberOf(value);
      }
    }
  }

  #numberOf(value: number): number {
    let number = this.#ofOthers.get(value);
    if (number === undefined) {
      number = this.keys.push(value) - 1;
      this.#ofOthers.set(value, number);
    }
    return number;
  }
}

const known = new WeakMap<Table, Map<string, Groups>>();

export function groupsOf(table: Table, name: string): Groups {
  const byColumn = known.get(table) ?? new Map<string, Groups>();
  known.set(table, byColumn);
  return memo(byColumn, name, () => {
    const numbering = new Numbering(table.rowCount);
    const ids = new Int32Array(table.rowCount);
    table.each(name, (values, first) => numbering.write(values, ids.subarray(first)));
    return { count: numbering.keys.length, ids, keys: numbering.keys };
  });
}
