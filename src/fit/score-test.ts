// The generalised score test (Boos 1992). The model is solved with some parameters held at their null values and with
// their equations set aside, and the test is that those equations are zero too.
import { SolveError, withWarnings } from "../base/errors.ts";
import { type Matrix, submatrix } from "../base/matrix.ts";
import { checkOptionNames } from "../base/options.ts";
import type { Data } from "../data/input.ts";
import { checkTolerance } from "../model/derived-values.ts";
import type { Model } from "../model/model.ts";
import { type In, inSpace, type Problem } from "../problem/problem.ts";
import type { RowOptions } from "../problem/rows.ts";
import { byIndex, type ParameterValues, withStarts } from "../problem/starts.ts";
import { run, type Work } from "../runtime/work.ts";
import type { Task, Warn } from "../solve/task.ts";
import { layoutOf } from "../system/layout.ts";
import { pairingOf } from "../system/pairing.ts";
import type { Part } from "../system/partition.ts";
import type { TestResult } from "../variance/wald.ts";
import { describeExactFits, warnOfFewClusters } from "./cautions.ts";
import { Inference } from "./inference.ts";
import type { TestOutcome } from "./joint.ts";
import { type FitOptions, ROW_OPTIONS } from "./options.ts";
import { type Prepared, prepare, settingsOf } from "./prepare.ts";
import { describeFault, Remarks, testResultOf } from "./remarks.ts";
import { searchForRoot, withLags } from "./roots.ts";

export interface ScoreTestOptions extends RowOptions, Pick<FitOptions, "start" | "correction" | "df"> {
  /** Drops the directions in which the score's variance is below this share of the largest. That depends on units. */
  readonly tolerance?: number;
}

/** The pairing is made at the start and checked at the root. It seldom changes even once. */
const MOST_PAIRINGS = 3;

/** The held parameters with their own equations, given the Jacobian of the problem as it was written. */
export function withOwnEquations(problem: Problem<"user">, held: readonly number[], jacobian: Matrix): Part {
  const rowOf = new Map<number, number>();
  for (const system of layoutOf(problem).parts) {
    const { rows, parameters } = system.part;
    if (!parameters.some((index) => held.includes(index))) continue;
    const { equations } = pairingOf(system, submatrix(jacobian, rows, parameters));
    for (const [k, index] of parameters.entries()) rowOf.set(index, rows[equations[k]]);
  }
  return { rows: held.map((index) => rowOf.get(index) as number), parameters: held };
}

/** The inference at the root under the null, and the solver's warnings there. */
function* underNull(
  prepared: Prepared,
  held: ReadonlyMap<number, number>,
  start: In<"user">,
  origin: Task["origin"],
): Work<{ inference: Inference; warnings: readonly string[] }> {
  const problem = { ...prepared.problem, stack: withStarts(prepared.declaration, held) };
  const indices = [...held.keys()];
  const atStart = yield* layoutOf(problem).whole.linearize(origin === "model" ? problem.stack.start : start);
  let setAside = withOwnEquations(problem, indices, atStart.jacobian);
  for (let round = 1; ; round++) {
    const searched = yield* searchForRoot(problem, { goal: { kind: "restricted", setAside }, start, origin, held });
    const inference = yield* Inference.of(searched, settingsOf(prepared));
    const atRoot = withOwnEquations(problem, indices, inference.jacobian());
    if (round === MOST_PAIRINGS || atRoot.rows.every((row) => setAside.rows.includes(row)))
      return { inference, warnings: [...searched.warnings, ...describeExactFits(searched.root)] };
    setAside = atRoot;
  }
}

/** `from` is the estimate of the whole model, if there is one. */
export function* scoreTestOf(
  prepared: Prepared,
  values: ParameterValues,
  from: In<"user"> | undefined,
  warn: Warn,
  tolerance?: number,
): Work<{ outcome: TestOutcome; inference: Inference }> {
  const held = byIndex(prepared.declaration, values, "null value");
  try {
    const start = from ?? inSpace("user", prepared.declaration.start);
    const { inference, warnings } = yield* underNull(prepared, held, start, from ? "chosen" : "model");
    for (const warning of warnings) warn(`Under the score test's null hypothesis: ${warning}`);
    const scores = yield* inference.jointOfScores(tolerance === undefined ? "solver" : "user");
    return { inference, outcome: tolerance === undefined ? scores.test() : scores.testWithin(tolerance) };
  } catch (error) {
    if (error instanceof SolveError) error.addAdvice("That is under the score test's null hypothesis.");
    throw error;
  }
}

/** The problem with the lags that a fit of the whole model chooses. If that has no root, the null's own scores will choose. */
function* withLagsOfFit(prepared: Prepared): Work<Prepared> {
  const { problem, declaration, goal } = prepared;
  if (!problem.sample.dependence.serial?.isAutomatic) return prepared;
  try {
    const { chosenLags = 0 } = yield* searchForRoot(problem, {
      goal,
      start: inSpace("user", declaration.start),
      origin: "model",
    });
    return { ...prepared, problem: withLags(problem, chosenLags) };
  } catch (error) {
    if (error instanceof SolveError) return prepared;
    throw error;
  }
}

function* alone(
  given: Prepared,
  values: ParameterValues,
  tolerance: number | undefined,
): Work<TestResult & { warnings: string[] }> {
  const prepared = yield* withLagsOfFit(given);
  const remarks = new Remarks(prepared.warnings);
  const { outcome, inference } = yield* scoreTestOf(prepared, values, undefined, remarks.warn, tolerance);
  yield* warnOfFewClusters(
    prepared,
    inference,
    inference.scoreCombinations("solver"),
    ["the score test"],
    remarks.warn,
  );
  return { ...testResultOf(outcome), warnings: [...remarks.warnings, ...describeFault("score", outcome)] };
}

/**
 * The generalised score test (Boos 1992) that parameters have the given values. Only the other parameters are
 * estimated, so it works where the whole model has no root.
 *
 * @example
 * scoreTest(model, data, { "beta[age]": 0 }, { cluster: "site", correction: "hc2", df: "auto" });
 */
export function scoreTest(
  model: Model,
  data: Data,
  values: ParameterValues,
  options: ScoreTestOptions = {},
): TestResult & { readonly warnings: readonly string[] } {
  const offered = [...ROW_OPTIONS, "start", "correction", "df"];
  checkOptionNames(options, [...offered, "tolerance"]);
  const { tolerance, ...fitOptions } = options;
  checkTolerance(tolerance);
  const prepared = prepare(
    model,
    data,
    { ...fitOptions, scoreTest: values ?? {} },
    { offered: [...offered, "scoreTest"], hasLeverages: true },
  );
  return withWarnings(
    () => prepared.warnings,
    () => run(alone(prepared, values, tolerance), prepared.problem.sample.table),
  );
}
