// A POSIXlt, which is a list of the fields of a calendar and a clock, as dates.
import { memo } from "../../../base/arrays.ts";
import { timeColumn } from "../../../data/columns.ts";
import type { Column } from "../../../data/table.ts";
import { daysOfSeconds, SECONDS_A_DAY } from "../../../data/time/units.ts";
import { damaged } from "./stream.ts";
import { type List, type RObject, textsOf } from "./values.ts";

/** The positions of its fields. Months count from 0, and `isSummerTime` is negative where it is not known. */
const FIELD = { second: 0, minute: 1, hour: 2, day: 3, month: 4, year: 5, isSummerTime: 8 };
/** The position of the offset from UTC, which some have and which may be NA. */
const GMTOFF = 10;
const FIRST_YEAR = 1900;

/** The seconds by which a zone's clocks are ahead of UTC at an instant, which is in seconds since 1970. */
type Offset = (instant: number) => number;

/** Undefined if the zone is not known, as the writer's own zone "" is not. */
function offsetIn(timeZone: string): Offset | undefined {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return undefined;
  }
  return (instant) => {
    const date = new Date(1000 * instant);
    if (Number.isNaN(date.getTime())) return Number.NaN;
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(date)) ?? [];
    return (sign === "-" ? -1 : 1) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
  };
}

/** Makes a function that gives the instant at which the zone's clocks show a reading. */
function instantsIn(offset: Offset): (reading: number, isSummerTime: boolean, gmtoff: number) => number {
  const offsetsByDay = new Map<number, number>();
  const offsetOn = (day: number): number => memo(offsetsByDay, day, () => offset(day * SECONDS_A_DAY));
  return (reading, isSummerTime, gmtoff) => {
    // No zone is a day from UTC, so the instant lies between these two.
    const day = Math.floor(reading / SECONDS_A_DAY);
    const before = offsetOn(day - 1);
    const after = offsetOn(day + 2);
    if (before === after) return reading - before;
    // When the clocks go back, an hour comes twice. Summer time has the larger offset, but Ireland flags its winter.
    const bySeason = isSummerTime ? Math.max(before, after) : Math.min(before, after);
    const likely = gmtoff === before || gmtoff === after ? gmtoff : bySeason;
    const other = before + after - likely;
    return reading - (offset(reading - likely) !== likely && offset(reading - other) === other ? other : likely);
  };
}

/** A field for each row. One of a single value, as `x$hour <- 0` leaves, serves all rows. */
function fieldOf(fields: List, position: number, rows: number): (row: number) => number {
  const field = position < fields.length ? fields.element(position) : undefined;
  if (field?.kind !== "numbers" || ![1, rows].includes(field.length))
    throw damaged("a POSIXlt does not fit its data frame");
  const values = field.numbers();
  return (row) => values[row % values.length];
}

/** Instants if it names a time zone, and otherwise readings of a clock. */
export function posixltColumn(fields: RObject & List, rows: number): Column {
  const [second, minute, hour, day, month, year, isSummerTime] = Object.values(FIELD).map((position) =>
    fieldOf(fields, position, rows),
  );
  const gmtoff = fields.length > GMTOFF ? fieldOf(fields, GMTOFF, rows) : (): number => Number.NaN;
  const offset = offsetIn(textsOf(fields.attribute("tzone"))[0] ?? "");
  const instantOf = offset && instantsIn(offset);
  const days = new Float64Array(rows);
  const midnight = new Date(0);
  for (let row = 0; row < rows; row++) {
    // A field past its range carries over, as in R, where adding 30 to the day is how a date is moved.
    const milliseconds = midnight.setUTCFullYear(FIRST_YEAR + year(row), month(row), day(row));
    const reading = milliseconds / 1000 + 3600 * hour(row) + 60 * minute(row) + second(row);
    days[row] = daysOfSeconds(instantOf ? instantOf(reading, isSummerTime(row) !== 0, gmtoff(row)) : reading);
  }
  return timeColumn(days, "date", instantOf !== undefined);
}
