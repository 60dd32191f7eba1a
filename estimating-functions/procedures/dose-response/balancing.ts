// The density that balances (Lee, Ma and de Luna 2021). Its coefficients minimise their equation 11, the sum over the
// rows' doses a of
//
//     sum_i K_l(A_i - a) || sum_i K_l(A_i - a) / pi(a, X_i) B(a, X_i) - sum_i B(a, X_i) ||^2
import { optionName, type Tensor } from "../../../src/index.ts";
import { balancingTerm, kernel } from "./equations.ts";
import type { FirstStage } from "./first-stage.ts";
import type { Remarks } from "./remarks.ts";
import type { SortedRows } from "./sorted-rows.ts";
import { atDose, type Coefficients } from "./study.ts";

/** The criterion is summed over every distinct dose if there are at most this many, and otherwise over bins of doses. */
const MOST_POINTS = 4000;
/** The widths of the bins in each search, as shares of l. Coarse bins bring the search near at little cost. */
const EXACT_BIN_WIDTHS = [1 / 4, 0];
/** The last two differ by a factor of 2, so the step between their answers measures the error of binning. */
const APPROXIMATE_BIN_WIDTHS = [1 / 4, 1 / 16, 1 / 32];
/** Basis columns whose sizes differ by this factor let the largest decide the fit. */
const UNEQUAL_SIZES = 100;

/** The default half-width l: 1.2 s n^(-1/3), for n doses whose standard deviation is s. */
function defaultHalfWidth(s: number, n: number): number {
  return 1.2 * s * n ** (-1 / 3);
}

interface Bins {
  /** Each bin's mean dose. */
  readonly points: Float64Array;
  /** The total weight of its rows. */
  readonly totals: Float64Array;
}

/** The rows in bins of doses no wider than `width`. With 0, each distinct dose is a bin. */
function binsOf({ doses, counts, weights }: SortedRows, width: number): Bins {
  const points: number[] = [];
  const totals: number[] = [];
  let i = 0;
  while (i < doses.length) {
    const lowest = doses[i];
    let total = 0;
    let moment = 0;
    for (; i < doses.length && doses[i] - lowest <= width; i++) {
      total += counts[i] * weights[i];
      moment += counts[i] * weights[i] * (doses[i] - lowest);
    }
    points.push(lowest + moment / total);
    totals.push(total);
  }
  return { points: Float64Array.from(points), totals: Float64Array.from(totals) };
}

/** The criterion adds the columns' squared imbalances in their own units. */
function warnOfUnequalSizes({ result, study }: FirstStage, B: Tensor, { warnings }: Remarks): void {
  // The value does not depend on the point, so any one will do.
  const squares = result.sweep(() => B.square()).sums([0]);
  const sizes = squares.map(([sum]) => Math.sqrt(sum / study.n));
  const largest = Math.max(...sizes);
  const smallest = Math.min(...sizes);
  const labelOf = (size: number): string => B.labels()[sizes.indexOf(size)];
  if (largest > UNEQUAL_SIZES * smallest)
    warnings.push(
      `The basis is balanced as it is written, and ${labelOf(largest)} is over ${UNEQUAL_SIZES} times the size of ${labelOf(smallest)}, so it decides the fit. Give ${optionName("basis")} columns on like scales.`,
    );
}

/** The minimiser over each set of bins in turn. The first search starts from maximum likelihood, and each other from the last. */
function minimizeOver(first: FirstStage, B: Tensor, l: number, binnings: readonly Bins[]): Coefficients[] {
  const { result, settings } = first;
  const { A } = first.study;
  const window = { column: settings.treatment, halfWidth: l };
  const weighted = result.sweep((m, a) => balancingTerm(A, a, l, first.logDensity, atDose(m, settings, B, a)), window);
  const kernels = result.sweep((_, a) => kernel(A.sub(a), l), window);
  const unweighted = result.sweep((m, a) => atDose(m, settings, B, a));
  // The sums to match, for the points of all the binnings end to end.
  const allPoints = Float64Array.from(binnings.flatMap(({ points }) => [...points]));
  const allTargets = first.grid.evaluate((points) => unweighted.sums(points), allPoints);

  const minimisers: Coefficients[] = [];
  let offset = 0;
  for (const { points, totals } of binnings) {
    const [kernelSums] = kernels.sums(points);
    const weights = kernelSums.map((sum, j) => sum * totals[j]);
    const targets = allTargets.map((target) => target.subarray(offset, offset + points.length));
    minimisers.push(weighted.minimize({ points, weights, targets, start: minimisers.at(-1) ?? first.coefficients }));
    offset += points.length;
  }
  return minimisers;
}

/** The density's coefficients that minimise equation 11. */
export function balancedCoefficients(first: FirstStage, remarks: Remarks, mostPoints = MOST_POINTS): Coefficients {
  const { study, rows, result } = first;
  const B = study.B as Tensor;
  const l = first.settings.balanceBandwidth ?? defaultHalfWidth(study.doseSd, study.n);
  remarks.statistics.balanceBandwidth = l;
  warnOfUnequalSizes(first, B, remarks);

  const isExact = binsOf(rows, 0).points.length <= mostPoints;
  const binnings = (isExact ? EXACT_BIN_WIDTHS : APPROXIMATE_BIN_WIDTHS).map((share) => binsOf(rows, share * l));
  const [coarser, finest] = minimizeOver(first, B, l, binnings).slice(-2);
  if (isExact) return finest;

  const moves = Object.keys(finest).map(
    (name) => Math.abs(finest[name] - coarser[name]) / Number(result.get(name).stdError),
  );
  const binningError = Math.max(...moves);
  remarks.statistics.binningError = binningError;
  remarks.notes.push(
    `The balancing criterion is summed over ${binnings.at(-1)?.points.length} bins of doses. Bins twice as wide move the density's coefficients by up to ${binningError.toPrecision(2)} standard errors.`,
  );
  return finest;
}
