// How the rows depend on each other: by clusters, survey strata or time.
import { DataError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { list, quote } from "../base/words.ts";
import type { Frame } from "../data/frame.ts";
import type { Table } from "../data/table.ts";
import { type Grouping, groupingOf, isNested } from "./grouping.ts";
import { clusterNames, type RowOptions, type Selection } from "./rows.ts";
import { type Serial, serialOf } from "./serial.ts";
import { type Strata, strataOf } from "./strata.ts";

export interface Dependence {
  /** A grouping for each way of clustering. */
  readonly clusters: readonly Grouping[];
  readonly strata?: Strata;
  readonly serial?: Serial;
  /** In a resample of clusters, how many times each was drawn. Its rows' frequencies say so too. */
  readonly clusterCopies?: Float64Array;
}

/** The clusters that were asked for, which must not split the model's own groups; or else the coarsest of those. */
function clustersOf(frame: Frame, options: RowOptions, groupIds: readonly string[]): Grouping[] {
  const asked = clusterNames(options, frame.table).map((name) => groupingOf(frame, name));
  const groups = groupIds.map((name) => groupingOf(frame, name)).sort((a, b) => a.count - b.count);
  const clusters = asked.length > 0 ? asked : groups.slice(0, 1);
  const split = groups.find((group) => !clusters.some((way) => way === group || isNested(group, way)));
  if (!split) return clusters;
  throw new DataError(
    `The model takes the rows of each ${split.name} together, but ${list(clusters.map(({ name }) => name))} splits some of them. Give ${optionName("cluster")} a column that keeps each ${split.name} whole.`,
  );
}

/** `groupIds` are the columns by which the model itself groups the rows, and `input` has all the rows. */
export function dependenceOf(
  frame: Frame,
  options: RowOptions,
  { input, selection, groupIds }: { input: Table; selection: Selection; groupIds: readonly string[] },
): Dependence {
  const { hac, time, strata } = options;
  if (hac !== undefined) return { clusters: [], serial: serialOf(frame, hac, time, selection.dropped) };
  const clusters = clustersOf(frame, options, groupIds);
  const dependence =
    strata === undefined
      ? { clusters }
      : strataOf(frame, { ...options, strata }, input, clusters[0], groupIds.length > 0);
  const single = dependence.clusters.find(({ count }) => count < 2);
  if (!single) return dependence;
  throw new DataError(
    `The rows used are all in one cluster of ${quote(single.name)}, and a variance needs at least two.`,
  );
}

export function isIndependent({ clusters, strata, serial }: Dependence): boolean {
  return clusters.length === 0 && !strata && !serial;
}

/** The way of clustering that has the fewest clusters. */
export function coarsest({ clusters }: Dependence): Grouping | undefined {
  return clusters.toSorted((a, b) => a.count - b.count)[0];
}

/** The groupings whose totals the meat is made of: each way of clustering, or the periods if rows share times. */
export function unitGroupings({ clusters, serial }: Dependence): readonly Grouping[] {
  return serial && serial.periods.count < serial.periods.ids.length ? [serial.periods] : clusters;
}
