// The variance of a sum over rows, under the dependence between rows that a fit was told of.
import { addScaled, type Matrix, zeros } from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import { mul } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import type { Problem } from "./problem.ts";
import { addScores } from "./scores.ts";
import { pass, squareOf } from "./subsystem.ts";
import type { Pass } from "./system.ts";

/** How many doubles of cluster totals are held at once. More clusters take more passes. */
const MOST_HELD = 2 ** 23;

export function isIndependent({ clusters }: Problem): boolean {
  return !clusters;
}

/** The sum of u u' over the independent units, where u is a unit's total of the terms. Clusters carry G / (G - 1). */
export function meatOf(problem: Problem, terms: readonly Term[], size: number): Pass<Matrix> {
  if (!problem.clusters)
    return pass((sums) => sums.matrix(squareOf(terms, mul(problem.weight, problem.sampling)), size));
  const { count } = problem.clusters;
  return function* (theta): Work<Matrix> {
    const squares = zeros(size, size);
    const batch = Math.floor(MOST_HELD / (size + 16));
    for (let first = 0; first < count; first += batch) {
      const totals = zeros(Math.min(batch, count - first), size);
      yield* addScores(problem, terms, theta, problem.weight, (_, cluster) =>
        cluster >= first ? totals[cluster - first] : undefined,
      );
      for (const total of totals)
        for (let j = 0; j < size; j++) if (total[j] !== 0) addScaled(squares[j], total[j], total);
    }
    return squares.map((row) => row.map((value) => (value * count) / (count - 1)));
  };
}
