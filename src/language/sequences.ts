// Vectors that are labelled by their own values: [12, 60], and seq(0, 60, by = 6).
import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { MOST_POINTS } from "../model/grids.ts";
import { isNode } from "../tensor/node.ts";
import { Tensor } from "../tensor/tensor.ts";
import { dense, entries } from "../tensor/value.ts";
import type { Arguments } from "./blocks.ts";

/** A grid's points keep this many digits of its largest one, so that 3 * 0.1 is 0.3, and is labelled so. */
const DIGITS = 14;
/** The last point may pass the end by this share of a step, which is only rounding. */
const STEP_ROUNDING = 1e-9;
const SEQ_USAGE = "seq takes plain numbers, as in seq(0, 60, by = 6), seq(0, 1, length = 11) or seq(1, 12).";

function plainNumber(value: Tensor | string, advice: string): number {
  const isScalar = typeof value !== "string" && !value.source && value.shape.length === 0;
  const x = isScalar ? entries(value.value)[0] : Number.NaN;
  if (isNode(x) || !Number.isFinite(x)) throw new ModelError(advice);
  return x;
}

function labelledByValues(numbers: readonly number[]): Tensor {
  return new Tensor(dense([{ labels: numbers.map(String) }], numbers));
}

/** [a, b, ...] */
export function listOf(items: readonly Tensor[]): Tensor {
  const advice = "Square brackets list plain numbers, as in [12, 60]. To join other values write concat(a, b).";
  return labelledByValues(items.map((item) => plainNumber(item, advice)));
}

/** The numbers that a call of seq gives, by the names of its arguments. */
function settingsOf({ positional, named }: Arguments): Partial<Record<string, number>> {
  const places = ["from", "to", "by"].filter((name) => !named.has(name));
  const given = [...named, ...positional.map((value, k) => [places[k], value] as const)];
  const pairs = given.map(([name, value]) => [name === "length.out" ? "length" : name, plainNumber(value, SEQ_USAGE)]);
  if (pairs.some(([name]) => !["from", "to", "by", "length"].includes(name as string))) throw new ModelError(SEQ_USAGE);
  return Object.fromEntries(pairs);
}

/** seq(from, to), perhaps with a step `by` or a `length`. */
export function sequenceOf(args: Arguments): Tensor {
  const { from, to, by, length } = settingsOf(args);
  if (from === undefined || to === undefined || (by !== undefined && length !== undefined))
    throw new ModelError(SEQ_USAGE);
  if (length !== undefined && !(Number.isInteger(length) && length >= 2))
    throw new ModelError("The length of seq is a whole number, 2 or more.");
  const step = length === undefined ? (by ?? (to < from ? -1 : 1)) : (to - from) / (length - 1);
  const steps = (to - from) / step;
  if (step === 0 || steps < 0) throw new ModelError(`Steps of ${step} do not lead from ${from} to ${to}.`);
  const size = length ?? Math.floor(steps + STEP_ROUNDING) + 1;
  if (size > MOST_POINTS) throw new ModelError(`seq would have ${size} points; the limit is ${MOST_POINTS}.`);
  const largest = Math.max(Math.abs(from), Math.abs(to));
  const rounded = (x: number): number => {
    const digits = DIGITS - Math.floor(Math.log10(largest)) + Math.floor(Math.log10(Math.abs(x)));
    return digits >= 1 ? Number(x.toPrecision(digits)) : 0;
  };
  return labelledByValues(range(size).map((k) => rounded(from + k * step)));
}
