// One replicate of a Monte Carlo study, as plain data that can cross between threads.

import { OptionError } from "../base/errors.ts";
import { checkOptionNames, optionName, optionsAreFlags } from "../base/options.ts";
import { Random } from "../base/random.ts";
import type { Data } from "../data/input.ts";
import type { Estimate } from "../fit/intervals.ts";
import { Model } from "../model/model.ts";
import { Estimates } from "../result/estimates.ts";
import { fit } from "../result/fit.ts";

/** Fits one sample. Anything with `estimates` will do, such as the result of `fit` or `effects`. */
export type Estimator<D> = (
  data: D,
  random: Random,
) => {
  readonly estimates: readonly Pick<Estimate, "name" | "estimate" | "stdError" | "lower" | "upper">[];
  readonly warnings?: readonly string[];
};

/** A Monte Carlo study: how to make a sample, how to estimate from it, and what the estimates should be. */
export interface Study<D extends Data = Data> {
  /** Makes one sample, with all its randomness from `random`. */
  generate(random: Random): D;
  /** By name: a model, which is fitted with the default options, or a function of the sample. */
  readonly estimators: Readonly<Record<string, Model | Estimator<D>>>;
  /** The true value of each estimate that is to be judged, by name. */
  readonly truth: Readonly<Record<string, number>>;
}

/** An estimate from one sample, its standard error, and the ends of its interval. */
export type Draw = readonly [
  estimate: number | null,
  stdError: number | null,
  lower: number | null,
  upper: number | null,
];

/** An estimator's results for one sample. */
export interface Success {
  /** One for each true value, in the study's order. It is null if the estimator has no estimate of that name. */
  readonly draws: readonly (Draw | null)[];
  /** The first of the fit's warnings. */
  readonly warning?: string;
  /** The confidence level of the intervals, if the result tells it. */
  readonly level?: number;
}

/** Why an estimator had no result for one sample. */
export interface Failure {
  /** A `SolveError`'s reason, or `data` for a `DataError`. */
  readonly cause: string;
  readonly message: string;
}

/** What one estimator made of one sample. */
export type Outcome = Success | Failure;

/** A study without its functions: the estimators' names and the true values, in order. */
export interface Outline {
  readonly estimators: readonly string[];
  readonly truth: readonly (readonly [name: string, value: number])[];
}

/** Checks a study, and gives its outline. */
export function outlineOf<D extends Data>(study: Study<D>): Outline {
  checkOptionNames(study, ["generate", "estimators", "truth"]);
  const estimators = Object.entries(study.estimators ?? {});
  const truth = Object.entries(study.truth ?? {});
  if (typeof study.generate !== "function")
    throw new OptionError(`A study needs ${optionName("generate")}, a function from a source of random draws to data.`);
  if (estimators.length === 0 || estimators.some(([, one]) => typeof one !== "function" && !(one instanceof Model)))
    throw new OptionError(`A study needs ${optionName("estimators")} by name, each a model or a function of the data.`);
  if (truth.length === 0 || truth.some(([, value]) => !Number.isFinite(value))) {
    const example = optionsAreFlags() ? "ate=1" : "{ ate: 1 }";
    throw new OptionError(`A study needs ${optionName("truth")}, the true values by name, such as ${example}.`);
  }
  return { estimators: estimators.map(([name]) => name), truth };
}

function successOf(result: ReturnType<Estimator<Data>>, wanted: readonly string[]): Success {
  const draws = new Map<string, Draw>();
  for (const { name, estimate, stdError, lower, upper } of result.estimates) {
    draws.set(name, [estimate, stdError, lower, upper]);
  }
  return {
    draws: wanted.map((name) => draws.get(name) ?? null),
    warning: result.warnings?.[0],
    level: result instanceof Estimates ? result.presentation.level : undefined,
  };
}

/**
 * Counts an error as a failure if this sample can be its cause. Any other is thrown again, since a wrong model or
 * option is wrong for every sample.
 */
function failureOf(error: unknown): Failure {
  // The class is told by its `name` field, which also holds if the estimator uses another copy of this package.
  const { name, reason = "data", message } = error as Error & { reason?: string };
  if (name !== "SolveError" && name !== "DataError") throw error;
  return { cause: reason, message };
}

/**
 * Draws sample number `index` and gives it to every estimator. The sample uses the random stream `index`. Each
 * estimator starts the stream -1 - index afresh, so that its draws depend on neither the sample's nor the other
 * estimators'.
 */
export function replicate<D extends Data>(
  { generate, estimators, truth }: Study<D>,
  seed: number,
  index: number,
): Outcome[] {
  const data = generate(new Random(seed, index));
  return Object.values(estimators).map((estimator) => {
    try {
      const result = estimator instanceof Model ? fit(estimator, data) : estimator(data, new Random(seed, -1 - index));
      return successOf(result, Object.keys(truth));
    } catch (error) {
      return failureOf(error);
    }
  });
}
