// Rows that are alike in all that some expressions read. A sum over pairs of rows needs only one pair of each two classes.

import { ranksOfPairs } from "../../base/ranks.ts";
import type { Table } from "../../data/table.ts";
import {
  isNode,
  isSpan,
  type Node,
  postOrder,
  type Scalar,
  type Vector,
  variesByRow,
  vectorOf,
} from "../../tensor/node.ts";
import { ranksIn } from "./comparisons.ts";
import { perTable, type Rows } from "./rows.ts";

/** Classes are numbered in the order of their first rows. */
export interface Classes {
  readonly ofRow: Int32Array;
  readonly firstRows: Int32Array;
}

/** The parts of some expressions that have no parameter and differ between rows, or undefined if those do not settle them. */
export type ClassKeys = Vector | undefined;

export function keysOf(values: readonly Scalar[]): ClassKeys {
  const moving = postOrder(values, (node) => node.usesParameters && variesByRow(node));
  if (moving.some(isSpan)) return undefined;
  const parts = new Set([...values, ...moving.flatMap(({ args }) => args)]);
  const keys = [...parts].filter((x): x is Node => isNode(x) && variesByRow(x) && !x.usesParameters);
  return vectorOf(keys.sort((a, b) => a.id - b.id));
}

/** Each row's rank among the combinations of the keys. A missing key counts as one more value. */
function jointRanks(rows: Rows, keys: readonly Scalar[]): Int32Array {
  const { rowCount } = rows.table;
  let joint: Int32Array = new Int32Array(rowCount);
  for (const key of keys) {
    const { ranks, distinct } = ranksIn(rows, key);
    const withMissing = ranks.map((rank) => rank + 1);
    const pairs = ranksOfPairs(joint, withMissing, distinct.length + 1);
    joint = pairs.ranks;
    if (pairs.distinct.length === rowCount) break;
  }
  return joint;
}

const distinctClasses = new WeakMap<Table, Classes[]>();

/** The classes of rows with equal ranks. Equal classes are one object, so that sums which have them can share a pass. */
function classesByRank(table: Table, ranks: Int32Array): Classes {
  const numbers = new Int32Array(ranks.length).fill(-1);
  const firstRows: number[] = [];
  const ofRow = ranks.map((rank, row) => {
    if (numbers[rank] < 0) numbers[rank] = firstRows.push(row) - 1;
    return numbers[rank];
  });
  const known = distinctClasses.get(table) ?? [];
  distinctClasses.set(table, known);
  const same = known.find((other) => other.ofRow.every((number, row) => number === ofRow[row]));
  return same ?? known[known.push({ ofRow, firstRows: Int32Array.from(firstRows) }) - 1];
}

const known = perTable<Classes>();
const EACH_ROW_APART = {};

export function classesOf(rows: Rows, keys: ClassKeys): Classes {
  const { table } = rows;
  if (keys) return known(table, keys, () => classesByRank(table, jointRanks(rows, keys.entries)));
  return known(table, EACH_ROW_APART, () =>
    classesByRank(
      table,
      new Int32Array(table.rowCount).map((_, row) => row),
    ),
  );
}
