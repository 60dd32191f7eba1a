// The fits that come before the last: one that trims, and one that gives the balancing conditions their start.
import {
  type Data,
  type FitOptions,
  type FitResult,
  fit,
  type Model,
  type ModelBuilder,
  model,
  OptionError,
  optionName,
  type Tensor,
} from "../../../src/index.ts";
import { rowOptions } from "../../support/options.ts";
import { declarePropensity } from "./propensity.ts";
import type { WeightingSettings } from "./settings.ts";
import { declareTreatment } from "./treatment.ts";
import { type LikelihoodFit, trimmingOf } from "./trimming.ts";

/** A procedure's last fit. */
interface LastStage {
  declare(m: ModelBuilder): void;
  /** What it uses besides the propensity model, so that every stage has the same complete rows. */
  otherData?(m: ModelBuilder): Tensor[];
  /** The procedure's name, if `declare` depends on nothing but the settings, so that its model can be used again. */
  readonly cacheName?: string;
}

/** Enough for the estimators of one simulation study. */
const MOST_CACHED = 32;
const cache = new Map<string, Model>();

/** A model keeps its plans, so a simulation that repeats a procedure with the same options gets the same model. */
function modelOf({ declare, cacheName }: LastStage, settings: WeightingSettings): Model {
  const hasFunction = typeof settings.gps === "function" || typeof settings.estimand === "function";
  if (cacheName === undefined || hasFunction) return model(declare);
  const key = JSON.stringify([cacheName, { ...settings, seed: undefined, exclude: undefined }]);
  const cached = cache.get(key);
  if (cached) return cached;
  if (cache.size >= MOST_CACHED) cache.clear();
  const made = model(declare);
  cache.set(key, made);
  return made;
}

/** The fit of the propensity model alone, by maximum likelihood. */
function likelihoodFit(data: Data, settings: WeightingSettings, options: FitOptions, last: LastStage): LikelihoodFit {
  return (declareMore) => {
    const alone = model((m) => {
      const D = declareTreatment(m, settings);
      m.require(...(last.otherData?.(m) ?? []));
      if (settings.basis !== undefined) m.require(m.design(settings.basis));
      const { e } = declarePropensity(m, D, { ...settings, conditions: undefined });
      declareMore(m, D, e as Tensor);
      // Given propensities bring no parameter, and a model needs one.
      if (settings.propensities) m.equation(D.sub(m.param("share", D)));
    });
    return fit(alone, data, rowOptions(options));
  };
}

/** The balancing conditions start from maximum likelihood, and are fitted by GMM if they outnumber the parameters. */
function balancingOptions(
  settings: WeightingSettings,
  fitLikelihood: LikelihoodFit,
): Pick<FitOptions, "start" | "gmm"> {
  let conditionCount = 0;
  const { estimates } = fitLikelihood((m, D) => {
    const levelsBalanced = settings.conditions === "between" ? D.shape[0] - 1 : D.shape[0];
    conditionCount = m.design(settings.basis as string).shape[0] * levelsBalanced;
  });
  if (conditionCount < estimates.length)
    throw new OptionError(
      `The basis gives ${conditionCount} conditions for the ${estimates.length} parameters of the propensity model. Give ${optionName("basis")} a formula with more terms.`,
    );
  return {
    start: Object.fromEntries(estimates.map(({ name, estimate }) => [name, estimate as number])),
    gmm: settings.gmm ?? (conditionCount > estimates.length ? "two-step" : undefined),
  };
}

/** Runs whichever earlier stages the settings call for, and then the last. */
export function fitInStages(data: Data, settings: WeightingSettings, given: FitOptions, last: LastStage): FitResult {
  const { trim, conditions } = settings;
  if (trim === undefined && conditions === undefined) return fit(modelOf(last, settings), data, given);

  let options = given;
  const trimming = trim === undefined ? undefined : trimmingOf(settings, likelihoodFit(data, settings, options, last));
  if (trimming) options = { ...options, exclude: [...Array.from(options.exclude ?? []), ...trimming.rows] };
  // The linear conditions have a start of their own.
  if (conditions === "between" || conditions === "sample")
    options = { ...options, ...balancingOptions(settings, likelihoodFit(data, settings, options, last)) };
  const whole = model((m) => {
    if (trimming) m.diagnose(trimming.describe);
    last.declare(m);
  });
  return fit(whole, data, options);
}
