// The sandwich. A variance supplies a meat; the bread is the same for all.
import { absoluteInner, range } from "../base/arrays.ts";
import { congruence, type Matrix, multiply, times } from "../base/matrix.ts";
import { count, list } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import { coarsest } from "../solve/dependence.ts";
import { isIndependent, meatOf, scale, squaresOver, type Units, unitsOf } from "../solve/meat.ts";
import type { Problem } from "../solve/problem.ts";
import { mul, sum } from "../tensor/arithmetic.ts";
import { entriesOf, type Term } from "../tensor/derivative.ts";
import type { Solved } from "./findings.ts";
import { correctedUnits } from "./leverage.ts";

export const CORRECTIONS = ["none", "hc1", "hc2", "hc3", "fay-graubard", "mancl-derouen"] as const;
export type Correction = (typeof CORRECTIONS)[number];

export interface Variance {
  /** In words, for the printed table. */
  readonly description: string;
  readonly correction: Correction;
  /** N times the meat. */
  readonly squares: Matrix;
}

const FEW_CLUSTERS = 30;
/** A variance that is smaller than its terms by this factor has lost its eighth digit. */
const CANCELLATION = 1e7;
const MOST_PRODUCTS = 100_000;

export function termsOf({ equations }: Problem): Term[] {
  return equations.flatMap(({ terms }) => terms);
}

/** N - K, where K counts the parameters that were estimated. */
export function residualDf({ problem, solution }: Solved): number {
  return problem.n - solution.theta.length + problem.hidden.size + solution.surplus.parameters.length;
}

/** What hc1 multiplies a meat by. */
export function inflationOf(solved: Solved, correction: Correction): number {
  const { n, dependence } = solved.problem;
  return correction === "hc1" ? (n - +(dependence.clusters.length > 0 || !!dependence.strata)) / residualDf(solved) : 1;
}

/** The independent units' scores, corrected, and multiplied by `map`. */
export function projectedUnits(solved: Solved, correction: Correction, map?: Matrix): Units {
  const { problem, solution } = solved;
  const isPlain = correction === "none" || correction === "hc1";
  const units = isPlain
    ? unitsOf(problem, termsOf(problem), solution.sums.length, solution.theta)
    : correctedUnits(solved, correction);
  const factor = Math.sqrt(inflationOf(solved, correction));
  return (visit) => units((u, unit, copies) => visit(scale(map ? times(map, u) : u.slice(), factor), unit, copies));
}

function describe({ dependence: { clusters, strata, serial } }: Problem, correction: Correction): string {
  return [
    correction === "none" ? "sandwich" : `sandwich (${correction})`,
    ...(clusters.length > 0
      ? [`clustered by ${clusters.map(({ name, count: size }) => `${name} (${count(size, "cluster")})`).join(" and ")}`]
      : []),
    ...(strata ? [`within ${count(strata.count, "stratum", "strata")} of ${strata.name}`] : []),
    ...(serial ? [`Newey and West's with ${count(serial.lags, "lag")} ${serial.description}`] : []),
  ].join(", ");
}

function checkClusters(
  { problem, solution }: Solved,
  { squares, correction }: Variance,
  warn: (message: string) => void,
): void {
  const clusters = coarsest(problem.dependence);
  if (!clusters) return;
  if (clusters.count < FEW_CLUSTERS && (correction === "none" || correction === "hc1")) {
    warn(
      `There are only ${count(clusters.count, "cluster")} of ${clusters.name}. With fewer than ${FEW_CLUSTERS}, standard errors run small and intervals are too narrow. ` +
        "Consider --correction hc2 with --df auto.",
    );
  }
  const names = problem.equations.flatMap(({ entryNames }) => entryNames);
  const idle = names.filter((_, i) => Math.abs(squares[i][i]) < 1e-18 * solution.squares[i][i]);
  if (idle.length > 0)
    warn(
      `Every cluster's total is zero for ${list(idle, 4)}, as for a cluster's own dummy. Standard errors of such parameters are too small.`,
    );
}

function* plainSquares(solved: Solved, correction: Correction, terms?: readonly Term[]): Work<Matrix> {
  const { problem, solution } = solved;
  const isKnown = !terms && isIndependent(problem);
  const squares = isKnown
    ? solution.squares
    : yield* meatOf(problem, terms ?? termsOf(problem), terms?.length ?? solution.sums.length)(solution.theta);
  return correction === "hc1" ? squares.map((row) => scale(row.slice(), inflationOf(solved, correction))) : squares;
}

export function* varianceOf(solved: Solved, correction: Correction, warn: (message: string) => void): Work<Variance> {
  const squares =
    correction === "none" || correction === "hc1"
      ? yield* plainSquares(solved, correction)
      : yield* squaresOver(projectedUnits(solved, correction), solved.solution.sums.length);
  const variance = { description: describe(solved.problem, correction), correction, squares };
  checkClusters(solved, variance, warn);
  return variance;
}

/**
 * The covariance of functions of the parameters, given their gradients. Where the terms of a variance nearly cancel, as
 * in E(y^2) - E(y)^2 for a large y, they are made to cancel within each unit and before squaring, which halves the loss.
 */
export function* covarianceOf(
  solved: Solved,
  { squares, correction }: Variance,
  { gradients, names }: { readonly gradients: Matrix; readonly names: readonly string[] },
  warn: (message: string) => void,
): Work<Matrix> {
  const { theta, inverse } = solved.solution;
  const map = multiply(gradients, inverse);
  const covariance = congruence(map, squares);
  const spread = squares.map((row, i) => Math.sqrt(Math.abs(row[i])));
  const bounds = inverse.map((row) => absoluteInner(row, spread));
  const lossy = range(gradients.length).filter(
    (k) => absoluteInner(gradients[k], bounds) ** 2 > CANCELLATION * Math.abs(covariance[k][k]),
  );
  if (lossy.length === 0) return covariance;
  if (lossy.length * theta.length > MOST_PRODUCTS) {
    warn(`Rounding may reach the standard errors of ${list(lossy.map((k) => names[k]))}. Centre the variables.`);
    return covariance;
  }
  const psi = entriesOf(termsOf(solved.problem), range(spread.length));
  const exact =
    correction === "none" || correction === "hc1"
      ? yield* plainSquares(
          solved,
          correction,
          lossy.map((row, k) => ({ scale: sum(psi.map((x, i) => mul(map[row][i], x))), at: [k] })),
        )
      : yield* squaresOver(
          projectedUnits(
            solved,
            correction,
            lossy.map((row) => map[row]),
          ),
          lossy.length,
        );
  for (const [j, row] of lossy.entries())
    for (const [k, column] of lossy.entries()) covariance[row][column] = exact[j][k];
  return covariance;
}
