import type { Data } from "../data/input.ts";
import type { FitOptions } from "../fit/options.ts";
import { outcomeOf } from "../fit/pipeline.ts";
import { prepare } from "../fit/prepare.ts";
import type { Model } from "../model/model.ts";
import { FitResult } from "./fit-result.ts";

/**
 * Solves a model's equations jointly, and returns the estimates with their sandwich covariance.
 *
 * @throws {ModelError | DataError | OptionError} if the input is at fault.
 * @throws {SolveError} if no valid estimate exists or none was found.
 */
export function fit(model: Model, data: Data, options: FitOptions = {}): FitResult {
  return new FitResult(outcomeOf(prepare(model, data, options)));
}
