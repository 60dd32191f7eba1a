// One sample's stack, what it reports, and its oracle standard errors.

import type { Diagnosis, ModelBuilder, Tensor } from "../../../src/index.ts";
import { withInfluenceTimes } from "../../support/influence.ts";
import type { ContaminationOptions } from "./contamination.ts";
import * as equations from "./equations.ts";
import { possibleArms } from "./samples.ts";

export const ESTIMATORS = ["PL", "OWN", "ATE", "EW", "CW"];

/** The tests drop the eigenvalues of the score's variance that are below this share of the largest. */
export const TEST_TOLERANCE = 1e-7;

/** A cluster variance carries G / (G - 1). This is the root of that for the clusters `among` some rows, over that for all. */
export function clusterScale(
  m: ModelBuilder,
  { cluster = [], strata, correction = "none" }: ContaminationOptions,
  among: Tensor,
): number {
  const [name, other] = [cluster].flat();
  if (
    name === undefined ||
    other !== undefined ||
    name.includes(",") ||
    strata !== undefined ||
    !["none", "hc1"].includes(correction)
  )
    return 1;
  const [own, all] = [m.countDistinct(name, among), m.countDistinct(name)];
  return own < 2 ? 1 : Math.sqrt((own / (own - 1)) * ((all - 1) / all));
}

/** Declares the sample's estimates. `oracles` gains their oracle standard errors. */
export function declareSample(
  sample: equations.Sample,
  options: ContaminationOptions,
  hasPropensities: boolean,
  oracles: Map<string, number>,
): void {
  const { m, prefix, within, D, Z } = sample;
  const [reference, ...arms] = D.labels();
  const weight = within.mul(options.weights === undefined ? 1 : m.column(options.weights));
  const meanIn = (x: Tensor, summarize: Diagnosis["summarize"] = (value) => m.summarize(value)): number[] => {
    const [total, ...sums] = summarize(m.concat(weight, x.mul(weight).where(within, 0))).sum;
    return sums.map((sum) => sum / total);
  };
  const scale = clusterScale(m, options, within);
  const pairScales = arms.map((k) => clusterScale(m, options, D.at(k).add(D.at(reference)).mul(within)));
  const report = (name: string, value: Tensor | null, factor = scale): void => {
    m.derive(prefix + name, value && withInfluenceTimes(value, m.constant(factor)));
  };
  /** The oracle's influence function is `top` over the mean of `bottom`. */
  const oracle = (name: string, top: Tensor, bottom: Tensor, scales: readonly number[]): void =>
    m.diagnose(({ failure, summarize, stdError }) => {
      if (failure) return;
      const [total, ...sums] = summarize(
        m.concat(options.weights === undefined ? 1 : m.column(options.weights), bottom.mul(weight)),
      ).sum;
      for (const [k, error] of stdError(top.mul(within)).entries())
        oracles.set(`${prefix}${name}[${arms[k]}]`, (scales[k] * error * total) / (sums[k] ?? sums[0]));
    });

  const { alpha, tau, U } = equations.interacted(sample);
  const { PL, parts, Lambda } = equations.partiallyLinear(sample, tau);
  const { EW, residual } = equations.oneAtATime(sample);
  const compare = (name: string, value: Tensor | null, scales?: number[]): void => {
    for (const [k, arm] of arms.entries()) {
      report(`${name}[${arm}]`, value?.at(arm) ?? null, scales?.[k]);
      if (name !== "PL") report(`PL - ${name}[${arm}]`, value && PL.sub(value).at(arm));
    }
  };
  compare("PL", PL);
  compare("OWN", arms.length > 1 ? parts.diag() : PL);
  compare("ATE", equations.meanOf(sample, "average effect", tau));
  compare("EW", EW, pairScales);
  for (const k of arms) for (const j of arms) if (j !== k) report(`bias[${k} from ${j}]`, parts.at(k, j));
  m.select(
    ...[...ESTIMATORS, ...ESTIMATORS.slice(1).map((name) => `PL - ${name}`), ...(arms.length > 1 ? ["bias"] : [])].map(
      (name) => prefix + name,
    ),
  );
  m.keep(`${prefix}weights`, m.define(`${prefix}weights`, Lambda.where(within, 0)));
  const points = arms.flatMap((arm) =>
    ESTIMATORS.map((row) => ({ panel: `${arm} against ${reference}`, row, estimate: `${prefix}${row}[${arm}]` })),
  );
  const title = `The five estimators, in the ${prefix ? "overlap" : "full"} sample`;
  m.diagnose(({ plot }) =>
    plot(() => [
      { kind: "intervals", name: `${prefix}estimators`, title, label: `effect on ${options.outcome}`, points },
    ]),
  );
  m.define(`${prefix}effects`, tau);
  m.define(`${prefix}row weight`, weight.mul(options.frequency === undefined ? 1 : m.column(options.frequency)));
  // The oracles take the controls' mean, and the weights, as known.
  const atMean = m.constant(meanIn(Z)).dot(alpha);
  m.diagnose(({ failure, stdError }) => {
    for (const [k, error] of failure ? [] : stdError(atMean.rest().sub(atMean.at(reference))).entries())
      oracles.set(`${prefix}ATE[${arms[k]}]`, scale * error);
  });
  oracle("EW", residual.mul(U), residual.square(), pairScales);
  if (!hasPropensities) {
    compare("CW", null);
    return;
  }

  const { possible, gaps = [] } = (prefix === "" && possibleArms(m, D, m.design(options.covariates))) || {};
  const p = equations.propensities(sample, possible);
  m.keep(`${prefix}propensity`, p);
  const shares = m.constant(meanIn(D));
  const slopes = Z.labels().slice(1);
  const coefficients = slopes.length > 0 ? m.value(`${prefix}delta`).transpose().gather(slopes) : undefined;
  if (coefficients) m.test(`${prefix}wald`, coefficients, { tolerance: TEST_TOLERANCE });
  const common = within.mul(possible?.min() ?? 1);
  m.diagnose(({ failure, summarize, statistic, note }) => {
    if (failure) return;
    statistic(`${prefix}propensitySd`, Math.sqrt(Math.max(...meanIn(p.sub(shares).square(), summarize))));
    const more = gaps.length > 6 ? `; and ${gaps.length - 6} more` : "";
    if (possible)
      note(
        `In the full sample these never occur, so their propensity is 0 and those rows get no common weight: ${gaps.slice(0, 6).join("; ")}${more}.`,
      );
  });
  if (m.summarize(common).max[0] === 0) {
    compare("CW", null);
    return;
  }
  const a = options.cwUniform ? shares.pow(0) : shares.mul(shares.neg().add(1));
  const { CW, W, lambda } = equations.commonWeights(sample, p, a, common);
  compare("CW", CW);
  oracle(
    "CW",
    W.rest().sub(W.at(reference)).mul(U),
    lambda,
    arms.map(() => scale),
  );
}
