// Means whose summand does not separate, taken pair by pair. For each own row the kernels run over the other rows in tiles,
// so memory stays linear in the rows. Rows that are alike count once, and comparisons skip the stretches that they rule out.

import { memo } from "../../base/arrays.ts";
import { DataError } from "../../base/errors.ts";
import { firstFailing, sortedPositions } from "../../base/ranks.ts";
import type { Chunks } from "../../data/store.ts";
import { gate, mul } from "../../tensor/arithmetic.ts";
import {
  type CallNode,
  columnNode,
  isNode,
  type Node,
  parameterNode,
  postOrder,
  type Scalar,
  type Vector,
  variesByRow,
  vectorOf,
} from "../../tensor/node.ts";
import { inOwnRow, joinsRows, sidesOf } from "../../tensor/own.ts";
import { rewrite } from "../../tensor/rewrite.ts";
import { type Comparison, comparisonOf, type Piece } from "../../tensor/separate.ts";
import { machineFor } from "../machine.ts";
import { compile, type Plan } from "../plan.ts";
import { type Classes, classesOf } from "./classes.ts";
import { lookUpColumn, type Rows } from "./rows.ts";
import { addToBuckets, weightsFor } from "./weights.ts";

/** The most pairs in one sum. So many take some seconds in each pass, and a fit takes ten passes or more. */
const MOST_PAIRS = 1e9;

/** The part of a piece that is worked out for each pair. */
function pairedPart({ comparisons, joint }: Piece): Scalar {
  return gate(comparisons.map(comparisonOf).reduce(mul, 1), joint);
}

/** The classes of the own rows and of the other rows, for a piece. */
export function classesFor(rows: Rows, piece: Piece): [own: Classes, other: Classes] {
  const { own, other } = sidesOf([pairedPart(piece)]);
  return [classesOf(rows, own), classesOf(rows, other)];
}

/** A plan over the other rows, whose parameters are the values in one own row. */
interface PairPlan {
  readonly plan: Plan;
  readonly ownValues: readonly Scalar[];
  /** What its columns hold: these values, and then the weighted totals of the `factors`. Their names are their positions. */
  readonly otherValues: readonly Scalar[];
  readonly factors: readonly Scalar[];
  /** Where each piece is among the plan's sums. */
  readonly offsets: readonly number[];
}

function planFor(pieces: readonly Piece[]): PairPlan {
  const parts = pieces.map(pairedPart);
  const inputs = [...new Set(postOrder(parts, joinsRows).flatMap(({ args }) => args))].filter(
    (x): x is Node => isNode(x) && !joinsRows(x),
  );
  const own = inputs.filter((x) => !variesByRow(x));
  const otherValues = inputs.filter(variesByRow);
  const standIns = new WeakMap<Node, Scalar>();
  for (const [k, x] of own.entries()) standIns.set(x, parameterNode(k, "own"));
  for (const [k, x] of otherValues.entries()) standIns.set(x, columnNode(String(k)));

  const byFactor = new Map<Scalar, number[]>();
  for (const [k, { other }] of pieces.entries()) memo(byFactor, other, () => []).push(k);
  const offsets: number[] = [];
  let size = 0;
  const reductions = [...byFactor.values()].map((members, f) => {
    const offset = size;
    for (const [place, k] of members.entries()) offsets[k] = offset + place;
    // Each sum is followed by one of squares.
    size += 2 * members.length;
    const left = vectorOf(members.map((k) => rewrite(parts[k], standIns)));
    return { weight: columnNode(String(otherValues.length + f)), left, offset };
  });
  return {
    plan: compile(reductions, size),
    ownValues: own.map(inOwnRow),
    otherValues,
    factors: [...byFactor.keys()],
    offsets,
  };
}

/** Each expression's value in each class. */
function valuesByClass(rows: Rows, values: readonly Scalar[], { ofRow, firstRows }: Classes): Float64Array[] {
  const arrays = values.map(() => new Float64Array(firstRows.length));
  rows.scan(values, (outputs, first, n) => {
    for (const [k, array] of arrays.entries()) for (let i = 0; i < n; i++) array[ofRow[first + i]] = outputs[k][i];
  });
  return arrays;
}

/** At each place, the extreme of the keys up to it, or from it on. A missing key counts as more extreme than any. */
function envelope(keys: Float64Array, sign: 1 | -1, isFromEnd: boolean): Float64Array {
  const extremes = new Float64Array(keys.length);
  let most = Number.NEGATIVE_INFINITY;
  for (let step = 0; step < keys.length; step++) {
    const k = isFromEnd ? keys.length - 1 - step : step;
    most = Number.isNaN(keys[k]) ? Number.POSITIVE_INFINITY : Math.max(most, sign * keys[k]);
    extremes[k] = most;
  }
  return extremes;
}

/** For each own class, the stretch of the other classes outside which some comparison fails. */
function stretchesOf(
  comparisons: readonly Comparison[],
  ownKeys: readonly Float64Array[],
  otherKeys: readonly Float64Array[],
  [ownCount, otherCount]: readonly number[],
): { from: Int32Array; to: Int32Array } {
  const from = new Int32Array(ownCount);
  const to = new Int32Array(ownCount).fill(otherCount);
  for (const [c, { op }] of comparisons.entries()) {
    const signs = op === "eq" ? ([1, -1] as const) : op === "gt" || op === "ge" ? ([1] as const) : ([-1] as const);
    for (const sign of signs) {
      const upTo = envelope(otherKeys[c], sign, false);
      const onward = envelope(otherKeys[c], sign, true);
      for (const [i, key] of ownKeys[c].entries()) {
        from[i] = Math.max(
          from[i],
          firstFailing(upTo, (most) => most < sign * key),
        );
        to[i] = Math.min(
          to[i],
          firstFailing(onward, (most) => !(most < sign * key)),
        );
      }
    }
  }
  return { from, to };
}

function tooManyPairs(pairs: number): DataError {
  const millions = (count: number): string => Math.round(count / 1e6).toLocaleString("en-US");
  return new DataError(
    `A mean with own(...) in it runs over ${millions(pairs)} million pairs of rows, and the limit is ${millions(MOST_PAIRS)} million. ` +
      "Comparisons such as x >= own(x) have no limit. For anything else, round the values that the mean reads, since rows that are alike count once; or multiply by comparisons that rule out distant pairs.",
  );
}

const plans = new WeakMap<Vector, PairPlan>();

/** The columns of means, or of counts, whose pieces have the same comparisons and the same classes. */
export function pairSums(rows: Rows, nodes: readonly CallNode[], pieces: readonly Piece[]): Chunks[] {
  const { comparisons } = pieces[0];
  const [own, other] = classesFor(rows, pieces[0]);
  const ownCount = own.firstRows.length;
  const otherCount = other.firstRows.length;

  // The other classes are put in the order of the first comparison's key.
  const unsortedKeys = valuesByClass(
    rows,
    comparisons.map((one) => one.other),
    other,
  );
  const order = sortedPositions(unsortedKeys[0] ?? new Float64Array(otherCount));
  const sorted = (values: Float64Array): Float64Array => values.map((_, k) => values[order[k]]);
  const ownKeys = valuesByClass(
    rows,
    comparisons.map((one) => one.own),
    own,
  );
  const { from, to } = stretchesOf(comparisons, ownKeys, unsortedKeys.map(sorted), [ownCount, otherCount]);
  const pairs = to.reduce((total, end, i) => total + Math.max(0, end - from[i]), 0);
  if (pairs > MOST_PAIRS) throw tooManyPairs(pairs);

  const key = vectorOf(nodes);
  const planned = plans.get(key) ?? planFor(pieces);
  plans.set(key, planned);
  const { plan, ownValues, otherValues, factors, offsets } = planned;
  const weights = weightsFor(nodes[0].op, rows.table);
  const totals = factors.map(() => new Float64Array(otherCount));
  rows.scan(factors, (outputs, first, n) => {
    for (const [k, total] of totals.entries())
      addToBuckets(total, other.ofRow.subarray(first, first + n), weights.subarray(first, first + n), [outputs[k]]);
  });
  const all = [...valuesByClass(rows, otherValues, other), ...totals].map(sorted);
  const columns = plan.program.columns.map(({ name }) => all[Number(name)]);
  const ofOwn = valuesByClass(rows, ownValues, own);

  const width = pieces.length;
  const sums = new Float64Array(ownCount * width);
  const point = new Float64Array(ownValues.length);
  for (let i = 0; i < ownCount; i++) {
    rows.progress((i + 1) / ownCount);
    const length = to[i] - from[i];
    if (length <= 0) continue;
    for (let k = 0; k < point.length; k++) point[k] = ofOwn[k][i];
    const stretch = columns.map((column) => column.subarray(from[i], to[i]));
    const found = machineFor(plan.program, plan.inputs(point), length).run(stretch, 0, length);
    for (let k = 0; k < width; k++) sums[i * width + k] = found[offsets[k]];
  }
  return pieces.map((_, k) => lookUpColumn(sums, own.ofRow, width, k));
}
