// The generalised score test (Boos 1992).
import { OptionError } from "../base/errors.ts";
import { congruence, multiply } from "../base/matrix.ts";
import { quote } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import { rootsOf } from "../solve/collinear.ts";
import { hasKnown } from "../solve/known.ts";
import type { Problem } from "../solve/problem.ts";
import { solve } from "../solve/solve.ts";
import { indicesOf, type StartOptions, startOf } from "../solve/starts.ts";
import { varianceOf } from "./variance.ts";
import { type TestResult, testWithin, waldTest } from "./wald.ts";

export function* scoreTestOf(
  whole: Problem,
  values: StartOptions["start"],
  warn: (message: string) => void,
  tolerance?: number,
): Work<TestResult> {
  const names = Object.keys(values ?? {});
  if (names.length === 0)
    throw new OptionError(
      `A score test takes parameters with their values, such as { ${quote(whole.parameters[0].name)}: 0 }.`,
    );
  if (hasKnown(rootsOf(whole.equations)) || whole.gmm || whole.isDeficient)
    throw new OptionError(
      "A score test is not defined with known(), with more equations than parameters, or for a singular system.",
    );
  const problem = {
    ...whole,
    held: [...new Set(names.flatMap((name) => indicesOf(whole, name)))],
    ...startOf(whole, values),
  };
  const solution = yield* solve(problem, warn);
  const { sums, jacobian, inverse, surplus } = solution;
  const { squares } = yield* varianceOf({ problem, solution }, "none", warn);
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
