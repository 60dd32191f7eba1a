// The generalised method of moments, for the block that has more equations than parameters.

import { allFinite, largest, norm, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import {
  cholesky,
  congruence,
  invertLower,
  type Matrix,
  multiply,
  rootDiagonal,
  spectrum,
  tabulate,
  times,
  transpose,
} from "../base/matrix.ts";
import { normals } from "../base/random.ts";
import { brief, count, list } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import { Criterion, Moments, REDUNDANT, whitenerOf } from "./criterion.ts";
import { coarsest } from "./dependence.ts";
import { relative } from "./iterate.ts";
import { isIndependent } from "./meat.ts";
import { explainNotFinite } from "./not-finite.ts";
import type { Problem } from "./problem.ts";
import { searchFrom, startsFor } from "./search.ts";
import { leftInverse } from "./substitution.ts";
import type { Subsystem } from "./subsystem.ts";

export const GMM_METHODS = ["iterated", "two-step", "cue"] as const;

export interface GmmChoice {
  readonly method: (typeof GMM_METHODS)[number];
  /** Where two-step takes its S. A refit may start elsewhere. */
  readonly anchor: Float64Array;
}

export interface Weighting {
  /** U with U'U = S^-1, at the estimate. */
  readonly whitener: Matrix;
  /** Hansen's J, and its degrees of freedom. */
  readonly statistic: number;
  readonly df: number;
}

const MOST_ROUNDS = 500;
/** A start within this many standard errors of an efficient estimate is taken for an estimate itself. */
const NEAR = 8;
/** The usual threshold for a first stage's F statistic. */
const WEAK = 10;
const MOST_PROBES = 8;

function redundancy({ problem, base }: Moments, S: Matrix, where: string): SolveError {
  const all = problem.equations.flatMap(({ entryNames }) => entryNames);
  const names = base.block.rows.map((row) => all[row]);
  const lower = cholesky(S, 1, REDUNDANT);
  const lost = range(base.size).filter((k) => !(lower[k][k] > 0));
  const shares = times(transpose(invertLower(lower)), lower[lost[0]]).map(
    (b, k) => Math.abs(b) * Math.sqrt(S[k][k] / S[lost[0]][lost[0]]),
  );
  const sources = names.filter((_, k) => shares[k] > 1e-6);
  const clusters = coarsest(problem.dependence);
  const cause =
    clusters && clusters.count <= base.size
      ? `${count(base.size, "equation")} need more than ${count(clusters.count, "cluster")}. Use fewer equations.`
      : `${list(lost.map((k) => names[k]))} ${lost.length > 1 ? "are" : "is"} redundant${where}: ${names[lost[0]]} is ${sources.length > 0 ? `a combination of ${list(sources)}` : "zero"} in every row. Remove what is redundant${where ? ", or start elsewhere" : ""}.`;
  return new SolveError(
    "not-identified",
    `The equations cannot be weighted, since their covariance is singular. ${cause}`,
    base.names(),
  );
}

/** The block at one point, with the efficient weights there. */
function* assess(
  moments: Moments,
  theta: Float64Array,
): Work<{ U: Matrix; S: Matrix; jacobian: Matrix; g: Float64Array; step: Float64Array; errors: Float64Array }> {
  const { base } = moments;
  const [{ sums: g, jacobian }, S] = [yield* base.linearize(theta), yield* moments.squares(theta)];
  const U = whitenerOf(S);
  if (!U) throw redundancy(moments, S, "");
  const inverse = leftInverse(base, jacobian, U).matrix;
  return { U, S, jacobian, g, step: times(inverse, g), errors: rootDiagonal(inverse, S) };
}

function* minimum(moments: Moments, whitener: Matrix | undefined, first: Float64Array): Work<Float64Array> {
  const found = yield* searchFrom(new Criterion(moments, whitener), [first]);
  if (!found) throw yield* explainNotFinite(moments.problem, moments.base, first, "start");
  return found.root;
}

/** Minimises with weights that only take out each equation's units, from the first start that leads somewhere. */
function* firstStep(moments: Moments, start: Float64Array): Work<Float64Array> {
  const { base, problem } = moments;
  let failure: unknown;
  for (const theta of startsFor(base, start)) {
    const S = yield* moments.squares(theta);
    if (!S.every(allFinite)) continue;
    try {
      return yield* minimum(
        moments,
        whitenerOf(S) ?? tabulate(base.size, base.size, (i, j) => (i === j ? 1 / Math.sqrt(S[i][i] || 1) : 0)),
        theta,
      );
    } catch (error) {
      if (!(error instanceof SolveError)) throw error;
      failure ??= error;
    }
  }
  throw failure ?? (yield* explainNotFinite(problem, base, start, "start"));
}

/** Reweights until the estimate stops moving, or for so many rounds. */
function* reweight(
  moments: Moments,
  start: Float64Array,
  rounds: number,
): Work<{ theta: Float64Array; isSettled: boolean }> {
  let theta = yield* firstStep(moments, start);
  for (let round = 0, before = Number.POSITIVE_INFINITY; round < rounds; round++) {
    const { U, step, errors } = yield* assess(moments, theta);
    const size = largest(relative(step, errors));
    // Below 1e-6, steps that stop shrinking are rounding error.
    if (size < 1e-10 || (size < 1e-6 && size >= before)) return { theta, isSettled: true };
    [theta, before] = [yield* minimum(moments, U, theta), size];
  }
  return { theta, isSettled: false };
}

/** Far from the estimate the updated criterion is flat, and falls toward infinity, so it is entered from nearby. */
function* continuouslyUpdated(moments: Moments, start: Float64Array): Work<Float64Array> {
  const pilot = (yield* reweight(moments, start, 3)).theta;
  const { errors } = yield* assess(moments, pilot);
  const gaps = Float64Array.from(moments.base.block.parameters, (index) => start[index] - pilot[index]);
  const isNear =
    largest(relative(gaps, errors)) < NEAR && moments.base.block.parameters.some((index) => start[index] !== 0);
  const found = yield* minimum(moments, undefined, isNear && whitenerOf(yield* moments.squares(start)) ? start : pilot);
  // With dependent rows the Hessian is not quite exact, so the search stops a step early.
  return isIndependent(moments.problem) ? found : yield* minimum(moments, undefined, found);
}

/** Warns if in some direction the Jacobian is not much larger than its own noise, which a few random probes measure. */
function* checkStrength(
  moments: Moments,
  theta: Float64Array,
  U: Matrix,
  jacobian: Matrix,
  warn: (message: string) => void,
): Work<void> {
  const [m, k, draw] = [U.length, jacobian[0].length, normals(1)];
  const probes =
    m <= MOST_PROBES
      ? U
      : range(MOST_PROBES).map(() =>
          times(
            transpose(U),
            U.map(() => Math.sign(draw()) / Math.sqrt(MOST_PROBES)),
          ),
        );
  let noise = tabulate(k, k, () => 0);
  for (const lambda of probes) {
    const cross = yield* moments.crossSquares()(Float64Array.from([...theta, ...lambda]));
    noise = noise.map((row, i) => row.map((value, j) => value + cross[i][j]));
  }
  const slopes = transpose(multiply(U, jacobian));
  const signal = multiply(slopes, transpose(slopes));
  const whiten = invertLower(cholesky(signal));
  const { values, vectors } = spectrum(congruence(whiten, noise));
  const strength = m / (m - k + 1) / values[k - 1];
  // Rows alone bound it by about N, so a tiny sample is no sign of weakness.
  if (!(strength < Math.min(WEAK, moments.problem.n / (3 * m)))) return;
  const shares = times(transpose(whiten), vectors[k - 1]).map((value, j) => Math.abs(value) * Math.sqrt(signal[j][j]));
  const names = moments.base.names(range(k).filter((j) => shares[j] > 0.2 * largest(shares)));
  warn(
    `${list(names)} ${names.length > 1 ? "are" : "is"} weakly identified: the equations' derivative there has an F statistic of about ${strength.toFixed(1)}, ` +
      `below ${WEAK}. Estimates, standard errors and J may mislead. Use stronger or fewer equations.`,
  );
}

/** All parameters, with the block's own estimated, and the weights that its variance is to use. */
export function* solveGmm(
  problem: Problem,
  base: Subsystem,
  start: Float64Array,
  warn: (message: string) => void,
): Work<{ theta: Float64Array; weighting: Weighting }> {
  const moments = new Moments(problem, base);
  const { method, anchor } = problem.gmm as GmmChoice;
  let [theta, first]: [Float64Array, Matrix?] = [start];
  if (method === "two-step") {
    const S = yield* moments.squares(anchor);
    if (!S.every(allFinite)) throw yield* explainNotFinite(problem, base, anchor, "start");
    first = whitenerOf(S);
    if (!first) throw redundancy(moments, S, " at the starting values");
    theta = yield* minimum(moments, first, start);
  } else if (method === "cue") theta = yield* continuouslyUpdated(moments, start);
  else {
    const found = yield* reweight(moments, start, MOST_ROUNDS);
    const message = `Iterated GMM did not settle for ${list(base.names())} in ${MOST_ROUNDS} rounds, as when the equations are far from agreeing. Check them, or use --gmm cue.`;
    if (!found.isSettled) throw new SolveError("no-root", message, base.names());
    theta = found.theta;
  }
  const { U, S, jacobian, g, errors } = yield* assess(moments, theta);
  const loss = first ? largest(relative(rootDiagonal(leftInverse(base, jacobian, first).matrix, S), errors)) : 1;
  if (loss > 1.1) {
    warn(
      `two-step takes its weights at the starting values, and these are far from the efficient ones: true standard errors are up to ${brief(loss)} ` +
        "times those shown. Start from a consistent estimate, or use another --gmm.",
    );
  }
  yield* checkStrength(moments, theta, U, jacobian, warn);
  return {
    theta,
    weighting: {
      whitener: U,
      statistic: norm(times(first ?? U, g)) ** 2,
      df: base.size - base.block.parameters.length,
    },
  };
}
