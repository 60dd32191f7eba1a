// The populations that means are taken over, and the weights that balance each level toward them.
import { type ModelBuilder, ModelError, optionName, type PlotSpec, type Tensor } from "../../../src/index.ts";
import { samplingWeight } from "../../support/row-weights.ts";
import { covariateSummaries, lovePlot } from "./covariates.ts";
import { type Target, TILTS } from "./equations.ts";
import { warnOfExtremeWeights } from "./extreme-weights.ts";
import { plotPairwiseOverlap } from "./pairwise-overlap.ts";
import type { Propensity } from "./propensity.ts";
import type { WeightingSettings } from "./settings.ts";
import { labelOf } from "./treatment.ts";

/** The levels whose rows are each a target. For an estimand other than att there is one target, and no such level. */
export function treatedLevels(m: ModelBuilder, D: Tensor, settings: WeightingSettings): (string | undefined)[] {
  if (settings.estimand !== "att") return [undefined];
  return settings.treated === undefined ? D.labels() : [labelOf(m, settings, settings.treated)];
}

export function describePopulation({ estimand }: WeightingSettings, treated: string | undefined): string {
  if (treated !== undefined) return `those given ${treated}`;
  if (typeof estimand === "function") return "the tilted population";
  if (estimand === "ate") return "the whole sample";
  return estimand === "ato" ? "the overlap population" : `the ${estimand} population`;
}

/** The tilt h, for an estimand other than att. */
function tiltOf(m: ModelBuilder, { estimand }: WeightingSettings, e: Tensor | undefined): Tensor {
  if (estimand === "ate" || !e) return m.constant(1);
  if (typeof estimand !== "function") return m.define("tilt", TILTS[estimand as keyof typeof TILTS](e));
  const h = estimand(e);
  if (h?.shape?.length !== 0) throw new ModelError(`A tilt in ${optionName("estimand")} must return a scalar tensor.`);
  m.diagnose(({ failure, summarize }) => {
    if (!failure && summarize(h).min[0] < 0)
      throw new ModelError("The tilt is negative in some rows, so it is no population.");
  });
  return m.define("tilt", h);
}

/** The balancing weight w_t: h / e_t, or toward those given the treated level l, e_l / e_t. */
function balancingWeight(propensity: Propensity, h: Tensor, l: string | undefined, t: string): Tensor | number {
  if (l === undefined) return h.div((propensity.e as Tensor).at(t));
  return t === l ? 1 : propensity.odds(l, t);
}

interface TargetChoice {
  /** Undefined if the method uses none. */
  readonly propensity: Propensity | undefined;
  /** For att, the level whose rows are the population. */
  readonly treated: string | undefined;
  /** The levels that need weights. */
  readonly levels: readonly string[];
  /** The covariates whose balance the report plots. The default is the propensity model's. */
  readonly X?: Tensor;
}

/** Declares one target. If a method uses its weights, they are kept for each row, checked, and plotted. */
export function declareTarget(m: ModelBuilder, D: Tensor, settings: WeightingSettings, choice: TargetChoice): Target {
  const { propensity, treated, levels } = choice;
  const tag = treated === undefined ? "" : `(${treated} treated)`;
  const g = treated === undefined ? tiltOf(m, settings, propensity?.e) : D.at(treated);
  const given = D.gather(levels);
  if (!propensity) return { tag, g, weights: () => given };

  const X = choice.X ?? (settings.gpsCovariates === undefined ? undefined : m.design(settings.gpsCovariates));
  const w = m.concat(...levels.map((t) => balancingWeight(propensity, g, treated, t))).relabel(levels);
  const W = m.define(`weight${tag}`, w.where(given, 0));
  let areWeightsUsed = false;
  m.diagnose((diagnosis) => {
    if (!areWeightsUsed || diagnosis.failure) return;
    const s = samplingWeight(m, settings);
    const population = describePopulation(settings, treated);
    warnOfExtremeWeights(m, diagnosis, { D: given, w, g, s, population });
    diagnosis.plot(() => {
      const histogram: PlotSpec = {
        kind: "histogram",
        name: `weights${tag}`,
        title: `Weights toward ${population}`,
        label: "weight",
        values: W.sum(),
        by: given,
        isLogScale: true,
      };
      if (!X) return [histogram];
      const { before, after } = covariateSummaries(m, diagnosis, given, X, s);
      return [lovePlot(X.labels(), { before: before(g), after: after(W, g) }, tag, population), histogram];
    });
  });
  if (treated !== undefined) plotPairwiseOverlap(m, D, treated, levels, (t) => w.at(t));
  const weights = (): Tensor => {
    areWeightsUsed = true;
    m.keep(`weight${tag}`, W.sum());
    return W;
  };
  return { tag, g, weights };
}
