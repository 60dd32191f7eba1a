// The sampling noise of a claim's sides, from how they move over the reweighted samples.
import { allFinite } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { rowValues } from "../runtime/probe.ts";
import { run, scan } from "../runtime/work.ts";
import { sub } from "../tensor/arithmetic.ts";
import { evaluator } from "../tensor/evaluate.ts";
import { type Scalar, usesMeans } from "../tensor/node.ts";
import { inSecondCopy } from "../tensor/second-copy.ts";
import { meansOf, type Neighbourhood, type Point, REWEIGHTING } from "./points.ts";
import type { Sides } from "./sides.ts";
import { UndefinedClaim, withSummaries } from "./summary-values.ts";

/** With fewer reweightings than this at which the claim has a value, its noise is not known. */
const LEAST_REWEIGHTINGS = 48;

/** The means of a claim's sides at one point. `extra` are those of further expressions in the same summaries. */
export interface Means {
  readonly left: ArrayLike<number>;
  readonly right: ArrayLike<number>;
  readonly extra: ArrayLike<number>;
}

/** What `read` gives at each reweighting where it has a value, or nothing if too few have. */
export function overReweightings<T>(near: Neighbourhood, read: (point: Point) => T | undefined): T[] {
  const readings: T[] = [];
  for (const point of near.reweightings()) {
    try {
      const reading = read(point);
      if (reading !== undefined) readings.push(reading);
    } catch (error) {
      if (!(error instanceof UndefinedClaim || error instanceof SolveError)) throw error;
    }
  }
  return readings.length < LEAST_REWEIGHTINGS ? [] : readings;
}

/** The standard error of a statistic, from its values at the reweightings. It is NaN if there are none. */
export function noiseOf(values: readonly number[]): number {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  return values.length === 0 ? Number.NaN : Math.sqrt(squares / (values.length - 1)) / REWEIGHTING;
}

/** The weighted means of what the user's code returns. */
function meansOfCode(code: (row: number) => readonly number[], sides: Sides, { sample, theta }: Point): number[] {
  if (!sides.variesByRow) return [...code(0)];
  const means = sides.left.map(() => 0);
  const work = scan([sample.weights.total], theta, ([weights], firstRow, rowCount) => {
    for (let i = 0; i < rowCount; i++)
      for (const [k, value] of code(firstRow + i).entries()) means[k] += (weights[i] * value) / sample.n;
  });
  run(work, sample.table);
  return means;
}

/** The means at a point, or undefined if they are not finite. */
export function meansAt(sides: Sides, extra: readonly Scalar[], point: Point): Means | undefined {
  const theta = withSummaries(sides.summaries, sides.stack, point);
  const all = [...sides.left, ...sides.right, ...extra];
  const means = sides.variesByRow
    ? meansOf(all, { theta, sample: point.sample })
    : Float64Array.from(all.map(evaluator(all)(theta)));
  const size = sides.left.length;
  const right = sides.code ? meansOfCode(sides.code(theta), sides, point) : means.subarray(size, 2 * size);
  if (!allFinite(means.subarray(0, size)) || !allFinite(right)) return undefined;
  return { left: means.subarray(0, size), right, extra: means.subarray(2 * size) };
}

/** For each entry, weighted means of squares over the rows at one point. */
export interface Squares {
  readonly left: Float64Array;
  readonly right: Float64Array;
  /** Of right - left. */
  readonly gap: Float64Array;
  /** Of how far each row's gap has moved from what it is at the root. */
  readonly move: Float64Array;
}

/** Makes the function that gives those at any point. */
export function squaresReader(sides: Sides, root: Point): (point: Point) => Squares {
  const { left, right, summaries, stack } = sides;
  const atRoot = withSummaries(summaries, stack, root);
  const codeAtRoot = sides.code?.(atRoot);
  const gaps = left.map((x, k) => sub(right[k], x));
  // A mean over other rows takes the weights of the pass that it is in, so such gaps are held from a pass at the root.
  const heldGaps = gaps.some(usesMeans) ? rowValues(gaps, atRoot, root.sample.table) : undefined;
  const gapsAtRoot = heldGaps ? gaps.map(() => 0) : inSecondCopy(gaps, atRoot.length);
  const size = left.length;
  return (point) => {
    const { weights, table, n } = point.sample;
    const theta = withSummaries(summaries, stack, point);
    const code = sides.code?.(theta);
    const zeros = (): Float64Array => new Float64Array(size);
    const squares = { left: zeros(), right: zeros(), gap: zeros(), move: zeros() };
    const expressions = [...left, ...right, ...gapsAtRoot, weights.total];
    const work = scan(expressions, Float64Array.from([...theta, ...atRoot]), (outputs, firstRow, rowCount) => {
      for (let i = 0; i < rowCount; i++) {
        // If the right side is code, its expression is 0, and what the code returns is added here.
        const fromCode = code?.(firstRow + i);
        const fromCodeAtRoot = codeAtRoot?.(firstRow + i);
        const weight = outputs[3 * size][i] / n;
        for (let k = 0; k < size; k++) {
          const leftValue = outputs[k][i];
          const rightValue = outputs[size + k][i] + (fromCode?.[k] ?? 0);
          const gapAtRoot = (heldGaps?.[k][firstRow + i] ?? outputs[2 * size + k][i]) + (fromCodeAtRoot?.[k] ?? 0);
          squares.left[k] += weight * leftValue ** 2;
          squares.right[k] += weight * rightValue ** 2;
          squares.gap[k] += weight * (rightValue - leftValue) ** 2;
          squares.move[k] += weight * (rightValue - leftValue - gapAtRoot) ** 2;
        }
      }
    });
    run(work, table);
    return squares;
  };
}
