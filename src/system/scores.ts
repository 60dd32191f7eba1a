// Estimating functions row by row, and their totals over groups of rows.

import { memo } from "../base/arrays.ts";
import type { Grouping } from "../problem/grouping.ts";
import type { Sample } from "../problem/problem.ts";
import type { Visitor } from "../runtime/machine.ts";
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

  scanTiles(theta: Float64Array, visit: Visitor): Work<void> {
    return scan([...this.#slots.keys()], theta, visit);
  }

  /** Shows `visit` each row: the outputs, the row's place in them, and its place in the table. */
  scan(theta: Float64Array, visit: (outputs: readonly Float64Array[], i: number, row: number) => void): Work<void> {
    return this.scanTiles(theta, (outputs, first, n) => {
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

/**
 * Adds a tile's terms to their groups' totals, which stand `size` together from the group `first` on. Rows of other groups are
 * passed over. Four entries at a time share the look-up of the group, which is most of the work.
 */
function addTermByGroup(
  totals: Float64Array,
  size: number,
  ids: Int32Array,
  first: number,
  term: PlacedTerm,
  outputs: readonly Float64Array[],
): void {
  const scales = outputs[term.scale];
  const { entries, at } = term;
  let k = 0;
  for (; k + 4 <= at.length; k += 4) {
    const [a, b, c, d] = entries.slice(k, k + 4).map((entry) => outputs[entry]);
    const [atA, atB, atC, atD] = at.slice(k, k + 4);
    for (let i = 0; i < ids.length; i++) {
      const start = (ids[i] - first) * size;
      const scale = scales[i];
      if (scale === 0 || start < 0 || start >= totals.length) continue;
      totals[start + atA] += scale * a[i];
      totals[start + atB] += scale * b[i];
      totals[start + atC] += scale * c[i];
      totals[start + atD] += scale * d[i];
    }
  }
  for (; k < at.length; k++) {
    const values = outputs[entries[k]];
    const place = at[k];
    for (let i = 0; i < ids.length; i++) {
      const start = (ids[i] - first) * size;
      if (scales[i] !== 0 && start >= 0 && start < totals.length) totals[start + place] += scales[i] * values[i];
    }
  }
}

/** The term without its entries for equations that are not asked for, whose position is -1. */
function withinTotal({ scale, entries, at }: PlacedTerm): PlacedTerm {
  return { scale, entries: entries.filter((_, k) => at[k] >= 0), at: at.filter((place) => place >= 0) };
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
  const terms = given.map((term) => withinTotal(slots.place(term, grouping ? weights.total : weights.sampling)));
  if (!grouping) {
    const total = new Float64Array(size);
    const frequency = slots.of(weights.frequency);
    return yield* slots.scan(theta, (outputs, i, row) => {
      total.fill(0);
      for (const term of terms) addTerm(total, outputs[term.scale][i], term, outputs, i);
      visit(total, row, outputs[frequency][i]);
    });
  }
  const batch = Math.floor(MOST_HELD / size);
  const total = new Float64Array(size);
  for (let first = 0; first < grouping.count; first += batch) {
    const count = Math.min(batch, grouping.count - first);
    const totals = new Float64Array(count * size);
    yield* slots.scanTiles(theta, (outputs, firstRow, n) => {
      const ids = grouping.ids.subarray(firstRow, firstRow + n);
      for (const term of terms) addTermByGroup(totals, size, ids, first, term, outputs);
    });
    for (let k = 0; k < count; k++) {
      const copies = dependence.clusterCopies?.[first + k] ?? 1;
      for (let j = 0; j < size; j++) total[j] = totals[k * size + j];
      if (copies > 1) for (let j = 0; j < size; j++) total[j] /= copies;
      visit(total, first + k, copies);
    }
  }
}
