// Which pairs of classes a sum over pairs has to visit. One side is taken a class at a time, and is called the outer one.
// The inner side is sorted, so that the classes which the comparisons leave to an outer class stand in one stretch.

import { firstFailing, sortedPositions } from "../../base/ranks.ts";
import type { Scalar } from "../../tensor/node.ts";
import type { Comparison, Relation } from "../../tensor/separate.ts";
import type { Classes } from "./classes.ts";
import type { Rows } from "./rows.ts";

/** The classes of one side, in the order in which the sum takes them. */
export interface Side {
  readonly count: number;
  readonly placeOfRow: Int32Array;
}

export interface PairLayout {
  readonly own: Side;
  readonly other: Side;
  readonly isOwnOuter: boolean;
  /** For each outer class, the stretch of the inner ones outside which some comparison fails. */
  readonly from: Int32Array;
  readonly to: Int32Array;
}

/**
 * Each outer class has a fixed cost, so the side with fewer classes should be the outer one. But with the own side outer the
 * kernels add up the pairs themselves, which is worth about this factor.
 */
const OWN_SIDE_ADVANTAGE = 2;

/** The fixed costs of this many classes are not worth the column of all the rows that each sum takes the other way. */
const FEW_CLASSES = 64;

type Sign = 1 | -1;

/** A comparison can hold only where sign * other >= sign * own, for each of these signs. */
const SIGNS: Readonly<Record<Relation, readonly Sign[]>> = { eq: [1, -1], gt: [1], ge: [1], lt: [-1], le: [-1] };

function place(values: Float64Array, places: Int32Array, into: Float64Array): void {
  for (let i = 0; i < places.length; i++) into[places[i]] = values[i];
}

/** Each expression's value in each class of a side. */
export function valuesOn({ count, placeOfRow }: Side, rows: Rows, values: readonly Scalar[]): Float64Array[] {
  const arrays = values.map(() => new Float64Array(count));
  rows.scan(values, (outputs, first, n) => {
    const places = placeOfRow.subarray(first, first + n);
    for (const [k, array] of arrays.entries()) place(outputs[k], places, array);
  });
  return arrays;
}

function sideOf({ ofRow, firstRows }: Classes): Side {
  return { count: firstRows.length, placeOfRow: ofRow };
}

function sortedBy(key: Scalar, side: Side, rows: Rows): Side {
  const order = sortedPositions(valuesOn(side, rows, [key])[0]);
  const ranks = new Int32Array(side.count);
  for (let k = 0; k < order.length; k++) ranks[order[k]] = k;
  const placeOfRow = new Int32Array(side.placeOfRow.length);
  for (let i = 0; i < placeOfRow.length; i++) placeOfRow[i] = ranks[side.placeOfRow[i]];
  return { count: side.count, placeOfRow };
}

/** At each place, the extreme of the keys up to it, or from it on. A missing key counts as more extreme than any. */
function envelope(keys: Float64Array, sign: number, isFromEnd: boolean): Float64Array {
  const extremes = new Float64Array(keys.length);
  let most = Number.NEGATIVE_INFINITY;
  for (let step = 0; step < keys.length; step++) {
    const k = isFromEnd ? keys.length - 1 - step : step;
    most = Number.isNaN(keys[k]) ? Number.POSITIVE_INFINITY : Math.max(most, sign * keys[k]);
    extremes[k] = most;
  }
  return extremes;
}

/** Narrows each stretch to the inner classes that may have sign * inner >= sign * outer. */
function narrow({ from, to }: PairLayout, outerKeys: Float64Array, innerKeys: Float64Array, sign: number): void {
  const upTo = envelope(innerKeys, sign, false);
  const onward = envelope(innerKeys, sign, true);
  for (let i = 0; i < outerKeys.length; i++) {
    const least = sign * outerKeys[i];
    const first = firstFailing(upTo, (most) => most < least);
    const end = firstFailing(onward, (most) => !(most < least));
    from[i] = Math.max(from[i], first);
    to[i] = Math.min(to[i], end);
  }
}

export function layOutPairs(rows: Rows, comparisons: readonly Comparison[], classes: readonly Classes[]): PairLayout {
  const [ownSide, otherSide] = classes.map(sideOf);
  const isOwnOuter = ownSide.count <= Math.max(OWN_SIDE_ADVANTAGE * otherSide.count, FEW_CLASSES);
  const outerKeys = comparisons.map(({ own, other }) => (isOwnOuter ? own : other));
  const innerKeys = comparisons.map(({ own, other }) => (isOwnOuter ? other : own));
  const outer = isOwnOuter ? ownSide : otherSide;
  const unsorted = isOwnOuter ? otherSide : ownSide;
  const inner = comparisons.length > 0 ? sortedBy(innerKeys[0], unsorted, rows) : unsorted;
  const layout = {
    own: isOwnOuter ? outer : inner,
    other: isOwnOuter ? inner : outer,
    isOwnOuter,
    from: new Int32Array(outer.count),
    to: new Int32Array(outer.count).fill(inner.count),
  };
  const ofOuter = valuesOn(outer, rows, outerKeys);
  const ofInner = valuesOn(inner, rows, innerKeys);
  for (const [c, { op }] of comparisons.entries())
    for (const sign of SIGNS[op]) narrow(layout, ofOuter[c], ofInner[c], isOwnOuter ? sign : -sign);
  return layout;
}
