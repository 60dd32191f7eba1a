// The fit of every sample's estimators in one stack, which gives them a joint covariance.
import {
  type Data,
  type FitOptions,
  type FitResult,
  fit,
  type Model,
  type ModelBuilder,
  model,
} from "../../../src/index.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { rowOptions } from "../../support/options.ts";
import { escaped } from "../../support/syntax.ts";
import { contaminationClaims } from "./claims.ts";
import { declareSample, type Oracles } from "./declaration.ts";
import { INFLATED } from "./equations.ts";
import type { SampleName } from "./names.ts";
import type { ContaminationOptions } from "./options.ts";
import { openFile, Sample } from "./sample.ts";
import { type Plans, planSamples } from "./samples.ts";

interface Fits {
  /** With the estimates that the user selected, or else all. */
  readonly selected: FitResult;
  /** With all the estimates. The tables of weights need to know which of them are identified. */
  readonly complete: FitResult;
}

export interface FittedStack extends Fits {
  readonly plans: Plans;
  readonly oracles: Oracles;
  readonly file: ModelFile;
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

function openStack(m: ModelBuilder, options: ContaminationOptions): ModelFile {
  const file = openFile(m, options);
  file.title = escaped(
    `The contamination bias in a regression of ${options.outcome} on ${options.treatment}, and estimators that are free of it (Goldsmith-Pinkham, Hull and Kolesár 2024). Equations are numbered as in Kolesár (2024).`,
  );
  file.add(`
    # Whatever the data do not identify is reported as null.
    option singular = "estimable"
    ${INFLATED}`);
  return file;
}

/** An influence function has a term for each parameter, so a larger model has no claims about any. */
const MOST_PARAMETERS_IN_CLAIMS = 600;

function claimsAbout(
  sample: Sample,
  options: ContaminationOptions,
  { droppedStrata }: Plans,
  hasCommonWeights: boolean,
): string {
  const variables = sample.m.variablesOf(sample.file.value("controls"));
  const cells = (variables[0]?.levels?.length ?? 0) - droppedStrata.length;
  const circumstances = {
    hasInfluences:
      sample.m.parameterCount <= MOST_PARAMETERS_IN_CLAIMS && (sample.name === "overlap" || droppedStrata.length === 0),
    hasCommonWeights,
    isUniform: Boolean(options.cwUniform),
    isSaturated: variables.length === 1 && cells === sample.value("Z").shape[0],
  };
  return sample.inOwnNames(contaminationClaims(sample, circumstances));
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
  let file!: ModelFile;
  let newlySeparated: SampleName | undefined;
  const stack = model((m) => {
    plans = planSamples(m, options);
    file = openStack(m, options);
    for (const plan of plans.samples) {
      const sample = new Sample(file, options, plans, plan);
      const isSeparated = separated.includes(plan.name);
      const { delta, hasCommonWeights } = declareSample(sample, options, { isSeparated, oracles });
      // The claims are about the last sample, in which everything is identified if it is in any.
      file.endWith(() => claimsAbout(sample, options, plans, hasCommonWeights));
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
    return { ...fits, plans, oracles, file };
  } catch (error) {
    if (newlySeparated === undefined) throw error;
    return fitStack(data, options, fitOptions, [...separated, newlySeparated]);
  }
}
