// The study that `mestimate simulate` runs. Each thread loads this module.
import { blocks } from "../../estimating-functions/index.ts";
import { OptionError } from "../base/errors.ts";
import { nameOptionsAsFlags } from "../base/options.ts";
import type { Data } from "../data/input.ts";
import type { FitOptions } from "../fit/options.ts";
import { parseModel } from "../language/index.ts";
import { fit } from "../result/fit.ts";
import type { Estimator, Study } from "../simulate/replicate.ts";

/** All that a thread needs to make the study, as plain data. */
export interface StudySettings {
  /** The URL of the user's module. */
  readonly generator: string;
  /** The model file's path and its text. */
  readonly file: string;
  readonly text: string;
  /** The size of a sample, which is passed to the generator. */
  readonly rows?: number;
  /** The true values from the command line, which win over those that the generator exports. */
  readonly truth: Record<string, number>;
  readonly options: FitOptions;
}

/** A seed must be a whole number below this. */
const SEED_LIMIT = 2 ** 31;

export default async function studyOf({ generator, file, text, rows, truth, options }: StudySettings): Promise<Study> {
  // main.ts does this for the main thread alone.
  nameOptionsAsFlags();
  const module = await import(generator);
  if (typeof module.default !== "function")
    throw new OptionError("The generator's default export must be a function: (random, rows) => data.");
  const model = parseModel(text, { file, blocks });
  const estimator: Estimator<Data> = (data, random) => {
    // Each replicate's bootstrap needs a seed of its own. A fit in which nothing is random would refuse one.
    const seed = options.bootstrap === undefined ? undefined : Math.floor(random.uniform(0, SEED_LIMIT));
    return fit(model, data, { ...options, seed });
  };
  return {
    generate: (random) => module.default(random, rows),
    estimators: { [file]: estimator },
    truth: { ...module.truth, ...truth },
  };
}
