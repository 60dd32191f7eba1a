// The Wald and LM tests that no control changes the propensities. If none does, PL has no contamination bias.
import {
  chiSquareTest,
  type Data,
  type FitResult,
  fTest,
  model,
  scoreTest,
  type TestResult,
} from "../../../src/index.ts";
import { rowOptions } from "../../support/options.ts";
import { clusterFactor } from "./cluster-factor.ts";
import { propensities, waldTest } from "./equations.ts";
import { PREFIXES, statisticName } from "./names.ts";
import type { ContaminationOptions } from "./options.ts";
import { openFile, Sample } from "./sample.ts";
import type { Plans, SamplePlan } from "./samples.ts";

export interface PropensityTests {
  readonly wald: TestResult;
  readonly lm: TestResult;
}

/** The tests drop the eigenvalues of the score's variance that are below this share of the largest, which are rounding. */
const TOLERANCE = 1e-7;

/** Adds to the stack the Wald test that delta is 0, but for its intercepts. */
export function declareWaldTest(sample: Sample): void {
  if (sample.value("Z").shape[0] > 1) sample.add(waldTest(sample, TOLERANCE));
}

/** The LM test, which needs no estimate of the slopes and so has a fit of its own. `factor` is the sample's cluster factor. */
function lmTest(
  data: Data,
  options: ContaminationOptions,
  plans: Plans,
  plan: SamplePlan,
): { test: TestResult; factor: number } {
  const delta = `${PREFIXES[plan.name]}delta`;
  const arms = plans.levels.slice(1);
  const slopes = plan.controls.slice(1).flatMap((control) => arms.map((arm) => `${delta}[${control}, ${arm}]`));
  if (slopes.length === 0) return { test: chiSquareTest(null, null), factor: 1 };
  let factor = 1;
  const multinomial = model((m) => {
    const sample = new Sample(openFile(m, options), options, plans, plan);
    factor = clusterFactor(m, options, sample.inSample);
    sample.add(propensities(sample));
  });
  const nullValues = Object.fromEntries(slopes.map((slope) => [slope, 0]));
  const { correction, df } = options;
  const { warnings: _, ...test } = scoreTest(multinomial, data, nullValues, {
    ...rowOptions(options),
    correction,
    df,
    tolerance: TOLERANCE,
  });
  return { test, factor };
}

/** The test with the standard errors in it multiplied by `factor`. */
function rescaled(test: TestResult, factor: number, options: ContaminationOptions): TestResult {
  const { df, pValue, denominatorDf } = test;
  if (test.statistic === null || df === null) return chiSquareTest(null, df);
  const statistic = test.statistic / factor ** 2;
  if (pValue === null) return { statistic, df, pValue };
  if (denominatorDf === undefined) return chiSquareTest(statistic, df);
  // Hotelling's statistic is shrunk before it is referred to the F distribution.
  const shrinkage = options.df === "satterthwaite" ? denominatorDf / (denominatorDf + df - 1) : 1;
  return { ...fTest(shrinkage * statistic, df, denominatorDf), statistic };
}

/** Both tests for one sample, with its own clusters counted in their variance. `stack` is the fit of all the estimators. */
export function propensityTests(
  data: Data,
  options: ContaminationOptions,
  plans: Plans,
  plan: SamplePlan,
  stack: FitResult,
): PropensityTests {
  const { statistics } = stack;
  // If the stack chose its number of lags, the LM test takes the same.
  const { test: lm, factor } = lmTest(data, { ...options, hac: statistics.lags ?? options.hac }, plans, plan);
  const own = (suffix: string): number | null => statistics[statisticName(plan.name, "wald") + suffix] ?? null;
  const denominatorDf = own("DenominatorDf") ?? statistics.df ?? undefined;
  const wald = { statistic: own(""), df: own("Df"), pValue: own("PValue"), denominatorDf };
  return { wald: rescaled(wald, factor, options), lm: rescaled(lm, factor, options) };
}
