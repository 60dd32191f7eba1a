// Dates, times and durations as text, in forms that `parse.ts` reads back.
import { MICROSECONDS_A_DAY, MILLISECONDS_A_DAY, type TimeType } from "./units.ts";

const MICROSECONDS_A_SECOND = 1e6;

function twoDigits(whole: number): string {
  return String(whole).padStart(2, "0");
}

/** 08:30:00, with a fraction of a second if there is one. */
function clockText(microseconds: number): string {
  const seconds = Math.floor(microseconds / MICROSECONDS_A_SECOND);
  const clock = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60].map(twoDigits).join(":");
  const fraction = microseconds % MICROSECONDS_A_SECOND;
  return fraction === 0 ? clock : `${clock}.${String(fraction).padStart(6, "0").replace(/0+$/, "")}`;
}

/** A date as 2020-01-31 or 2020-01-31T08:30:00, a time as 08:30:00, and a duration as its number of days. */
export function timeText(days: number, type: TimeType): string {
  if (type === "duration" || !Number.isFinite(days)) return String(days);
  if (type === "time") return (days < 0 ? "-" : "") + clockText(Math.round(Math.abs(days) * MICROSECONDS_A_DAY));
  // The fraction is taken apart first, since the whole has too many microseconds to round rightly.
  const rounded = Math.round((days - Math.floor(days)) * MICROSECONDS_A_DAY);
  const day = Math.floor(days) + (rounded === MICROSECONDS_A_DAY ? 1 : 0);
  const date = new Date(day * MILLISECONDS_A_DAY);
  if (Number.isNaN(date.getTime())) return String(days);
  const [calendar] = date.toISOString().split("T");
  const ofDay = rounded % MICROSECONDS_A_DAY;
  return ofDay === 0 ? calendar : `${calendar}T${clockText(ofDay)}`;
}
