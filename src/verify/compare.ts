// The two sides of a claim, compared in every row at one point of the parameters. How far they may differ comes from a
// running error analysis of each side (tensor/rounding.ts), so the tolerance follows cancellation and has no units.

import { range } from "../base/arrays.ts";
import type { Inference } from "../fit/inference.ts";
import { coarsest } from "../problem/dependence.ts";
import { scan, type Work } from "../runtime/work.ts";
import { explainRows } from "../search/not-finite.ts";
import { sub } from "../tensor/arithmetic.ts";
import { roundingError } from "../tensor/rounding.ts";
import { ratesOf } from "../tensor/summaries.ts";
import type { Sides } from "./sides.ts";
import { UndefinedClaim, withSummaries } from "./summary-values.ts";

/** The hypothesis that right = factor * left. */
export interface Relation {
  readonly factor: number;
  /** The relative error of `factor`, if it was estimated from the two sides. */
  readonly slack: number;
  /** For each entry of the left side, the entry of the right that it is compared with. By default it is the same. */
  readonly order?: readonly number[];
}

/** One entry of the two sides: their values in one row, or their means. */
export interface Pair {
  readonly entry: number;
  readonly left: number;
  readonly right: number;
  /** The largest difference between the two that rounding, or the claim's own tolerance, can explain. */
  readonly allowed: number;
}

export interface Comparison {
  /** Whether the relation holds for every entry in every row. */
  readonly holdsInRows: boolean;
  /** The pair, among all rows, whose ratio is known best. There is none if each has a side that is 0. */
  readonly clearest: Pair | undefined;
  /** The weighted means of each entry. */
  readonly means: readonly Pair[];
}

export const EQUAL: Relation = { factor: 1, slack: 0 };

/**
 * What one unit of the error bound is worth. The bound takes each operation to be correctly rounded, and special
 * functions are off by a few units in the last place, so this is well above the machine's precision.
 */
const ROUNDING_UNIT = 32 * Number.EPSILON;
/** The user's own code or numbers have no error bound, and may round worse than the engine. They get this much more. */
const FOREIGN_WIDENING = 16;
/** Summing over the rows adds rounding of its own, so means get this many times the mean of the rows' allowances. */
const MEAN_WIDENING = 4;
/** Keeps an allowance above 0 where both sides are 0, so that it can be divided by. */
const LEAST_ALLOWANCE = 1e-300;

/**
 * Error bounds compound through inverses until they would allow any difference. So in a claim with an inverse, a side
 * that is itself known to seven digits must be matched to six, however loose the other side's bound is.
 */
const WELL_KNOWN = 1e7;
const WELL_KNOWN_TOLERANCE = 1e-6;

/** A pass over the rows takes at most this many entries of a claim, which bounds the size of its program. */
const ENTRIES_PER_PASS = 1024;
/** With clusters, a pass holds a total for each entry and cluster, and about this many at most: 32 MiB. */
const MOST_CLUSTER_TOTALS = 2 ** 22;

/** Whether the pair breaks the relation by more than rounding can explain. */
export function departs({ left, right, allowed }: Pair, { factor, slack }: Relation = EQUAL): boolean {
  return Math.abs(right - factor * left) > Math.max(1, Math.abs(factor)) * allowed + slack * Math.abs(right);
}

/** How far the smaller side stands above rounding. The ratio of the sides is known to about one part in this many. */
export function signalToNoise({ left, right, allowed }: Pair): number {
  return Math.min(Math.abs(left), Math.abs(right)) / allowed;
}

/** The most that the other side may differ from this one, by the rule at `WELL_KNOWN`. */
function capOf(value: number, error: number): number {
  const isWellKnown = Math.abs(value) > WELL_KNOWN * ROUNDING_UNIT * error;
  return isWellKnown ? WELL_KNOWN_TOLERANCE * Math.abs(value) : Number.POSITIVE_INFINITY;
}

/** Makes the function that gives a pair's `allowed`, from the two values and their error bounds. */
function allowanceFor(sides: Sides): (left: number, right: number, leftError: number, rightError: number) => number {
  const isForeign = sides.code !== undefined || sides.rootOnly === "numbers";
  const unit = ROUNDING_UNIT * (isForeign ? FOREIGN_WIDENING : 1);
  const hasInverse = sides.summaries.some(({ kind }) => kind === "inverse");
  return (left, right, leftError, rightError) => {
    const size = Math.abs(left) + Math.abs(right);
    // A bound is made of derivatives, so it can be infinite where the value is not, as for sqrt at 0.
    const error = Number.isFinite(leftError + rightError) ? leftError + rightError + size : size;
    const cap = hasInverse ? Math.min(capOf(left, leftError), capOf(right, rightError)) : Number.POSITIVE_INFINITY;
    return Math.min(unit * error, cap) + (sides.tolerance * size) / 2 + LEAST_ALLOWANCE;
  };
}

/** 0, 1, ..., size - 1, in runs of at most so many. */
function* batches(size: number, most: number): Generator<number[]> {
  for (let first = 0; first < size; first += most) yield range(Math.min(most, size - first)).map((k) => first + k);
}

/** Tests a relation between the sides at these parameters. It throws `UndefinedClaim` if a side is not finite there. */
export function* compare(
  sides: Sides,
  relation: Relation,
  parameters: Float64Array,
  inference: Inference,
): Work<Comparison> {
  const { problem } = inference;
  const { weights, table, n } = problem.sample;
  const theta = yield* withSummaries(sides.summaries, parameters, inference);
  const code = sides.code?.(theta);
  const allowanceOf = allowanceFor(sides);
  const means: Pair[] = [];
  let holdsInRows = true;
  let clearest: Pair | undefined;
  let bestSignal = 0;
  for (const batch of batches(sides.left.length, ENTRIES_PER_PASS)) {
    const rightEntries = batch.map((entry) => relation.order?.[entry] ?? entry);
    // The sides alternate: left, right, left, right. Their error bounds follow in the same order, and then the weight.
    const values = batch.flatMap((entry, k) => [sides.left[entry], sides.right[rightEntries[k]]]);
    const expressions = [...values, ...values.map(roundingError), weights.total];
    // Each entry has three weighted totals: of the left side, of the right side and of the allowance.
    const totals = new Float64Array(3 * batch.length);
    let firstUndefinedRow: number | undefined;
    yield* scan(expressions, theta, (outputs, firstRow, rowCount) => {
      const errors = outputs.slice(values.length);
      const rowWeights = outputs[2 * values.length];
      // Each tile of rows is summed apart, which rounds less than one long sum does.
      const tileTotals = new Float64Array(totals.length);
      for (let i = 0; i < rowCount; i++) {
        const fromCode = code?.(firstRow + i);
        const weight = rowWeights[i];
        for (let k = 0; k < batch.length; k++) {
          const left = outputs[2 * k][i];
          const right = fromCode ? fromCode[rightEntries[k]] : outputs[2 * k + 1][i];
          if (!Number.isFinite(left + right)) firstUndefinedRow ??= firstRow + i;
          const allowed = allowanceOf(left, right, errors[2 * k][i], errors[2 * k + 1][i]);
          const pair = { entry: batch[k], left, right, allowed };
          if (departs(pair, relation)) holdsInRows = false;
          const signal = signalToNoise(pair);
          if (signal > bestSignal) {
            clearest = pair;
            bestSignal = signal;
          }
          tileTotals[3 * k] += weight * left;
          tileTotals[3 * k + 1] += weight * right;
          tileTotals[3 * k + 2] += weight * allowed;
        }
      }
      for (let k = 0; k < totals.length; k++) totals[k] += tileTotals[k];
    });
    if (firstUndefinedRow !== undefined) {
      // If the engine's own expressions are all finite, the fault is in the user's code.
      const cause = yield* explainRows(values, theta, problem);
      throw new UndefinedClaim(cause?.text ?? `the right side is not finite on ${table.place(firstUndefinedRow)}`);
    }
    for (const [k, entry] of batch.entries()) {
      const [left, right, allowed] = totals.subarray(3 * k, 3 * k + 3).map((total) => total / n);
      means.push({ entry, left, right, allowed: MEAN_WIDENING * allowed });
    }
  }
  return { holdsInRows, clearest, means };
}

/** The difference of the means in standard errors. It is infinite if they differ and the noise is only rounding. */
function zScore(means: Pair, stdError: number): number {
  if (!departs(means)) return 0;
  return stdError > means.allowed ? Math.abs(means.right - means.left) / stdError : Number.POSITIVE_INFINITY;
}

/**
 * A paired z test for each entry: the mean of right - left over its standard error, with the parameters taken as fixed.
 * The variance is the sum of squared influence values, or with G clusters G / (G - 1) times that of their totals.
 */
export function* zScores(sides: Sides, means: readonly Pair[], inference: Inference): Work<number[]> {
  const { weights, n, dependence } = inference.problem.sample;
  const clusters = coarsest(dependence);
  const theta = yield* withSummaries(sides.summaries, inference.theta, inference);
  const code = sides.code?.(theta);
  const differences = sides.left.map((left, k) => sub(sides.right[k], left));
  // A mean inside the claim is an estimate too. A row's influence on mean(x) is x - mean(x), and the delta method
  // carries that to the difference.
  const influencesThroughMeans = ratesOf(
    differences,
    () => 0,
    ({ kind, input, nodes }) => nodes.map((node, k) => (kind === "mean" ? sub(input[k], node) : 0)),
  );
  const scores: number[] = [];
  const batchSize = clusters ? Math.ceil(MOST_CLUSTER_TOTALS / clusters.count) : ENTRIES_PER_PASS;
  for (const batch of batches(differences.length, batchSize)) {
    const sumsOfSquares = new Float64Array(batch.length);
    const clusterTotals = batch.map(() => new Float64Array(clusters?.count ?? 0));
    const values = batch.flatMap((entry) => [differences[entry], influencesThroughMeans[entry]]);
    yield* scan([weights.total, weights.sampling, ...values], theta, (allOutputs, firstRow, rowCount) => {
      const [totalWeights, samplingWeights, ...outputs] = allOutputs;
      for (let i = 0; i < rowCount; i++) {
        const fromCode = code?.(firstRow + i);
        for (const [k, entry] of batch.entries()) {
          // If the right side is code, its expression is 0, and what the code returns is added here.
          const difference = outputs[2 * k][i] + (fromCode?.[entry] ?? 0);
          const meanDifference = means[entry].right - means[entry].left;
          const influence = difference - meanDifference + outputs[2 * k + 1][i];
          if (clusters) clusterTotals[k][clusters.ids[firstRow + i]] += totalWeights[i] * influence;
          // The total weight holds the frequency, so a sampling weight enters squared and a frequency once.
          else sumsOfSquares[k] += totalWeights[i] * samplingWeights[i] * influence ** 2;
        }
      }
    });
    for (const [k, entry] of batch.entries()) {
      const varianceOfTotal = clusters
        ? clusterTotals[k].reduce((sum, total) => sum + total * total, 0) * (clusters.count / (clusters.count - 1))
        : sumsOfSquares[k];
      scores.push(zScore(means[entry], Math.sqrt(varianceOfTotal) / n));
    }
  }
  return scores;
}
