// The study that `mestimate simulate` runs. Each thread loads this module.
import { blocks } from "../../estimating-functions/index.ts";
import { OptionError } from "../base/errors.ts";
import { nameOptionsAsFlags } from "../base/options.ts";
import type { FitOptions } from "../fit/options.ts";
import { parseModel } from "../language/index.ts";
import { fit } from "../result/fit.ts";
import type { Study } from "../simulate/replicate.ts";

export interface StudySettings {
  readonly generator: string;
  readonly file: string;
  readonly text: string;
  readonly rows?: number;
  readonly truth: Record<string, number>;
  readonly options: FitOptions;
}

export default async function studyOf({ generator, file, text, rows, truth, options }: StudySettings): Promise<Study> {
  nameOptionsAsFlags();
  const module = await import(generator);
  if (typeof module.default !== "function")
    throw new OptionError("The generator's default export must be a function: (random, rows) => data.");
  const model = parseModel(text, { file, blocks });
  const isSeeded = options.bootstrap !== undefined;
  return {
    generate: (random) => module.default(random, rows),
    estimators: {
      [file]: (data, random) =>
        fit(model, data, { ...options, seed: isSeeded ? Math.floor(random.uniform(0, 2 ** 31)) : undefined }),
    },
    truth: { ...module.truth, ...truth },
  };
}
