// Reads the sides of a claim with the engine's kernels. How far they may differ comes from a running error analysis of
// each side (allowance.ts), which follows cancellation and has no units, but which compounds through inverses.
import { range } from "../base/arrays.ts";
import { run, scan } from "../runtime/work.ts";
import { evaluator } from "../tensor/evaluate.ts";
import { allowanceFor } from "./allowance.ts";
import type { Point } from "./points.ts";
import type { Sides } from "./sides.ts";
import { UndefinedClaim, whyNotFinite, withSummaries } from "./summary-values.ts";

/** One entry of the two sides in one row. */
export interface Reading {
  readonly entry: number;
  readonly left: number;
  readonly right: number;
  /** How far rounding may have moved each side. */
  readonly leftRounding: number;
  readonly rightRounding: number;
}

export type Visit = (reading: Reading, weight: number, row: number) => void;

/**
 * Shows `visit` every entry in every row, or just once if the sides have no data. Each entry of the left side meets the
 * right's that `order` gives. It throws `UndefinedClaim` if a side is not finite.
 */
export type Reader = (sides: Sides, order: readonly number[], point: Point, visit: Visit) => void;

/**
 * What one unit of the error bound is worth. The bound takes each operation to be correctly rounded, and special
 * functions are off by a few units in the last place, so this is well above the machine's precision.
 */
const ROUNDING_UNIT = 32 * Number.EPSILON;
/** The user's own code or numbers have no error bound, and may round worse than the engine. They get this much more. */
const FOREIGN_WIDENING = 16;
/** A pass over the rows takes at most this many entries of a claim, which bounds the size of its program. */
const ENTRIES_PER_PASS = 1024;

/** The rounding of a value itself, with an error bound for what it was computed from. */
export function roundingOf({ isForeign }: Sides, value: number, error = 0): number {
  // A bound is made of derivatives, so it can be infinite where the value is not, as for sqrt at 0.
  const total = Math.abs(value) + (Number.isFinite(error) ? error : 0);
  return ROUNDING_UNIT * (isForeign ? FOREIGN_WIDENING : 1) * total;
}

/** The error for sides that are not finite in a row. If the engine's expressions all are, the fault is in the user's code. */
export function notFinite(
  { left, right, stack }: Sides,
  theta: Float64Array,
  point: Point,
  row: number,
): UndefinedClaim {
  const cause = whyNotFinite([...left, ...right], theta, stack, point);
  return new UndefinedClaim(cause ?? `the right side is not finite on ${point.sample.table.place(row)}`);
}

export const readPlainly: Reader = (sides, order, point, visit) => {
  const { weights, table, n } = point.sample;
  const theta = withSummaries(sides.summaries, sides.stack, point);
  const code = sides.code?.(theta);
  for (let first = 0; first < order.length; first += ENTRIES_PER_PASS) {
    const batch = range(Math.min(ENTRIES_PER_PASS, order.length - first)).map((k) => first + k);
    // The sides alternate: left, right, left, right. Their error bounds follow in the same order.
    const values = batch.flatMap((entry) => [sides.left[entry], sides.right[order[entry]]]);
    const expressions = [...values, ...values.map(allowanceFor)];
    const visitRow = (output: (position: number) => number, weight: number, row: number): void => {
      const fromCode = code?.(row);
      for (const [k, entry] of batch.entries()) {
        const left = output(2 * k);
        const right = fromCode ? fromCode[order[entry]] : output(2 * k + 1);
        if (!Number.isFinite(left + right)) throw notFinite(sides, theta, point, row);
        const leftRounding = roundingOf(sides, left, output(values.length + 2 * k));
        const rightRounding = roundingOf(sides, right, output(values.length + 2 * k + 1));
        visit({ entry, left, right, leftRounding, rightRounding }, weight, row);
      }
    };
    if (sides.variesByRow) {
      const work = scan([...expressions, weights.total], theta, (outputs, firstRow, rowCount) => {
        for (let i = 0; i < rowCount; i++) visitRow((k) => outputs[k][i], outputs[expressions.length][i], firstRow + i);
      });
      run(work, table);
    } else {
      const read = evaluator(expressions)(theta);
      visitRow((k) => read(expressions[k]), n, 0);
    }
  }
};
