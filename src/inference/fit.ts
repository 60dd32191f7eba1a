import { ModelError, OptionError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { type Data, toTable } from "../data/input.ts";
import { Model } from "../model/model.ts";
import { run, type Work } from "../runtime/work.ts";
import { type Problem, pose } from "../solve/problem.ts";
import type { RowOptions } from "../solve/rows.ts";
import { solve } from "../solve/solve.ts";
import { reportedOf } from "./delta.ts";
import { type Findings, FitResult } from "./result.ts";
import { varianceOf } from "./variance.ts";

export interface FitOptions extends RowOptions {
  /** The confidence level of the intervals. The default is 0.95. */
  readonly level?: number;
}

export const FIT_OPTIONS = ["weights", "frequency", "cluster", "missing", "level"] satisfies (keyof FitOptions)[];

/** Checks the arguments of a fit, and declares the model on the data. */
export function poseFit(model: Model, data: Data, options: FitOptions): Problem {
  if (!(model instanceof Model)) throw new ModelError("The model comes first: make one with model((m) => { ... }).");
  checkOptionNames(options, FIT_OPTIONS);
  const { level } = options;
  if (level !== undefined && (typeof level !== "number" || !(level > 0 && level < 1))) {
    throw new OptionError(`The confidence level must lie between 0 and 1, such as 0.95, but is ${level}.`);
  }
  return pose(model, toTable(data), options);
}

export function* findingsOf(problem: Problem, { level = 0.95 }: FitOptions): Work<Findings> {
  const warnings = [...problem.warnings];
  const solution = yield* solve(problem, (message) => warnings.push(message));
  const variance = yield* varianceOf(problem, solution);
  return { problem, solution, variance, reported: reportedOf(problem, solution.theta), level, warnings };
}

/**
 * Solves a model's equations jointly, and returns the estimates with their sandwich covariance.
 *
 * @throws {ModelError | DataError | OptionError} if the input is at fault.
 * @throws {SolveError} if no valid estimate exists or none was found.
 */
export function fit(model: Model, data: Data, options: FitOptions = {}): FitResult {
  const problem = poseFit(model, data, options);
  return new FitResult(run(findingsOf(problem, options), problem.table));
}
