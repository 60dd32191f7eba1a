// `effects`: puts the propensity model, the outcome model and the means of equations.ts into one stack.
import {
  type Data,
  DataError,
  type FitResult,
  type ModelBuilder,
  optionName,
  type Tensor,
} from "../../../src/index.ts";
import { contrastsByTarget, levelsIn, reportMeans, SCALES } from "./contrasts.ts";
import * as equations from "./equations.ts";
import type { EffectsOptions } from "./options.ts";
import { declarePropensity } from "./propensity.ts";
import { type EffectsSettings, settle } from "./settings.ts";
import { fitInStages } from "./stages.ts";
import { declareTarget, treatedLevels } from "./targets.ts";
import { declareTreatment } from "./treatment.ts";

const METHODS: Readonly<Record<EffectsSettings["method"], equations.Method>> = {
  wols: equations.wols,
  regression: equations.regression,
  ipw: equations.ipw,
  "ipw-unnormalized": equations.ipwUnnormalized,
  aipw: equations.aipw,
  "aipw-normalized": equations.aipwNormalized,
  // Balancing differs in how the propensities are fitted.
  balancing: equations.ipwUnnormalized,
};

/** A paper's variance is the sandwich of a variant of its method. */
const PAPER_VARIANCES = {
  "li-li": { method: equations.ipwLiLi, note: "The variance is that of Li and Li (2019)." },
  wooldridge: {
    method: equations.wolsWooldridge,
    note: "The variance is that of Uysal (2015), after Wooldridge (2007). It runs small where effects vary with the covariates.",
  },
};

/** Refuses an outcome outside the range that the family or the scale needs. */
function checkOutcome(m: ModelBuilder, Y: Tensor, { outcome, family, scale }: EffectsSettings): void {
  const demands = [
    { applies: scale === "odds-ratio", what: "An odds ratio", option: "scale", isShare: true },
    { applies: family === "binomial", what: "The family binomial", option: "family", isShare: true },
    { applies: family === "poisson", what: "The family poisson", option: "family", isShare: false },
  ].filter(({ applies }) => applies);
  if (demands.length === 0) return;
  const { min, max } = m.summarize(Y);
  const unmet = demands.filter(({ isShare }) => min[0] < 0 || (isShare && max[0] > 1));
  if (unmet.length === 0) return;
  const { what, isShare } = unmet[0];
  const options = unmet.map(({ option }) => optionName(option)).join(" and ");
  throw new DataError(
    `${what} needs an outcome ${isShare ? "from 0 to 1" : "of 0 or more"}, but ${outcome} runs from ${min[0]} to ${max[0]}. Recode it, or leave out ${options}.`,
  );
}

/** The stack that `effects` fits. */
export function declareEffects(m: ModelBuilder, settings: EffectsSettings): void {
  const Y = m.column(settings.outcome);
  const D = declareTreatment(m, settings, settings.outcomeCovariates);
  checkOutcome(m, Y, settings);

  const hasPropensity = (settings.gpsCovariates ?? settings.propensities ?? settings.conditions) !== undefined;
  const propensity = hasPropensity ? declarePropensity(m, D, settings) : undefined;
  const comparisons = contrastsByTarget(D.labels(), treatedLevels(m, D, settings), settings).map((comparison) => {
    const { treated, contrasts } = comparison;
    const levels = levelsIn(contrasts, D.labels());
    return { treated, contrasts, levels, target: declareTarget(m, D, settings, { propensity, treated, levels }) };
  });

  const paper = settings.variance === "sandwich" ? undefined : PAPER_VARIANCES[settings.variance];
  const method = paper?.method ?? METHODS[settings.method];
  const allContrasts = comparisons.flatMap(({ contrasts }) => contrasts);
  const psi = method({
    m,
    Y,
    D: D.gather(levelsIn(allContrasts, D.labels())),
    family: equations.FAMILIES[settings.family],
    X: () => m.design(settings.outcomeCovariates as string),
    scores: () => propensity?.scores() ?? [],
  });
  for (const { treated, contrasts, levels, target } of comparisons) {
    const mu = m.param(`mu${target.tag}`, D.gather(levels));
    m.equation(`mu${target.tag} score`, psi(target, mu));
    reportMeans(m, mu, treated, contrasts, settings.scale);
    const testName = treated === undefined ? "equalMeans" : `given ${treated}: equalMeans`;
    if (!settings.contrasts) m.test(testName, mu.rest().sub(mu.at(levels[0])));
  }
  m.select("mean", SCALES[settings.scale].name);
  if (paper) m.diagnose(({ note }) => note(paper.note));
}

/**
 * Estimates the mean outcome under each level of a treatment, and the contrasts between levels, with their joint
 * covariance. They are named `mean[a]` and `effect[b - a]`, or for `att` `mean[m | l]` and `effect[l - m | l]`.
 */
export function effects(data: Data, options: EffectsOptions): FitResult {
  const [settings, fitOptions] = settle(options);
  const { outcome, outcomeCovariates } = settings;
  return fitInStages(data, settings, fitOptions, {
    cacheName: "effects",
    declare: (m) => declareEffects(m, settings),
    otherData: (m) => (outcomeCovariates ? [m.column(outcome), m.design(outcomeCovariates)] : [m.column(outcome)]),
  });
}
