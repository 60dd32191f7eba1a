// One replicate of a Monte Carlo study, as plain data that can cross between threads.

import { OptionError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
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

export interface Study<D extends Data = Data> {
  /** Makes one sample, with all its randomness from `random`. */
  generate(random: Random): D;
  readonly estimators: Readonly<Record<string, Model | Estimator<D>>>;
  /** The true value of each estimate that is to be judged, by name. */
  readonly truth: Readonly<Record<string, number>>;
}

/** An estimate, its standard error, and the ends of its interval. */
export type Draw = readonly [
  estimate: number | null,
  stdError: number | null,
  lower: number | null,
  upper: number | null,
];

/** What one estimator made of one sample. `draws` follows the order of the truth, with null for what it does not estimate. */
export type Outcome =
  | { readonly draws: readonly (Draw | null)[]; readonly warning?: string; readonly level?: number }
  | { readonly cause: string; readonly message: string };

/** The names in a study, in order. */
export interface Outline {
  readonly estimators: readonly string[];
  readonly truth: readonly (readonly [name: string, value: number])[];
}

export function outlineOf<D extends Data>(study: Study<D>): Outline {
  checkOptionNames(study, ["generate", "estimators", "truth"]);
  const [estimators, truth] = [Object.entries(study.estimators ?? {}), Object.entries(study.truth ?? {})];
  if (typeof study.generate !== "function")
    throw new OptionError("A study needs generate, a function from a source of random draws to data.");
  if (estimators.length === 0 || estimators.some(([, one]) => typeof one !== "function" && !(one instanceof Model)))
    throw new OptionError("A study needs estimators by name, each a model or a function of the data.");
  if (truth.length === 0 || truth.some(([, value]) => !Number.isFinite(value)))
    throw new OptionError("A study needs the true values by name, such as { ate: 1 }.");
  return { estimators: estimators.map(([name]) => name), truth };
}

/** Every estimator sees the same sample, and has draws of its own that do not depend on the other estimators. */
export function replicate<D extends Data>(
  { generate, estimators, truth }: Study<D>,
  seed: number,
  index: number,
): Outcome[] {
  const data = generate(new Random(seed, index));
  return Object.values(estimators).map((estimator): Outcome => {
    try {
      const result = estimator instanceof Model ? fit(estimator, data) : estimator(data, new Random(seed, -1 - index));
      const [{ estimates, warnings }, level] = [
        result,
        result instanceof Estimates ? result.presentation.level : undefined,
      ];
      const found = new Map(
        estimates.map((row) => [row.name, [row.estimate, row.stdError, row.lower, row.upper] as const]),
      );
      return { draws: Object.keys(truth).map((name) => found.get(name) ?? null), warning: warnings?.[0], level };
    } catch (error) {
      // A sample can be at fault, but a wrong model or option is so in every one.
      const { name, reason = "data", message } = error as Error & { reason?: string };
      if (name !== "SolveError" && name !== "DataError") throw error;
      return { cause: reason, message };
    }
  });
}
