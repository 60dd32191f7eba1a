// From a posed problem to all that a result holds.
import { SolveError } from "../base/errors.ts";
import { congruence, identity, type Matrix, multiply } from "../base/matrix.ts";
import { brief, count, list } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import { rootsOf } from "../solve/collinear.ts";
import type { Solution } from "../solve/confirm.ts";
import { refuseJumps } from "../solve/jumps.ts";
import { hasKnown, withDeclaredBread, withoutKnown } from "../solve/known.ts";
import { layoutOf } from "../solve/layout.ts";
import type { Problem } from "../solve/problem.ts";
import { type Rebased, rebase, userCovariance, userParameters, userSolution, userSquares } from "../solve/rebase.ts";
import { reachOf, solve } from "../solve/solve.ts";
import { type Found, findRoots, type StartOptions } from "../solve/starts.ts";
import { linearize } from "./delta.ts";
import { covarianceOf, type Variance, varianceOf } from "./variance.ts";
import { statisticsOf, waldTest } from "./wald.ts";

/** One of the distinct roots that restarts found. */
export interface Root {
  readonly parameters: Readonly<Record<string, number>>;
  /** How many of the starting points led to it. */
  readonly hits: number;
  /** The mean of the objective there, if the model has just one. */
  readonly objective: number | null;
}

/** Everything that is reported: the parameters, then the derived values. */
export interface Reported {
  readonly names: readonly string[];
  readonly values: readonly number[];
  /** Each one's gradient in the user's parameters. */
  readonly gradients: Matrix;
  readonly covariance: Matrix;
  /** The names of those whose inference is on the log scale. */
  readonly onLogScale: ReadonlySet<string>;
}

/** All that a fit found, in the user's parameters and equations. */
export interface Findings {
  readonly problem: Problem;
  readonly solution: Solution;
  readonly variance: Variance;
  readonly reported: Reported;
  readonly roots: readonly Root[] | undefined;
  readonly level: number;
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
  readonly statistics: Readonly<Record<string, number | null>>;
  /** The same in the coordinates that it was solved in, where sums of its terms lose no digits. */
  readonly solved: Rebased & { readonly solution: Solution };
}

function rebased(problem: Problem): Rebased {
  try {
    return rebase(problem, layoutOf(withoutKnown(problem)));
  } catch (error) {
    // The solver meets the same fault, and explains it.
    if (error instanceof SolveError) return { problem };
    throw error;
  }
}

function* search(problem: Problem, working: Rebased, options: StartOptions): Work<Found[]> {
  try {
    return yield* findRoots(withoutKnown(working.problem), options);
  } catch (error) {
    // These messages quote expressions, and only the problem as it was written has them in the user's words.
    if (working.basis && error instanceof SolveError && (error.reason === "not-finite" || error.reason === "jump")) {
      try {
        yield* solve(withoutKnown(problem), () => {});
      } catch (plain) {
        if (plain instanceof SolveError && plain.reason === error.reason) throw plain;
      }
    }
    throw error;
  }
}

function describeRoots(roots: readonly Root[]): string {
  const differing = Object.keys(roots[0].parameters).filter((name) =>
    roots.some((root) => brief(root.parameters[name]) !== brief(roots[0].parameters[name])),
  );
  const lines = roots.slice(0, 10).map(
    ({ parameters }, k) =>
      `(${k + 1}) ${list(
        differing.map((name) => `${name} = ${brief(parameters[name])}`),
        5,
      )}`,
  );
  const which = roots[0].objective === null ? "first" : "first, which has the best objective";
  return `Found ${count(roots.length, "distinct root")}: ${lines.join("; ")}. The estimates are for the ${which}. For another, start there.`;
}

export function* findingsOf(problem: Problem, options: StartOptions & { readonly level?: number }): Work<Findings> {
  const working = rebased(problem);
  const found = yield* search(problem, working, options);
  const warnings = [...problem.warnings, ...found[0].warnings];
  const warn = (message: string): number => warnings.push(message);
  const isPartial = hasKnown(rootsOf(problem.equations));
  const root = found[0].solution;
  const solved = { ...working, solution: isPartial ? yield* withDeclaredBread(working.problem, root) : root };
  const own = yield* varianceOf(solved.problem, solved.solution, warn);
  const solution = userSolution(working, solved.solution);
  const variance = {
    description: own.description + (isPartial ? ", with some terms taken as known" : ""),
    squares: userSquares(working, own.squares),
    covariance: userCovariance(working, own.covariance),
  };
  const functions = linearize(problem, problem.derived, solution.theta);
  const names = [...problem.parameters, ...problem.derived].map(({ name }) => name);
  const values = [...solution.theta, ...functions.values];
  const gradients = [...identity(solution.theta.length), ...functions.gradients];
  const derived = problem.derived.map(({ name, value, location }) => ({
    title: `the derived value ${name}`,
    location,
    terms: [{ scale: value, at: [0] }],
  }));
  yield* refuseJumps(problem, derived, solution.theta, [reachOf(solution)]);
  const carried = working.basis ? multiply(gradients, working.basis.columns.forth) : gradients;
  const covariance = yield* covarianceOf(solved.problem, solved.solution, own, { names, gradients: carried }, warn);
  const overflowing = names.filter((_, k) => !Number.isFinite(covariance[k][k]));
  if (overflowing.length > 0) {
    throw new SolveError(
      "not-finite",
      `The variance of ${list(overflowing)} is too large for a double. Rescale the data.`,
      overflowing,
    );
  }
  const roots = found.map(({ solution: { theta }, hits, objective }) => ({
    parameters: Object.fromEntries(Array.from(userParameters(working, theta), (value, k) => [names[k], value])),
    hits,
    objective,
  }));
  if (roots.length > 1) warn(describeRoots(roots));
  const onLogScale = new Set(problem.derived.flatMap(({ name, isLogScale }) => (isLogScale ? name : [])));
  const statistics: Record<string, number | null> = {};
  for (const { name, restrictions } of problem.hypotheses) {
    const at = linearize(problem, restrictions, solution.theta);
    const rates = working.basis ? multiply(at.gradients, working.basis.columns.forth) : at.gradients;
    const test = waldTest(at.values, congruence(rates, own.covariance), congruence(rates, solved.solution.covariance));
    if (test.statistic === null)
      warn(`There is no test ${name}: its covariance is singular, as when there are too few clusters.`);
    Object.assign(statistics, statisticsOf(name, test));
  }
  return {
    problem,
    solution,
    variance,
    reported: { names, values, gradients, covariance, onLogScale },
    roots: options.restarts ? roots : undefined,
    level: options.level ?? 0.95,
    warnings,
    notes: [],
    statistics,
    solved,
  };
}
