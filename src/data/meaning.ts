// What a column is, and what numbers its texts stand for. Dates in text are parsed here, and only if they are used.
import { optionName } from "../base/options.ts";
import { quote } from "../base/words.ts";
import { numberOf } from "./cells.ts";
import { timeText } from "./time/format.ts";
import { DATE_ORDERS, type DateOrder, FIRST_SHORT_YEAR, parseTime, type Time } from "./time/parse.ts";
import type { TimeType } from "./time/units.ts";

/** The texts of a column, read as numbers or as times, whichever more of them are. */
export interface Meaning {
  readonly type: "number" | TimeType;
  /** For each text its number, in days if it is a time. Undefined for one that is not of the type. */
  readonly numbers: readonly (number | undefined)[];
  /** Every text is of the type. */
  readonly isWhole: boolean;
  readonly isZoned?: boolean;
  /** Why the numbers cannot be used, in words that follow the column's name. */
  readonly refusal?: string;
  /** What had to be assumed, likewise. */
  readonly doubts: readonly string[];
}

type Times = readonly (Time | undefined)[];

/** A column is tried as times if one of this many first texts is one. */
const TEXTS_TRIED = 50;

function definedCount(items: readonly unknown[]): number {
  return items.reduce<number>((total, item) => total + (item === undefined ? 0 : 1), 0);
}

/** The texts as times, in each order of day, month and year under which most of them are. */
function bestReadings(labels: readonly string[], given: DateOrder | undefined): [DateOrder | undefined, Times][] {
  const plain = labels.map((label) => parseTime(label));
  if (!plain.includes(undefined)) return [[undefined, plain]];
  const readings = (given ? [given] : DATE_ORDERS).map((order): [DateOrder, Times] => [
    order,
    labels.map((label, k) => plain[k] ?? parseTime(label, order)),
  ]);
  const counts = readings.map(([, times]) => definedCount(times));
  return readings.filter((_, k) => counts[k] === Math.max(...counts));
}

function dateText(time: Time | undefined): string {
  return time ? timeText(time.days, "date") : "no date";
}

/** The refusal of texts that are other dates in another order. Undefined if all the readings agree. */
function ambiguityOf(labels: readonly string[], readings: [DateOrder | undefined, Times][]): string | undefined {
  const [[firstOrder, first], ...others] = readings;
  for (const [order, times] of others) {
    const k = times.findIndex((time, position) => time?.days !== first[position]?.days);
    if (k < 0) continue;
    const choices = `${optionName("dates", firstOrder)} or ${optionName("dates", order)}`;
    return `has dates such as ${quote(labels[k])}, which could be ${dateText(first[k])} or ${dateText(times[k])}, and no other date in it tells which. Give the order of day, month and year: ${choices}.`;
  }
  return undefined;
}

/** Among durations, 04:00:00 is one too. */
function commonType(times: Times): TimeType {
  const dates = times.filter((time) => time?.type === "date").length;
  if (2 * dates >= definedCount(times)) return "date";
  return times.some((time) => time?.type === "duration") ? "duration" : "time";
}

function doubtsOf(labels: readonly string[], times: Times): string[] {
  const doubts: string[] = [];
  const short = times.findIndex((time) => time?.lacksCentury);
  if (short >= 0)
    doubts.push(
      `has years of two digits, as in ${quote(labels[short])}. They are taken as ${FIRST_SHORT_YEAR} to ${FIRST_SHORT_YEAR + 99}, so a birth in 1955 is read as 2055. Write such years in full.`,
    );
  const unzoned = times.findIndex((time) => time && !time.isZoned);
  if (unzoned >= 0 && times.some((time) => time?.isZoned))
    doubts.push(
      `has times with a zone, and others without, such as ${quote(labels[unzoned])}. Those are taken as UTC.`,
    );
  return doubts;
}

function asTimes(labels: readonly string[], order: DateOrder | undefined): Meaning | undefined {
  const mayBeTime = (label: string): boolean => DATE_ORDERS.some((any) => parseTime(label, any));
  if (!labels.slice(0, TEXTS_TRIED).some(mayBeTime)) return undefined;
  const readings = bestReadings(labels, order);
  const type = commonType(readings[0][1]);
  const times = readings[0][1].map((time) => ((time?.type === "date") === (type === "date") ? time : undefined));
  return {
    type,
    numbers: times.map((time) => time?.days),
    isWhole: !times.includes(undefined),
    isZoned: times.some((time) => time?.isZoned),
    refusal: ambiguityOf(labels, readings),
    doubts: doubtsOf(labels, times),
  };
}

function findMeaning(labels: readonly string[], order: DateOrder | undefined): Meaning {
  // A text such as NA has become a label only if it is not missing, so here it is no number.
  const numbers = labels.map((label) => numberOf(label)).map((x) => (Number.isNaN(x) ? undefined : x));
  const isWhole = !numbers.includes(undefined);
  const times = isWhole ? undefined : asTimes(labels, order);
  if (times && definedCount(times.numbers) > definedCount(numbers)) return times;
  return { type: "number", numbers, isWhole, doubts: [] };
}

/** The tables of a fit's subsets and samples share their labels, so each column is parsed once. */
const known = new WeakMap<readonly string[], { readonly order: DateOrder | undefined; readonly meaning: Meaning }>();

export function meaningOf(labels: readonly string[], order: DateOrder | undefined): Meaning {
  const earlier = known.get(labels);
  if (earlier && earlier.order === order) return earlier.meaning;
  const meaning = findMeaning(labels, order);
  known.set(labels, { order, meaning });
  return meaning;
}
