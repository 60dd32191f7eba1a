// How the rows depend on each other: by clusters, survey strata or time.
import { memo } from "../base/arrays.ts";
import { DataError, OptionError } from "../base/errors.ts";
import { brief, count, list, quote } from "../base/words.ts";
import type { Frame } from "../data/frame.ts";
import type { RowSet } from "../data/row-set.ts";
import type { Table } from "../data/table.ts";
import { clusterNames, type RowOptions } from "./rows.ts";

/** A partition of the rows. */
export interface Grouping {
  readonly name: string;
  readonly count: number;
  /** Each row's group, from 0. */
  readonly ids: Int32Array;
}

export interface Strata extends Grouping {
  /** The stratum of each sampling unit, which is a cluster or else a row, and how many units each stratum has. */
  readonly ofUnit: Int32Array;
  readonly sizes: Float64Array;
}

export interface Serial {
  /** In order of time. `steps` says when each is, in whole steps. */
  readonly periods: Grouping;
  readonly steps: Float64Array;
  readonly lags: number;
  /** The lags are a first guess, to be chosen from the scores. */
  readonly isAutomatic: boolean;
  readonly description: string;
}

export interface Dependence {
  /** A grouping for each way of clustering. */
  readonly clusters: readonly Grouping[];
  readonly strata?: Strata;
  readonly serial?: Serial;
}

const MOST_WAYS = 4;

function numbered(name: string, rows: number, keyOf: (row: number) => number): Grouping & { keys: number[] } {
  const [seen, ids] = [new Map<number, number>(), new Int32Array(rows)];
  for (let row = 0; row < rows; row++) ids[row] = memo(seen, keyOf(row), () => seen.size);
  return { name, count: seen.size, ids, keys: [...seen.keys()] };
}

function byColumn({ table }: Frame, name: string): Grouping & { keys: number[] } {
  const [seen, ids] = [new Map<number, number>(), new Int32Array(table.rowCount)];
  table.each(name, (values, first) => {
    for (let i = 0; i < values.length; i++)
      ids[first + i] = values[i] === values[i - 1] ? ids[first + i - 1] : memo(seen, values[i], () => seen.size);
  });
  return { name, count: seen.size, ids, keys: [...seen.keys()] };
}

/** The rows grouped by a column of ids. */
function groupingOf(frame: Frame, name: string): Grouping {
  const { keys, ...grouping } = byColumn(frame, name);
  frame.checkSpelling(name);
  if (keys.some((id) => Math.abs(id) > Number.MAX_SAFE_INTEGER))
    frame.warnings.add(
      `Some ids in ${name} are rounded numbers beyond 2^53, so distinct clusters may have merged. Give them in full, as text.`,
    );
  return grouping;
}

export function crossed(a: Grouping, b: Grouping): Grouping {
  const { count, ids } = numbered("", a.ids.length, (row) => a.ids[row] * b.count + b.ids[row]);
  return { name: `${a.name} and ${b.name}`, count, ids };
}

function strataOf(
  frame: Frame,
  name: string,
  given: Grouping | undefined,
  frequency: string | undefined,
  isWhole: boolean,
): Dependence {
  const { table } = frame;
  const strata = groupingOf(frame, name);
  const units = given && { ...crossed(strata, given), name: given.name };
  if (units && units.count > given.count && isWhole)
    throw new DataError(`Some groups of ${given.name} lie in several strata of ${name}. Give each group its own id.`);
  if (units && units.count > given.count)
    frame.warnings.add(
      `Some ids in ${given.name} occur in several strata of ${name}. They are taken as different clusters.`,
    );
  const [ofUnit, sizes] = [units ? new Int32Array(units.count) : strata.ids, new Float64Array(strata.count)];
  if (units) for (const [row, unit] of units.ids.entries()) ofUnit[unit] = strata.ids[row];
  for (const [unit, stratum] of ofUnit.entries())
    sizes[stratum] += units || frequency === undefined ? 1 : table.value(frequency, unit);
  const lonely = strata.ids.findIndex((stratum) => sizes[stratum] < 2);
  if (lonely >= 0) {
    const value = table.value(name, lonely);
    throw new DataError(
      `The stratum ${table.column(name).labels?.[value] ?? value} of ${name} has only one ${units ? "cluster" : "row"}, so it has no variance. Merge it with a like stratum.`,
    );
  }
  return { clusters: units ? [units] : [], strata: { ...strata, ofUnit, sizes } };
}

/** Times as numbers, with their unit. Dates are counted in months if no two share a month, and otherwise in days. */
function timesOf(table: Table, name: string, keys: readonly number[]): [times: number[], unit: string] {
  const { labels } = table.column(name);
  if (!labels) return [[...keys], ""];
  const dates = keys.map((code) => {
    const [, year, month, day = "01"] = /^(\d{4})-(\d\d)(?:-(\d\d))?$/.exec(labels[code]) ?? [];
    const days = Date.parse(`${year}-${month}-${day}`) / 864e5;
    if (Number.isNaN(days))
      throw new DataError(
        `The time ${quote(labels[code])} in ${name} is neither a number nor a date such as 2020-01-31.`,
      );
    return { days, months: 12 * Number(year) + Number(month) };
  });
  const isMonthly = new Set(dates.map(({ months }) => months)).size === dates.length;
  return [dates.map(({ days, months }) => (isMonthly ? months : days)), isMonthly ? " in months" : " in days"];
}

function periodsOf(frame: Frame, name: string): Pick<Serial, "periods" | "steps" | "description"> {
  const { keys, ids } = byColumn(frame, name);
  const [times, unit] = timesOf(frame.table, name, keys);
  const sorted = Float64Array.from(new Set(times)).sort();
  if (sorted.length < 2 || !sorted.every(Number.isFinite))
    throw new DataError(`${name} needs at least two different times, all finite.`);
  const gaps = sorted.slice(1).map((time, k) => time - sorted[k]);
  const least = gaps.reduce((a, b) => Math.min(a, b));
  const isRegular = gaps.every((gap) => Math.abs(gap / least - Math.round(gap / least)) < 0.05);
  if (!isRegular && !gaps.every(Number.isInteger))
    throw new DataError(
      `The times in ${name} are not whole multiples of a step. Number the periods 1, 2, 3 and so on.`,
    );
  const [step, steps] = [isRegular ? least : 1, new Float64Array(sorted.length)];
  for (const [k, gap] of gaps.entries()) steps[k + 1] = steps[k] + Math.round(gap / step);
  const ranks = new Map(Array.from(sorted, (time, rank) => [time, rank]));
  const periods = { name, count: sorted.length, ids: ids.map((id) => ranks.get(times[id]) as number) };
  const shared = periods.count < ids.length ? ", with the rows of each time summed" : "";
  return { periods, steps, description: `by ${name} in steps of ${brief(step)}${unit}${shared}` };
}

function serialOf(frame: Frame, { hac, time }: RowOptions, omitted: RowSet): Serial {
  const rows = frame.table.rowCount;
  const inOrder = (): Pick<Serial, "periods" | "steps" | "description"> => {
    if (omitted.nthOutside(rows - 1) - omitted.nthOutside(0) >= rows)
      frame.warnings.add(
        "Rows were dropped from the middle of the series, and their neighbours are taken as adjacent. Give --time to keep the gaps.",
      );
    const ids = new Int32Array(rows).map((_, row) => row);
    return {
      periods: { name: "row", count: rows, ids },
      steps: Float64Array.from(ids),
      description: "in the order of the rows",
    };
  };
  const found = time === undefined ? inOrder() : periodsOf(frame, time);
  const lags = hac === "auto" ? Math.floor(4 * (found.periods.count / 100) ** (2 / 9)) : (hac as number);
  const span = found.steps[found.steps.length - 1];
  if (lags > span)
    throw new OptionError(`The series spans only ${count(span, "step")}, too few for ${count(lags, "lag")}.`);
  return { ...found, lags, isAutomatic: hac === "auto" };
}

export function checkDependence(options: RowOptions, table: Table): void {
  const { strata, hac, time, frequency } = options;
  const ways = clusterNames(options, table);
  if (ways.length > MOST_WAYS || new Set(ways).size < ways.length)
    throw new OptionError(`cluster takes up to ${MOST_WAYS} different columns.`);
  if (strata !== undefined && ways.length > 1)
    throw new OptionError("Strata do not apply with more than one way of clustering.");
  if (time !== undefined && hac === undefined)
    throw new OptionError("A time does not apply: it orders the rows for hac.");
  if (hac === undefined) return;
  if (hac !== "auto" && !(Number.isInteger(hac) && hac >= 0))
    throw new OptionError(`hac is auto or a whole number of lags, not "${hac}".`);
  const others = Object.entries({ cluster: ways[0], strata, frequency }).flatMap(([name, value]) =>
    value === undefined ? [] : name,
  );
  if (others.length > 0)
    throw new OptionError(
      `hac does not apply with ${list(others)}. For a panel, give --time: rows that share a time are summed.`,
    );
}

function isWithin(fine: Grouping, coarse: Grouping): boolean {
  return crossed(fine, coarse).count === fine.count;
}

/** The clusters that were asked for, which must not split the model's own groups; or else the coarsest of those. */
function clustersOf(frame: Frame, options: RowOptions, units: readonly string[]): Grouping[] {
  const [asked, groups] = [clusterNames(options, frame.table), units].map((names) =>
    names.map((name) => groupingOf(frame, name)),
  );
  const clusters = asked.length > 0 ? asked : groups.sort((a, b) => a.count - b.count).slice(0, 1);
  const split = groups.find((group) => !clusters.some((way) => way === group || isWithin(group, way)));
  if (!split) return clusters;
  throw new DataError(
    `The model takes the rows of each ${split.name} together, but ${list(clusters.map(({ name }) => name))} splits some of them. Give --cluster a column that keeps each ${split.name} whole.`,
  );
}

/** `units` are the columns by which the model itself groups the rows. */
export function dependenceOf(frame: Frame, options: RowOptions, omitted: RowSet, units: readonly string[]): Dependence {
  if (options.hac !== undefined && units.length > 0)
    throw new OptionError(`hac does not apply: the groups of ${units[0]} are the model's independent units.`);
  if (options.hac !== undefined) return { clusters: [], serial: serialOf(frame, options, omitted) };
  const clusters = clustersOf(frame, options, units);
  const single = clusters.find(({ count }) => count < 2);
  if (single && options.strata === undefined)
    throw new DataError(
      `The rows used are all in one cluster of ${quote(single.name)}, and a variance needs at least two.`,
    );
  return options.strata === undefined
    ? { clusters }
    : strataOf(frame, options.strata, clusters[0], options.frequency, units.length > 0);
}

/** The way of clustering that has the fewest clusters. */
export function coarsest({ clusters }: Dependence): Grouping | undefined {
  return clusters.toSorted((a, b) => a.count - b.count)[0];
}
