// A procedure's fit, and the one before it that decides which rows to trim.
import {
  type Data,
  type FitOptions,
  type FitResult,
  fit,
  type Model,
  type ModelBuilder,
  model,
  type Tensor,
} from "../../../src/index.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { rowOptions } from "../../support/options.ts";
import { printable } from "../../support/print-model.ts";
import { explainFailure } from "./failure.ts";
import { openFile } from "./own-functions.ts";
import type { WeightingSettings } from "./settings.ts";
import { declareTreatment } from "./treatment.ts";
import { type EarlierFit, trimmingOf } from "./trimming.ts";

/** A procedure's last fit. */
interface LastStage {
  /** `trimming` is the statement that says which rows were trimmed. */
  declare(m: ModelBuilder, trimming?: string): ModelFile;
  /** What it uses besides the propensity model, so that every stage has the same complete rows. */
  otherData?(m: ModelBuilder): Tensor[];
  /** The procedure's name, if `declare` depends on nothing but the settings, so that its model can be used again. */
  readonly cacheName?: string;
}

/** A model, and the file that it last wrote. */
class WritingModel {
  readonly #model: Model;
  #file: ModelFile | undefined;

  constructor(declare: (m: ModelBuilder) => ModelFile) {
    this.#model = model((m) => {
      this.#file = declare(m);
    });
  }

  /** `given` are the options as the user gave them. */
  fit(data: Data, options: FitOptions, given = options): FitResult {
    try {
      return printable(fit(this.#model, data, options), this.#file as ModelFile, given);
    } finally {
      // The file holds the data, which a cached model must not keep alive.
      this.#file = undefined;
    }
  }
}

/** Enough for the estimators of one simulation study. */
const MOST_CACHED = 32;
const cache = new Map<string, WritingModel>();

/** A model keeps its plans, so a simulation that repeats a procedure with the same options gets the same model. */
function modelOf({ declare, cacheName }: LastStage, settings: WeightingSettings): WritingModel {
  const hasFunction = typeof settings.gps === "function" || typeof settings.estimand === "function";
  if (cacheName === undefined || hasFunction) return new WritingModel(declare);
  const key = JSON.stringify([cacheName, { ...settings, seed: undefined, exclude: undefined }]);
  const cached = cache.get(key);
  if (cached) return cached;
  if (cache.size >= MOST_CACHED) cache.clear();
  const made = new WritingModel(declare);
  cache.set(key, made);
  return made;
}

function without(rows: readonly number[], options: FitOptions): FitOptions {
  return { ...options, exclude: [...Array.from(options.exclude ?? []), ...rows] };
}

/** Fits that come before the last, on its complete rows. */
function earlierFit(data: Data, settings: WeightingSettings, options: FitOptions, last: LastStage): EarlierFit {
  return (declareMore, lost) => {
    const alone = model((m) => {
      const file = openFile(m, settings);
      const D = declareTreatment(file, settings);
      explainFailure(file, settings);
      m.require(...(last.otherData?.(m) ?? []));
      if (settings.basis !== undefined) m.require(m.design(settings.basis));
      declareMore(file);
      // A model needs a parameter, and given propensities or a count of rows bring none.
      if (m.parameterCount === 0) m.equation(D.sub(m.param("share", D)));
    });
    return fit(alone, data, rowOptions(without(lost, options)));
  };
}

/** Trims the rows if the settings call for that, and fits the last stage. */
export function fitInStages(data: Data, settings: WeightingSettings, given: FitOptions, last: LastStage): FitResult {
  // The model has this choice too, but as an option it is refused where it would do nothing.
  const options = { ...given, gmm: settings.gmm };
  if (settings.trim === undefined) return modelOf(last, settings).fit(data, options);

  const trimming = trimmingOf(settings, earlierFit(data, settings, given, last));
  const trimmed = new WritingModel((m) => {
    m.diagnose(trimming.describe);
    const file = last.declare(m, trimming.statement);
    file.beginWith(trimming.ofCells);
    return file;
  });
  return trimmed.fit(data, without(trimming.rows, options), given);
}
