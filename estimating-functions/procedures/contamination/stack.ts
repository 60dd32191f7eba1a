// The fit of every sample's estimators in one stack, which gives them a joint covariance.
import { type Data, type FitOptions, type FitResult, fit, type Model, model } from "../../../src/index.ts";
import { rowOptions } from "../../support/options.ts";
import { declareSample } from "./declaration.ts";
import type { SampleName } from "./names.ts";
import type { ContaminationOptions } from "./options.ts";
import type { Oracles } from "./reporter.ts";
import { type Plans, planSamples, sampleOf } from "./samples.ts";

interface Fits {
  /** With the estimates that the user selected, or else all. */
  readonly selected: FitResult;
  /** With all the estimates. The tables of weights need to know which of them are identified. */
  readonly complete: FitResult;
}

export interface FittedStack extends Fits {
  readonly plans: Plans;
  readonly oracles: Oracles;
}

function fitAndSelect(stack: Model, data: Data, options: FitOptions): Fits {
  const { select, ...others } = options;
  if (select === undefined) {
    const complete = fit(stack, data, options);
    return { complete, selected: complete };
  }
  if (Array.isArray(select) && select.length > 0 && !options.simultaneous) {
    const complete = fit(stack, data, others);
    return { complete, selected: complete.select(...select) };
  }
  // Simultaneous intervals depend on the selection, so `fit` must make it. `fit` also refuses one that is not a list.
  const complete = fit(stack, data, { ...rowOptions(options), singular: options.singular });
  return { complete, selected: fit(stack, data, options) };
}

/**
 * If the controls separate a sample's arms, its multinomial model has no maximum. That shows only when the fit fails, so the
 * stack is then fitted again without that model. `separated` has the samples in which it has shown so far.
 */
export function fitStack(
  data: Data,
  options: ContaminationOptions,
  fitOptions: FitOptions,
  separated: readonly SampleName[] = [],
): FittedStack {
  const oracles: Oracles = new Map();
  let plans!: Plans;
  let newlySeparated: SampleName | undefined;
  const stack = model((m) => {
    plans = planSamples(m, options);
    for (const plan of plans.samples) {
      const isSeparated = separated.includes(plan.name);
      const delta = declareSample(sampleOf(m, options, plans, plan), plan.name, options, { isSeparated, oracles });
      m.diagnose(({ failure, concerns }) => {
        if (delta && concerns(delta) && failure?.reason !== "not-finite") newlySeparated ??= plan.name;
      });
    }
    for (const name of separated)
      m.warn(
        `In the ${name} sample the controls separate the arms, so the multinomial model has no maximum. CW and the Wald test are null there.`,
      );
  });
  try {
    const fits = fitAndSelect(stack, data, fitOptions);
    return { ...fits, plans, oracles };
  } catch (error) {
    if (newlySeparated === undefined) throw error;
    return fitStack(data, options, fitOptions, [...separated, newlySeparated]);
  }
}
