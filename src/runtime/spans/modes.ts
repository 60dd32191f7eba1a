// The mode of each group's random effects given its rows, and the curvature there. Quadrature is centred and scaled by these.

import { range } from "../../base/arrays.ts";
import type { Groups } from "../../data/groups.ts";
import type { Chunks } from "../../data/store.ts";
import { slopesIn } from "../../tensor/columns.ts";
import type { CallNode, Node, Scalar } from "../../tensor/node.ts";
import { lookUpColumn } from "./buckets.ts";
import { totalsByGroup } from "./groups.ts";
import type { Rows } from "./rows.ts";

/** One integral: a row's log-likelihood, the groups, and the random effects that each draws. */
export interface Integral {
  readonly loglik: Scalar;
  readonly groups: Groups;
  readonly effects: readonly CallNode[];
}

export interface Modes {
  /** For each effect, its value in each group. */
  readonly centres: readonly Float64Array[];
  /** For each group, the log-likelihood less |u|^2 / 2 at its centre. */
  readonly peaks: Float64Array;
  /** For each group in turn, row by row, the lower Cholesky factor of minus the Hessian of that. */
  readonly factors: Float64Array;
}

/** Newton's method takes about five steps, and halving an overshoot of an exponential takes some more. */
const MOST_STEPS = 60;

/** The squared length of a step, in the posterior's standard deviations, below which a centre is as good as any. */
const NEGLIGIBLE_STEP = 1e-6;

/** The prior alone has a curvature of 1. A posterior that is far flatter than that is not concave enough to scale a rule by. */
const LEAST_PIVOT = 0.01;

/** The rows, with each effect at its group's value. */
export function atEffects(rows: Rows, { effects, groups }: Integral, values: readonly Float64Array[]): Rows {
  return rows.drawing(new Map<Node, Chunks>(effects.map((effect, k) => [effect, lookUpColumn(values[k], groups.ids)])));
}

/** Writes the factor of I - H for group g, where `hessian` lists H's lower triangle. A pivot that is too small is taken as 1. */
function factorise(factors: Float64Array, g: number, size: number, hessian: readonly Float64Array[]): void {
  const start = g * size * size;
  let entry = 0;
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let value = +(i === j) - hessian[entry++][g];
      for (let k = 0; k < j; k++) value -= factors[start + i * size + k] * factors[start + j * size + k];
      if (i === j) factors[start + i * size + i] = value > LEAST_PIVOT ? Math.sqrt(value) : 1;
      else factors[start + i * size + j] = value / factors[start + j * size + j];
    }
  }
}

/** Replaces x by L'^-1 x, for group g's factor L. */
export function solveUpper(factors: Float64Array, g: number, x: Float64Array): void {
  const size = x.length;
  const start = g * size * size;
  for (let i = size - 1; i >= 0; i--) {
    for (let k = i + 1; k < size; k++) x[i] -= factors[start + k * size + i] * x[k];
    x[i] /= factors[start + i * size + i];
  }
}

/** Replaces x by L^-1 x, and returns the square of its length. */
function solveLower(factors: Float64Array, g: number, x: Float64Array): number {
  const size = x.length;
  const start = g * size * size;
  let squares = 0;
  for (let i = 0; i < size; i++) {
    for (let k = 0; k < i; k++) x[i] -= factors[start + i * size + k] * x[k];
    x[i] /= factors[start + i * size + i];
    squares += x[i] * x[i];
  }
  return squares;
}

/** By Newton's method in all groups at once, from 0. A step that does not gain is halved. */
export function modesOf(rows: Rows, integral: Integral): Modes {
  const { loglik, groups, effects } = integral;
  const size = effects.length;
  const slopes = effects.map((effect) => slopesIn([loglik], effect)[0]);
  const curvatures = range(size).flatMap((i) => range(i + 1).map((j) => slopesIn([slopes[i]], effects[j])[0]));

  const centres = effects.map(() => new Float64Array(groups.count));
  const trials = effects.map(() => new Float64Array(groups.count));
  const peaks = new Float64Array(groups.count).fill(Number.NEGATIVE_INFINITY);
  const factors = new Float64Array(groups.count * size * size);
  const isSettled = new Uint8Array(groups.count);
  const step = new Float64Array(size);
  for (let round = 0; round < MOST_STEPS && isSettled.includes(0); round++) {
    const [logliks, ...derivatives] = totalsByGroup(
      atEffects(rows, integral, trials),
      [loglik, ...slopes, ...curvatures],
      groups,
    );
    const hessian = derivatives.slice(size);
    for (let g = 0; g < groups.count; g++) {
      if (isSettled[g]) continue;
      let height = logliks[g];
      for (let k = 0; k < size; k++) height -= trials[k][g] ** 2 / 2;
      if (round > 0 && !(height >= peaks[g])) {
        for (let k = 0; k < size; k++) trials[k][g] = (trials[k][g] + centres[k][g]) / 2;
        continue;
      }
      peaks[g] = height;
      factorise(factors, g, size, hessian);
      for (let k = 0; k < size; k++) {
        centres[k][g] = trials[k][g];
        step[k] = derivatives[k][g] - trials[k][g];
      }
      isSettled[g] = +!(solveLower(factors, g, step) > NEGLIGIBLE_STEP && Number.isFinite(height));
      solveUpper(factors, g, step);
      if (!isSettled[g]) for (let k = 0; k < size; k++) trials[k][g] += step[k];
    }
  }
  return { centres, peaks, factors };
}

/** Whether in every group each effect's centre and scale differ between the two by no more than a share of that scale. */
export function areAlike(a: Modes, b: Modes, share: number): boolean {
  const size = a.centres.length;
  for (let g = 0; g < a.peaks.length; g++) {
    for (let k = 0; k < size; k++) {
      const pivot = (g * size + k) * size + k;
      const shift = (a.centres[k][g] - b.centres[k][g]) * a.factors[pivot];
      const stretch = b.factors[pivot] / a.factors[pivot] - 1;
      if (!(Math.abs(shift) <= share && Math.abs(stretch) <= share)) return false;
    }
  }
  return true;
}
