// Stata's dates and times, which are numbers that only a display format marks. Both count from 1 January 1960.
import { timeColumn } from "../../data/columns.ts";
import type { Column } from "../../data/table.ts";
import { dayOf, daysOfTicks, MILLISECONDS_A_DAY } from "../../data/time/units.ts";

const EPOCH = dayOf(1960, 1, 1);

/** The years whose first of January, or first of July, followed a leap second. */
const LEAP_YEARS = {
  january: [1973, 1974, 1975, 1976, 1977, 1978, 1979, 1980, 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017],
  july: [1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015],
};
const AFTER_LEAPS = [
  ...LEAP_YEARS.january.map((year) => dayOf(year, 1, 1)),
  ...LEAP_YEARS.july.map((year) => dayOf(year, 7, 1)),
]
  .map((day) => (day - EPOCH) * MILLISECONDS_A_DAY)
  .sort((a, b) => a - b);

/** The format %tC counts leap seconds, and no other format or program does. */
function withoutLeapSeconds(milliseconds: number): number {
  return (
    milliseconds - 1000 * AFTER_LEAPS.filter((start, earlier) => milliseconds >= start + 1000 * (earlier + 1)).length
  );
}

/** Undefined for any other format. Weeks, months, quarters and years stay the counts that they are. */
export function stataTimeColumn(values: Float64Array, displayFormat: string): Column | undefined {
  const [, unit, pattern] = /^%-?(t[cCd]|d)(.*)$/.exec(displayFormat) ?? [];
  if (unit === undefined) return undefined;
  if (unit.endsWith("d"))
    return timeColumn(
      values.map((days) => days + EPOCH),
      "date",
    );
  const milliseconds = unit === "tC" ? values.map(withoutLeapSeconds) : values;
  const showsClockAlone = pattern !== "" && !/[CcYyNnDdJj]|[Mm]on/.test(pattern);
  const isTimeOfDay = showsClockAlone && !milliseconds.some((ticks) => ticks < 0 || ticks > MILLISECONDS_A_DAY);
  const start = isTimeOfDay ? 0 : EPOCH * MILLISECONDS_A_DAY;
  return timeColumn(
    milliseconds.map((ticks) => daysOfTicks(ticks + start, 1000)),
    isTimeOfDay ? "time" : "date",
  );
}
