// One sample's stack: the five estimators of equations.ts, with their oracle standard errors.
import { type Diagnosis, expression, type RowSummary, type Tensor } from "../../../src/index.ts";
import { rowFrequency, samplingWeight } from "../../support/row-weights.ts";
import { labelled, product } from "../../support/syntax.ts";
import { firstFew } from "../../support/wording.ts";
import { clusterFactor } from "./cluster-factor.ts";
import { defineRowValues } from "./decomposition.ts";
import * as equations from "./equations.ts";
import { type Estimator, estimateName, statisticName } from "./names.ts";
import type { ContaminationOptions } from "./options.ts";
import { declareWaldTest } from "./propensity-tests.ts";
import { type ClusterFactors, plotEstimators, reportOf } from "./reporter.ts";
import type { Sample } from "./sample.ts";
import { possibleArms } from "./samples.ts";

/**
 * The standard errors that take the controls and the propensities as given, by the name of each estimate that has one. An
 * entry is null until the fit has found it.
 */
export type Oracles = Map<string, number | null>;

/** A note lists this many empty cells, and counts the others. */
const GAPS_SHOWN = 6;

/** A sample, with what its declarations share. */
interface Context {
  readonly sample: Sample;
  readonly options: ContaminationOptions;
  /** The row's sampling weight in the sample, and 0 outside it. */
  readonly weight: Tensor;
}

/** Each entry's weighted mean in the sample. */
function meansIn({ sample, weight }: Context, x: Tensor, summarize: (value: Tensor) => RowSummary): number[] {
  const [total, ...sums] = summarize(sample.m.concat(weight, x.mul(weight).where(sample.inSample, 0))).sum;
  return sums.map((sum) => sum / total);
}

/** The same means of the data, before the fit. */
function knownMeans(context: Context, x: Tensor): number[] {
  return meansIn(context, x, (value) => context.sample.m.summarize(value));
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

/** Each arm's entry less the reference's. */
function againstReference(byLevel: Tensor): Tensor {
  return byLevel.rest().sub(byLevel.at(byLevel.labels()[0]));
}

/** Adds the oracle standard errors to `oracles` once the stack is fitted. Those of CW stay null if it is not defined. */
function addOracles(
  context: Context,
  { ofSample, ofPairs }: ClusterFactors,
  hasCommonWeights: boolean,
  oracles: Oracles,
): void {
  const { sample } = context;
  const { m, arms } = sample;
  const U = sample.value("U");
  const Xhat = sample.value("Xhat");
  const Zbar = m.constant(knownMeans(context, sample.value("Z")));
  const effectAtMean = againstReference(Zbar.dot(sample.parameter("arm regression")));
  const errors: [Estimator, ((diagnosis: Diagnosis) => number[]) | undefined][] = [
    ["ATE", ({ stdError }) => stdError(effectAtMean).map((error) => ofSample * error)],
    // Equations 8 and 9.
    ["EW", errorsOfRatio(context, Xhat.mul(U), Xhat.square(), ofPairs)],
    [
      "CW",
      hasCommonWeights
        ? errorsOfRatio(
            context,
            againstReference(sample.value("W")).mul(U),
            sample.value("lambda"),
            arms.map(() => ofSample),
          )
        : undefined,
    ],
  ];
  for (const [estimator, errorsOf] of errors) {
    const names = arms.map((arm) => estimateName(sample.name, estimator, arm));
    for (const name of names) oracles.set(name, null);
    m.diagnose((diagnosis) => {
      if (diagnosis.failure || !errorsOf) return;
      for (const [k, error] of errorsOf(diagnosis).entries()) oracles.set(names[k], error);
    });
  }
}

/**
 * Declares the multinomial model, with its Wald test and the largest standard deviation of an arm's propensity, and then
 * the common weights. Returns whether there are any, which needs some row in which every arm is possible.
 */
function declareCommonWeights(context: Context): boolean {
  const { sample, options } = context;
  const { m, file, name } = sample;
  const D = file.value("D");
  // The overlap sample has dropped the strata that lack an arm.
  const arms = name === "full" ? possibleArms(file) : undefined;
  sample.add(equations.propensities(sample, arms?.possible));
  const p = sample.value("p");
  m.keep(`${sample.prefix}propensity`, p);
  declareWaldTest(sample);
  const shares = knownMeans(context, D);
  m.diagnose(({ failure, summarize, statistic, note }) => {
    if (failure) return;
    const variances = meansIn(context, expression("(p - shares)^2", { p, shares: m.constant(shares) }), summarize);
    statistic(statisticName(name, "propensitySd"), Math.sqrt(Math.max(...variances)));
    if (arms)
      note(
        `In the full sample these never occur, so their propensity is 0 and those rows get no common weight: ${firstFew(arms.gaps, GAPS_SHOWN)}.`,
      );
  });
  if (arms && m.summarize(file.value("possible").min()).max[0] === 0) return false;
  const known = options.cwUniform ? undefined : labelled(D.labels(), (_, k) => `${shares[k]}`);
  sample.add(equations.commonWeights(sample, known, product(sample.S, arms ? "min(possible)" : "1")));
  return true;
}

/**
 * Declares a sample's estimates, and adds their oracle standard errors to `oracles`. If the controls separate its arms it
 * has no multinomial model, and no CW. Otherwise `delta` is that model's coefficients.
 */
export function declareSample(
  sample: Sample,
  options: ContaminationOptions,
  { isSeparated, oracles }: { isSeparated: boolean; oracles: Oracles },
): { delta: Tensor | undefined; hasCommonWeights: boolean } {
  const { m, inSample, arms } = sample;
  const weight = inSample.mul(samplingWeight(m, options));
  const context = { sample, options, weight };

  sample.add(equations.interacted(sample));
  sample.add(equations.partiallyLinear(sample));
  sample.add(equations.oneAtATime(sample));
  sample.add(equations.averageEffect(sample));
  defineRowValues(sample, weight.mul(rowFrequency(m, options)));
  const hasCommonWeights = !isSeparated && declareCommonWeights(context);

  const factors = {
    ofSample: clusterFactor(m, options, inSample),
    ofPairs: arms.map((arm) => clusterFactor(m, options, sample.value("pair").at(arm).mul(inSample))),
  };
  sample.add(reportOf(sample, factors, hasCommonWeights));
  plotEstimators(sample, options.outcome);
  addOracles(context, factors, hasCommonWeights, oracles);
  return { delta: isSeparated ? undefined : sample.parameter("delta"), hasCommonWeights };
}
