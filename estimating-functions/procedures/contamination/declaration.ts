// One sample's stack: the five estimators of equations.ts, with their oracle standard errors.
import { type Diagnosis, expression, type RowSummary, type Tensor } from "../../../src/index.ts";
import { rowFrequency, samplingWeight } from "../../support/row-weights.ts";
import { firstFew } from "../../support/wording.ts";
import { clusterFactor } from "./cluster-factor.ts";
import { defineRowValues } from "./decomposition.ts";
import * as equations from "./equations.ts";
import { type SampleName, statisticName } from "./names.ts";
import type { ContaminationOptions } from "./options.ts";
import { declareWaldTest } from "./propensity-tests.ts";
import { type Oracles, Reporter } from "./reporter.ts";
import { possibleArms } from "./samples.ts";

/** A note lists this many empty cells, and counts the others. */
const GAPS_SHOWN = 6;

/** A sample, with what its declarations share. */
interface Context {
  readonly sample: equations.Sample;
  readonly name: SampleName;
  readonly options: ContaminationOptions;
  /** The row's sampling weight in the sample, and 0 outside it. */
  readonly weight: Tensor;
}

/** Each entry's weighted mean in the sample. */
function meansIn({ sample, weight }: Context, x: Tensor, summarize: (value: Tensor) => RowSummary): number[] {
  const [total, ...sums] = summarize(sample.m.concat(weight, x.mul(weight).where(sample.inSample, 0))).sum;
  return sums.map((sum) => sum / total);
}

/** The same means of the data, before the fit, as a vector that is taken as known. */
function knownMeans(context: Context, x: Tensor): Tensor {
  const { m } = context.sample;
  return m.constant(meansIn(context, x, (value) => m.summarize(value)));
}

/**
 * Each arm's standard error for the influence function top / E(bottom), times its cluster factor. `bottom` has an entry for
 * each arm, or one for all.
 */
function errorsOfRatio({ sample, options, weight }: Context, top: Tensor, bottom: Tensor, factors: readonly number[]) {
  const { m, inSample } = sample;
  return ({ summarize, stdError }: Diagnosis): number[] => {
    // Both means are over all rows, with 0 outside the sample.
    const [total, ...sums] = summarize(m.concat(samplingWeight(m, options), bottom.mul(weight))).sum;
    return stdError(top.mul(inSample)).map((error, k) => (factors[k] * error * total) / (sums[k] ?? sums[0]));
  };
}

interface Propensities {
  readonly p: Tensor;
  readonly delta: Tensor;
  /** Each level's share of the sample. */
  readonly shares: Tensor;
  /** 1 in the sample's rows in which every arm is possible. */
  readonly common: Tensor;
}

/** The multinomial model, with its Wald test and the largest standard deviation of an arm's propensity. */
function declarePropensities(context: Context): Propensities {
  const { sample, name, options } = context;
  const { m, D } = sample;
  // The overlap sample has dropped the strata that lack an arm.
  const arms = name === "full" ? possibleArms(m, D, m.design(options.covariates)) : undefined;
  const { p, delta } = equations.propensities(sample, arms?.possible);
  m.keep(`${sample.prefix}propensity`, p);
  declareWaldTest(sample, name, delta);
  const shares = knownMeans(context, D);
  m.diagnose(({ failure, summarize, statistic, note }) => {
    if (failure) return;
    const variances = meansIn(context, expression("(p - shares)^2", { p, shares }), summarize);
    statistic(statisticName(name, "propensitySd"), Math.sqrt(Math.max(...variances)));
    if (arms)
      note(
        `In the full sample these never occur, so their propensity is 0 and those rows get no common weight: ${firstFew(arms.gaps, GAPS_SHOWN)}.`,
      );
  });
  return { p, delta, shares, common: sample.inSample.mul(arms?.possible.min() ?? 1) };
}

/**
 * Declares a sample's estimates, and adds their oracle standard errors to `oracles`. If the controls separate its arms it
 * has no multinomial model, and no CW. Otherwise that model's coefficients are returned.
 */
export function declareSample(
  sample: equations.Sample,
  name: SampleName,
  options: ContaminationOptions,
  { isSeparated, oracles }: { isSeparated: boolean; oracles: Oracles },
): Tensor | undefined {
  const { m, inSample, D, Z } = sample;
  const arms = D.labels().slice(1);
  const weight = inSample.mul(samplingWeight(m, options));
  const context = { sample, name, options, weight };
  const factor = clusterFactor(m, options, inSample);

  const { alpha, tau, U } = equations.interacted(sample);
  const { PL, parts, Lambda } = equations.partiallyLinear(sample, tau);
  const { EW, residual } = equations.oneAtATime(sample);
  const ATE = equations.averageEffect(sample, tau);
  defineRowValues(sample, { Lambda, tau, rowWeight: weight.mul(rowFrequency(m, options)) });

  const reporter = new Reporter(sample, name, PL, factor, oracles);
  reporter.select();
  reporter.plot(options.outcome);
  // With one arm, there is no other to contaminate it.
  reporter.alternative("OWN", { value: arms.length > 1 ? parts.diag() : PL });

  reporter.alternative("ATE", { value: ATE });
  const effectAtMean = equations.againstReference(knownMeans(context, Z).dot(alpha));
  reporter.oracle("ATE", ({ stdError }) => stdError(effectAtMean).map((error) => factor * error));

  const pairFactors = arms.map((arm) => clusterFactor(m, options, equations.inPair(D).at(arm).mul(inSample)));
  reporter.alternative("EW", { value: EW, factors: pairFactors });
  reporter.oracle("EW", errorsOfRatio(context, residual.mul(U), residual.square(), pairFactors));
  reporter.biases(parts);

  const propensities = isSeparated ? undefined : declarePropensities(context);
  if (propensities && m.summarize(propensities.common).max[0] > 0) {
    const { p, shares, common } = propensities;
    const a = options.cwUniform ? m.constant(1) : expression("shares * (1 - shares)", { shares });
    const { CW, W, lambda } = equations.commonWeights(sample, p, a, common);
    const factors = arms.map(() => factor);
    reporter.alternative("CW", { value: CW });
    reporter.oracle("CW", errorsOfRatio(context, equations.againstReference(W).mul(U), lambda, factors));
  } else {
    reporter.alternative("CW", { value: null });
    reporter.oracle("CW");
  }
  return propensities?.delta;
}
