import { ModelError, OptionError, SolveError } from "../base/errors.ts";
import { choose } from "../base/options.ts";
import { type Data, toTable } from "../data/input.ts";
import { Model } from "../model/model.ts";
import { run } from "../runtime/work.ts";
import { type Problem, pose } from "../solve/problem.ts";
import { startOf } from "../solve/starts.ts";
import { type Conclusions, conclude } from "./conclusions.ts";
import { diagnose } from "./diagnose.ts";
import { type Findings, findingsOf } from "./findings.ts";
import { checkFitOptions, type FitOptions } from "./options.ts";
import { FitResult } from "./result.ts";

/** Checks the arguments of a fit, and declares the model on the data. */
export function poseFit(model: Model, data: Data, options: FitOptions): Problem {
  if (!(model instanceof Model)) throw new ModelError("The model comes first: make one with model((m) => { ... }).");
  checkFitOptions(options);
  const { correction = "none", gmm: method } = options;
  const isDeficient = choose("singular", options.singular, ["error", "estimable"]) === "estimable";
  const problem = pose(model, toTable(data), options);
  const { start, followers } = startOf(problem, options.start);
  const isSquare = problem.equations.reduce((total, { rows }) => total + rows.length, 0) === start.length;
  if (isSquare && method !== undefined)
    throw new OptionError("A choice of gmm does not apply: there are just as many equations as parameters.");
  if (!isSquare && isDeficient)
    throw new OptionError("Estimable functions are not defined with more equations than parameters.");
  const { clusters, strata, serial } = problem.dependence;
  if (correction !== "none" && correction !== "hc1" && (clusters.length > 1 || strata || serial))
    throw new OptionError(
      `The correction ${correction} does not apply with strata, hac or several ways of clustering. Only hc1 does.`,
    );
  if (correction === "hc1" && problem.n <= start.length) throw new OptionError("hc1 needs more rows than parameters.");
  return {
    ...problem,
    isDeficient,
    gmm: isSquare ? undefined : { method: method ?? "iterated", anchor: start },
    start,
    followers,
  };
}

/** Solves a problem on its own table. */
export function conclusionsOn(problem: Problem, options: FitOptions): Conclusions {
  let findings: Findings;
  try {
    findings = run(findingsOf(problem, options), problem.table);
  } catch (error) {
    if (error instanceof SolveError) diagnose(problem, undefined, error);
    throw error;
  }
  return conclude({ ...findings, ...diagnose(findings.problem, findings) }, options);
}

/**
 * Solves a model's equations jointly, and returns the estimates with their sandwich covariance.
 *
 * @throws {ModelError | DataError | OptionError} if the input is at fault.
 * @throws {SolveError} if no valid estimate exists or none was found.
 */
export function fit(model: Model, data: Data, options: FitOptions = {}): FitResult {
  return new FitResult(conclusionsOn(poseFit(model, data, options), options));
}
