// Running sums and products over each unit's rows, in order of time.

import { type Chunks, Slabs } from "../../data/store.ts";
import { accumulateInOrder, type Succession, successionOf } from "../../data/succession.ts";
import { type CallNode, vectorOf } from "../../tensor/node.ts";
import { arraysOf, perTable, type Rows } from "./rows.ts";

const known = perTable<Succession>();

/** The columns of `cumsum` and `cumprod` nodes that have one time and one id. */
export function runningTotals(rows: Rows, nodes: readonly CallNode[]): Chunks[] {
  const [, time, id] = nodes[0].args;
  const succession = known(rows.table, vectorOf([time, id]), () => {
    const [times, ids] = arraysOf(rows, [time, id]);
    return successionOf(times, ids);
  });
  const terms = nodes.map(({ args }) => args[0]);
  return arraysOf(rows, terms).map((values, k) =>
    Slabs.of(accumulateInOrder(values, succession, nodes[k].op === "cumprod")),
  );
}
