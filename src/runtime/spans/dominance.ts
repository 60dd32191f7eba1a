// For each row, a sum over the rows that lie below its bounds in two or more orders at once, as a risk set with late entry
// does. One order is swept, and the next is held in a Fenwick tree. Any further ones are divided and conquered. Nothing is
// ever subtracted, so a small sum keeps its digits beside large ones.

import { sortedPositions } from "../../base/ranks.ts";

/** Row j counts for row i if `position[j] < bound[i]`. Positions run from 0 to below `size`. */
export interface Order {
  readonly position: Int32Array;
  readonly bound: Int32Array;
  readonly size: number;
}

/** A row takes part twice: as the source j of a value, and as the target ~i of a sum. */
type Event = number;

/** A target comes before the sources at its bound, which do not count for it. */
function placeOf(event: Event, { position, bound }: Order): number {
  return event >= 0 ? 2 * position[event] + 1 : 2 * bound[~event];
}

/** The events of each group in the first order. A row whose group is negative takes no part. */
export function eventsByGroup(first: Order, ofSource: Int32Array, ofTarget: Int32Array): Int32Array[] {
  const rows = ofSource.length;
  const span = 2 * first.size + 2;
  const keys = new Float64Array(2 * rows);
  for (let i = 0; i < rows; i++) {
    keys[i] = ofSource[i] < 0 ? -1 : ofSource[i] * span + placeOf(i, first);
    keys[rows + i] = ofTarget[i] < 0 ? -1 : ofTarget[i] * span + placeOf(~i, first);
  }
  const sorted = sortedPositions(keys);
  const events = sorted.map((k) => (k < rows ? k : ~(k - rows)));
  const groupAt = (k: number): number => Math.floor(keys[sorted[k]] / span);
  const groups: Int32Array[] = [];
  let start = 0;
  for (let k = 1; k <= events.length; k++) {
    if (k < events.length && groupAt(k) === groupAt(start)) continue;
    if (groupAt(start) >= 0) groups.push(events.subarray(start, k));
    start = k;
  }
  return groups;
}

/** Adds into `sums`. It and `values` hold `width` numbers for each row. */
export class DominanceSums {
  readonly #values: Float64Array;
  readonly #sums: Float64Array;
  readonly #width: number;
  readonly #last: Order;
  readonly #tree: Float64Array;

  constructor(values: Float64Array, sums: Float64Array, width: number, last: Order) {
    this.#values = values;
    this.#sums = sums;
    this.#width = width;
    this.#last = last;
    this.#tree = new Float64Array((last.size + 1) * width);
  }

  #sweep(events: Int32Array): void {
    const { position, bound, size } = this.#last;
    const tree = this.#tree;
    const values = this.#values;
    const sums = this.#sums;
    const width = this.#width;
    for (let e = 0; e < events.length; e++) {
      const event = events[e];
      if (event >= 0) {
        for (let at = position[event] + 1; at <= size; at += at & -at)
          for (let k = 0; k < width; k++) tree[at * width + k] += values[event * width + k];
      } else {
        for (let at = bound[~event]; at > 0; at -= at & -at)
          for (let k = 0; k < width; k++) sums[~event * width + k] += tree[at * width + k];
      }
    }
    if (events.length >= size) tree.fill(0);
    else for (const event of events) if (event >= 0) this.#clearFrom(position[event] + 1);
  }

  #clearFrom(start: number): void {
    const width = this.#width;
    for (let at = start; at <= this.#last.size; at += at & -at)
      for (let k = 0; k < width; k++) this.#tree[at * width + k] = 0;
  }

  /** Each source counts for the later targets whose bounds it is below, in the orders `between` and in the last. */
  add(events: Int32Array, between: readonly Order[]): void {
    if (events.length < 2) return;
    if (between.length === 0) {
      this.#sweep(events);
      return;
    }
    const half = events.length >> 1;
    this.add(events.subarray(0, half), between);
    this.add(events.subarray(half), between);
    const [next, ...others] = between;
    const across = events.filter((event, k) => event >= 0 === k < half);
    this.add(
      across.sort((a, b) => placeOf(a, next) - placeOf(b, next)),
      others,
    );
  }
}
