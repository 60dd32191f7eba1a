// Why a column's numbers may not be what a model takes them for. Each doubt is in words that follow the column's name.
import { optionName } from "../base/options.ts";
import { quote } from "../base/words.ts";
import { isLongInteger, numberOf } from "./cells.ts";
import type { Table } from "./table.ts";
import { areCompactDates } from "./time/compact.ts";
import { timeText } from "./time/format.ts";
import { dayOf, MILLISECONDS_A_DAY } from "./time/units.ts";

type ValueLabels = ReadonlyMap<number, string>;

/** What questionnaires call an answer that is none. */
const NO_ANSWER =
  /missing|refus|don.?t know|unknown|no answer|not (asked|applicable|measured|recorded|stated|available|answered)|^n\/?a$/i;

/** The labelled values that occur, and the range of the others. */
function labelledIn(table: Table, name: string, labels: ValueLabels): { codes: number[]; low: number; high: number } {
  const codes = new Set<number>();
  let low = Number.POSITIVE_INFINITY;
  let high = Number.NEGATIVE_INFINITY;
  table.each(name, (values) => {
    for (const value of values) {
      if (labels.has(value)) codes.add(value);
      else if (!Number.isNaN(value)) {
        low = Math.min(low, value);
        high = Math.max(high, value);
      }
    }
  });
  return { codes: [...codes], low, high };
}

function doubtOfLabels(table: Table, name: string, labels: ValueLabels): string | undefined {
  const { codes, low, high } = labelledIn(table, name, labels);
  const labelOf = (code: number): string => labels.get(code) as string;
  // The ends of a scale are often its only labelled points, and lie one step beyond the others.
  const isFarOff = (code: number): boolean =>
    low <= high && Math.max(low - code, code - high) > Math.max(1, high - low);
  const special = codes.find((code) => NO_ANSWER.test(labelOf(code)) || isFarOff(code));
  if (special !== undefined)
    return `has the code ${special}, labelled ${quote(labelOf(special))}, which is used as a number. If it means missing, give ${optionName("na", labelOf(special))}.`;
  const areNumerals = codes.every((code) => /\d/.test(labelOf(code)) && numberOf(labelOf(code)) !== undefined);
  const differing = areNumerals ? codes.find((code) => numberOf(labelOf(code)) !== code) : undefined;
  if (differing === undefined) return undefined;
  const label = quote(labelOf(differing));
  return `is used as a number, which is its code and not its label: ${label} is ${differing}. To name a level by its label, write == ${label}.`;
}

/** Databases and spreadsheets put these days, or one far in the future, where a date is unknown or still to come. */
const PLACEHOLDERS = [dayOf(1, 1, 1), dayOf(1753, 1, 1), dayOf(1899, 12, 30), dayOf(1899, 12, 31), dayOf(1900, 1, 1)];
const FAR_FUTURE = dayOf(2099, 1, 1);
/** A placeholder has no true date within this many days of it. A long series may well begin in 1900. */
const LEAST_ISOLATION = 800;

function doubtsOfDates(table: Table, name: string): string[] {
  const days = table.numeric;
  const found = days.find(name, (day) => (day >= FAR_FUTURE && Number.isFinite(day)) || PLACEHOLDERS.includes(day));
  if (!found || days.find(name, (day) => day !== found.value && Math.abs(day - found.value) < LEAST_ISOLATION))
    return [];
  const date = timeText(found.value, "date");
  return [
    `has the date ${date} on ${table.place(found.row)}, which is used as it stands. If it means unknown, give ${optionName("na", date)}. If it means still open, make sure that the model ends it, as min does.`,
  ];
}

function areWholeDaysOfMilliseconds(table: Table, name: string): boolean {
  if (table.timeType(name) || table.find(name, (x) => Boolean(x % MILLISECONDS_A_DAY))) return false;
  return table.find(name, (x) => x !== 0 && Number.isFinite(x)) !== undefined;
}

/** From 1987 as Stata counts, to 2064 as Excel does. A length of time is seldom so long in every row. */
const DAY_NUMBERS = { least: 10_000, most: 60_000 };

export function areLikeDayNumbers(table: Table, name: string): boolean {
  return !table.numeric.find(name, (x) => x < DAY_NUMBERS.least || x > DAY_NUMBERS.most);
}

const AMOUNT = /^[-(]?\p{Sc} ?-?[\d.,]+\)?$|^-?[\d., ]+ ?[%\p{Sc}]$/u;
/** Fewer amounts than this may well be levels, as doses of 5% and 10% are. */
const LEAST_AMOUNTS = 12;

/** A doubt of text that a formula takes for a factor. */
export function doubtOfLevels(labels: readonly string[]): string | undefined {
  const amounts = labels.filter((label) => AMOUNT.test(label));
  if (amounts.length < Math.max(LEAST_AMOUNTS, labels.length / 2)) return undefined;
  return `holds amounts with a sign, such as ${quote(amounts[0])}, so it is text and is taken as a factor. For a slope, save it as plain numbers.`;
}

export function doubtsOfNumbers(table: Table, name: string): readonly string[] {
  const column = table.column(name);
  const { labels, valueLabels } = column;
  if (table.timeType(name) === "date") return [...(table.meaning(name)?.doubts ?? []), ...doubtsOfDates(table, name)];
  if (labels) {
    const id = labels.find(isLongInteger);
    if (id === undefined) return table.meaning(name)?.doubts ?? [];
    return [
      `has whole numbers past 2^53, which are rounded when they are used as numbers, so different ones may be equal. Compare an id in quotes: == ${quote(id)}.`,
    ];
  }
  if (valueLabels) return [doubtOfLabels(table, name, valueLabels) ?? []].flat();
  if (areWholeDaysOfMilliseconds(table, name))
    return [
      "looks like dates or durations in milliseconds, and is used as those numbers. Divide it by 864e5 for days.",
    ];
  if (!areCompactDates(column, table.rowCount)) return [];
  return [
    `looks like dates with no dashes, but is used as plain numbers, whose differences are not days or months. If it holds dates, give ${optionName("dates", "ymd")}.`,
  ];
}
