// What can be wrong with an over-identified part: equations that cannot be weighted, and weak identification.
import { largest, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import {
  addScaled,
  cholesky,
  congruence,
  invertLower,
  type Matrix,
  multiply,
  spectrum,
  times,
  transpose,
  zeros,
} from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { normals } from "../base/random.ts";
import { count, list } from "../base/words.ts";
import { coarsest, type Dependence, isIndependent } from "../problem/dependence.ts";
import { entryNamesOf } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { type Moments, REDUNDANT, whitenerOf } from "./criterion.ts";
import type { Warn } from "./task.ts";

/** An equation is named as a source of a redundant one if it has this share in it. Less may be rounding. */
const SHARE_OF_SOURCE = 1e-6;
/** The usual threshold for a first stage's F statistic. */
const WEAK = 10;
/** With more equations than this, their noise is measured in as many random directions. */
const MOST_PROBES = 8;
/** The rows alone bound the F statistic by about N / m. One above a third of that is small only since the sample is. */
const SHARE_OF_BOUND = 1 / 3;
/** A parameter is named if it has this share of the largest one's place in the weak direction. */
const SHARE_OF_WEAK = 0.2;

/** Why the meat of equations that are independent over the rows is singular, or not positive. */
function describeDependence(dependence: Dependence, size: number): string {
  const clusters = coarsest(dependence);
  const equations = count(size, "equation");
  if (clusters && clusters.count <= size)
    return `${equations} need more than ${count(clusters.count, "cluster")}. Use fewer equations.`;
  if (dependence.clusters.length > 1)
    return `Clustering in several ways takes some terms away, and here leaves a matrix that is not positive definite, as it can when a way has few clusters. Give ${optionName("cluster")} one column.`;
  const units = clusters ? `clusters of ${clusters.name}` : dependence.serial ? "periods" : "units within strata";
  return `The ${equations} differ from row to row, but their totals over the ${units} do not, as when an instrument is nonzero in only one of those. Use fewer equations.`;
}

function describeRedundancy({ problem, base }: Moments, meat: Matrix, isAtStart: boolean): string {
  const all = entryNamesOf(problem.stack);
  const names = base.part.rows.map((row) => all[row]);
  const lower = cholesky(meat, 1, REDUNDANT);
  const lost = range(base.size).filter((k) => !(lower[k][k] > 0));
  const [first] = lost;
  const coefficients = times(transpose(invertLower(lower)), lower[first]);
  const sources = names.filter(
    (_, k) => Math.abs(coefficients[k]) * Math.sqrt(meat[k][k] / meat[first][first]) > SHARE_OF_SOURCE,
  );
  const what = sources.length > 0 ? `a combination of ${list(sources)}` : "zero";
  const subject = `${list(lost.map((k) => names[k]))} ${lost.length > 1 ? "are" : "is"}`;
  return isAtStart
    ? `${subject} redundant at the starting values: ${names[first]} is ${what} in every row. Remove what is redundant, or start elsewhere.`
    : `${subject} redundant: ${names[first]} is ${what} in every row. Remove what is redundant.`;
}

/** The refusal for a meat that has no inverse at theta. The fault is the equations' only if the rows alone show it too. */
export function* cannotWeight(moments: Moments, theta: Float64Array, isAtStart: boolean): Work<SolveError> {
  const { base, problem } = moments;
  const { dependence } = problem.sample;
  const independent = yield* base.meat(theta);
  const cause =
    isIndependent(dependence) || !whitenerOf(independent)
      ? describeRedundancy(moments, independent, isAtStart)
      : describeDependence(dependence, base.size);
  const message = `The equations cannot be weighted, since their covariance is singular. ${cause}`;
  return new SolveError("not-identified", message, base.names());
}

/** Weights on the whitened equations, along which the Jacobian's noise is measured. */
function probesOf(whitener: Matrix): Matrix {
  if (whitener.length <= MOST_PROBES) return whitener;
  const draw = normals(1);
  const randomSigns = (): number[] => whitener.map(() => Math.sign(draw()) / Math.sqrt(MOST_PROBES));
  return range(MOST_PROBES).map(() => times(transpose(whitener), randomSigns()));
}

/** Warns if in some direction the Jacobian is not much larger than its own sampling noise. */
export function* checkStrength(
  moments: Moments,
  theta: Float64Array,
  whitener: Matrix,
  jacobian: Matrix,
  warn: Warn,
): Work<void> {
  const m = whitener.length;
  const k = jacobian[0].length;
  const noise = zeros(k, k);
  for (const lambda of probesOf(whitener)) {
    const cross = yield* moments.crossMeat()(Float64Array.from([...theta, ...lambda]));
    for (const [i, row] of noise.entries()) addScaled(row, 1, cross[i]);
  }
  const slopes = transpose(multiply(whitener, jacobian));
  const signal = multiply(slopes, transpose(slopes));
  const whiten = invertLower(cholesky(signal));
  const { values, vectors } = spectrum(congruence(whiten, noise));
  const strength = m / (m - k + 1) / values[k - 1];
  if (!(strength < Math.min(WEAK, (SHARE_OF_BOUND * moments.problem.sample.n) / m))) return;
  const shares = times(transpose(whiten), vectors[k - 1]).map((value, j) => Math.abs(value) * Math.sqrt(signal[j][j]));
  const names = moments.base.names(range(k).filter((j) => shares[j] > SHARE_OF_WEAK * largest(shares)));
  warn(
    `${list(names)} ${names.length > 1 ? "are" : "is"} weakly identified: the equations' derivative there has an F statistic of about ${strength.toFixed(1)}, ` +
      `below ${WEAK}. Estimates, standard errors and J may mislead. Use stronger or fewer equations.`,
  );
}
