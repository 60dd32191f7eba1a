// Sums over the rows that share an id. A group's rows may stand anywhere, and a group may be of any size.

import { memo } from "../../base/arrays.ts";
import type { Chunks } from "../../data/store.ts";
import type { Table } from "../../data/table.ts";
import type { CallNode, ColumnNode, Scalar } from "../../tensor/node.ts";
import { lookUpColumn, type Rows } from "./rows.ts";

/** The groups that one id column makes. They are numbered from 0, in the order in which their ids first occur. */
export interface Groups {
  readonly count: number;
  readonly ofRow: Int32Array;
}

/** For each table, its groups by the name of the id column. */
const known = new WeakMap<Table, Map<string, Groups>>();

export function groupsOf(table: Table, id: Scalar): Groups {
  const { name } = id as ColumnNode;
  const byColumn = known.get(table) ?? new Map<string, Groups>();
  known.set(table, byColumn);
  return memo(byColumn, name, () => {
    const ofRow = new Int32Array(table.rowCount);
    const ofId = new Map<number, number>();
    table.each(name, (ids, first) => {
      for (let i = 0; i < ids.length; i++) ofRow[first + i] = memo(ofId, ids[i], () => ofId.size);
    });
    return { count: ofId.size, ofRow };
  });
}

function addByGroup(totals: Float64Array, groups: Int32Array, summands: Float64Array): void {
  for (let i = 0; i < groups.length; i++) totals[groups[i]] += summands[i];
}

/** For each expression, its total in each group. */
export function totalsByGroup(rows: Rows, values: readonly Scalar[], groups: Groups): Float64Array[] {
  const totals = values.map(() => new Float64Array(groups.count));
  rows.scan(values, (outputs, first, n) => {
    const ofRows = groups.ofRow.subarray(first, first + n);
    for (const [k, own] of totals.entries()) addByGroup(own, ofRows, outputs[k]);
  });
  return totals;
}

/** The columns of `groupsum` nodes that have one id. */
export function groupSums(rows: Rows, nodes: readonly CallNode[]): Chunks[] {
  const groups = groupsOf(rows.table, nodes[0].args[1]);
  const summands = nodes.map(({ args }) => args[0]);
  return totalsByGroup(rows, summands, groups).map((totals) => lookUpColumn(totals, groups.ofRow));
}
