// The degrees of freedom of Bell and McCaffrey (2002), and for several restrictions the approximate Hotelling test that
// R's clubSandwich calls HTZ. An estimate's variance is a sum of squares over the units, sum_g y_g^2, where y_g is
// its corrected score. Satterthwaite's rule matches a chi-squared variable to that sum's mean and variance, which are
// worked out under a working model for the variance of each unit's score.
//
// With l_g the weights that turn a unit's fitted score into y_g, H_g its leverage, V_g its working variance and V their
// total, let b_g = H_g' l_g and t_g = V_g l_g - V b_g / 2. Then Cov(y_g, y_h) is l_g' V_g l_g if g = h, less
// t_g' b_h + b_g' t_h. So sums over pairs of units come from one Gram matrix of the vectors x_g = (t_g, b_g).
import { inner } from "../base/arrays.ts";
import { OptionError } from "../base/errors.ts";
import { addScaled, cholesky, invertLower, type Matrix, multiply, times, transpose, zeros } from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { count } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import { layoutOf } from "../system/layout.ts";
import { pass } from "../system/pass.ts";
import { MOST_HELD } from "../system/scores.ts";
import type { Solved } from "../system/solution.ts";
import { mul } from "../tensor/arithmetic.ts";
import { inflate } from "./inflation.ts";
import { leverageTooLarge, POWERS } from "./leverage.ts";
import { type Correction, usesLeverage } from "./sandwich.ts";
import { eachUnit, leverageOf, type Unit } from "./unit-derivatives.ts";
import type { Denominator } from "./wald.ts";

/** Quantities to be judged together, each a combination of the equations. */
export interface Restrictions {
  readonly combinations: Matrix;
  /**
   * If they rest on one part that is the gradient of something, as least squares and likelihoods are, a unit's working
   * variance is its derivative times this matrix: errors that are independent, with the variance that the model gives
   * them. Otherwise it is the sum of its rows' own psi psi'.
   */
  readonly toVariance?: Matrix;
}

/** About a minute's work. */
const MOST_OPERATIONS = 5e10;

/** Whether that many sets of q restrictions can be judged in a reasonable time and memory. */
export function isAffordable({ problem, solution }: Solved, sets: number, q = 1): boolean {
  const { dependence, table } = problem.sample;
  const entries = (2 * q * solution.sums.length) ** 2;
  const units = dependence.clusters[0]?.count ?? table.rowCount;
  return entries <= 8 * MOST_HELD && sets * units * entries <= MOST_OPERATIONS;
}

/** The sums over units for one set of restrictions. With s and t two of them, C^st is the matrix of Cov(y^s_g, y^t_h). */
class Moments {
  /** The mean of the restrictions' estimated covariance. */
  readonly mean: Matrix;
  readonly #restrictions: Restrictions;
  readonly #totalVariance: Matrix;
  readonly #size: number;
  /** The lower half of the Gram matrix of all the restrictions' x_g, laid end to end. */
  readonly #gram: Matrix;
  /** What the units' own variances add to the total below. */
  #fromOwnVariances = 0;

  constructor(restrictions: Restrictions, totalVariance: Matrix) {
    const q = restrictions.combinations.length;
    this.#restrictions = restrictions;
    this.#totalVariance = totalVariance;
    this.#size = totalVariance.length;
    this.mean = zeros(q, q);
    this.#gram = zeros(2 * q * this.#size, 2 * q * this.#size);
  }

  /** `weights` has l_g for each restriction, and `throughFit` has b_g. */
  add(unit: Unit, weights: Matrix, throughFit: Matrix): void {
    const { toVariance } = this.#restrictions;
    const { copies } = unit;
    const size = this.#size;
    const own = weights.map((l) =>
      toVariance ? times(unit.reweightedDerivative, times(toVariance, l)) : times(unit.rowSquares, l),
    );
    const x = new Float64Array(this.#gram.length);
    const net = throughFit.map((b, s) => {
      const t = own[s].slice();
      addScaled(t, -0.5, times(this.#totalVariance, b));
      x.set(t, 2 * s * size);
      x.set(b, (2 * s + 1) * size);
      return t;
    });
    for (let i = 0; i < x.length; i++) {
      const row = this.#gram[i];
      const factor = copies * x[i];
      if (factor !== 0) for (let j = 0; j <= i; j++) row[j] += factor * x[j];
    }
    // The diagonal of C^st is the unit's own covariance less what the fit takes from it.
    const ownCovariance = multiply(weights, transpose(own));
    const takenBy = (s: number, t: number): number => inner(net[s], throughFit[t]) + inner(throughFit[s], net[t]);
    for (let s = 0; s < weights.length; s++) {
      for (let t = 0; t < weights.length; t++) {
        const taken = takenBy(s, t);
        this.mean[s][t] += copies * (ownCovariance[s][t] - taken);
        const ofSquares = ownCovariance[s][s] * (ownCovariance[t][t] - 2 * takenBy(t, t));
        const ofProducts = ownCovariance[s][t] * (ownCovariance[t][s] - 2 * taken);
        this.#fromOwnVariances += copies * (ofSquares + ofProducts);
      }
    }
  }

  /** The total variance of the entries of the estimated covariance: the sum over s, t, g and h of C^ss C^tt + C^st C^ts. */
  totalVariance(): number {
    const width = 2 * this.#size;
    const gram = (s: number, a: number, t: number, b: number): number =>
      this.#gram[Math.max(s * width + a, t * width + b)][Math.min(s * width + a, t * width + b)];
    // t_g' b_h + b_g' t_h is the inner product of x_g with x_h's halves exchanged.
    const exchanged = (a: number): number => (a + this.#size) % width;
    let total = this.#fromOwnVariances;
    for (let s = 0; s < this.mean.length; s++)
      for (let t = 0; t < this.mean.length; t++)
        for (let a = 0; a < width; a++)
          for (let b = 0; b < width; b++)
            total +=
              gram(s, a, t, b) * (gram(s, exchanged(a), t, exchanged(b)) + gram(t, exchanged(a), s, exchanged(b)));
    return total;
  }
}

function* momentsOf(solved: Solved, correction: Correction, sets: readonly Restrictions[]): Work<Moments[]> {
  const { problem, solution } = solved;
  const size = solution.sums.length;
  const { sampling } = problem.sample.weights;
  const isClustered = problem.sample.dependence.clusters.length > 0;
  const products = layoutOf(problem).whole.derivative.map((product) => ({
    ...product,
    weight: mul(sampling, product.weight),
  }));
  const reweighted = yield* pass((sums) => sums.matrix(products, size, solution.theta.length))(solution.theta);
  const moments = sets.map(
    (set) => new Moments(set, set.toVariance ? multiply(reweighted, set.toVariance) : solution.independentMeat),
  );
  const all = sets.flatMap(({ combinations }) => combinations);
  const power = usesLeverage(correction) && correction !== "fay-graubard" ? POWERS[correction] : 0;
  const visit = (unit: Unit): void => {
    const { active, rows, square } = leverageOf(unit, solution.inverse);
    if (active.length === 0) return;
    const plain = all.map((combination) => Float64Array.from(active, (j) => combination[j]));
    const corrected = power === 0 ? plain : inflate(transpose(square), plain, power, isClustered);
    if (!corrected) throw leverageTooLarge(solved, unit.row, correction);
    const throughFit = multiply(corrected, rows);
    const weights = zeros(all.length, size);
    for (const [s, row] of corrected.entries()) for (const [k, j] of active.entries()) weights[s][j] = row[k];
    for (const own of moments) own.add(unit, weights.splice(0, own.mean.length), throughFit.splice(0, own.mean.length));
  };
  yield* eachUnit(solved, visit, { withWorkingVariances: true });
  return moments;
}

/** The degrees of freedom of each quantity on its own. They are NaN for one whose variance is always estimated as 0. */
export function* satterthwaiteDf(
  solved: Solved,
  correction: Correction,
  singles: readonly Restrictions[],
): Work<number[]> {
  if (!isAffordable(solved, singles.length))
    throw new OptionError(
      `Satterthwaite's degrees of freedom would take too long for ${count(singles.length, "estimate")} in a model of this size. ` +
        `Use ${optionName("df", "auto")}${isAffordable(solved, 1) ? `, or choose fewer with ${optionName("select")}` : ""}.`,
    );
  const batch = Math.ceil(MOST_HELD / (2 * solved.solution.sums.length) ** 2);
  const found: number[] = [];
  for (let first = 0; first < singles.length; first += batch) {
    for (const moments of yield* momentsOf(solved, correction, singles.slice(first, first + batch)))
      found.push((2 * moments.mean[0][0] ** 2) / moments.totalVariance());
  }
  return found;
}

/** The F distribution for a joint test of restrictions that do not follow from each other. Its df may be 0 or less, and is
 * NaN if it would take too long. */
export function* hotellingDenominator(
  solved: Solved,
  correction: Correction,
  restrictions: Restrictions,
): Work<Denominator> {
  const q = restrictions.combinations.length;
  if (!isAffordable(solved, 2, q)) return { df: Number.NaN, scale: 1 };
  // The restrictions are first combined so that their estimated covariance has the identity as its mean.
  const [{ mean }] = yield* momentsOf(solved, correction, [restrictions]);
  const combinations = multiply(invertLower(cholesky(mean, Math.sign(mean[0][0]))), restrictions.combinations);
  const [standardised] = yield* momentsOf(solved, correction, [{ ...restrictions, combinations }]);
  const wishartDf = (q * (q + 1)) / standardised.totalVariance();
  return { df: wishartDf - q + 1, scale: (wishartDf - q + 1) / wishartDf };
}
