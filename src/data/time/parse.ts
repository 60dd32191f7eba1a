// The date, time of day or duration that one text shows.
import { dayOf, daysOfSeconds, exactDate, SECONDS_A_DAY, type TimeType } from "./units.ts";

/** The orders in which a date such as 01/02/03 may give its day, its month and its year. */
export type DateOrder = "dmy" | "mdy" | "ymd";
export const DATE_ORDERS: readonly DateOrder[] = ["dmy", "mdy", "ymd"];

export interface Time {
  readonly type: TimeType;
  readonly days: number;
  /** It names its zone, and has been moved to UTC. */
  readonly isZoned?: boolean;
  /** Its year has two digits, so its century is a guess. */
  readonly lacksCentury?: boolean;
}

/** A year of two digits is the first from this one on that ends in them, as in R and Python. */
export const FIRST_SHORT_YEAR = 1969;
/** A text that is longer than this is not tried. */
const LONGEST = 64;

const MONTHS = "january february march april may june july august september october november december".split(" ");

const CLOCK = String.raw`(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?`;
const ZONE = String.raw`(?: ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?))?`;
/** SAS puts a colon between the date and the clock. */
const DATE_AND_CLOCK = new RegExp(`^(.+?)(?:t|,? +|(?<=[a-z]\\d{2,4}):)${CLOCK}${ZONE}$`);
const CLOCK_ALONE = new RegExp(`^(-?)${CLOCK}$`);
/** As pandas and databases print one. In "-1 days +23:00:00" each part has its own sign. */
const DAYS_AND_CLOCK = new RegExp(`^(-?\\d+(?:\\.\\d+)?) days?(?:,? ([+-]?)${CLOCK})?$`);
/** ISO 8601, without months and years, which have no fixed length. */
const ISO_DURATION = /^(-?)p(?=-?\d+d|t\d)(?:(-?\d+)d)?(?:t(?:(\d+)h)?(?:(\d+)m)?(?:([\d.]+)s)?)?$/;

const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/;
const YEAR_AND_MONTH = /^(\d{4})(?:-(\d\d)|m(\d\d?))$/;
const QUARTER = /^(\d{4})[- ]?q([1-4])$/;
const ALL_DIGITS = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const DAY_BEFORE_NAME = /^(\d\d?)[-/. ]*([a-z]{3,9})[-/., ]*(\d{4}|\d\d)$/;
const NAME_FIRST = /^([a-z]{3,9})\.?[- ](?:(\d\d?),? )?(\d{4})$/;

function dateOf(year: string, month: number, day: number): Time | undefined {
  const lacksCentury = year.length <= 2;
  const fullYear = lacksCentury ? FIRST_SHORT_YEAR + ((Number(year) + 2000 - FIRST_SHORT_YEAR) % 100) : Number(year);
  const days = dayOf(fullYear, month, day);
  return Number.isNaN(days) ? undefined : { type: "date", days, lacksCentury };
}

/** January is 1. It is 0 if no month's name begins so. */
function monthNamed(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name)) + 1;
}

function dateOfDigits([, first, , second, last]: RegExpExecArray, order: DateOrder | undefined): Time | undefined {
  if (order === "dmy") return dateOf(last, Number(second), Number(first));
  if (order === "mdy") return dateOf(last, Number(first), Number(second));
  return order === "ymd" && first.length === 2 && last.length === 2
    ? dateOf(first, Number(second), Number(last))
    : undefined;
}

/** A month or a quarter is its first day. */
function calendarDate(text: string, order: DateOrder | undefined): Time | undefined {
  let parts = YEAR_FIRST.exec(text);
  if (parts) return dateOf(parts[1], Number(parts[3]), Number(parts[4]));
  parts = ALL_DIGITS.exec(text);
  if (parts) return dateOfDigits(parts, order);
  parts = YEAR_AND_MONTH.exec(text);
  if (parts) return dateOf(parts[1], Number(parts[2] ?? parts[3]), 1);
  parts = QUARTER.exec(text);
  if (parts) return dateOf(parts[1], 3 * Number(parts[2]) - 2, 1);
  parts = DAY_BEFORE_NAME.exec(text);
  if (parts) return dateOf(parts[3], monthNamed(parts[2]), Number(parts[1]));
  parts = NAME_FIRST.exec(text);
  return parts ? dateOf(parts[3], monthNamed(parts[1]), Number(parts[2] ?? 1)) : undefined;
}

/** The seconds that the groups of `CLOCK` show. NaN for an hour that a clock of twelve does not have. */
function secondsOf([hours, minutes, seconds = "0", half]: readonly (string | undefined)[]): number {
  let hour = Number(hours);
  if (half && hour > 12) return Number.NaN;
  if (half) hour = (hour % 12) + (half === "p" ? 12 : 0);
  return 3600 * hour + 60 * Number(minutes) + Number(seconds.replace(",", "."));
}

/** How many seconds the zone is ahead of UTC. */
function offsetOf(zone: string | undefined): number {
  const [, sign, hours = "0", minutes = "0"] = /^([+-])(\d\d):?(\d\d)?$/.exec(zone ?? "") ?? [];
  return (sign === "-" ? -1 : 1) * (3600 * Number(hours) + 60 * Number(minutes));
}

function dateWithClock([, calendar, ...rest]: RegExpExecArray, order: DateOrder | undefined): Time | undefined {
  const date = calendarDate(calendar, order);
  const seconds = secondsOf(rest);
  if (!(date && seconds <= SECONDS_A_DAY)) return undefined;
  const zone = rest.at(-1);
  const days = date.days + daysOfSeconds(seconds - offsetOf(zone));
  return { ...date, days: exactDate(days), isZoned: zone !== undefined };
}

function clockAlone([, sign, ...clock]: RegExpExecArray): Time | undefined {
  const seconds = secondsOf(clock);
  if (!sign && seconds <= SECONDS_A_DAY) return { type: "time", days: daysOfSeconds(seconds) };
  // 45:30 may be hours and minutes, or minutes and seconds.
  const hasSeconds = clock[2] !== undefined;
  return hasSeconds && seconds >= 0 ? duration(sign ? -seconds : seconds) : undefined;
}

function duration(seconds: number): Time | undefined {
  return Number.isNaN(seconds) ? undefined : { type: "duration", days: daysOfSeconds(seconds) };
}

function durationIn(text: string): Time | undefined {
  const printed = DAYS_AND_CLOCK.exec(text);
  if (printed) {
    const [, days, sign, ...clock] = printed;
    const seconds = clock[0] === undefined ? 0 : secondsOf(clock);
    return duration(Number(days) * SECONDS_A_DAY + (sign === "-" ? -seconds : seconds));
  }
  const iso = ISO_DURATION.exec(text);
  if (!iso) return undefined;
  const [days, hours, minutes, seconds] = iso.slice(2).map((part) => Number(part ?? 0));
  return duration((iso[1] ? -1 : 1) * (days * SECONDS_A_DAY + 3600 * hours + 60 * minutes + seconds));
}

/** Undefined if the text shows no time. A date of digits that does not begin with its full year needs the `order`. */
export function parseTime(written: string, order?: DateOrder): Time | undefined {
  if (written.length > LONGEST || !/\d/.test(written)) return undefined;
  // Some programs put a narrow space before AM and PM.
  const text = written.toLowerCase().replace(/\s/g, " ");
  if (!text.includes(":")) return calendarDate(text, order) ?? durationIn(text);
  const clock = CLOCK_ALONE.exec(text);
  if (clock) return clockAlone(clock);
  const both = DATE_AND_CLOCK.exec(text);
  return (both && dateWithClock(both, order)) ?? durationIn(text);
}

/** Whether a text in a model was meant for a date or a time, though it may be a wrong one. */
export function isLikeDate(text: string): boolean {
  return /^\d+[-/.:]\d+([-/.:]\d+|$)/.test(text) ? Number.isNaN(Number(text)) : parseTime(text) !== undefined;
}
