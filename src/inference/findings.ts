// From a posed problem to all that a result holds.

import { SolveError } from "../base/errors.ts";
import { brief, count, list } from "../base/words.ts";
import type { PlotSpec } from "../model/plots.ts";
import type { Work } from "../runtime/work.ts";
import { rootsOf } from "../solve/collinear.ts";
import type { Solution } from "../solve/confirm.ts";
import { type Freedom, freedomsOf } from "../solve/deficiency.ts";
import { hasKnown, withDeclaredBread, withoutKnown } from "../solve/known.ts";
import { layoutOf } from "../solve/layout.ts";
import type { Problem } from "../solve/problem.ts";
import { type Rebased, rebase, userParameters, userSolution, userSquares } from "../solve/rebase.ts";
import { solve } from "../solve/solve.ts";
import { type Found, findRoots, type StartOptions } from "../solve/starts.ts";
import { dfOf } from "./conclusions.ts";
import { automaticLags } from "./lags.ts";
import type { FitOptions } from "./options.ts";
import { type Reported, reportedOf, testOf } from "./reported.ts";
import { scoreTestOf } from "./score.ts";
import { type Variance, varianceOf } from "./variance.ts";
import { chiSquareTest, statisticsOf } from "./wald.ts";

/** One of the distinct roots that restarts found. */
export interface Root {
  readonly parameters: Readonly<Record<string, number>>;
  /** How many of the starting points led to it. */
  readonly hits: number;
  /** The mean of the objective there, if the model has just one. */
  readonly objective: number | null;
}

/** A problem and its root, in the coordinates that it was solved in. */
export interface Solved extends Rebased {
  readonly solution: Solution;
}

/** A solved problem, in the user's parameters and equations. */
export interface Fitted {
  readonly problem: Problem;
  readonly solution: Solution;
  readonly variance: Variance;
  /** The same in the coordinates that it was solved in, where sums of its terms lose no digits. */
  readonly solved: Solved & { readonly variance: Variance };
  /** In those coordinates, the directions that a rank-deficient system leaves open. */
  readonly freedoms: readonly Freedom[];
}

/** All that a fit found. */
export interface Findings extends Fitted {
  readonly reported: Reported;
  readonly roots: readonly Root[] | undefined;
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
  readonly plots?: readonly (() => readonly PlotSpec[])[];
  readonly statistics: Readonly<Record<string, number | null>>;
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

export function* findingsOf(problem: Problem, options: FitOptions): Work<Findings> {
  const working = rebased(problem);
  const found = yield* search(problem, working, options);
  const warnings = [...problem.warnings, ...found[0].warnings];
  const warn = (message: string): number => warnings.push(message);
  const { serial } = problem.dependence;
  if (serial?.isAutomatic) {
    const lags = yield* automaticLags({ problem, solution: userSolution(working, found[0].solution) }, serial);
    const start = problem.gmm ? problem.start : userParameters(working, found[0].solution.theta);
    const dependence = { ...problem.dependence, serial: { ...serial, lags, isAutomatic: false } };
    const again = yield* findingsOf(
      { ...problem, dependence, start: options.restarts ? problem.start : start },
      options,
    );
    return {
      ...again,
      warnings: [...new Set([...warnings, ...again.warnings])],
      statistics: { ...again.statistics, lags },
    };
  }
  const isPartial = hasKnown(rootsOf(problem.equations));
  const root = found[0].solution;
  const freedoms = problem.isDeficient
    ? yield* freedomsOf(problem, layoutOf(withoutKnown(working.problem)).whole, root)
    : [];
  const solution = isPartial ? yield* withDeclaredBread(working.problem, root) : root;
  const own = yield* varianceOf({ ...working, solution }, options.correction ?? "none", warn);
  const fitted = {
    problem,
    solution: userSolution(working, solution),
    variance: {
      description:
        (problem.gmm ? `${problem.gmm.method} GMM, ` : "") +
        own.description +
        (isPartial ? ", with some terms taken as known" : ""),
      correction: own.correction,
      squares: userSquares(working, own.squares),
    },
    solved: { ...working, solution, variance: own },
    freedoms,
  };
  const reported = yield* reportedOf(fitted, warn);
  const roots = found.map(({ solution: { theta }, hits, objective }) => ({
    parameters: Object.fromEntries(
      Array.from(userParameters(working, theta), (value, k) => [problem.parameters[k].name, value]),
    ),
    hits,
    objective,
  }));
  if (roots.length > 1) warn(describeRoots(roots));
  const { weighting } = root;
  const restricted = { ...problem, start: fitted.solution.theta };
  const score = options.scoreTest && statisticsOf("score", yield* scoreTestOf(restricted, options.scoreTest, () => {}));
  const tests = problem.hypotheses.map((hypothesis) =>
    statisticsOf(hypothesis.name, testOf(fitted, hypothesis, dfOf(fitted, options), warn)),
  );
  return {
    ...fitted,
    reported,
    roots: options.restarts ? roots : undefined,
    warnings,
    notes: [],
    statistics: Object.assign(
      weighting ? statisticsOf("J", chiSquareTest(weighting.statistic, weighting.df)) : {},
      ...tests,
      score,
    ),
  };
}
