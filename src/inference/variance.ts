// The sandwich. A variance supplies a meat; the bread is the same for all.

import { absoluteInner, range } from "../base/arrays.ts";
import { congruence, type Matrix, multiply } from "../base/matrix.ts";
import { count, list } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import type { Solution } from "../solve/confirm.ts";
import { meatOf } from "../solve/meat.ts";
import type { Problem } from "../solve/problem.ts";
import { mul, sum } from "../tensor/arithmetic.ts";
import { entriesOf, type Term } from "../tensor/derivative.ts";

export interface Variance {
  /** In words, for the printed table. */
  readonly description: string;
  /** N times the meat. */
  readonly squares: Matrix;
}

const FEW_CLUSTERS = 30;
/** A variance that is smaller than its terms by this factor has lost its eighth digit. */
const CANCELLATION = 1e7;
const MOST_PRODUCTS = 100_000;

function termsOf({ equations }: Problem): Term[] {
  return equations.flatMap(({ terms }) => terms);
}

export function* varianceOf(problem: Problem, solution: Solution, warn: (message: string) => void): Work<Variance> {
  const { clusters } = problem;
  if (!clusters) return { description: "sandwich", squares: solution.squares };
  const squares = yield* meatOf(problem, termsOf(problem), solution.sums.length)(solution.theta);
  const many = count(clusters.count, "cluster");
  if (clusters.count < FEW_CLUSTERS) {
    warn(
      `There are only ${many} of ${clusters.name}. With fewer than ${FEW_CLUSTERS}, standard errors run small and intervals are too narrow.`,
    );
  }
  const names = problem.equations.flatMap(({ entryNames }) => entryNames);
  const idle = names.filter((_, i) => squares[i][i] < 1e-18 * solution.squares[i][i]);
  if (idle.length > 0) {
    warn(
      `Every cluster's total is zero for ${list(idle, 4)}, as for a cluster's own dummy. Standard errors of such parameters are too small.`,
    );
  }
  return {
    description: `sandwich, clustered by ${clusters.name} (${many})`,
    squares,
  };
}

/**
 * The covariance of functions of the parameters, given their gradients. Where the terms of a variance nearly cancel, as
 * in E(y^2) - E(y)^2 for a large y, they are made to cancel within each row and before squaring, which halves the loss.
 */
export function* covarianceOf(
  problem: Problem,
  { theta, inverse }: Solution,
  variance: Variance,
  { gradients, names }: { readonly gradients: Matrix; readonly names: readonly string[] },
  warn: (message: string) => void,
): Work<Matrix> {
  const map = multiply(gradients, inverse);
  const covariance = congruence(map, variance.squares);
  const spread = variance.squares.map((row, i) => Math.sqrt(row[i]));
  const bounds = inverse.map((row) => absoluteInner(row, spread));
  const lossy = range(gradients.length).filter(
    (k) => absoluteInner(gradients[k], bounds) ** 2 > CANCELLATION * covariance[k][k],
  );
  if (lossy.length === 0) return covariance;
  if (lossy.length * theta.length > MOST_PRODUCTS) {
    warn(`Rounding may reach the standard errors of ${list(lossy.map((k) => names[k]))}. Centre the variables.`);
    return covariance;
  }
  const psi = entriesOf(termsOf(problem), range(spread.length));
  const influences = lossy.map((row, k) => ({ scale: sum(psi.map((x, i) => mul(map[row][i], x))), at: [k] }));
  const exact = yield* meatOf(problem, influences, lossy.length)(theta);
  for (const [j, row] of lossy.entries())
    for (const [k, column] of lossy.entries()) covariance[row][column] = exact[j][k];
  return covariance;
}
