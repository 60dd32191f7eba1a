// The populations that means are taken over, and the weights that balance each level toward them.

import { type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { lovePlot, summariesOf } from "./covariates.ts";
import { checkWeights } from "./diagnostics.ts";
import { type Target, TILTS } from "./equations.ts";
import type { Weighting } from "./options.ts";
import { labelOf, type Propensity, samplingWeight } from "./propensity.ts";

/** The levels whose rows are each a target. For an estimand other than att there is one target, and no such level. */
export function treatedLevels(m: ModelBuilder, D: Tensor, design: Weighting): (string | undefined)[] {
  if (design.estimand !== "att") return [undefined];
  return design.treated === undefined ? D.labels() : [labelOf(m, design, design.treated)];
}

export function describeTarget({ estimand }: Weighting, l: string | undefined): string {
  if (l !== undefined) return `those given ${l}`;
  if (estimand === "ate") return "the whole sample";
  return `the ${typeof estimand === "function" ? "tilted" : estimand === "ato" ? "overlap" : estimand} population`;
}

function tiltOf(m: ModelBuilder, { estimand }: Weighting, propensity: Propensity | undefined): Tensor {
  if (estimand === "ate" || !propensity?.e) return m.constant(1);
  if (typeof estimand !== "function") return m.define("tilt", TILTS[estimand as keyof typeof TILTS](propensity.e));
  const h = estimand(propensity.e);
  if (h?.shape?.length !== 0) throw new ModelError("A tilt must return a scalar tensor.");
  m.diagnose(({ failure, summarize }) => {
    if (!failure && summarize(h).min[0] < 0)
      throw new ModelError("The tilt is negative in some rows, so it is no population.");
  });
  return m.define("tilt", h);
}

/** The target of those given level l, or else the estimand's one target, with weights for the given levels. The report shows how they balance X. */
export function declareTarget(
  m: ModelBuilder,
  D: Tensor,
  design: Weighting,
  propensity: Propensity | undefined,
  l: string | undefined,
  levels: readonly string[],
  X = design.gpsCovariates === undefined ? undefined : m.design(design.gpsCovariates),
): Target {
  const tag = l === undefined ? "" : `(${l} treated)`;
  const g = l === undefined ? tiltOf(m, design, propensity) : D.at(l);
  if (!propensity) return { tag, g, weights: () => D.gather(levels) };
  const weightOf = (t: string): Tensor | number =>
    l === undefined ? g.div((propensity.e as Tensor).at(t)) : t === l ? 1 : propensity.odds(l, t);
  const [W, own] = [m.concat(...levels.map(weightOf)).relabel(levels), D.gather(levels)];
  const weights = m.define(`weight${tag}`, W.where(own, 0));
  let isUsed = false;
  m.diagnose((found) => {
    if (!isUsed || found.failure) return;
    const [s, population] = [samplingWeight(m, design), describeTarget(design, l)];
    checkWeights(m, found, own, W, g, s, population);
    found.plot(() => {
      const { before, after } = X ? summariesOf(m, found, own, X, s) : {};
      const title = `Weights toward ${population}`;
      return [
        ...(X && before && after
          ? [lovePlot(X.labels(), { before: before(g), after: after(weights, g) }, tag, population)]
          : []),
        {
          kind: "histogram",
          name: `weights${tag}`,
          title,
          label: "weight",
          values: weights.sum(),
          by: own,
          isLogScale: true,
        },
      ];
    });
  });
  return {
    tag,
    g,
    weights: () => {
      isUsed = true;
      m.keep(`weight${tag}`, weights.sum());
      return weights;
    },
  };
}
