// Which values are dates, times of day or durations. All are counted in days, which brings two dangers:
// - A plain number beside a date is most likely a slip: entry > 2020-01-31 would compare with day 1988.
// - An hour is no exact share of a day, so four hours between two times may come to 4.0000000001, and fail <= 4.
import { ModelError } from "../base/errors.ts";
import { add, div, mul } from "./arithmetic.ts";
import { type Op, type Scalar, usesParameters } from "./node.ts";
import { call } from "./primitives.ts";

export interface Timing {
  readonly type?: "date" | "time" | "duration";
  /** How long a day is in the value's own unit, such as 24 for hours. It is set only if the value has parts of days in it. */
  readonly dayLength?: number;
  /** For a date: what it is made from, whether that has a time zone, and where a warning goes. */
  readonly zone?: { readonly of: string; readonly isZoned: boolean; warn(message: string): void };
}

/** What the rules need to know of an operand. */
export interface Timed extends Timing {
  /** Its value, if that is one fixed number. */
  readonly constant?: number;
  /** Its name, if it is a bare column. */
  readonly column?: string;
  isLikeDayNumbers?(): boolean;
}

const COMPARISONS: readonly Op[] = ["eq", "ne", "lt", "le", "gt", "ge"];
/** The result of these is in the unit of their operands. */
const KEEPING_UNITS: readonly Op[] = ["add", "sub", "neg", "abs", "min", "max", "where", "known", "observed", "own"];
/** A whole number in this range that is taken from a date is surely a year, and not so many days. */
const YEARS = { first: 1900, last: 2100 };
/** Steps of ten microseconds, which are well above the rounding in a sum of a few dates. */
const STEPS_A_DAY = 864e7;

const ADVICE = {
  date: 'Write a date in quotes, as in "2020-01-31".',
  time: 'Write a time in quotes, as in "08:30", or multiply by 24 for hours.',
};

type Moment = keyof typeof ADVICE;

function momentOf({ type }: Timing): Moment | undefined {
  return type === "duration" ? undefined : type;
}

/** Refuses b if a is a date or a time of day, and b is plainly something else. A duration may be written as a time. */
function checkAlike(a: Timed, b: Timed, verb: string): void {
  const moment = momentOf(a);
  if (!moment || moment === b.type || (moment === "time" && b.type === "duration")) return;
  if (momentOf(b)) throw new ModelError("A date cannot be set against a time of day alone.");
  if (b.type === undefined && Number.isFinite(b.constant))
    throw new ModelError(`A ${moment} cannot be ${verb} the plain number ${b.constant}. ${ADVICE[moment]}`);
  if (b.column !== undefined && (moment === "date" || a.constant !== undefined))
    throw new ModelError(
      `${b.column} does not hold ${moment}s, so one cannot be ${verb} it.${moment === "date" ? asDates(b.column) : ""}`,
    );
}

function asDates(column: string): string {
  return ` If it counts days, add the day that it counts from: ${column} + "1899-12-30" for Excel, or + "1960-01-01" for Stata and SAS.`;
}

function typeOfDifference(a: Timed, b: Timed): Timing["type"] {
  if (momentOf(b)) {
    if (a.type === "date" && b.type === "time") return "date";
    checkAlike(b, a, "taken from");
    return "duration";
  }
  const { constant = 0 } = b;
  const isLikeYear =
    b.type === undefined && Number.isInteger(constant) && constant >= YEARS.first && constant <= YEARS.last;
  if (a.type === "date" && isLikeYear)
    throw new ModelError(`${constant} looks like a year, but would be taken from a date as days. ${ADVICE.date}`);
  if (a.type === "date" && b.type === undefined && b.column !== undefined && b.isLikeDayNumbers?.())
    throw new ModelError(
      `${b.column} looks like dates that are held as plain numbers.${asDates(b.column)} If it is a length of time, add its negative.`,
    );
  return a.type;
}

function typeOf(op: Op, [a, b, c]: readonly Timed[]): Timing["type"] {
  if (op === "sub") return typeOfDifference(a, b);
  if (op === "known" || op === "observed") return a.type;
  if (op === "where") return b.type === c.type ? b.type : undefined;
  if (op === "add") {
    if (momentOf(a) === momentOf(b)) return undefined;
    return a.type === "date" || b.type === "date" ? "date" : "time";
  }
  if (!COMPARISONS.includes(op) && op !== "min" && op !== "max") return undefined;
  checkAlike(a, b, "compared with");
  checkAlike(b, a, "compared with");
  if (COMPARISONS.includes(op)) return undefined;
  return a.type === "duration" || b.type === "duration" ? "duration" : (a.type ?? b.type);
}

/** The operands' common length of a day. Where they differ, the longest has the most rounding. */
function commonDayLength(operands: readonly Timed[]): number | undefined {
  return Math.max(...operands.map(({ dayLength = 0 }) => dayLength)) || undefined;
}

function dayLengthOf(op: Op, operands: readonly Timed[]): number | undefined {
  if (KEEPING_UNITS.includes(op)) return commonDayLength(operands);
  const [a, b] = operands;
  if (op === "mul" && a.constant && b.dayLength) return b.dayLength * Math.abs(a.constant);
  if (!a.dayLength || !b?.constant) return undefined;
  if (op === "mul") return a.dayLength * Math.abs(b.constant);
  return op === "div" ? a.dayLength / Math.abs(b.constant) : undefined;
}

/** The zone of a result that is a date. It warns where a zone's offset would change the result. */
function zoneOf(op: Op, operands: readonly Timed[]): Timing["zone"] {
  const zones = operands.flatMap(({ zone }) => zone ?? []);
  const zoned = zones.find(({ isZoned }) => isZoned);
  const unzoned = zones.find(({ isZoned }) => !isZoned);
  if (zoned && unzoned)
    zoned.warn(
      `${zoned.of} has a time zone and ${unzoned.of} has none, so that is taken as UTC. If it is local time, the two are out by the zone's offset.`,
    );
  if (zoned && op === "floor")
    zoned.warn(
      `${zoned.of} has a time zone and is held in UTC, so floor gives its day in UTC. For local days and hours add the zone's offset first, as in ${zoned.of} - 5 / 24.`,
    );
  // Whoever adds a part of a day has seen to the zone.
  const isShifted =
    (op === "add" || op === "sub") &&
    operands.some(({ type, constant }) => !type && constant !== undefined && Math.abs(constant) < 1);
  return isShifted ? undefined : (zoned ?? unzoned);
}

/** The timing of an operation's result. It refuses an operation that mixes a date with a plain number. */
export function timingOf(op: Op, operands: readonly Timed[]): Timing {
  const type = typeOf(op, operands);
  const zone = zoneOf(op, operands);
  return { type, dayLength: dayLengthOf(op, operands), zone: type === "date" ? zone : undefined };
}

/** The length of a day by which the operation's operands must be `rounded`, if it is one that rounding can tip. */
export function roundingFor(op: Op, operands: readonly Timed[]): number | undefined {
  return COMPARISONS.includes(op) || op === "floor" || op === "sign" ? commonDayLength(operands) : undefined;
}

/** A value of the data, rid of the rounding that times bring. Whole hours, minutes and seconds come out exact. */
export function rounded(x: Scalar, dayLength: number | undefined): Scalar {
  if (dayLength === undefined || usesParameters(x)) return x;
  const steps = STEPS_A_DAY / dayLength;
  return div(call("floor", add(mul(x, steps), 0.5)), steps);
}
