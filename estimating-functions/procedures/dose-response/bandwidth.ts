// The bandwidth by cross-validation, plain or one-sided (Hart and Yi 1998).
import { DataError } from "../../../src/index.ts";
import { doseOfRank, firstFailing, type Rows } from "./doses.ts";

/** What carries a one-sided local-linear bandwidth to the two-sided one, for the Epanechnikov kernel. */
const ONE_SIDED = 0.5371336307;
const LEAST_ROWS = 3;

export interface Smoothing extends Rows {
  /** The response, and each row's weight in a local fit apart from the kernel, its count and its sampling weight. */
  readonly y: Float64Array;
  readonly w: Float64Array;
}

interface Validation {
  readonly isOneSided: boolean;
  readonly isLinear: boolean;
  /** The positions of the rows that are scored, from and up to. */
  readonly scored: readonly [number, number];
}

/** Running totals over some rows of the count, of w x^p for p up to 4, and of w y x^p for p up to 3. */
function runningTotals(
  { doses, counts, weights, y, w }: Smoothing,
  from: number,
  to: number,
  centre: number,
  h: number,
): Float64Array {
  const totals = new Float64Array(10 * (to - from + 1));
  for (let i = from, at = 0; i < to; i++, at += 10) {
    totals[at + 10] = totals[at] + counts[i];
    for (let p = 0, term = counts[i] * weights[i] * w[i]; p < 5; p++, term *= (doses[i] - centre) / h) {
      totals[at + 11 + p] = totals[at + 1 + p] + term;
      if (p < 4) totals[at + 16 + p] = totals[at + 6 + p] + term * y[i];
    }
  }
  return totals;
}

/**
 * The weighted sum of squared errors of prediction, or infinity if some fit cannot be made. The kernel is a polynomial,
 * so each fit comes from differences of running totals. They start afresh every h, which keeps them from cancelling.
 */
function lossOf(rows: Smoothing, h: number, { isOneSided, isLinear, scored }: Validation): number {
  const { doses, counts, weights, y, w } = rows;
  let [loss, base, low, high, centre] = [0, 0, 0, 0, Number.NEGATIVE_INFINITY];
  let totals: Float64Array = new Float64Array(0);
  for (let i = scored[0]; i < scored[1]; i++) {
    const a = doses[i];
    while (a - doses[low] >= h) low++;
    while (high < doses.length && (isOneSided ? doses[high] < a : doses[high] - a < h)) high++;
    if (a - centre > h) {
      [base, centre] = [low, a];
      totals = runningTotals(
        rows,
        base,
        firstFailing(doses, (dose) => dose - a < 2.001 * h),
        centre,
        h,
      );
    }
    const [from, to, x] = [10 * (low - base), 10 * (Math.max(low, high) - base), (a - centre) / h];
    const total = (k: number): number => totals[to + k] - totals[from + k];
    // With the kernel 1 - (u - x)^2, the sums of u^p and then of (u - x)^p.
    const smoothed = (k: number): number => (1 - x * x) * total(k) + 2 * x * total(k + 1) - total(k + 2);
    const [u0, u1, t0] = [smoothed(1), smoothed(2), smoothed(6)];
    const own = isOneSided ? 0 : weights[i] * w[i];
    const [s0, s1, s2] = [u0 - own, u1 - x * u0, smoothed(3) - 2 * x * u1 + x * x * u0];
    const [r0, r1] = [t0 - own * y[i], smoothed(7) - x * t0];
    const isAlone = !isOneSided && counts[i] === 1;
    const [first, last] = [low + +(isAlone && low === i), high - 1 - +(isAlone && high - 1 === i)];
    if (total(0) - +!isOneSided < LEAST_ROWS || (isLinear && doses[first] === doses[last]))
      return Number.POSITIVE_INFINITY;
    const fitted = isLinear ? (s2 * r0 - s1 * r1) / (s0 * s2 - s1 * s1) : r0 / s0;
    loss += counts[i] * weights[i] * w[i] * (y[i] - fitted) ** 2;
  }
  return Number.isNaN(loss) ? Number.POSITIVE_INFINITY : loss;
}

/** Of s 2^(k/8) for k from -24 to 0, the smallest with the least loss on the central 90% of doses. */
export function chooseBandwidth(
  rows: Smoothing,
  s: number,
  isOneSided: boolean,
  isLinear: boolean,
): { h: number; isAtEnd: boolean } {
  const n = rows.counts.reduce((a, b) => a + b);
  const [low, high] = [Math.floor(n / 20), n - 1 - Math.floor(n / 20)].map((rank) => doseOfRank(rows, rank));
  const scored = [
    firstFailing(rows.doses, (dose) => dose < low),
    firstFailing(rows.doses, (dose) => dose <= high),
  ] as const;
  const mean = rows.y.reduce((a, b) => a + b) / rows.y.length;
  const centred = { ...rows, y: rows.y.map((value) => value - mean) };
  const grid = Array.from({ length: 25 }, (_, k) => s * 2 ** ((k - 24) / 8));
  const losses = grid.map((h) =>
    lossOf(centred, isOneSided ? h / ONE_SIDED : h, { isOneSided, isLinear: isOneSided || isLinear, scored }),
  );
  const best = losses.indexOf(Math.min(...losses));
  if (!Number.isFinite(losses[best]))
    throw new DataError(
      "No bandwidth can be cross-validated, since some doses have too few others near them. Give one with --bandwidth.",
    );
  return { h: grid[best], isAtEnd: best === 0 || best === grid.length - 1 };
}
