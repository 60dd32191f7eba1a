// The fits that come before the last: one that trims, and one that gives the balancing conditions their start.
import {
  type Data,
  type FitOptions,
  type FitResult,
  fit,
  type ModelBuilder,
  model,
  OptionError,
  type Tensor,
} from "../../src/index.ts";
import { refuse, rowOptions } from "../options.ts";
import type { Weighting } from "./options.ts";
import { declarePropensity, declareTreatment } from "./propensity.ts";
import { trimmingOf } from "./trimming.ts";

/** Fits `declare`. `others` gives what it uses besides the propensity model, so that every fit has the same complete rows. */
export function fitInStages(
  declare: (m: ModelBuilder) => void,
  data: Data,
  design: Weighting,
  given: FitOptions,
  others: (m: ModelBuilder) => Tensor[] = () => [],
): FitResult {
  const { trim, conditions, basis, gmm } = design;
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
