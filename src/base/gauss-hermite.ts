// Gauss-Hermite rules for means over independent standard normals, in rising order of accuracy.

import { memo, range } from "./arrays.ts";

export interface Rule {
  /** Each point has a coordinate for each normal. */
  readonly points: readonly (readonly number[])[];
  readonly logWeights: readonly number[];
}

/** The most normals that one integral may be over. */
export const MOST_DIMENSIONS = 4;

/** The points along each axis. Each order has about 1.4 times those of the last, which takes digits off a smooth integrand's error. */
const ORDERS = [3, 5, 8, 12, 17, 24, 34, 48, 68, 96, 136, 192];

/** Each point costs a pass over the rows, so a larger grid than this is not tried. */
const LARGEST_GRID = 5000;

/** A grid's corners are left out beyond its axes' reach, but never within this radius, where the density is over 1e-14 of its peak. */
const LEAST_RADIUS = 8;

/** Halving an interval of under 1 this often leaves only rounding. */
const BISECTIONS = 54;

/** The orthonormal Hermite polynomial of this degree at z, and the sum of the squares of those below it. */
function hermite(degree: number, z: number): { value: number; squares: number } {
  let before = 0;
  let value = 1;
  let squares = 0;
  for (let k = 0; k < degree; k++) {
    squares += value * value;
    const next = (z * value - Math.sqrt(k) * before) / Math.sqrt(k + 1);
    before = value;
    value = next;
  }
  return { value, squares };
}

/** The polynomial's roots lie within 2 sqrt(order) of 0, and over pi / sqrt(order + 1/2) apart, so steps of a third of that find each. */
function rootsOf(order: number): number[] {
  const signAt = (z: number): number => Math.sign(hermite(order, z).value);
  const step = 1 / Math.sqrt(order + 1);
  const positive: number[] = [];
  for (let from = step / 2; from < 2 * Math.sqrt(order); from += step) {
    let low = from;
    let high = from + step;
    const sign = signAt(low);
    if (sign === signAt(high) || sign === 0) continue;
    for (let k = 0; k < BISECTIONS; k++) {
      const middle = (low + high) / 2;
      if (signAt(middle) === sign) low = middle;
      else high = middle;
    }
    positive.push(high);
  }
  return [...positive.map((z) => -z).reverse(), ...(order % 2 === 1 ? [0] : []), ...positive];
}

function productRule(order: number, dimensions: number): Rule {
  const roots = rootsOf(order);
  const logWeights = roots.map((z) => -Math.log(hermite(order, z).squares));
  let grid: number[][] = [[]];
  for (let axis = 0; axis < dimensions; axis++) grid = grid.flatMap((start) => range(order).map((k) => [...start, k]));
  const radius = Math.max(LEAST_RADIUS, roots[order - 1]);
  const kept = grid.filter((positions) => Math.hypot(...positions.map((k) => roots[k])) <= radius);
  return {
    points: kept.map((positions) => positions.map((k) => roots[k])),
    logWeights: kept.map((positions) => positions.reduce((total, k) => total + logWeights[k], 0)),
  };
}

const rules = new Map<string, Rule>();

/** The rules to try in turn. How far one's answer is from the last one's bounds its error. */
export function* rulesFor(dimensions: number): Generator<Rule> {
  for (const order of ORDERS) {
    if (order ** dimensions > LARGEST_GRID) return;
    yield memo(rules, `${order} ${dimensions}`, () => productRule(order, dimensions));
  }
}

/** Two rules that agree to this share of the integrand's mean size leave no error that a standard error could show. */
const SETTLED = 1e-9;

/** If the last two rules differ by more than this share, the mean is not known well enough to report. */
const USABLE = 1e-5;

/**
 * The means of `size` functions over the normals. `valuesAt` gives all of them at one point. A mean on which the rules do not
 * agree, as that of a step, is NaN.
 */
export function expectations(
  dimensions: number,
  size: number,
  valuesAt: (point: readonly number[]) => ArrayLike<number>,
): Float64Array {
  let means = new Float64Array(size).fill(Number.POSITIVE_INFINITY);
  let changes = means;
  for (const { points, logWeights } of rulesFor(dimensions)) {
    const totals = new Float64Array(size);
    const magnitudes = new Float64Array(size);
    for (const [q, point] of points.entries()) {
      const weight = Math.exp(logWeights[q]);
      const values = valuesAt(point);
      for (let i = 0; i < size; i++) {
        totals[i] += weight * values[i];
        magnitudes[i] += weight * Math.abs(values[i]);
      }
    }
    const before = means;
    const changesBefore = changes;
    changes = totals.map((total, i) => Math.abs(total - before[i]) / magnitudes[i] || 0);
    means = totals;
    // Two small rules can agree by chance, as when neither has a point beyond a step.
    if (
      points.length > ORDERS[1] ** dimensions &&
      changes.every((change, i) => change <= SETTLED && changesBefore[i] <= Math.sqrt(SETTLED))
    )
      break;
  }
  return means.map((mean, i) => (changes[i] > USABLE ? Number.NaN : mean));
}
