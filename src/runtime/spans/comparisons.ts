// Means whose summand joins the two rows only through comparisons. Rows are sorted once, and each mean is then a running sum.

import { firstFailing, lookedUp, type Ranks, ranksOf, ranksOfPairs } from "../../base/ranks.ts";
import type { Chunks } from "../../data/store.ts";
import { type CallNode, isNode, type Scalar, usesParameters, vectorOf } from "../../tensor/node.ts";
import { type Comparison, comparisonOf, type Piece } from "../../tensor/separate.ts";
import { addToBuckets, lookUpColumns, widthFor } from "./buckets.ts";
import { DominanceSums, eventsByGroup, type Order } from "./dominance.ts";
import { arraysOf, constantColumn, perTable, type Rows } from "./rows.ts";
import { weightsFor } from "./weights.ts";

/** How to sum over the rows that meet some comparisons. Each row adds to one bucket, and then reads its sum from one. */
interface Buckets {
  readonly count: number;
  readonly added: Int32Array;
  /** A row that no other meets has -1. */
  readonly read: Int32Array;
  /** Turns the buckets' totals, `width` for each, into the sums that are read. It may do so in place. */
  accumulate(totals: Float64Array, width: number): Float64Array;
}

/** Rows that are equal on some keys. A row whose own keys no row has is in the group -1. */
interface Matches {
  readonly count: number;
  readonly ofSource: Int32Array;
  readonly ofTarget: Int32Array;
}

const knownRanks = perTable<Ranks>();

export function ranksIn(rows: Rows, key: Scalar): Ranks {
  const make = (): Ranks => ranksOf(arraysOf(rows, [key])[0]);
  return isNode(key) && !key.usesParameters ? knownRanks(rows.table, key, make) : make();
}

/** For each of the targets, how many of the sources are below it, or are at most it. Both lists rise. */
function countsBelow(sources: Float64Array, targets: Float64Array, orEqual: boolean): Int32Array {
  const counts = new Int32Array(targets.length);
  let count = 0;
  for (let k = 0; k < targets.length; k++) {
    while (count < sources.length && (sources[count] < targets[k] || (orEqual && sources[count] === targets[k])))
      count++;
    counts[k] = count;
  }
  return counts;
}

function matchesOf(source: Ranks, target: Ranks): Matches {
  const below = countsBelow(source.distinct, target.distinct, false);
  const equal = below.map((place, k) => (source.distinct[place] === target.distinct[k] ? place : -1));
  return { count: source.distinct.length, ofSource: source.ranks, ofTarget: lookedUp(equal, target.ranks) };
}

function matchesOfBoth(a: Matches, b: Matches): Matches {
  return matchesOf(ranksOfPairs(a.ofSource, b.ofSource, b.count), ranksOfPairs(a.ofTarget, b.ofTarget, b.count));
}

function orderOf({ op }: Comparison, source: Ranks, target: Ranks): Order {
  const size = source.distinct.length;
  const below = countsBelow(source.distinct, target.distinct, op === "le" || op === "gt");
  if (op === "lt" || op === "le") return { size, position: source.ranks, bound: lookedUp(below, target.ranks) };
  const reversed = new Int32Array(size).map((_, k) => size - 1 - k);
  const above = below.map((count) => size - count);
  return { size, position: lookedUp(reversed, source.ranks), bound: lookedUp(above, target.ranks) };
}

function addRunning(totals: Float64Array, width: number, from: number, to: number): void {
  for (let at = (from + 1) * width; at < to * width; at++) totals[at] += totals[at - width];
}

function byOneOrder({ size, position, bound }: Order, matches: Matches | undefined): Buckets {
  if (!matches) {
    const accumulate = (totals: Float64Array, width: number): Float64Array => {
      addRunning(totals, width, 0, size);
      return totals;
    };
    const lastBelow = new Int32Array(size + 1).map((_, count) => count - 1);
    return { count: size, added: position.slice(), read: lookedUp(lastBelow, bound), accumulate };
  }
  const { distinct, ranks } = ranksOfPairs(matches.ofSource, position, size);
  const placeOf = (group: number, within: number): number =>
    firstFailing(distinct, (key) => key < group * size + within);
  const starts = new Int32Array(matches.count + 1).map((_, group) => placeOf(group, 0));
  const read = matches.ofTarget.map((group, i) => {
    const end = group < 0 ? 0 : placeOf(group, bound[i]);
    return group >= 0 && end > starts[group] ? end - 1 : -1;
  });
  const accumulate = (totals: Float64Array, width: number): Float64Array => {
    for (let group = 0; group < matches.count; group++) addRunning(totals, width, starts[group], starts[group + 1]);
    return totals;
  };
  return { count: distinct.length, added: ranks, read, accumulate };
}

function bySeveralOrders(orders: readonly Order[], { ofSource, ofTarget }: Matches): Buckets {
  const sources = ofSource.map((group, i) => (orders.some(({ position }) => position[i] < 0) ? -1 : group));
  const targets = ofTarget.map((group, i) => (orders.some(({ bound }) => bound[i] < 0) ? -1 : group));
  const groups = eventsByGroup(orders[0], sources, targets);
  const accumulate = (totals: Float64Array, width: number): Float64Array => {
    const sums = new Float64Array(totals.length);
    const dominance = new DominanceSums(totals, sums, width, orders[orders.length - 1]);
    for (const events of groups) dominance.add(events, orders.slice(1, -1));
    return sums;
  };
  const added = sources.map((_, i) => i);
  return { count: added.length, added, read: added.slice(), accumulate };
}

/** Three more buckets follow the others: for sources whose key is missing, and for targets that read 0 or NaN. */
const UNKNOWN = 0;
const EMPTY = 1;
const MISSING = 2;
const SPARE_BUCKETS = 3;

function bucketsOf(rows: Rows, comparisons: readonly Comparison[]): Buckets {
  const sources = comparisons.map(({ other }) => ranksIn(rows, other));
  const targets = comparisons.map(({ own }) => ranksIn(rows, own));
  const equalities = comparisons.flatMap(({ op }, k) => (op === "eq" ? matchesOf(sources[k], targets[k]) : []));
  const orders = comparisons.flatMap((one, k) => (one.op === "eq" ? [] : orderOf(one, sources[k], targets[k])));
  const matches = equalities.length > 0 ? equalities.reduce(matchesOfBoth) : undefined;

  const everyRow = (): Matches => {
    const zeros = new Int32Array(rows.table.rowCount);
    return { count: 1, ofSource: zeros, ofTarget: zeros };
  };
  const byMatches = ({ count, ofSource, ofTarget }: Matches): Buckets => ({
    count,
    added: ofSource.slice(),
    read: ofTarget.slice(),
    accumulate: (totals) => totals,
  });
  let buckets: Buckets;
  if (orders.length === 0) buckets = byMatches(matches ?? everyRow());
  else if (orders.length === 1) buckets = byOneOrder(orders[0], matches);
  else buckets = bySeveralOrders(orders, matches ?? everyRow());

  const { count, added, read } = buckets;
  for (let i = 0; i < read.length; i++) if (read[i] < 0) read[i] = count + EMPTY;
  for (const { ranks } of sources)
    for (let i = ranks.indexOf(-1); i >= 0; i = ranks.indexOf(-1, i + 1)) added[i] = count + UNKNOWN;
  for (const { ranks } of targets)
    for (let i = ranks.indexOf(-1); i >= 0; i = ranks.indexOf(-1, i + 1)) read[i] = count + MISSING;
  return buckets;
}

const knownBuckets = perTable<Buckets>();

/** A row of no weight adds nothing, even where its value is not finite. */
function weightedSum(values: Float64Array, weights: Float64Array): number {
  let total = 0;
  for (let i = 0; i < weights.length; i++) if (weights[i] !== 0) total += weights[i] * values[i];
  return total;
}

/** The columns of sums over all the rows, which are the same in each. */
function plainSums(rows: Rows, summands: readonly Scalar[], weights: Float64Array): Chunks[] {
  const totals = summands.map(() => 0);
  rows.scan(summands, (outputs, first, n) => {
    const ofTile = weights.subarray(first, first + n);
    for (let k = 0; k < totals.length; k++) totals[k] += weightedSum(outputs[k], ofTile);
  });
  return totals.map((total) => constantColumn(total, rows.table.rowCount));
}

/** The columns of means, or of counts, whose pieces have the same comparisons and no joint part. */
export function runningSums(rows: Rows, nodes: readonly CallNode[], pieces: readonly Piece[]): Chunks[] {
  const { comparisons } = pieces[0];
  const summands = pieces.map(({ other }) => other);
  const weights = weightsFor(nodes[0].op, rows.table);
  if (comparisons.length === 0) return plainSums(rows, summands, weights);
  const tests = comparisons.map(comparisonOf);
  const make = (): Buckets => bucketsOf(rows, comparisons);
  const { count, added, read, accumulate } = tests.some(usesParameters)
    ? make()
    : knownBuckets(rows.table, vectorOf(tests), make);

  const width = widthFor(pieces.length);
  const totals = new Float64Array((count + SPARE_BUCKETS) * width);
  rows.scan(summands, (outputs, first, n) =>
    addToBuckets(totals, added.subarray(first, first + n), weights.subarray(first, first + n), outputs),
  );
  const sums = accumulate(totals, width);
  sums.fill(Number.NaN, (count + MISSING) * width);
  for (const k of pieces.keys()) {
    // A row that has a value but no key may or may not count for any other.
    if (totals[(count + UNKNOWN) * width + k] !== 0)
      for (let at = k; at < sums.length; at += width) sums[at] = Number.NaN;
  }
  return lookUpColumns(sums, read, pieces.length);
}
