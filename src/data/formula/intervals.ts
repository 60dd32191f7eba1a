// The intervals of R's `cut`: their ends, their labels, and the one that a value lies in.
import { range } from "../../base/arrays.ts";
import { sum } from "../../tensor/arithmetic.ts";
import type { Scalar } from "../../tensor/node.ts";
import { call } from "../../tensor/primitives.ts";

export interface Intervals {
  /** In rising order. */
  readonly breaks: readonly number[];
  /** Each holds its right end and not its left, or else the reverse. */
  readonly isRightClosed: boolean;
  /** The outermost end that would be open is closed too. */
  readonly includesLowest: boolean;
}

/** R moves the outer ends of equal intervals out by this share of the range, so that they hold the extremes. */
const MARGIN = 1 / 1000;
/** R adds digits to the labels until the breaks differ, up to this many. */
const MOST_DIGITS = 12;

/** The breaks of so many intervals of equal length. */
export function equalBreaks(least: number, most: number, count: number): number[] {
  const span = most - least;
  const inner = range(count - 1).map((k) => least + (k + 1) * (span / count));
  return [least - span * MARGIN, ...inner, most + span * MARGIN];
}

/** x in exponential notation with so many significant digits. An exact tie goes to the even digit, as in C. */
function rounded(x: number, digits: number): string {
  // With this many digits, a double that is no tie shows it.
  const [mantissa, exponent] = x.toExponential(100).split("e");
  const kept = mantissa.slice(0, mantissa.indexOf(".") + digits);
  const roundsDown = /^50*$/.test(mantissa.slice(kept.length)) && /[02468]\.?$/.test(kept);
  return roundsDown ? `${kept}e${exponent}` : x.toExponential(digits - 1);
}

/** A number as C's %g writes it. */
function formatted(x: number, digits: number): string {
  if (!Number.isFinite(x)) return x > 0 ? "Inf" : "-Inf";
  const text = rounded(x, digits);
  const [mantissa, exponent] = text.split("e").map(Number);
  if (exponent >= -4 && exponent < digits) return String(Number(text));
  return `${mantissa}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}

/** "(0,10]", "(10,20]" and so on, with at least so many significant digits. */
export function intervalLabels({ breaks, isRightClosed, includesLowest }: Intervals, leastDigits: number): string[] {
  const positions = range(breaks.length - 1);
  for (let digits = leastDigits; digits <= Math.max(MOST_DIGITS, leastDigits); digits++) {
    const ends = breaks.map((x) => formatted(x, digits));
    if (new Set(ends).size < ends.length) continue;
    return positions.map((k) => {
      const holdsLeft = !isRightClosed || (includesLowest && k === 0);
      const holdsRight = isRightClosed || (includesLowest && k === positions.length - 1);
      return `${holdsLeft ? "[" : "("}${ends[k]},${ends[k + 1]}${holdsRight ? "]" : ")"}`;
    });
  }
  return positions.map((k) => `Range_${k + 1}`);
}

/** 1 where x lies in one of the intervals, and else 0. */
export function isCovered(x: Scalar, { breaks, isRightClosed, includesLowest }: Intervals): Scalar {
  const isAbove = call(!isRightClosed || includesLowest ? "ge" : "gt", x, breaks[0]);
  const isBelow = call(isRightClosed || includesLowest ? "le" : "lt", x, breaks[breaks.length - 1]);
  return call("and", isAbove, isBelow);
}

/** The position from 0 of the interval that x lies in, or NaN if it lies in none. */
export function intervalOf(x: Scalar, intervals: Intervals): Scalar {
  const passed = intervals.breaks.slice(1, -1).map((end) => call(intervals.isRightClosed ? "gt" : "ge", x, end));
  return call("where", isCovered(x, intervals), sum(passed), Number.NaN);
}
