// A stratified survey design. Its sampling units are the clusters, or else the rows.
import { memo } from "../base/arrays.ts";
import { DataError } from "../base/errors.ts";
import type { Frame } from "../data/frame.ts";
import type { Table } from "../data/table.ts";
import { byColumn, crossed, type Grouping, groupingOf, idIn } from "./grouping.ts";
import { type RowOptions, selectRows } from "./rows.ts";

export interface Strata extends Grouping {
  /** The stratum of each sampling unit that has a row in use. */
  readonly ofUnit: Int32Array;
  /** How many units each stratum has in the design. */
  readonly sizes: Float64Array;
  /** How many of those have lost all their rows to missing values or to a subset. They stay in the design, with a total of 0. */
  readonly emptied: Float64Array;
}

/** How many sampling units each stratum has in the table, by the stratum's id. */
function unitsByStratum(table: Table, name: string, cluster?: string, frequency?: string): Map<number, number> {
  const strata = byColumn(table, name);
  const units = cluster === undefined ? undefined : crossed(strata, byColumn(table, cluster));
  const counts = new Map<number, number>();
  const add = (row: number, count: number): void => {
    const key = strata.keys[strata.ids[row]];
    counts.set(key, memo(counts, key, () => 0) + count);
  };
  if (units) {
    // Units are numbered in the order of their first rows.
    let next = 0;
    for (const [row, unit] of units.ids.entries()) {
      if (unit < next) continue;
      add(row, 1);
      next++;
    }
  } else if (frequency === undefined) for (const row of strata.ids.keys()) add(row, 1);
  else {
    table.numeric.each(frequency, (copies, first) => {
      for (let i = 0; i < copies.length; i++) add(first + i, copies[i]);
    });
  }
  return counts;
}

/** The clusters within the strata. An id that occurs in two strata is two clusters, unless the model needs it whole. */
function clustersWithin(frame: Frame, strata: Grouping, given: Grouping, mustStayWhole: boolean): Grouping {
  const units = { ...crossed(strata, given), name: given.name };
  if (units.count === given.count) return units;
  if (mustStayWhole)
    throw new DataError(
      `Some groups of ${given.name} lie in several strata of ${strata.name}. Give each group its own id.`,
    );
  frame.warnings.add(
    `Some ids in ${given.name} occur in several strata of ${strata.name}. They are taken as different clusters.`,
  );
  return units;
}

/** `input` has all the rows, before any was dropped. */
export function strataOf(
  frame: Frame,
  options: RowOptions & { readonly strata: string },
  input: Table,
  given: Grouping | undefined,
  mustStayWhole: boolean,
): { clusters: Grouping[]; strata: Strata } {
  const { table } = frame;
  const { strata: name, frequency } = options;
  const strata = groupingOf(frame, name);
  const clusters = given && clustersWithin(frame, strata, given, mustStayWhole);
  const ofUnit = clusters ? new Int32Array(clusters.count) : strata.ids;
  for (const [row, unit] of clusters?.ids.entries() ?? []) ofUnit[unit] = strata.ids[row];

  // No scope is given, so the design has the rows outside a subset too.
  const design = selectRows(input, given ? [given.name] : [], options).table;
  const inUse = unitsByStratum(table, name, given?.name, frequency);
  const inDesign = design.rowCount === table.rowCount ? inUse : unitsByStratum(design, name, given?.name, frequency);
  const sizes = Float64Array.from(inUse.keys(), (key) => inDesign.get(key) as number);
  const emptied = Float64Array.from(inUse.values(), (count, stratum) => sizes[stratum] - count);

  const lonely = strata.ids.findIndex((stratum) => sizes[stratum] < 2);
  if (lonely >= 0)
    throw new DataError(
      `The stratum ${idIn(table, name, lonely)} of ${name} has only one ${clusters ? "cluster" : "row"}, so it has no variance. Merge it with a like stratum.`,
    );
  return { clusters: clusters ? [clusters] : [], strata: { ...strata, ofUnit, sizes, emptied } };
}
