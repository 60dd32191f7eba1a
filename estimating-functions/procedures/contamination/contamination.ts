import {
  chiSquareTest,
  type Data,
  type FitOptions,
  type FitResult,
  fit,
  type LevelOrder,
  model,
  OptionError,
  SolveError,
  scoreTest,
  type TestResult,
} from "../../../src/index.ts";
import { refuse, requireColumns, rowOptions, type SharedOptions, split } from "../../support/options.ts";
import { clusterScale, declareSample, TEST_TOLERANCE } from "./declaration.ts";
import { weightsByStratum } from "./decomposition.ts";
import { propensities } from "./equations.ts";
import { Contamination } from "./result.ts";
import { OVERLAP, type Plans, planSamples, type SamplePlan, sampleOf, treatmentOf } from "./samples.ts";

export interface ContaminationOptions extends LevelOrder, SharedOptions {
  /** The column of outcomes. */
  readonly outcome: string;
  /** The column of treatment arms. Each is compared with the first, or with `reference`. */
  readonly treatment: string;
  /** The controls, as the right-hand side of a formula. */
  readonly covariates: string;
  /** Makes the common weights best for all pairs of arms alike, and not in proportion to their shares. */
  readonly cwUniform?: boolean;
  /** The column whose levels the weights are shown by. The default is the controls' factor with the most levels. */
  readonly by?: string;
}

const OWN_OPTIONS = ["outcome", "treatment", "covariates", "levels", "reference", "cwUniform", "by"];

interface Fitted {
  readonly result: FitResult;
  readonly plans: Plans;
  readonly levels: readonly string[];
  readonly oracles: ReadonlyMap<string, number>;
}

/** Fits every sample in one stack. `hopeless` has the prefixes of those whose propensity model has no maximum. */
function fitSamples(
  data: Data,
  options: ContaminationOptions,
  fitOptions: FitOptions,
  hopeless: readonly string[] = [],
): Fitted {
  const oracles = new Map<string, number>();
  let declared: Pick<Fitted, "plans" | "levels"> | undefined;
  const stack = model((m) => {
    const plans = planSamples(m, options);
    declared = { plans, levels: treatmentOf(m, options).labels() };
    if (options.by !== undefined) m.require(m.onehot(options.by));
    for (const plan of plans.samples)
      declareSample(sampleOf(m, options, plans, plan), options, !hopeless.includes(plan.prefix), oracles);
    for (const prefix of hopeless) {
      m.warn(
        `In the ${prefix ? "overlap" : "full"} sample the controls separate the arms, so the multinomial model has no maximum. CW and the Wald test are null there.`,
      );
    }
  });
  try {
    const result = fit(stack, data, { ...fitOptions, singular: "estimable" });
    return { result, oracles, ...(declared as NonNullable<typeof declared>) };
  } catch (error) {
    const isCause = (prefix: string): boolean =>
      error instanceof SolveError &&
      error.reason !== "not-finite" &&
      !!error.parameters[0]?.startsWith(`${prefix}delta[`);
    const prefix = ["", OVERLAP].find(isCause);
    if (prefix === undefined) throw error;
    return fitSamples(data, options, fitOptions, [...hopeless, prefix]);
  }
}

/** The Wald and LM tests that no control changes the propensities. */
function testsOf(
  data: Data,
  options: ContaminationOptions,
  { result, plans, levels }: Fitted,
  plan: SamplePlan,
): Record<string, TestResult> {
  const { by } = options;
  let scale = 1;
  const multinomial = model((m) => {
    const sample = sampleOf(m, options, plans, plan);
    scale = clusterScale(m, options, sample.within);
    if (by !== undefined) m.require(m.onehot(by));
    propensities(sample);
  });
  const slopes = plan.controls
    .slice(1)
    .flatMap((control) => levels.slice(1).map((arm) => [`${plan.prefix}delta[${control}, ${arm}]`, 0]));
  const none = { statistic: null, df: null };
  const lm =
    slopes.length === 0
      ? none
      : scoreTest(multinomial, data, Object.fromEntries(slopes), {
          ...rowOptions(options),
          hac: result.statistics.lags ?? options.hac,
          tolerance: TEST_TOLERANCE,
        });
  const [statistic = null, df = null] = ["wald", "waldDf"].map((name) => result.statistics[plan.prefix + name]);
  const inSample = (test: Omit<TestResult, "pValue">): TestResult =>
    chiSquareTest(test.statistic && test.statistic / scale ** 2, test.df);
  return { wald: inSample({ statistic, df }), lm: inSample(lm) };
}

function describeOverlap({ strata, samples, droppedStrata, droppedControls }: Plans): string[] {
  if (droppedStrata.length > 0 && samples.length === 1)
    return [`No level of ${strata} has every arm, so there is no overlap sample.`];
  return [
    ...(droppedStrata.length > 0
      ? [`The overlap sample drops the levels of ${strata} that lack an arm: ${droppedStrata.join(", ")}.`]
      : []),
    ...(droppedControls.length > 0
      ? [
          `The overlap sample drops the controls that are constant or aliased within some arm: ${droppedControls.join(", ")}.`,
        ]
      : []),
  ];
}

/**
 * Measures the contamination bias of a regression on several treatment arms and controls, and gives estimators that are
 * free of it (Goldsmith-Pinkham, Hull and Kolesár 2024).
 */
export function contamination(data: Data, options: ContaminationOptions): Contamination {
  const fitOptions = split(options, OWN_OPTIONS);
  requireColumns({ outcome: options.outcome, treatment: options.treatment });
  if (typeof options.covariates !== "string")
    throw new OptionError('Give the covariates, such as "factor(school) + age".');
  refuse(options.singular, "singular", "what is not identified is always null here");
  refuse(options.exponentiate || undefined, "exponentiate", "these are differences of means");
  const fitted = fitSamples(data, options, fitOptions);
  const { result, plans, levels, oracles } = fitted;
  const by = options.by ?? plans.strata;
  const samples = plans.samples.map((plan) => ({
    prefix: plan.prefix,
    tests: testsOf(data, options, fitted, plan),
    summary: {
      name: plan.prefix ? ("overlap" as const) : ("full" as const),
      rows: result
        .fitted(`${plan.prefix}row weight`)
        [`${plan.prefix}row weight`].reduce((rows, weight) => rows + +(weight > 0), 0),
      controls: plan.controls.length - 1,
      droppedStrata: plan.prefix ? plans.droppedStrata : [],
      droppedControls: plan.prefix ? plans.droppedControls : [],
      by: by ?? null,
      strata: by === undefined ? [] : weightsByStratum(result, plan.prefix, levels.slice(1), by),
    },
  }));
  return new Contamination({
    result,
    levels,
    oracles,
    samples,
    remarks: describeOverlap(plans),
    showsStrata: options.by !== undefined,
    showsIntervals: !!(
      options.select ??
      options.simultaneous ??
      options.tests ??
      options.bootstrap ??
      options.df ??
      options.level
    ),
  });
}
