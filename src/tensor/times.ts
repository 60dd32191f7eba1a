// Which values are dates or times of day. Both are counted in days, so a plain number beside one is most likely a slip:
// entry > 2020-01-31 would compare with day 1988.
import { ModelError } from "../base/errors.ts";
import type { Op } from "./node.ts";

export type Moment = "date" | "time";

/** What the check needs to know of an operand. */
export interface Timed {
  readonly moment?: Moment;
  /** Its value, if that is one fixed number. */
  readonly constant?: number;
  /** Its name, if it is a bare column. */
  readonly column?: string;
}

const COMPARING: readonly Op[] = ["eq", "ne", "lt", "le", "gt", "ge", "min", "max"];
/** A whole number in this range that is taken from a date is surely a year, and not so many days. */
const YEARS = { first: 1900, last: 2100 };

const ADVICE: Readonly<Record<Moment, string>> = {
  date: 'Write a date in quotes, as in "2020-01-31".',
  time: 'Write a time in quotes, as in "08:30", or multiply by 24 for hours.',
};

function checkAlike(a: Timed, b: Timed, verb: string): void {
  if (!a.moment || a.moment === b.moment) return;
  if (b.moment) throw new ModelError("A date cannot be set against a time of day alone.");
  if (Number.isFinite(b.constant))
    throw new ModelError(`A ${a.moment} cannot be ${verb} the plain number ${b.constant}. ${ADVICE[a.moment]}`);
  if (a.constant !== undefined && b.column !== undefined)
    throw new ModelError(`${b.column} does not hold ${a.moment}s, so one cannot be ${verb} it.`);
}

function momentOfDifference(a: Timed, b: Timed): Moment | undefined {
  if (b.moment) {
    if (a.moment === "date" && b.moment === "time") return "date";
    checkAlike(b, a, "taken from");
    return undefined;
  }
  const { constant = 0 } = b;
  if (a.moment === "date" && Number.isInteger(constant) && constant >= YEARS.first && constant <= YEARS.last)
    throw new ModelError(`${constant} looks like a year, but would be taken from a date as days. ${ADVICE.date}`);
  return a.moment;
}

/** Whether the result is a date or a time. It refuses an operation that mixes one with a plain number. */
export function momentOf(op: Op, operands: readonly Timed[]): Moment | undefined {
  const [a, b, c] = operands;
  if (op === "sub") return momentOfDifference(a, b);
  if (op === "known" || op === "observed") return a.moment;
  if (op === "where") return b.moment === c.moment ? b.moment : undefined;
  if (op === "add") {
    if (a.moment === b.moment) return undefined;
    return a.moment === "date" || b.moment === "date" ? "date" : "time";
  }
  if (!COMPARING.includes(op)) return undefined;
  checkAlike(a, b, "compared with");
  checkAlike(b, a, "compared with");
  return op === "min" || op === "max" ? (a.moment ?? b.moment) : undefined;
}
