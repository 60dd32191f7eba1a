// Means whose summand does not separate, taken pair by pair. For each row of one side the kernels run over the rows of the other
// in tiles, so memory stays linear in the rows. Rows that are alike count once, and comparisons skip the stretches that they rule out.

import { memo } from "../../base/arrays.ts";
import { DataError } from "../../base/errors.ts";
import { type Chunks, Slabs } from "../../data/store.ts";
import { gate, mul } from "../../tensor/arithmetic.ts";
import {
  type CallNode,
  columnNode,
  isNode,
  type Node,
  type Op,
  parameterNode,
  postOrder,
  type Scalar,
  type Vector,
  variesByRow,
  vectorOf,
} from "../../tensor/node.ts";
import { inOwnRow, joinsRows, sidesOf } from "../../tensor/own.ts";
import { rewrite } from "../../tensor/rewrite.ts";
import { comparisonOf, type Piece } from "../../tensor/separate.ts";
import { machineFor, type Visitor } from "../machine.ts";
import { compile, type Plan } from "../plan.ts";
import { lookUpColumn } from "./buckets.ts";
import { type Classes, type ClassKeys, classesOf, keysOf } from "./classes.ts";
import { layOutPairs, type PairLayout, type Side, valuesOn } from "./pair-layout.ts";
import type { Rows } from "./rows.ts";
import { weightsFor } from "./weights.ts";

/** The most pairs in one sum. So many take some seconds in each pass, and a fit takes ten passes or more. */
export const MOST_PAIRS = 1e9;
/** In data so large that this many pairs for each row are more, those are allowed, since their time is only linear in the rows. */
const PAIRS_PER_ROW = 500;

/** The part of a piece that is worked out for each pair. */
function pairedPart({ comparisons, joint }: Piece): Scalar {
  return gate(comparisons.map(comparisonOf).reduce(mul, 1), joint);
}

const keys = new WeakMap<Piece, readonly [own: ClassKeys, other: ClassKeys]>();

/** The classes of the own rows and of the other rows, for a piece. */
export function classesFor(rows: Rows, piece: Piece): [own: Classes, other: Classes] {
  let found = keys.get(piece);
  if (!found) {
    const { own, other } = sidesOf([pairedPart(piece)]);
    found = [keysOf(own), keysOf(other)];
    keys.set(piece, found);
  }
  return [classesOf(rows, found[0]), classesOf(rows, found[1])];
}

/**
 * A plan over the inner classes, whose parameters are the values in one outer class. The names of its columns are their
 * positions among the inner side's values, which the totals of the factors follow.
 */
interface PairPlan {
  readonly plan: Plan;
  readonly ownValues: readonly Scalar[];
  readonly otherValues: readonly Scalar[];
  /** The distinct factors that read only the other row, and which of them each piece has. */
  readonly factors: readonly Scalar[];
  readonly factorOf: readonly number[];
  /** Where each piece is among the plan's sums, or where its paired part is among the plan's outputs. */
  readonly positions: readonly number[];
}

/** The distinct values, and the position of each value among them. */
function numbered(values: readonly Scalar[]): { distinct: Scalar[]; positions: number[] } {
  const numbers = new Map<Scalar, number>();
  const positions = values.map((x) => memo(numbers, x, () => numbers.size));
  return { distinct: [...numbers.keys()], positions };
}

/** A plan that sums each part times its factor, which is the column of that number. */
function summing(parts: readonly Scalar[], columns: readonly number[]): Pick<PairPlan, "plan" | "positions"> {
  const byColumn = new Map<number, number[]>();
  for (const [k, column] of columns.entries()) memo(byColumn, column, () => []).push(k);
  const positions: number[] = [];
  let size = 0;
  const reductions = [...byColumn].map(([column, members]) => {
    const offset = size;
    for (const [place, k] of members.entries()) positions[k] = offset + place;
    // Each sum is followed by one of squares.
    size += 2 * members.length;
    return { weight: columnNode(String(column)), left: vectorOf(members.map((k) => parts[k])), offset };
  });
  return { plan: compile(reductions, size), positions };
}

/** A plan that shows each distinct part. */
function showing(parts: readonly Scalar[]): Pick<PairPlan, "plan" | "positions"> {
  const { distinct, positions } = numbered(parts);
  return { plan: compile([], 0, distinct), positions };
}

function planFor(pieces: readonly Piece[], isOwnOuter: boolean): PairPlan {
  const paired = pieces.map(pairedPart);
  const inputs = [...new Set(postOrder(paired, joinsRows).flatMap(({ args }) => args))].filter(
    (x): x is Node => isNode(x) && !joinsRows(x),
  );
  const own = inputs.filter((x) => !variesByRow(x));
  const otherValues = inputs.filter(variesByRow);
  const standIns = new WeakMap<Node, Scalar>();
  for (const [k, x] of (isOwnOuter ? own : otherValues).entries()) standIns.set(x, parameterNode(k, "outer"));
  for (const [k, x] of (isOwnOuter ? otherValues : own).entries()) standIns.set(x, columnNode(String(k)));
  const parts = paired.map((part) => rewrite(part, standIns));
  const { distinct: factors, positions: factorOf } = numbered(pieces.map(({ other }) => other));
  const columns = factorOf.map((f) => otherValues.length + f);
  const planned = isOwnOuter ? summing(parts, columns) : showing(parts);
  return { ...planned, ownValues: own.map(inOwnRow), otherValues, factors, factorOf };
}

const plans = new WeakMap<Vector, Map<boolean, PairPlan>>();

function knownPlan(nodes: readonly CallNode[], pieces: readonly Piece[], isOwnOuter: boolean): PairPlan {
  const key = vectorOf(nodes);
  const known = plans.get(key) ?? new Map<boolean, PairPlan>();
  plans.set(key, known);
  return memo(known, isOwnOuter, () => planFor(pieces, isOwnOuter));
}

/** Most products of dummies are 0, and passing over those spares a miss of the cache. A row of no weight adds nothing. */
function addToPlaces(totals: Float64Array, places: Int32Array, weights: Float64Array, values: Float64Array): void {
  for (let i = 0; i < places.length; i++)
    if (values[i] !== 0 && weights[i] !== 0) totals[places[i]] += weights[i] * values[i];
}

/** Each factor's weighted total in each class. */
function totalsOn({ count, placeOfRow }: Side, rows: Rows, factors: readonly Scalar[], op: Op): Float64Array[] {
  const weights = weightsFor(op, rows.table);
  const totals = factors.map(() => new Float64Array(count));
  rows.scan(factors, (outputs, first, n) => {
    const places = placeOfRow.subarray(first, first + n);
    const ownWeights = weights.subarray(first, first + n);
    for (const [k, total] of totals.entries()) addToPlaces(total, places, ownWeights, outputs[k]);
  });
  return totals;
}

function checkSize({ from, to, own }: PairLayout): void {
  const pairs = to.reduce((total, end, i) => total + Math.max(0, end - from[i]), 0);
  const limit = Math.max(MOST_PAIRS, PAIRS_PER_ROW * own.placeOfRow.length);
  if (pairs <= limit) return;
  const millions = (count: number): string => Math.round(count / 1e6).toLocaleString("en-US");
  throw new DataError(
    `A mean with own(...) in it runs over ${millions(pairs)} million pairs of rows, and the limit is ${millions(limit)} million. ` +
      "Comparisons such as x >= own(x) have no limit. For anything else, round the values that the mean reads, since rows that are alike count once; or multiply by comparisons that rule out distant pairs.",
  );
}

/** Makes the function that runs the plan over one outer class's stretch, and returns its sums. */
function stretchRunner(
  { program, inputs }: Plan,
  { from, to }: PairLayout,
  ofOuter: readonly Float64Array[],
  ofInner: readonly Float64Array[],
): (outer: number, visit?: Visitor) => Float64Array {
  const columns = program.columns.map(({ name }) => ofInner[Number(name)]);
  const point = new Float64Array(ofOuter.length);
  return (outer, visit) => {
    for (let k = 0; k < point.length; k++) point[k] = ofOuter[k][outer];
    const length = Math.max(0, to[outer] - from[outer]);
    const stretch = columns.map((column) => column.subarray(from[outer], from[outer] + length));
    return machineFor(program, inputs(point), length).run(stretch, from[outer], length, visit);
  };
}

function addMultiple(sums: Float64Array, first: number, factor: number, values: Float64Array, n: number): void {
  for (let i = 0; i < n; i++) sums[first + i] += factor * values[i];
}

/**
 * Puts the values of a side with many classes in the order of the rows. Looking them up chunk by chunk, for many columns in
 * turn, would miss the cache. `column` has room for every row, and `spare` is overwritten.
 */
function putInRowOrder(column: Float64Array, { placeOfRow }: Side, spare: Float64Array): void {
  spare.set(column);
  for (let i = 0; i < column.length; i++) column[i] = spare[placeOfRow[i]];
}

type Runner = ReturnType<typeof stretchRunner>;

function sumByOwnClass(rows: Rows, { own }: PairLayout, { positions }: PairPlan, run: Runner): Chunks[] {
  const sums = positions.map(() => new Float64Array(own.count));
  for (let i = 0; i < own.count; i++) {
    rows.progress((i + 1) / own.count);
    const found = run(i);
    for (let k = 0; k < sums.length; k++) sums[k][i] = found[positions[k]];
  }
  return sums.map((values) => lookUpColumn(values, own.placeOfRow));
}

function sumByOtherClass(
  rows: Rows,
  { own, other }: PairLayout,
  { positions, factorOf }: PairPlan,
  run: Runner,
  totals: readonly Float64Array[],
): Chunks[] {
  const { rowCount } = rows.table;
  const sums = positions.map(() => new Float64Array(rowCount));
  for (let j = 0; j < other.count; j++) {
    rows.progress((j + 1) / other.count);
    run(j, (outputs, first, n) => {
      for (let k = 0; k < sums.length; k++) {
        const total = totals[factorOf[k]][j];
        // As in the kernels, a class of no weight adds nothing, even where its part is not finite.
        if (total !== 0) addMultiple(sums[k], first, total, outputs[positions[k]], n);
      }
    });
  }
  const spare = new Float64Array(rowCount);
  for (const column of sums) putInRowOrder(column, own, spare);
  return sums.map((column) => Slabs.of(column));
}

/** The columns of means, or of counts, whose pieces have the same comparisons and the same classes. */
export function pairSums(rows: Rows, nodes: readonly CallNode[], pieces: readonly Piece[]): Chunks[] {
  const layout = layOutPairs(rows, pieces[0].comparisons, classesFor(rows, pieces[0]));
  checkSize(layout);
  const { own, other, isOwnOuter } = layout;
  const planned = knownPlan(nodes, pieces, isOwnOuter);
  const ofOwn = valuesOn(own, rows, planned.ownValues);
  const ofOther = valuesOn(other, rows, planned.otherValues);
  const totals = totalsOn(other, rows, planned.factors, nodes[0].op);
  return isOwnOuter
    ? sumByOwnClass(rows, layout, planned, stretchRunner(planned.plan, layout, ofOwn, [...ofOther, ...totals]))
    : sumByOtherClass(rows, layout, planned, stretchRunner(planned.plan, layout, ofOther, ofOwn), totals);
}
