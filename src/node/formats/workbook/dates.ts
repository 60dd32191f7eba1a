// Dates, times of day and durations, as workbooks store them: a number of days with a format, or a text in ISO 8601.
import { dayOf, MILLISECONDS_A_DAY, SECONDS_A_DAY } from "../../../data/time/units.ts";
import { Kind, type Origin, type Sheet } from "./sheet.ts";

const ZERO_OF_1900 = dayOf(1899, 12, 30);
const ZERO_OF_1904 = dayOf(1904, 1, 1);
/** The 1900 system counts a 29 February 1900, which never was, so its days before that one are a day behind. */
const FALSE_LEAP_DAY = 60;
/** A cell that shows only a clock, and holds over this many days, is a date whose day is not shown. It is ten years. */
const LONGEST_UNMARKED_DURATION = 3653;

/** The formats that a workbook uses by number alone, as runs from first to last. Those from 27 on are mostly Asian. */
const BUILT_IN_FORMATS: readonly (readonly [first: number, last: number, kind: Kind])[] = [
  [14, 17, Kind.date],
  [18, 21, Kind.time],
  [22, 22, Kind.date],
  [27, 31, Kind.date],
  [32, 33, Kind.time],
  [34, 36, Kind.date],
  [45, 45, Kind.time],
  [46, 46, Kind.duration],
  [47, 47, Kind.time],
  [50, 58, Kind.date],
  [71, 74, Kind.date],
  [75, 76, Kind.time],
  [77, 77, Kind.date],
  [78, 78, Kind.time],
  [79, 79, Kind.duration],
  [80, 80, Kind.time],
  [81, 81, Kind.date],
];

const ISO_DATE = /^(-?\d{4,})-(\d\d)-(\d\d)(?:[T ]|(?=$|[Z+-]))/;
const ISO_CLOCK = /^T?(?:(\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?)?(?:Z|([+-])(\d\d):?(\d\d))?$/;
const ISO_DURATION = /^(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(-?\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;

export function kindOfBuiltInFormat(id: number): Kind {
  return BUILT_IN_FORMATS.find(([first, last]) => first <= id && id <= last)?.[2] ?? Kind.number;
}

/** What a number is, by the code of its format, such as "yyyy-mm-dd", "[h]:mm" or "0.0 "days"". */
export function kindOfFormat(code: string): Kind {
  // Quoted text is shown as it is, and so is the character after a backslash, an underscore or a star.
  const unquoted = code.replace(/"[^"]*"|[\\_*]./g, "").toLowerCase();
  if (/\[(h+|m+|s+)\]/.test(unquoted)) return Kind.duration;
  // Other brackets hold a colour, a condition or a currency.
  const letters = unquoted.replace(/\[[^\]]*\]|general|standard|am\/pm/g, "");
  // A place for a digit marks a number with a unit, unless it is for a fraction of a second.
  if (/[0#?]/.test(letters.replace(/s[.,]0+/, "s"))) return Kind.number;
  if (/[dy]|mmm/.test(letters)) return Kind.date;
  if (/[hs]/.test(letters)) return Kind.time;
  return letters.includes("m") ? Kind.date : Kind.number;
}

/** The sum of whole days and a part of a day, to the millisecond, which is the finest that a spreadsheet keeps. */
function roundedDays(whole: number, days: number): number {
  return (whole * MILLISECONDS_A_DAY + Math.round(days * MILLISECONDS_A_DAY)) / MILLISECONDS_A_DAY;
}

/** The day from 1970 of a date that is stored as a number. */
export function dateOfSerial(serial: number, is1904: boolean): number {
  if (is1904) return roundedDays(ZERO_OF_1904, serial);
  const isBehind = serial >= 0 && serial < FALSE_LEAP_DAY;
  return roundedDays(isBehind ? ZERO_OF_1900 + 1 : ZERO_OF_1900, serial);
}

/** Puts a number in a cell, as the kind of thing that its format shows. */
export function setSerial(
  sheet: Sheet,
  row: number,
  column: number,
  shown: Kind,
  serial: number,
  origin: Origin,
): void {
  const isDate = shown === Kind.date || (shown === Kind.time && serial > LONGEST_UNMARKED_DURATION);
  if (shown === Kind.number) sheet.set(row, column, Kind.number, serial, origin);
  else if (!isDate) setSpan(sheet, row, column, shown, roundedDays(0, serial), origin);
  else if (!sheet.is1904 && Math.floor(serial) === FALSE_LEAP_DAY) sheet.setText(row, column, "1900-02-29", origin);
  else sheet.set(row, column, Kind.date, dateOfSerial(serial, sheet.is1904), origin);
}

/** A time that does not lie within one day is a duration. */
function setSpan(sheet: Sheet, row: number, column: number, shown: Kind, days: number, origin: Origin): void {
  const isTime = shown !== Kind.duration && days >= 0 && days < 1;
  sheet.set(row, column, isTime ? Kind.time : Kind.duration, days, origin);
}

function daysOfClock(hours = "0", minutes = "0", seconds = "0"): number {
  return (3600 * Math.abs(Number(hours)) + 60 * Number(minutes) + Number(seconds)) / SECONDS_A_DAY;
}

/** Puts 2020-01-31, 2020-01-31T08:30, 08:30:00 or PT36H in a cell. Any other text is put there as text. */
export function setIso(sheet: Sheet, row: number, column: number, shown: Kind, text: string, origin: Origin): void {
  const duration = ISO_DURATION.exec(text);
  if (duration) {
    const [, , days = "0", hours, minutes, seconds] = duration;
    const length = roundedDays(Number(days), daysOfClock(hours, minutes, seconds));
    setSpan(sheet, row, column, shown, text.includes("-") ? -length : length, origin);
    return;
  }
  const date = ISO_DATE.exec(text);
  const day = date ? dayOf(Number(date[1]), Number(date[2]), Number(date[3])) : 0;
  const clock = ISO_CLOCK.exec(text.slice(date?.[0].length));
  if (!clock || Number.isNaN(day) || text === "") {
    sheet.setText(row, column, text, origin);
    return;
  }
  const [, hours, minutes, seconds, zoneSign, zoneHours, zoneMinutes] = clock;
  const offset = (zoneSign === "-" ? -1 : 1) * daysOfClock(zoneHours, zoneMinutes);
  const days = roundedDays(day, daysOfClock(hours, minutes, seconds) - offset);
  if (date) sheet.set(row, column, Kind.date, days, origin);
  else setSpan(sheet, row, column, shown, days, origin);
}
