// The sandwich. A variance supplies a meat; the bread is the same for all.
import { addScaled, congruence, type Matrix, zeros } from "../base/matrix.ts";
import { count } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import type { Solution } from "../solve/confirm.ts";
import type { Clusters, Problem } from "../solve/problem.ts";
import { addScores } from "./scores.ts";

export interface Variance {
  /** In words, for the printed table. */
  readonly description: string;
  /** N times the meat. */
  readonly squares: Matrix;
  readonly covariance: Matrix;
}

/** How many doubles of cluster totals are held at once. More clusters take more passes. */
const MOST_HELD = 2 ** 23;

/** G / (G - 1) times the sum over clusters of u u', where u is the cluster's total score. */
function* clusterSquares(problem: Problem, theta: Float64Array, { count }: Clusters): Work<Matrix> {
  const p = theta.length;
  const squares = zeros(p, p);
  const batch = Math.floor(MOST_HELD / (p + 16));
  for (let first = 0; first < count; first += batch) {
    const totals = zeros(Math.min(batch, count - first), p);
    yield* addScores(problem, theta, problem.weight, (_, cluster) =>
      cluster >= first ? totals[cluster - first] : undefined,
    );
    for (const total of totals) {
      for (let j = 0; j < p; j++) if (total[j] !== 0) addScaled(squares[j], total[j], total);
    }
  }
  return squares.map((row) => row.map((value) => (value * count) / (count - 1)));
}

export function* varianceOf(problem: Problem, solution: Solution): Work<Variance> {
  const { clusters } = problem;
  if (!clusters) return { description: "sandwich", squares: solution.squares, covariance: solution.covariance };
  const squares = yield* clusterSquares(problem, solution.theta, clusters);
  const description = `sandwich, clustered by ${clusters.name} (${count(clusters.count, "cluster")})`;
  return { description, squares, covariance: congruence(solution.inverse, squares) };
}
