// The estimates that a fit reports, with their covariance, and the tests that its model declares.
import { range } from "../base/arrays.ts";
import { OptionError, SolveError } from "../base/errors.ts";
import { congruence, invert, type Matrix, multiply, submatrix, times, zeros } from "../base/matrix.ts";
import { list, quote, suggest } from "../base/words.ts";
import type { Derived, Hypothesis } from "../model/reports.ts";
import type { Work } from "../runtime/work.ts";
import { heldSurplus, isEstimable } from "../solve/deficiency.ts";
import { refuseJumps } from "../solve/jumps.ts";
import { plainly } from "../solve/known.ts";
import { layoutOf } from "../solve/layout.ts";
import { reachOf } from "../solve/solve.ts";
import { isNode } from "../tensor/node.ts";
import { linearize } from "./delta.ts";
import type { Fitted } from "./findings.ts";
import { covarianceOf } from "./variance.ts";
import { type TestResult, testWithin, waldTest } from "./wald.ts";

/** Everything that is reported. What is not identified has NaN for its value, and in its row and column. */
export interface Reported {
  readonly names: readonly string[];
  readonly functions: readonly Derived[];
  readonly values: readonly number[];
  /** Each one's gradient in the user's parameters. */
  readonly gradients: Matrix;
  readonly covariance: Matrix;
  /** The names of those whose inference is on the log scale. */
  readonly onLogScale: ReadonlySet<string>;
}

/** The positions of the wanted names. `"beta"` stands for every `beta[...]`. */
export function positionsOf(names: readonly string[], wanted: readonly string[]): number[] {
  const chosen = wanted.flatMap((name) => {
    const found = range(names.length).filter((k) => names[k] === name || names[k].startsWith(`${name}[`));
    if (found.length > 0) return found;
    throw new OptionError(`No estimate is named ${quote(String(name))}. ${suggest(String(name), names, "estimates")}`);
  });
  return [...new Set(chosen)];
}

export function subsetOf(reported: Reported, kept: readonly number[]): Reported {
  const pick = <T>(all: readonly T[]): T[] => kept.map((k) => all[k]);
  const { names, functions, values, gradients, covariance } = reported;
  const parts = { names: pick(names), functions: pick(functions), values: pick(values), gradients: pick(gradients) };
  return { ...reported, ...parts, covariance: submatrix(covariance, kept, kept) };
}

/** Gradients in the user's parameters, carried to those that were solved for. */
export function carried({ solved }: Fitted, gradients: Matrix): Matrix {
  return solved.basis ? multiply(gradients, solved.basis.columns.forth) : gradients;
}

/** The covariance of functions with these gradients in the user's parameters. With `independent`, as if rows were so. */
export function sandwichOf(fitted: Fitted, gradients: Matrix, independent = false): Matrix {
  const { solution, variance } = fitted.solved;
  return congruence(
    multiply(carried(fitted, gradients), solution.inverse),
    (independent ? solution : variance).squares,
  );
}

export function estimable(fitted: Fitted, functions: readonly Derived[]): boolean[] {
  const { problem, solution, freedoms } = fitted;
  if (freedoms.length === 0) return functions.map(() => true);
  const plain = functions.map((derived) => ({ ...derived, value: plainly(derived.value) }));
  return carried(fitted, linearize(problem, plain, solution.theta).gradients).map((gradient) =>
    isEstimable(gradient, freedoms),
  );
}

export function* reportedOf(fitted: Fitted, warn: (message: string) => void): Work<Reported> {
  const { problem, solution, solved } = fitted;
  const all: Derived[] = [
    ...problem.parameters
      .filter(({ index }) => !problem.hidden.has(index))
      .map((value) => ({ name: value.name, value })),
    ...problem.derived,
  ];
  const functions = problem.selection
    ? positionsOf(
        all.map(({ name }) => name),
        problem.selection,
      ).map((k) => all[k])
    : all;
  const names = functions.map(({ name }) => name);
  const { values, gradients } = linearize(problem, functions, solution.theta);
  const derived = problem.derived.map(({ name, value, location }) => ({
    title: `the derived value ${name}`,
    location,
    terms: [{ scale: value, at: [0] }],
  }));
  yield* refuseJumps(problem, derived, solution.theta, [reachOf(solution)]);
  const rates = { names, gradients: carried(fitted, gradients) };
  const covariance = yield* covarianceOf(solved, solved.variance, rates, warn);
  const overflowing = names.filter((_, k) => !Number.isFinite(covariance[k][k]));
  if (overflowing.length > 0) {
    const message = `The variance of ${list(overflowing)} is too large for a double. Rescale the data.`;
    throw new SolveError("not-finite", message, overflowing);
  }
  for (const [k, isIdentified] of estimable(fitted, functions).entries()) {
    if (isIdentified && !functions[k].isNull) continue;
    values[k] = Number.NaN;
    for (const row of [gradients[k], covariance[k]]) row.fill(Number.NaN);
    for (const row of covariance) row[k] = Number.NaN;
  }
  const onLogScale = new Set(functions.flatMap(({ name, isLogScale }) => (isLogScale ? name : [])));
  return { names, functions, values, gradients, covariance, onLogScale };
}

/** The Wald test that parameters are zero, carried to the scale of their efficient score, where the rank is judged. */
function testOnScoreScale(fitted: Fitted, { restrictions, tolerance }: Hypothesis): TestResult {
  const { problem, solution } = fitted;
  const held = restrictions.map(({ value }) => (isNode(value) && value.kind === "parameter" ? value.index : -1));
  if (held.includes(-1) || problem.gmm)
    throw new OptionError("A tolerance applies only to a test that parameters are zero.");
  const { rows } = heldSurplus(layoutOf(problem).blocks, held);
  const information = invert(submatrix(solution.inverse, held, rows))?.matrix ?? zeros(held.length, held.length);
  const scores = times(
    information,
    held.map((index) => solution.theta[index]),
  );
  return testWithin(
    scores,
    congruence(information, sandwichOf(fitted, linearize(problem, restrictions, solution.theta).gradients)),
    tolerance as number,
  );
}

/** The Wald test. It is null if a restriction is not identified, or if the covariance is singular. */
export function testOf(
  fitted: Fitted,
  hypothesis: Hypothesis,
  df: number | undefined,
  warn: (message: string) => void,
): TestResult {
  const { problem, solution } = fitted;
  const { name, restrictions, tolerance } = hypothesis;
  if (estimable(fitted, restrictions).includes(false)) return { statistic: null, df: null, pValue: null };
  if (tolerance !== undefined) return testOnScoreScale(fitted, hypothesis);
  const { values, gradients } = linearize(problem, restrictions, solution.theta);
  const test = waldTest(values, sandwichOf(fitted, gradients), sandwichOf(fitted, gradients, true), df);
  if (test.statistic === null)
    warn(`There is no test ${name}: its covariance is singular, as when there are too few clusters.`);
  return test;
}
