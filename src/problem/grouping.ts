// Partitions of the rows by a column of ids.

import { memo } from "../base/arrays.ts";
import { brief } from "../base/words.ts";
import type { Frame } from "../data/frame.ts";
import { type Groups, groupsOf } from "../data/groups.ts";
import { shownValue } from "../data/shown-value.ts";
import type { Table } from "../data/table.ts";

export interface Grouping {
  readonly name: string;
  readonly count: number;
  /** Each row's group, from 0. */
  readonly ids: Int32Array;
}

/** The rows grouped by their value in a column. `keys` has each group's value. */
export function byColumn(table: Table, name: string): Grouping & Groups {
  return { name, ...groupsOf(table, name) };
}

/** As `byColumn`, with warnings of ids that may have been split by their spelling or merged by rounding. */
export function groupingOf(frame: Frame, name: string): Grouping {
  const { keys, ...grouping } = byColumn(frame.table, name);
  frame.checkSpelling(name);
  if (keys.some((id) => Math.abs(id) > Number.MAX_SAFE_INTEGER))
    frame.warnings.add(
      `Some ids in ${name} are rounded numbers beyond 2^53, so distinct clusters may have merged. Give them in full, as text.`,
    );
  return grouping;
}

/** The rows that share a group of a and a group of b. */
export function crossed(a: Grouping, b: Grouping): Grouping {
  const seen = new Map<number, number>();
  const ids = a.ids.map((id, row) => memo(seen, id * b.count + b.ids[row], () => seen.size));
  return { name: `${a.name} and ${b.name}`, count: seen.size, ids };
}

export function isNested(fine: Grouping, coarse: Grouping): boolean {
  return crossed(fine, coarse).count === fine.count;
}

/** A row's id in a column, as the user would write it. */
export function idIn(table: Table, name: string, row: number): string {
  const id = shownValue(table.column(name), table.value(name, row));
  return typeof id === "string" || Number.isInteger(id) ? String(id) : brief(id);
}
