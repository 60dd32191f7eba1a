// The two sides of a claim, compared in every row at one point.

import { range } from "../base/arrays.ts";
import type { Inference } from "../fit/inference.ts";
import { coarsest } from "../problem/dependence.ts";
import { scan, type Work } from "../runtime/work.ts";
import { explainRows } from "../search/not-finite.ts";
import { sub } from "../tensor/arithmetic.ts";
import { roundingError } from "../tensor/rounding.ts";
import { ratesOf } from "../tensor/summaries.ts";
import type { Sides } from "./sides.ts";
import { Undefined, withSummaries } from "./summary-values.ts";

/** That the right side, with its entries in this order, is `factor` times the left, to within `slack` relatively. */
export interface Relation {
  readonly factor: number;
  readonly slack: number;
  readonly order?: readonly number[];
}

/** One entry's two values, in a row or as means, and the difference that rounding can explain. */
export interface Pair {
  readonly entry: number;
  readonly row?: number;
  readonly left: number;
  readonly right: number;
  readonly allowed: number;
}

export interface Comparison {
  /** The pair that departs most from the relation, if any departs by more than rounding. */
  readonly worst: Pair | undefined;
  /** The pair whose ratio is known best. */
  readonly clearest: Pair | undefined;
  readonly means: readonly Pair[];
}

export const EQUAL: Relation = { factor: 1, slack: 0 };

/** The first-order bound is widened by this, for functions that are good to a few digits in the last place. */
const ROUNDING = 32 * Number.EPSILON;
/** Code that is not ours may round worse than our expression does. */
const FOREIGN = 16;
const BATCH = 1024;

export function departs({ left, right, allowed }: Pair, { factor, slack }: Relation = EQUAL): boolean {
  return Math.abs(right - factor * left) > Math.max(1, Math.abs(factor)) * allowed + slack * Math.abs(right);
}

export function clarity({ left, right, allowed }: Pair): number {
  return Math.min(Math.abs(left), Math.abs(right)) / allowed;
}

/**
 * Bounds compound through inverses until they would allow any difference. So a side that is itself known to seven
 * digits must be matched to six.
 */
function capOf(value: number, error: number): number {
  return Math.abs(value) > 1e7 * ROUNDING * error ? 1e-6 * Math.abs(value) : Number.POSITIVE_INFINITY;
}

function* batches(size: number, most: number): Generator<number[]> {
  for (let first = 0; first < size; first += most) yield range(Math.min(most, size - first)).map((k) => first + k);
}

export function* compare(
  sides: Sides,
  relation: Relation,
  parameters: Float64Array,
  inference: Inference,
): Work<Comparison> {
  const { problem } = inference;
  const theta = yield* withSummaries(sides.summaries, parameters, inference);
  const code = sides.code?.(theta);
  const margin = ROUNDING * (code || sides.rootOnly === "numbers" ? FOREIGN : 1);
  const hasInverse = sides.summaries.some(({ kind }) => kind === "inverse");
  const means: Pair[] = [];
  let [worst, clearest]: (Pair | undefined)[] = [];
  let [mostGap, mostClarity] = [0, 0];
  for (const batch of batches(sides.left.length, BATCH)) {
    const places = batch.map((entry) => relation.order?.[entry] ?? entry);
    const values = batch.flatMap((entry, k) => [sides.left[entry], sides.right[places[k]]]);
    const totals = new Float64Array(3 * batch.length);
    let fault: number | undefined;
    yield* scan([...values, ...values.map(roundingError), problem.sample.weights.total], theta, (outputs, first, n) => {
      const tile = new Float64Array(totals.length);
      for (let i = 0; i < n; i++) {
        const given = code?.(first + i);
        const weight = outputs[2 * values.length][i];
        for (let k = 0; k < batch.length; k++) {
          const left = outputs[2 * k][i];
          const right = given ? given[places[k]] : outputs[2 * k + 1][i];
          if (!Number.isFinite(left + right)) fault ??= first + i;
          const size = Math.abs(left) + Math.abs(right);
          const [leftError, rightError] = [outputs[values.length + 2 * k][i], outputs[values.length + 2 * k + 1][i]];
          const error = Number.isFinite(leftError + rightError) ? leftError + rightError + size : size;
          const most = hasInverse
            ? Math.min(capOf(left, leftError), capOf(right, rightError))
            : Number.POSITIVE_INFINITY;
          const allowed = Math.min(margin * error, most) + (sides.tolerance * size) / 2 + 1e-300;
          const pair = { entry: batch[k], row: first + i, left, right, allowed };
          const gap = Math.abs(right - left) / allowed;
          if (departs(pair, relation) && (!worst || gap > mostGap)) [worst, mostGap] = [pair, gap];
          if (clarity(pair) > mostClarity) [clearest, mostClarity] = [pair, clarity(pair)];
          tile[3 * k] += weight * left;
          tile[3 * k + 1] += weight * right;
          tile[3 * k + 2] += weight * allowed;
        }
      }
      for (let k = 0; k < tile.length; k++) totals[k] += tile[k];
    });
    if (fault !== undefined) {
      const found = yield* explainRows(values, theta, problem);
      throw new Undefined(found?.text ?? `the right side is not finite on ${problem.sample.table.place(fault)}`);
    }
    for (const [k, entry] of batch.entries()) {
      const [left, right, allowed] = totals.subarray(3 * k, 3 * k + 3).map((total) => total / problem.sample.n);
      means.push({ entry, left, right, allowed: 4 * allowed });
    }
  }
  return { worst, clearest, means };
}

/** For each entry, the difference of the means over its standard error, with the parameters taken as fixed. */
export function* zScores(sides: Sides, means: readonly Pair[], inference: Inference): Work<number[]> {
  const { weights, n, dependence } = inference.problem.sample;
  const clusters = coarsest(dependence);
  const theta = yield* withSummaries(sides.summaries, inference.theta, inference);
  const code = sides.code?.(theta);
  const gaps = sides.left.map((left, k) => sub(sides.right[k], left));
  // A mean inside the claim is noisy too, by as much as each row departs from it.
  const noise = ratesOf(
    gaps,
    () => 0,
    ({ kind, input, nodes }) => nodes.map((node, k) => (kind === "mean" ? sub(input[k], node) : 0)),
  );
  const scores: number[] = [];
  for (const batch of batches(gaps.length, clusters ? Math.ceil(2 ** 22 / clusters.count) : BATCH)) {
    const squares = new Float64Array(batch.length);
    const totals = batch.map(() => new Float64Array(clusters?.count ?? 0));
    yield* scan(
      [weights.total, weights.sampling, ...batch.flatMap((entry) => [gaps[entry], noise[entry]])],
      theta,
      (outputs, first, rows) => {
        for (let i = 0; i < rows; i++) {
          const given = code?.(first + i);
          for (const [k, entry] of batch.entries()) {
            const centred =
              outputs[2 + 2 * k][i] +
              (given?.[entry] ?? 0) -
              (means[entry].right - means[entry].left) +
              outputs[3 + 2 * k][i];
            if (clusters) totals[k][clusters.ids[first + i]] += outputs[0][i] * centred;
            else squares[k] += outputs[0][i] * outputs[1][i] * centred ** 2;
          }
        }
      },
    );
    for (const [k, entry] of batch.entries()) {
      const pair = means[entry];
      const total = clusters
        ? totals[k].reduce((sum, u) => sum + u * u, 0) * (clusters.count / (clusters.count - 1))
        : squares[k];
      const error = Math.sqrt(total) / n;
      scores.push(departs(pair) ? Math.abs(pair.right - pair.left) / (error > pair.allowed ? error : 0) : 0);
    }
  }
  return scores;
}
