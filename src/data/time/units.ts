// Dates, times of day and durations are all held in days, so that they add and subtract. Day 0 is 1 January 1970.

/** A date may have a time of day in it. A `time` is one alone, as a share of the day. */
export type TimeType = "date" | "time" | "duration";

export const MILLISECONDS_A_DAY = 864e5;
export const SECONDS_A_DAY = 86_400;
export const MICROSECONDS_A_DAY = 864e8;

export function isTimeType(type: string | undefined): type is TimeType {
  return type === "date" || type === "time" || type === "duration";
}

/** The day of a date in the Gregorian calendar, with January as month 1. NaN if there is no such date. */
export function dayOf(year: number, month: number, day: number): number {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  const exists = date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return exists ? date.getTime() / MILLISECONDS_A_DAY : Number.NaN;
}

/**
 * Seconds as days. They are rounded to the microsecond, which is about what a date holds in a double, so that one time
 * is one number whatever unit its file counts in.
 */
export function daysOfSeconds(seconds: number): number {
  return Math.round(seconds * 1e6) / MICROSECONDS_A_DAY;
}

/** Ticks as days, where a second has `perSecond` of them. */
export function daysOfTicks(ticks: number | bigint, perSecond: number): number {
  // Nanoseconds since 1970 are too many for a double, but microseconds are not.
  const microseconds = perSecond > 1e6 ? Number(ticks) / (perSecond / 1e6) : Number(ticks) * (1e6 / perSecond);
  return Math.round(microseconds) / MICROSECONDS_A_DAY;
}

/** Dates are multiples of 1 / this day, 0.6 microseconds. Within 179 years of 1970, a double holds every one of those. */
const STEPS_A_DAY = 2 ** 37;

/** The nearest date that subtracts without rounding, so that two dates at one time of day are whole days apart. */
export function exactDate(days: number): number {
  if (Number.isInteger(days) || !Number.isFinite(days)) return days;
  // The time of day is first rounded to what it was, since how a double rounds it depends on the day.
  const day = Math.floor(days);
  const microseconds = Math.round((days - day) * MICROSECONDS_A_DAY);
  return day + Math.round((microseconds / MICROSECONDS_A_DAY) * STEPS_A_DAY) / STEPS_A_DAY;
}
