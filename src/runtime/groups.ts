// Sums over the rows that share an id. A pass of their own adds them up, and the pass that needs them then reads them
// as columns. So a group's rows may stand anywhere, and a group may be of any size.
import { memo } from "../base/arrays.ts";
import { CHUNK, type Chunks } from "../data/store.ts";
import type { Table } from "../data/table.ts";
import type { CallNode, ColumnNode } from "../tensor/node.ts";

/** The groups that one id column makes. */
interface Grouping {
  /** Groups are numbered from 0, in the order in which their ids first occur. */
  readonly groupOfId: ReadonlyMap<number, number>;
  readonly groupOfRow: Int32Array;
}

/** For each table, its groupings by the name of the id column. */
const groupings = new WeakMap<Table, Map<string, Grouping>>();
/** For each table, the totals of the sums that have no parameter in them. */
const fixedTotals = new WeakMap<Table, WeakMap<CallNode, Float64Array>>();

/** The name of the id column in groupsum(x, id). */
function idColumnOf({ args }: CallNode): string {
  return (args[1] as ColumnNode).name;
}

/** If `table` is a sample of `whole`, its groups keep the numbers that they have there. */
function groupingOf(table: Table, idColumn: string, whole = table): Grouping {
  const byColumn = groupings.get(table) ?? new Map<string, Grouping>();
  groupings.set(table, byColumn);
  return memo(byColumn, idColumn, () => {
    const groupOfRow = new Int32Array(table.rowCount);
    const groupOfId = new Map(whole === table ? [] : groupingOf(whole, idColumn).groupOfId);
    table.each(idColumn, (ids, first) => {
      for (let i = 0; i < ids.length; i++) groupOfRow[first + i] = memo(groupOfId, ids[i], () => groupOfId.size);
    });
    return { groupOfId, groupOfRow };
  });
}

// These two loops run once for every row of every sum. As functions of their own they are compiled once, and not again
// for each closure that holds them.
function addByGroup(totals: Float64Array, groups: Int32Array, summands: Float64Array): void {
  for (let i = 0; i < groups.length; i++) totals[groups[i]] += summands[i];
}

function spreadByGroup(totals: Float64Array, groups: Int32Array, into: Float64Array): Float64Array {
  for (let i = 0; i < groups.length; i++) into[i] = totals[groups[i]];
  return into.subarray(0, groups.length);
}

/** Runs a pass over the whole table. For each tile of `n` rows from `first`, `visit` sees every node's summand. */
export type Summands = (visit: (outputs: readonly Float64Array[], first: number, n: number) => void) => void;

/** For each `groupsum` node, its total in each group. Totals that no parameter changes are computed only once. */
export function totalsByGroup(nodes: readonly CallNode[], whole: Table, summands: Summands): Float64Array[] {
  const cached = fixedTotals.get(whole) ?? new WeakMap<CallNode, Float64Array>();
  fixedTotals.set(whole, cached);
  if (nodes.every((node) => cached.has(node))) return nodes.map((node) => cached.get(node) as Float64Array);
  const byNode = nodes.map((node) => groupingOf(whole, idColumnOf(node)));
  const totals = byNode.map(({ groupOfId }) => new Float64Array(groupOfId.size));
  summands((outputs, first, n) => {
    for (const [k, { groupOfRow }] of byNode.entries())
      addByGroup(totals[k], groupOfRow.subarray(first, first + n), outputs[k]);
  });
  for (const [k, node] of nodes.entries()) if (!node.usesParameters) cached.set(node, totals[k]);
  return totals;
}

/** A column that holds, in each row of `table`, the total of that row's group. */
export function columnOfTotals(node: CallNode, totals: Float64Array, table: Table, whole: Table): Chunks {
  const { groupOfRow } = groupingOf(table, idColumnOf(node), whole);
  const buffer = new Float64Array(Math.min(CHUNK, table.rowCount));
  return { get: (k) => spreadByGroup(totals, groupOfRow.subarray(k * CHUNK, (k + 1) * CHUNK), buffer) };
}
