// The step in which a series is observed, and so what one lag is.
import { DataError } from "../../base/errors.ts";
import { brief } from "../../base/words.ts";
import { MILLISECONDS_A_DAY, SECONDS_A_DAY, type TimeType } from "./units.ts";

export interface Steps {
  /** When each time is, in whole steps from the first. */
  readonly steps: Float64Array;
  /** One step, in words. */
  readonly step: string;
}

/** A gap this close to a whole number of steps is one, since times such as 2020.08 for February are rounded. */
const OFF_STEP = 0.05;
/** Summer time moves a daily reading by an hour of UTC. A second is allowed for rounding. */
const SUMMER_SHIFT = 3601 / SECONDS_A_DAY;
/** Dates that keep within this many days of one place in their months are monthly, as each month's first Friday is. */
const MONTHLY_SPREAD = 6;
/** The units in which a step of less than a day is told, with their seconds. */
const CLOCK_UNITS = [
  ["hours", 3600],
  ["minutes", 60],
  ["seconds", 1],
] as const;

function gapsOf(times: Float64Array): Float64Array {
  return times.slice(1).map((time, k) => time - times[k]);
}

function leastOf(values: Float64Array): number {
  return values.reduce((a, b) => Math.min(a, b));
}

function spreadOf(values: Float64Array): number {
  return values.reduce((a, b) => Math.max(a, b)) - leastOf(values);
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/** The least gap, if every other is a multiple of it. */
function regularStep(gaps: Float64Array): number | undefined {
  const least = leastOf(gaps);
  return gaps.every((gap) => Math.abs(gap / least - Math.round(gap / least)) < OFF_STEP) ? least : undefined;
}

function counted(gaps: Float64Array, size: number, step: string): Steps {
  const steps = new Float64Array(gaps.length + 1);
  for (const [k, gap] of gaps.entries()) steps[k + 1] = steps[k] + Math.round(gap / size);
  return { steps, step };
}

function noStep(name: string): DataError {
  return new DataError(`The times in ${name} are not whole multiples of a step. Number the periods 1, 2, 3 and so on.`);
}

/** The gaps in months, if the days follow the calendar and not a count of days. */
function gapsInMonths(days: Float64Array): Float64Array | undefined {
  const dates = Array.from(days, (day) => new Date(day * MILLISECONDS_A_DAY));
  const gaps = gapsOf(Float64Array.from(dates, (date) => 12 * date.getUTCFullYear() + date.getUTCMonth()));
  if (!(leastOf(gaps) > 0)) return undefined;
  const spread = spreadOf(Float64Array.from(dates, (date) => date.getUTCDate()));
  const areMonthEnds = days.every((day) => new Date((day + 1) * MILLISECONDS_A_DAY).getUTCDate() === 1);
  if (spread === 0 || areMonthEnds) return gaps;
  const dayGaps = gapsOf(days);
  if (dayGaps.reduce(greatestCommonDivisor) === leastOf(dayGaps)) return undefined;
  return spread <= MONTHLY_SPREAD || spreadOf(gaps) === 0 ? gaps : undefined;
}

/** Whole numbers are counted in their least gap if that fits them all, and otherwise in the largest step that does. */
function wholeSteps(gaps: Float64Array, unit: string): Steps {
  const size = regularStep(gaps) ?? gaps.reduce(greatestCommonDivisor);
  return counted(gaps, size, `${brief(size)} in ${unit}`);
}

/** The days on which the times fall, if each day has one, and all are at one time of day but for summer time. */
function wholeDaysOf(times: Float64Array): Float64Array | undefined {
  const timeOfDay = times[0] - Math.floor(times[0]);
  const days = times.map((time) => Math.round(time - timeOfDay));
  const areAtOneTime = spreadOf(times.map((time, k) => time - days[k])) <= SUMMER_SHIFT;
  return areAtOneTime && leastOf(gapsOf(days)) > 0 ? days : undefined;
}

function clockSteps(name: string, times: Float64Array): Steps {
  const gaps = gapsOf(times);
  const size = regularStep(gaps);
  if (size === undefined) throw noStep(name);
  const seconds = Math.round(size * MILLISECONDS_A_DAY) / 1000;
  const [unit, length] = CLOCK_UNITS.find(([, own]) => seconds % own === 0) ?? CLOCK_UNITS[2];
  return counted(gaps, size, `${brief(seconds / length)} in ${unit}`);
}

/** The steps of distinct times, which are in rising order. `type` says if they are more than plain numbers. */
export function stepsOf(name: string, times: Float64Array, type: TimeType | undefined): Steps {
  if (type) {
    const days = wholeDaysOf(times);
    if (!days) return clockSteps(name, times);
    const months = type === "date" ? gapsInMonths(days) : undefined;
    return months ? wholeSteps(months, "months") : wholeSteps(gapsOf(days), "days");
  }
  const gaps = gapsOf(times);
  const size = regularStep(gaps) ?? (gaps.every(Number.isInteger) ? 1 : undefined);
  if (size === undefined) throw noStep(name);
  return counted(gaps, size, brief(size));
}

/** Whether the numbers, in rising order, are like 201641 and span a new year. With no week past 12 they are months. */
export function areYearsAndWeeks(times: Float64Array): boolean {
  const isWeek = (time: number): boolean => /^(19|20)\d\d([0-4]\d|5[0-3])$/.test(String(time));
  const spansYears = Math.floor(times[0] / 100) < Math.floor(times[times.length - 1] / 100);
  return spansYears && times.every(isWeek) && times.some((time) => time % 100 > 12);
}
