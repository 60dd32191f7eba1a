// Sums over the rows that share an id. A group's rows may stand anywhere, and a group may be of any size.

import { type Groups, groupsOf } from "../../data/groups.ts";
import { CHUNK, type Chunks } from "../../data/store.ts";
import type { CallNode, ColumnNode, Scalar } from "../../tensor/node.ts";
import { addToBuckets, lookUpColumns, widthFor } from "./buckets.ts";
import type { Rows } from "./rows.ts";

/** A group's rows mostly stand together, and their total is then kept in a register. */
function addByGroup(totals: Float64Array, groups: Int32Array, summands: Float64Array): void {
  for (let i = 0; i < groups.length;) {
    const group = groups[i];
    let total = totals[group];
    do total += summands[i++];
    while (i < groups.length && groups[i] === group);
    totals[group] = total;
  }
}

/** For each expression, its total in each group. */
export function totalsByGroup(rows: Rows, values: readonly Scalar[], groups: Groups): Float64Array[] {
  const totals = values.map(() => new Float64Array(groups.count));
  rows.scan(values, (outputs, first, n) => {
    const ofRows = groups.ids.subarray(first, first + n);
    for (const [k, own] of totals.entries()) addByGroup(own, ofRows, outputs[k]);
  });
  return totals;
}

const NO_WEIGHTS = new Float64Array(CHUNK).fill(1);

/** The columns of `groupsum` nodes that have one id. */
export function groupSums(rows: Rows, nodes: readonly CallNode[]): Chunks[] {
  const groups = groupsOf(rows.table, (nodes[0].args[1] as ColumnNode).name);
  const summands = nodes.map(({ args }) => args[0]);
  const totals = new Float64Array(groups.count * widthFor(summands.length));
  rows.scan(summands, (outputs, first, n) =>
    addToBuckets(totals, groups.ids.subarray(first, first + n), NO_WEIGHTS, outputs),
  );
  return lookUpColumns(totals, groups.ids, summands.length);
}
