// The levels of a factor: finding them, putting them in order, and looking one up by the user's label.
import { firstRepeat } from "../base/arrays.ts";
import { DataError } from "../base/errors.ts";
import { count, list, quote, suggest } from "../base/words.ts";
import type { Label } from "../tensor/axis.ts";
import { numberOf } from "./cells.ts";
import type { Column } from "./table.ts";
import { timeText } from "./time/format.ts";
import { isTimeType } from "./time/units.ts";

/** A level of a factor, and the value that marks it in the column. */
export interface Level {
  readonly label: string;
  readonly code: number;
  /** The code is the number itself, so it names the level as well as the label does. */
  readonly isNumber?: boolean;
}

export interface LevelOrder {
  /** Every level, in the order wanted. By default a category keeps its own, numbers sort by value and text by code point. */
  readonly levels?: readonly Label[];
  /** The level to put first. */
  readonly reference?: Label;
}

/** Each level becomes a column of a design, and a design has at most this many. */
export const MOST_LEVELS = 4000;

/** Codes from 0 to this, which is all ones in binary, are looked up in an array. */
const LARGEST_SMALL_CODE = 255;

/** Compares by Unicode code point. JavaScript's own order is that of UTF-16, which differs beyond U+FFFF. */
function byCodePoint(a: string, b: string): number {
  let i = 0;
  while (i < a.length && a[i] === b[i]) i++;
  return (a.codePointAt(i) ?? -1) - (b.codePointAt(i) ?? -1);
}

/** The levels that occur in a column, in an order that no locale changes. `each` shows `visit` all its values. */
export function levelsOf(
  name: string,
  each: (visit: (values: Float64Array) => void) => void,
  { type, labels, valueLabels, lacksOrder }: Omit<Column, "chunks"> = {},
): Level[] {
  const codes: number[] = [];
  const seen = new Set<number>();
  // Most codes are small whole numbers, and an array finds those many times faster than a set.
  const seenSmall = new Uint8Array(LARGEST_SMALL_CODE + 1);
  each((values) => {
    for (let i = 0; i < values.length; i++) {
      const code = values[i];
      const small = code & LARGEST_SMALL_CODE;
      if (small === code) {
        if (seenSmall[small] === 1) continue;
        seenSmall[small] = 1;
      } else {
        if (Number.isNaN(code) || seen.has(code)) continue;
        seen.add(code);
      }
      // Adding 0 turns a negative zero into 0.
      codes.push(code + 0);
      if (codes.length > MOST_LEVELS) {
        throw new DataError(
          `${name} has over ${count(MOST_LEVELS, "distinct value")}, which is the limit for levels. It looks continuous, or like an id.`,
        );
      }
    }
  });
  if (codes.length === 0) throw new DataError(`${name} is missing in all rows, so it has no levels.`);
  codes.sort((a, b) => a - b);
  if (isTimeType(type)) return codes.map((code) => ({ label: timeText(code, type), code }));
  if (!labels) return codes.map((code) => ({ label: valueLabels?.get(code) ?? String(code), code, isNumber: true }));
  const levels = codes.map((code) => ({ label: labels[code], code }));
  return type === "category" && !lacksOrder ? levels : inTextOrder(levels);
}

/** Sorts by label: by value if all are numbers, and otherwise by code point. */
function inTextOrder(items: readonly Level[]): Level[] {
  const levels = [...items].sort((a, b) => byCodePoint(a.label, b.label));
  const areAllNumbers = levels.every(({ label }) => Number.isFinite(numberOf(label)));
  return areAllNumbers ? levels.sort((a, b) => Number(a.label) - Number(b.label)) : levels;
}

/** The level that a user means by a label: "2.0" and TRUE name the numbers that they show. */
export function findLevel(name: string, levels: readonly Level[], wanted: Label): Level {
  const text = String(wanted).normalize();
  const shown = String(numberOf(text));
  const found =
    levels.find(({ label }) => label === text) ??
    levels.find(({ label, code, isNumber }) => (isNumber ? String(code) : label) === shown);
  if (found) return found;
  const labels = levels.map(({ label }) => label);
  throw new DataError(`${name} has no level ${quote(text)}. ${suggest(text, labels, "levels")}`);
}

/** The levels in the order that the user asks for, with the reference first. */
export function orderLevels(name: string, found: readonly Level[], order: LevelOrder): Level[] {
  const levels = order.levels?.map((label) => findLevel(name, found, label)) ?? [...found];
  const twice = firstRepeat(levels);
  if (twice) throw new DataError(`The levels given for ${name} have ${quote(twice.label)} twice.`);
  const omitted = found.filter((level) => !levels.includes(level)).map(({ label }) => quote(label));
  if (omitted.length > 0) throw new DataError(`The levels given for ${name} lack ${list(omitted)}. List every level.`);
  if (order.reference === undefined) return levels;
  const reference = findLevel(name, levels, order.reference);
  return [reference, ...levels.filter((level) => level !== reference)];
}
