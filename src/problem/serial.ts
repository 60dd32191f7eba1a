// The order of the rows in time, for a variance that allows for autocorrelation.
import { DataError, OptionError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { brief, count, quote } from "../base/words.ts";
import type { Frame } from "../data/frame.ts";
import type { RowSet } from "../data/row-set.ts";
import type { Table } from "../data/table.ts";
import { byColumn, type Grouping } from "./grouping.ts";

interface Timeline {
  /** The rows that share a time, in order of time. */
  readonly periods: Grouping;
  /** When each period is, in whole steps from the first. */
  readonly steps: Float64Array;
  readonly description: string;
}

export interface Serial extends Timeline {
  readonly lags: number;
  /** The lags are a first guess, to be chosen from the scores. */
  readonly isAutomatic: boolean;
}

const MILLISECONDS_A_DAY = 864e5;
/** A gap this close to a whole number of steps is one, since times such as 2020.08 for February are rounded. */
const OFF_STEP = 0.05;

/** Times as numbers, with their unit. Dates are counted in months if no two share a month, and otherwise in days. */
function timesOf(table: Table, name: string, keys: readonly number[]): [times: number[], unit: string] {
  const { labels } = table.column(name);
  if (!labels) return [[...keys], ""];
  const dates = keys.map((code) => {
    const [, year, month, day = "01"] = /^(\d{4})-(\d\d)(?:-(\d\d))?$/.exec(labels[code]) ?? [];
    const days = Date.parse(`${year}-${month}-${day}`) / MILLISECONDS_A_DAY;
    if (Number.isNaN(days))
      throw new DataError(
        `The time ${quote(labels[code])} in ${name} is neither a number nor a date such as 2020-01-31.`,
      );
    return { days, months: 12 * Number(year) + Number(month) };
  });
  const isMonthly = new Set(dates.map(({ months }) => months)).size === dates.length;
  return [dates.map(({ days, months }) => (isMonthly ? months : days)), isMonthly ? " in months" : " in days"];
}

function timelineBy(table: Table, name: string): Timeline {
  const { keys, ids } = byColumn(table, name);
  const [times, unit] = timesOf(table, name, keys);
  const sorted = Float64Array.from(new Set(times)).sort();
  if (sorted.length < 2 || !sorted.every(Number.isFinite))
    throw new DataError(`${name} needs at least two different times, all finite.`);
  const gaps = sorted.slice(1).map((time, k) => time - sorted[k]);
  const least = gaps.reduce((a, b) => Math.min(a, b));
  const isRegular = gaps.every((gap) => Math.abs(gap / least - Math.round(gap / least)) < OFF_STEP);
  if (!isRegular && !gaps.every(Number.isInteger))
    throw new DataError(
      `The times in ${name} are not whole multiples of a step. Number the periods 1, 2, 3 and so on.`,
    );
  const step = isRegular ? least : 1;
  const steps = new Float64Array(sorted.length);
  for (const [k, gap] of gaps.entries()) steps[k + 1] = steps[k] + Math.round(gap / step);
  const ranks = new Map(Array.from(sorted, (time, rank) => [time, rank]));
  const periods = { name, count: sorted.length, ids: ids.map((id) => ranks.get(times[id]) as number) };
  const shared = periods.count < ids.length ? ", with the rows of each time summed" : "";
  return { periods, steps, description: `by ${name} in steps of ${brief(step)}${unit}${shared}` };
}

function timelineOfRows(frame: Frame, omitted: RowSet): Timeline {
  const rows = frame.table.rowCount;
  if (omitted.nthOutside(rows - 1) - omitted.nthOutside(0) >= rows)
    frame.warnings.add(
      `Rows were dropped from the middle of the series, and their neighbours are taken as adjacent. Give ${optionName("time")} to keep the gaps.`,
    );
  const ids = new Int32Array(rows).map((_, row) => row);
  return {
    periods: { name: "row", count: rows, ids },
    steps: Float64Array.from(ids),
    description: "in the order of the rows",
  };
}

/** The lags from which Newey and West (1994) begin their choice. */
function pilotLags(periods: number): number {
  return Math.floor(4 * (periods / 100) ** (2 / 9));
}

export function serialOf(frame: Frame, hac: number | "auto", time: string | undefined, omitted: RowSet): Serial {
  const timeline = time === undefined ? timelineOfRows(frame, omitted) : timelineBy(frame.table, time);
  const lags = hac === "auto" ? pilotLags(timeline.periods.count) : hac;
  const span = timeline.steps[timeline.steps.length - 1];
  if (lags > span)
    throw new OptionError(`The series spans only ${count(span, "step")}, too few for ${count(lags, "lag")}.`);
  return { ...timeline, lags, isAutomatic: hac === "auto" };
}
