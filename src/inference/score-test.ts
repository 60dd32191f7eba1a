import { OptionError } from "../base/errors.ts";
import { congruence, multiply } from "../base/matrix.ts";
import { checkOptionNames } from "../base/options.ts";
import { quote } from "../base/words.ts";
import type { Data } from "../data/input.ts";
import type { Model } from "../model/model.ts";
import { checkTolerance } from "../model/reports.ts";
import { run, type Work } from "../runtime/work.ts";
import { rootsOf } from "../solve/collinear.ts";
import { hasKnown } from "../solve/known.ts";
import type { Problem } from "../solve/problem.ts";
import { solve } from "../solve/solve.ts";
import { indicesOf, startOf } from "../solve/starts.ts";
import { type FitOptions, poseFit } from "./fit.ts";
import { varianceOf } from "./variance.ts";
import { type TestResult, testWithin, waldTest } from "./wald.ts";

export interface ScoreTestOptions
  extends Pick<FitOptions, "weights" | "frequency" | "cluster" | "missing" | "exclude" | "start"> {
  /** Drops the directions in which the score's variance is below this share of the largest. That depends on units. */
  readonly tolerance?: number;
}

function* scoreTestOf(
  problem: Problem,
  tolerance: number | undefined,
  warn: (message: string) => void,
): Work<TestResult> {
  const solution = yield* solve(problem, warn);
  const { sums, jacobian, inverse, surplus } = solution;
  const { squares } = yield* varianceOf(problem, solution, warn);
  // The efficient score: the equations set aside, less what they owe to the parameters that were estimated.
  const efficient = multiply(
    surplus.rows.map((row) => jacobian[row]),
    inverse,
  );
  for (const [k, row] of surplus.rows.entries()) efficient[k][row] -= 1;
  const [scores, covariance] = [surplus.rows.map((row) => sums[row]), congruence(efficient, squares)];
  return tolerance === undefined
    ? waldTest(scores, covariance, congruence(efficient, solution.squares))
    : testWithin(scores, covariance, tolerance);
}

/**
 * The generalised score test (Boos 1992) that parameters have the given values, such as `{ "beta[age]": 0 }`. Only the
 * other parameters are estimated, so it works where the whole model has no root.
 */
export function scoreTest(
  model: Model,
  data: Data,
  values: NonNullable<FitOptions["start"]>,
  options: ScoreTestOptions = {},
): TestResult & { readonly warnings: readonly string[] } {
  checkOptionNames(options, ["weights", "frequency", "cluster", "missing", "exclude", "start", "tolerance"]);
  const { tolerance, ...fitOptions } = options;
  checkTolerance(tolerance);
  const posed = poseFit(model, data, fitOptions);
  const names = Object.keys(values ?? {});
  if (names.length === 0)
    throw new OptionError(
      `A score test takes parameters with their values, such as { ${quote(posed.parameters[0].name)}: 0 }.`,
    );
  if (hasKnown(rootsOf(posed.equations)))
    throw new OptionError("A score test is not defined for a model that has known().");
  if (posed.gmm) throw new OptionError("A score test is not defined with more equations than parameters.");
  const held = [...new Set(names.flatMap((name) => indicesOf(posed, name)))];
  const problem = { ...posed, held, start: startOf(posed, values) };
  const warnings = [...problem.warnings];
  return {
    ...run(
      scoreTestOf(problem, tolerance, (message) => warnings.push(message)),
      problem.table,
    ),
    warnings,
  };
}
