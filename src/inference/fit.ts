import { ModelError, OptionError, SolveError } from "../base/errors.ts";
import { checkOptionNames, choose } from "../base/options.ts";
import { type Data, toTable } from "../data/input.ts";
import type { Diagnosis } from "../model/diagnosis.ts";
import { Model } from "../model/model.ts";
import { run } from "../runtime/work.ts";
import { GMM_METHODS, type GmmChoice } from "../solve/gmm.ts";
import { meatOf } from "../solve/meat.ts";
import { type Problem, pose } from "../solve/problem.ts";
import type { RowOptions } from "../solve/rows.ts";
import { checkStartOptions, type StartOptions, startOf } from "../solve/starts.ts";
import { toTensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import { type Findings, findingsOf } from "./findings.ts";
import { FitResult } from "./result.ts";

export interface FitOptions extends RowOptions, StartOptions {
  /** The confidence level of the intervals. The default is 0.95. */
  readonly level?: number;
  /** How to weight more equations than parameters. The default is `"iterated"`. */
  readonly gmm?: GmmChoice["method"];
  /** With `"estimable"`, a rank-deficient system is solved, and whatever it does not identify is null. */
  readonly singular?: "error" | "estimable";
}

export const FIT_OPTIONS = [
  "weights",
  "frequency",
  "cluster",
  "missing",
  "exclude",
  "level",
  "singular",
  "gmm",
  "start",
  "restarts",
  "seed",
] satisfies (keyof FitOptions)[];

/** Checks the arguments of a fit, and declares the model on the data. */
export function poseFit(model: Model, data: Data, options: FitOptions): Problem {
  if (!(model instanceof Model)) throw new ModelError("The model comes first: make one with model((m) => { ... }).");
  checkOptionNames(options, FIT_OPTIONS);
  const { level } = options;
  if (level !== undefined && (typeof level !== "number" || !(level > 0 && level < 1))) {
    throw new OptionError(`The confidence level must lie between 0 and 1, such as 0.95, but is ${level}.`);
  }
  checkStartOptions(options);
  const isDeficient = choose("singular", options.singular, ["error", "estimable"]) === "estimable";
  const problem = pose(model, toTable(data), options);
  const start = startOf(problem, options.start);
  const isSquare = problem.equations.reduce((total, { rows }) => total + rows.length, 0) === start.length;
  if (isSquare && options.gmm !== undefined)
    throw new OptionError("A choice of gmm does not apply: there are just as many equations as parameters.");
  if (!isSquare && isDeficient)
    throw new OptionError("Estimable functions are not defined with more equations than parameters.");
  const gmm = isSquare ? undefined : { method: choose("gmm", options.gmm, GMM_METHODS), anchor: start };
  return { ...problem, isDeficient, gmm, start };
}

type Remarks = Pick<Findings, "warnings" | "notes" | "statistics">;

/** Runs the checks that the model declared, and adds what they say to what has been said. */
function diagnose(problem: Problem, findings: Findings | undefined, failure?: SolveError): Remarks {
  const { builder } = problem;
  const [warnings, notes] = [[...(findings?.warnings ?? [])], [...(findings?.notes ?? [])]];
  const statistics = new Map(Object.entries(findings?.statistics ?? {}));
  const diagnosis: Diagnosis = {
    failure,
    summarize: (value) =>
      findings
        ? builder.frame.probe.summarize(entries(toTensor(value).value), findings.solution.theta)
        : builder.summarize(value),
    stdError: (value) => {
      if (!findings) throw new ModelError("There is no standard error after a failure.");
      const terms = entries(toTensor(value).value).map((scale, k) => ({ scale, at: [k] }));
      const squares = run(meatOf(problem, terms, terms.length)(findings.solution.theta), problem.table);
      return squares.map((row, k) => Math.sqrt(row[k]) / problem.n);
    },
    warn: (message) => void warnings.push(message),
    note: (message) => void notes.push(message),
    statistic: (name, value) => void statistics.set(name, Number.isFinite(value) ? value : null),
  };
  for (const check of builder.checks) check(diagnosis);
  return { warnings, notes, statistics: Object.fromEntries(statistics) };
}

/** Solves a problem on its own table. */
export function findingsOn(problem: Problem, options: FitOptions): Findings {
  let findings: Findings;
  try {
    findings = run(findingsOf(problem, options), problem.table);
  } catch (error) {
    if (error instanceof SolveError) diagnose(problem, undefined, error);
    throw error;
  }
  return { ...findings, ...diagnose(problem, findings) };
}

/**
 * Solves a model's equations jointly, and returns the estimates with their sandwich covariance.
 *
 * @throws {ModelError | DataError | OptionError} if the input is at fault.
 * @throws {SolveError} if no valid estimate exists or none was found.
 */
export function fit(model: Model, data: Data, options: FitOptions = {}): FitResult {
  return new FitResult(findingsOn(poseFit(model, data, options), options));
}
