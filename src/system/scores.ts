// Estimating functions row by row, and their totals over groups of rows.

import { memo } from "../base/arrays.ts";
import { zeros } from "../base/matrix.ts";
import type { Grouping } from "../problem/grouping.ts";
import type { Sample } from "../problem/problem.ts";
import { scan, type Work } from "../runtime/work.ts";
import { scaled } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import type { Scalar } from "../tensor/node.ts";

/** How many doubles of groups' totals are held at once. More groups take more passes. */
export const MOST_HELD = 2 ** 23;
/** What an array costs beyond its entries, in doubles. */
export const ARRAY_OVERHEAD = 16;

/** A term whose parts are positions among a scan's outputs. */
export interface PlacedTerm {
  readonly scale: number;
  readonly entries: readonly number[];
  readonly at: readonly number[];
}

/** Collects the values that a scan is to give. */
export class Slots {
  readonly #slots = new Map<Scalar, number>();

  readonly of = (x: Scalar): number => memo(this.#slots, x, () => this.#slots.size);

  place({ scale, vector, at }: Term, weight: Scalar): PlacedTerm {
    return { scale: this.of(scaled(weight, scale)), entries: (vector?.entries ?? [1]).map(this.of), at };
  }

  /** Shows `visit` each row: the outputs, the row's place in them, and its place in the table. */
  scan(theta: Float64Array, visit: (outputs: readonly Float64Array[], i: number, row: number) => void): Work<void> {
    return scan([...this.#slots.keys()], theta, (outputs, first, n) => {
      for (let i = 0; i < n; i++) visit(outputs, i, first + i);
    });
  }
}

/** Adds `factor` times the term's vector in row i of a scan's outputs. */
export function addTerm(
  target: Float64Array,
  factor: number,
  { entries, at }: PlacedTerm,
  outputs: readonly Float64Array[],
  i: number,
): void {
  if (factor !== 0) for (let k = 0; k < at.length; k++) target[at[k]] += factor * outputs[entries[k]][i];
}

/** Sees a unit's total, which it may overwrite; the unit's number; and how many times the unit occurs. */
export type UnitVisitor = (total: Float64Array, unit: number, copies: number) => void;

/** Shows `visit` the weighted total of the terms for each group in turn, or with no grouping for each row. */
export function* eachTotal(
  { weights, dependence }: Sample,
  given: readonly Term[],
  size: number,
  theta: Float64Array,
  grouping: Grouping | undefined,
  visit: UnitVisitor,
): Work<void> {
  const slots = new Slots();
  const terms = given.map((term) => slots.place(term, grouping ? weights.total : weights.sampling));
  if (!grouping) {
    const total = new Float64Array(size);
    const frequency = slots.of(weights.frequency);
    return yield* slots.scan(theta, (outputs, i, row) => {
      total.fill(0);
      for (const term of terms) addTerm(total, outputs[term.scale][i], term, outputs, i);
      visit(total, row, outputs[frequency][i]);
    });
  }
  const batch = Math.floor(MOST_HELD / (size + ARRAY_OVERHEAD));
  for (let first = 0; first < grouping.count; first += batch) {
    const totals = zeros(Math.min(batch, grouping.count - first), size);
    yield* slots.scan(theta, (outputs, i, row) => {
      const k = grouping.ids[row] - first;
      if (k >= 0 && k < totals.length)
        for (const term of terms) addTerm(totals[k], outputs[term.scale][i], term, outputs, i);
    });
    for (const [k, total] of totals.entries()) {
      const copies = dependence.clusterCopies?.[first + k] ?? 1;
      if (copies > 1) for (let j = 0; j < size; j++) total[j] /= copies;
      visit(total, first + k, copies);
    }
  }
}
