// Sums over the rows that share an id. A pass of their own adds them up, and the pass that needs them then reads them
// as columns. So a group's rows may stand anywhere, and a group may be of any size.
import { memo } from "../base/arrays.ts";
import { CHUNK, type Chunks } from "../data/store.ts";
import type { Table } from "../data/table.ts";
import type { CallNode, ColumnNode } from "../tensor/node.ts";

const indices = new WeakMap<Table, Map<string, { ids: Int32Array; numbers: ReadonlyMap<number, number> }>>();
const fixedTotals = new WeakMap<Table, WeakMap<CallNode, Float64Array>>();

function keyOf({ args }: CallNode): string {
  return (args[1] as ColumnNode).name;
}

/** Each row's group. A sample of a table is numbered as the `whole` is. */
function indexOf(table: Table, name: string, whole = table): { ids: Int32Array; numbers: ReadonlyMap<number, number> } {
  if (!indices.has(table)) indices.set(table, new Map());
  return memo(indices.get(table) ?? new Map(), name, () => {
    const [ids, numbers] = [
      new Int32Array(table.rowCount),
      new Map(whole === table ? [] : indexOf(whole, name).numbers),
    ];
    table.each(name, (values, first) => {
      for (let i = 0; i < values.length; i++) ids[first + i] = memo(numbers, values[i], () => numbers.size);
    });
    return { ids, numbers };
  });
}

/** Shows a visitor the values that are to be summed, for the nodes in turn, over the whole table. */
export type Summands = (visit: (outputs: readonly Float64Array[], first: number, n: number) => void) => void;

/** Each node's totals by group. Those that no parameter changes are kept. */
export function totalsByGroup(nodes: readonly CallNode[], whole: Table, summands: Summands): Float64Array[] {
  const kept = fixedTotals.get(whole) ?? new WeakMap<CallNode, Float64Array>();
  fixedTotals.set(whole, kept);
  if (nodes.every((node) => kept.has(node))) return nodes.map((node) => kept.get(node) as Float64Array);
  const groups = nodes.map((node) => indexOf(whole, keyOf(node)));
  const totals = groups.map(({ numbers }) => new Float64Array(numbers.size));
  summands((outputs, first, n) => {
    for (const [k, { ids }] of groups.entries()) {
      const [total, output] = [totals[k], outputs[k]];
      for (let i = 0; i < n; i++) total[ids[first + i]] += output[i];
    }
  });
  for (const [k, node] of nodes.entries()) if (!node.usesParameters) kept.set(node, totals[k]);
  return totals;
}

/** A column with each row's group's total. */
export function columnOfTotals(node: CallNode, totals: Float64Array, table: Table, whole: Table): Chunks {
  const [{ ids }, buffer] = [indexOf(table, keyOf(node), whole), new Float64Array(Math.min(CHUNK, table.rowCount))];
  return {
    get(k) {
      const n = Math.min(CHUNK, table.rowCount - k * CHUNK);
      for (let i = 0; i < n; i++) buffer[i] = totals[ids[k * CHUNK + i]];
      return buffer.subarray(0, n);
    },
  };
}
