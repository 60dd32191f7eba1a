// A covariance matrix squares the cancellation in a contrast. The value at 2015 of a cubic in calendar years cancels
// eight digits of the coefficients, and so all sixteen of their covariance. The cure is that of Gram and Schmidt: a
// quantity that nearly follows from earlier ones is replaced by its residual on them, whose variance is computed afresh.
import { absoluteInner, range } from "../base/arrays.ts";
import { addScaled, cholesky, identity, invertLower, type Matrix } from "../base/matrix.ts";
import { cancelling, regressionOnEarlier } from "../runtime/collinearity.ts";
import type { Work } from "../runtime/work.ts";

/** Random variables of which other quantities are combinations, with a row of weights for each quantity. */
export interface Sources {
  /** The covariance of combinations if the rows were independent, which is singular only if they follow from each other. */
  independent(combinations: Matrix): Work<Matrix>;
  /** For each source, the standard deviation below which a share of it cannot be told from none. */
  readonly resolution: Float64Array;
}

export interface Decorrelated {
  /** Each quantity's residual, as a combination of the sources. It is zero for one that follows from earlier ones. */
  readonly residuals: Matrix;
  /** The residuals' covariance if the rows were independent. Its correlations are far from singular. */
  readonly independent: Matrix;
  /** The residuals as combinations of the quantities, and the quantities as combinations of the residuals. */
  readonly mixing: Matrix;
  readonly loadings: Matrix;
  readonly followsFromOthers: readonly boolean[];
  /** Each quantity's rounding, with what may have been lost if its residual was taken for zero. */
  readonly rounding: Float64Array;
  /** Whether any quantity was replaced. If none was, their own covariance loses few digits in any contrast. */
  readonly isMixed: boolean;
}

/** A covariance holds a residual's variance to eleven digits if it is at least this share of the quantity's own. */
const TRUSTED = 1e-5;
/** Each round resolves five more digits, and at least one more of a run of nearly equal quantities. */
const MOST_ROUNDS = 30;

/** `given` has, for each quantity, the standard deviation that the rounding in its weights could amount to. */
export function* decorrelate(sources: Sources, quantities: Matrix, given: ArrayLike<number>): Work<Decorrelated> {
  const size = quantities.length;
  const residuals = quantities.map((row) => row.slice());
  const mixing = identity(size);
  const loadings = identity(size);
  const followsFromOthers = quantities.map(() => false);
  const rounding = Float64Array.from(given);
  let isMixed = false;
  for (let round = 0; ; round++) {
    const independent = yield* sources.independent(residuals);
    const floors = residuals.map((row, j) => absoluteInner(mixing[j], given) + absoluteInner(row, sources.resolution));
    for (const [j, floor] of floors.entries()) {
      if (followsFromOthers[j] || independent[j][j] > floor ** 2) continue;
      followsFromOthers[j] = true;
      rounding[j] = floor;
      residuals[j].fill(0);
      independent[j].fill(0);
      for (const row of independent) row[j] = 0;
    }
    const lower = cholesky(independent, 1, TRUSTED);
    const inverse = invertLower(lower);
    const isLossy = cancelling(independent, inverse);
    // What is left of a quantity beyond the earlier ones may be below the floor although the quantity itself is not.
    const isDoubtful = (j: number): boolean =>
      lower[j][j] === 0 || isLossy[j] || absoluteInner(inverse[j], floors) >= 1;
    const doubtful = range(size).filter((j) => !followsFromOthers[j] && isDoubtful(j));
    if (doubtful.length === 0 || round === MOST_ROUNDS)
      return { residuals, independent, mixing, loadings, followsFromOthers, rounding, isMixed };
    isMixed = true;
    // From the last, so that each is regressed on the others as they were when the covariance was computed.
    for (const j of doubtful.reverse()) {
      for (const [k, coefficient] of regressionOnEarlier(j, lower, inverse).entries()) {
        if (coefficient === 0) continue;
        addScaled(residuals[j], -coefficient, residuals[k]);
        addScaled(mixing[j], -coefficient, mixing[k]);
        for (const row of loadings) row[k] += coefficient * row[j];
      }
    }
  }
}
