// The order of the rows in time, for a variance that allows for autocorrelation.
import { DataError, OptionError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { count } from "../base/words.ts";
import type { Frame } from "../data/frame.ts";
import type { RowSet } from "../data/row-set.ts";
import { areYearsAndWeeks, stepsOf } from "../data/time/steps.ts";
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

function timelineBy(frame: Frame, name: string): Timeline {
  const { table } = frame;
  frame.number(name);
  const { keys: times, ids } = byColumn(table.numeric, name);
  const sorted = Float64Array.from(times).sort();
  if (sorted.length < 2 || !sorted.every(Number.isFinite))
    throw new DataError(`${name} needs at least two different times, all finite.`);
  if (!table.timeType(name) && areYearsAndWeeks(sorted))
    frame.warnings.add(
      `${name} looks like years and weeks, as in ${sorted[0]}, but is counted as plain numbers, with a gap at each new year. Give dates, or number the weeks 1, 2, 3 and so on.`,
    );
  const { steps, step } = stepsOf(name, sorted, table.timeType(name));
  const ranks = new Map(Array.from(sorted, (time, rank) => [time, rank]));
  const periods = { name, count: sorted.length, ids: ids.map((id) => ranks.get(times[id]) as number) };
  const shared = periods.count < ids.length ? ", with the rows of each time summed" : "";
  return { periods, steps, description: `by ${name} in steps of ${step}${shared}` };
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
  const timeline = time === undefined ? timelineOfRows(frame, omitted) : timelineBy(frame, time);
  const lags = hac === "auto" ? pilotLags(timeline.periods.count) : hac;
  const span = timeline.steps[timeline.steps.length - 1];
  if (lags > span)
    throw new OptionError(`The series spans only ${count(span, "step")}, too few for ${count(lags, "lag")}.`);
  const { steps } = timeline;
  if (lags > 0 && steps.every((step, k) => k === 0 || step - steps[k - 1] > lags))
    frame.warnings.add(
      `Taken ${timeline.description}, no two times are within ${count(lags, "step")}, so the variance allows for no autocorrelation. Give more lags, or number the periods 1, 2, 3 and so on.`,
    );
  return { ...timeline, lags, isAutomatic: hac === "auto" };
}
