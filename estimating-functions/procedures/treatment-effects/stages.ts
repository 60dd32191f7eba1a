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
  type Tensor,
} from "../../../src/index.ts";
import { refuse, rowOptions } from "../../support/options.ts";
import type { Weighting } from "./options.ts";
import { declarePropensity, declareTreatment } from "./propensity.ts";
import { trimmingOf } from "./trimming.ts";

const MOST_KEPT = 32;
const kept = new Map<string, Model>();

/** A model keeps its plans, so a simulation that repeats a procedure with the same options gets the same model. */
function keptModel(name: string | undefined, design: Weighting, declare: (m: ModelBuilder) => void): Model {
  if (name === undefined || typeof design.gps === "function" || typeof design.estimand === "function")
    return model(declare);
  const key = JSON.stringify([name, { ...design, seed: undefined, exclude: undefined }]);
  if (kept.size >= MOST_KEPT && !kept.has(key)) kept.clear();
  return kept.get(key) ?? (kept.set(key, model(declare)).get(key) as Model);
}

/** Fits `declare`. It has a `name` if the design is all that it depends on. `others` gives what it uses besides the propensity model, so that every fit has the same complete rows. */
export function fitInStages(
  name: string | undefined,
  declare: (m: ModelBuilder) => void,
  data: Data,
  design: Weighting,
  given: FitOptions,
  others: (m: ModelBuilder) => Tensor[] = () => [],
): FitResult {
  const { trim, conditions, basis, gmm } = design;
  if (trim === undefined && conditions === undefined) return fit(keptModel(name, design, declare), data, given);
  let options = given;
  const likelihood = (more: (m: ModelBuilder, D: Tensor, e: Tensor) => void): FitResult => {
    const alone = model((m) => {
      const D = declareTreatment(m, design);
      m.require(...others(m), ...(basis === undefined ? [] : [m.design(basis)]));
      more(m, D, declarePropensity(m, D, { ...design, conditions: undefined }).e as Tensor);
      // Given propensities bring no parameter, and a model needs one.
      if (design.propensities) m.equation(D.sub(m.param("share", D)));
    });
    return fit(alone, data, rowOptions(options));
  };
  const trimmed = trim === undefined ? undefined : trimmingOf(design, likelihood);
  if (trimmed) options = { ...options, exclude: [...Array.from(options.exclude ?? []), ...trimmed.rows] };
  if (conditions === "linear")
    refuse(gmm, "A choice of gmm", "the linear conditions are just as many as their parameters");
  else if (conditions) {
    let count = 0;
    const { estimates } = likelihood((m, D) => {
      count = m.design(basis as string).shape[0] * (D.shape[0] - +(conditions === "between"));
    });
    if (count < estimates.length)
      throw new OptionError(
        `The basis gives ${count} conditions for the ${estimates.length} parameters of the propensity model. Widen the basis.`,
      );
    const start = Object.fromEntries(estimates.map(({ name, estimate }) => [name, estimate as number]));
    options = { ...options, start, gmm: gmm ?? (count > estimates.length ? "two-step" : undefined) };
  }
  const whole = model((m) => {
    if (trimmed) m.diagnose(trimmed.describe);
    declare(m);
  });
  return fit(whole, data, options);
}
