// The populations that means are taken over, and the weights that balance each level toward them.
import type { ModelBuilder, PlotSpec, Tensor } from "../../../src/index.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { samplingWeight } from "../../support/row-weights.ts";
import { entry, escaped, labelled, picked } from "../../support/syntax.ts";
import { covariateSummaries, lovePlot } from "./covariates.ts";
import { type Target, TILTS } from "./equations.ts";
import { warnOfExtremeWeights } from "./extreme-weights.ts";
import { plotPairwiseOverlap } from "./pairwise-overlap.ts";
import type { Propensity } from "./propensity.ts";
import { pairCoefficients, pairwiseLogit } from "./propensity-models.ts";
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

/** A target that is asked for: the level whose rows it is under att, and the levels that need weights toward it. */
export type Wanted = Pick<Target, "treated" | "levels">;

export interface DeclaredTarget extends Target {
  /** The values of g, and of W if there are propensities. */
  readonly values: { readonly g: Tensor; readonly W?: Tensor };
}

interface TargetChoice {
  /** Undefined if the method uses none. */
  readonly propensity: Propensity | undefined;
  /** Whether the weights are used. Then they are kept for each row, checked, and plotted. */
  readonly isWeighted: boolean;
  /** The covariates whose balance the report plots. The default is the propensity model's. */
  readonly X?: Tensor;
}

/** Declares the tilt h, if the estimand has one. Returns the code for g. */
function declareTilt(file: ModelFile, settings: WeightingSettings, hasGaps: boolean): string {
  const { estimand } = settings;
  if (estimand === "ate" || estimand === "att") return "1";
  const tilt = typeof estimand === "function" ? "estimand(e)" : TILTS[estimand as keyof typeof TILTS];
  file.add(`
    # How much each row counts in ${describePopulation(settings, undefined)}.
    h = ${hasGaps ? `where(apart, 0, ${tilt})` : tilt}`);
  file.m.define("tilt", file.value("h"));
  return "h";
}

/** Declares the regressions that the targets need. Returns the code for the odds of l against t. */
function declarePairs(file: ModelFile, wanted: readonly Wanted[], hasGaps: boolean): (l: string, t: string) => string {
  const fitted = new Set<string>();
  for (const { treated, levels } of wanted) {
    const l = treated as string;
    // The odds of t against l come from the same regression.
    for (const t of levels.filter((level) => level !== l && !fitted.has(pairCoefficients(level, l)))) {
      file.add(pairwiseLogit(l, t, hasGaps));
      fitted.add(pairCoefficients(l, t));
    }
  }
  return (l, t) => {
    if (t === l) return "1";
    return fitted.has(pairCoefficients(l, t))
      ? `exp(dot(Z, ${pairCoefficients(l, t)}))`
      : `exp(-dot(Z, ${pairCoefficients(t, l)}))`;
  };
}

interface Weighting {
  readonly target: Target;
  /** Over the target's levels. */
  readonly D: Tensor;
  readonly w: Tensor;
  readonly W: Tensor;
  readonly g: Tensor;
  readonly X: Tensor | undefined;
}

/** Keeps the weights for each row, checks them, and plots them. */
function watchWeights(m: ModelBuilder, settings: WeightingSettings, { target, D, w, W, g, X }: Weighting): void {
  const { tag, treated } = target;
  m.keep(`weight${tag}`, W.sum());
  m.diagnose((diagnosis) => {
    if (diagnosis.failure) return;
    const s = samplingWeight(m, settings);
    const population = describePopulation(settings, treated);
    warnOfExtremeWeights(m, diagnosis, { D, w, g, s, population });
    diagnosis.plot(() => {
      const histogram: PlotSpec = {
        kind: "histogram",
        name: `weights${tag}`,
        title: `Weights toward ${population}`,
        label: "weight",
        values: W.sum(),
        by: D,
        isLogScale: true,
      };
      if (!X) return [histogram];
      const { before, after } = covariateSummaries(m, diagnosis, D, X, s);
      return [lovePlot(X.labels(), { before: before(g), after: after(W, g) }, tag, population), histogram];
    });
  });
}

/** Declares the targets, with each one's balancing weights: h / e, or toward those given the level l, e_l / e. */
export function declareTargets(
  file: ModelFile,
  settings: WeightingSettings,
  wanted: readonly Wanted[],
  { propensity, isWeighted, ...choice }: TargetChoice,
): DeclaredTarget[] {
  const { m } = file;
  const D = file.value("D");
  const hasGaps = propensity?.hasGaps ?? false;
  const h = declareTilt(file, settings, hasGaps);
  const odds = propensity && !propensity.e ? declarePairs(file, wanted, hasGaps) : undefined;
  const X = choice.X ?? (settings.gpsCovariates === undefined ? undefined : m.design(settings.gpsCovariates));

  return wanted.map(({ treated, levels }, position) => {
    const suffix = wanted.length > 1 ? `${position + 1}` : "";
    const target: Target = {
      treated,
      tag: treated === undefined ? "" : `(${treated} treated)`,
      suffix,
      levels,
      D: picked("D", levels, D.labels()),
      W: odds ? `W${suffix}` : picked(`W${suffix}`, levels, D.labels()),
      g: treated === undefined ? h : entry("D", treated),
    };
    const g = treated === undefined ? (h === "1" ? m.constant(1) : file.value(h)) : D.at(treated);
    if (!propensity) return { ...target, values: { g } };

    const weights = odds
      ? labelled(levels, (t) => odds(treated as string, t))
      : `${treated === undefined ? h : entry("e", treated)} / e`;
    const text = `
      # The weights toward ${escaped(describePopulation(settings, treated))}. W${suffix} has each level's in that level's rows.
      w${suffix} = ${hasGaps ? `where(apart, 0, ${weights})` : weights}
      W${suffix} = where(${odds ? target.D : "D"}, w${suffix}, 0)`;
    if (!isWeighted) file.addUnprinted(text);
    else if (!propensity.hasWeights) file.add(text);
    const w = file.value(`w${suffix}`).gather(levels);
    const W = m.define(`weight${target.tag}`, file.value(`W${suffix}`).gather(levels));
    if (isWeighted) watchWeights(m, settings, { target, D: D.gather(levels), w, W, g, X });
    if (treated !== undefined) plotPairwiseOverlap(m, D, treated, levels, (t) => w.at(t));
    return { ...target, values: { g, W } };
  });
}
