// The error of predicting each row by a local fit to other rows: all the others within the bandwidth, or for one-sided
// cross-validation (Hart and Yi 1998) only those at lower doses.
//
// The kernel is a polynomial, so the sums in a local fit come from differences of running totals of powers of the dose,
// at a cost that does not grow with the bandwidth. The totals start afresh every h, about a new centre, which keeps
// their differences from cancelling. u is a row's dose less that centre, over h.
import { firstFailing, type Run, type SortedRows } from "./sorted-rows.ts";

export interface Smoothing extends SortedRows {
  /** The response. */
  readonly y: Float64Array;
  /** Each row's weight in a local fit, apart from the kernel, its count and its sampling weight. */
  readonly w: Float64Array;
}

export interface Validation {
  readonly isOneSided: boolean;
  /** Whether the local fit is a line, and not a constant. */
  readonly isLinear: boolean;
  /** The rows that are predicted. */
  readonly scored: Run;
}

/** A local fit needs more rows than a line has coefficients. */
const LEAST_ROWS = 3;
/** A centre serves doses up to h above it, whose windows reach h further. The rest allows for rounding. */
const REACH = 2.001;

// Where each running total stands among those of one row. The kernel is of degree 2, so a line needs powers 2 higher
// than its own: w u^p up to p = 4, and w y u^p up to p = 3.
const COUNT = 0;
const W = 1;
const W_POWERS = 5;
const WY = W + W_POWERS;
const WY_POWERS = 4;
const TOTALS = WY + WY_POWERS;

/** Running totals over a run of rows. Those of the first k rows start at k * TOTALS. */
function runningTotals(rows: Smoothing, { from, to }: Run, centre: number, h: number): Float64Array {
  const { doses, counts, weights, y, w } = rows;
  const totals = new Float64Array(TOTALS * (to - from + 1));
  for (let i = from; i < to; i++) {
    const before = TOTALS * (i - from);
    const after = before + TOTALS;
    const u = (doses[i] - centre) / h;
    totals[after + COUNT] = totals[before + COUNT] + counts[i];
    let term = counts[i] * weights[i] * w[i];
    for (let p = 0; p < W_POWERS; p++) {
      totals[after + W + p] = totals[before + W + p] + term;
      if (p < WY_POWERS) totals[after + WY + p] = totals[before + WY + p] + term * y[i];
      term *= u;
    }
  }
  return totals;
}

/**
 * The local fit at u = x, from a window's totals. It is made without a row at x whose weight is `ownWeight` and whose
 * response is `ownY`.
 */
function localFit(window: Float64Array, x: number, ownWeight: number, ownY: number, isLinear: boolean): number {
  // A total times the kernel, 1 - (u - x)^2 = (1 - x^2) + 2 x u - u^2
  const withKernel = (k: number): number => (1 - x * x) * window[k] + 2 * x * window[k + 1] - window[k + 2];
  const sumW = withKernel(W);
  const sumWU = withKernel(W + 1);
  const sumWY = withKernel(WY);
  // s_p is the sum of K w (u - x)^p, and t_p that of K w y (u - x)^p.
  const s0 = sumW - ownWeight;
  const t0 = sumWY - ownWeight * ownY;
  if (!isLinear) return t0 / s0;
  const s1 = sumWU - x * sumW;
  const s2 = withKernel(W + 2) - 2 * x * sumWU + x * x * sumW;
  const t1 = withKernel(WY + 1) - x * sumWY;
  return (s2 * t0 - s1 * t1) / (s0 * s2 - s1 * s1);
}

/** The weighted sum of squared errors of prediction with the bandwidth h, or infinity if some fit cannot be made. */
export function predictionError(rows: Smoothing, h: number, { isOneSided, isLinear, scored }: Validation): number {
  const { doses, counts, weights, y, w } = rows;
  let error = 0;
  // Row i's window is the rows from `low` up to `high`.
  let low = 0;
  let high = 0;
  // The running totals are about `centre`, and start at the row `base`.
  let centre = Number.NEGATIVE_INFINITY;
  let base = 0;
  let totals: Float64Array = new Float64Array(0);
  const window = new Float64Array(TOTALS);
  for (let i = scored.from; i < scored.to; i++) {
    const a = doses[i];
    while (a - doses[low] >= h) low++;
    while (high < doses.length && (isOneSided ? doses[high] < a : doses[high] - a < h)) high++;
    if (a - centre > h) {
      centre = a;
      base = low;
      totals = runningTotals(rows, { from: base, to: firstFailing(doses, (dose) => dose - a < REACH * h) }, centre, h);
    }
    const start = TOTALS * (low - base);
    const end = TOTALS * (Math.max(low, high) - base);
    for (let k = 0; k < TOTALS; k++) window[k] = totals[end + k] - totals[start + k];

    // A two-sided window has the row itself in it, and one of its occurrences is left out.
    const rowsLeft = isOneSided ? window[COUNT] : window[COUNT] - 1;
    const isRowGone = !isOneSided && counts[i] === 1;
    const lowest = doses[isRowGone && low === i ? low + 1 : low];
    const highest = doses[isRowGone && high - 1 === i ? high - 2 : high - 1];
    if (rowsLeft < LEAST_ROWS || (isLinear && lowest === highest)) return Number.POSITIVE_INFINITY;
    const predicted = localFit(window, (a - centre) / h, isOneSided ? 0 : weights[i] * w[i], y[i], isLinear);
    error += counts[i] * weights[i] * w[i] * (y[i] - predicted) ** 2;
  }
  return Number.isNaN(error) ? Number.POSITIVE_INFINITY : error;
}
