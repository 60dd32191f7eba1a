import {
  type Data,
  DataError,
  type FitResult,
  type ModelBuilder,
  OptionError,
  type Tensor,
} from "../../../src/index.ts";
import { type Contrast, everyPair, parseContrast, report, SCALES } from "./contrasts.ts";
import * as equations from "./equations.ts";
import { type EffectsOptions, type Settled, settle } from "./options.ts";
import { declarePropensity, declareTreatment } from "./propensity.ts";
import { fitInStages } from "./stages.ts";
import { declareTarget, treatedLevels } from "./targets.ts";

const METHODS: Readonly<Record<Settled["method"], equations.Method>> = {
  wols: equations.wols,
  regression: equations.regression,
  ipw: equations.ipw,
  "ipw-unnormalized": equations.ipwUnnormalized,
  aipw: equations.aipw,
  balancing: equations.ipwUnnormalized,
  "aipw-normalized": equations.aipwNormalized,
};

/** A paper's variance is that of a variant of its method. */
const VARIANTS = {
  "li-li": [equations.ipwLiLi, "The variance is that of Li and Li (2019)."],
  wooldridge: [
    equations.wolsWooldridge,
    "The variance is that of Uysal (2015), after Wooldridge (2007). It runs small where effects vary with the covariates.",
  ],
} as const;

function checkOutcome(m: ModelBuilder, Y: Tensor, { outcome, family, scale }: Settled): void {
  const demand = family !== "gaussian" ? `The family ${family}` : scale === "odds-ratio" ? "An odds ratio" : undefined;
  if (!demand) return;
  const isShare = family === "binomial" || scale === "odds-ratio";
  const { min, max } = m.summarize(Y);
  if (min[0] < 0 || (isShare && max[0] > 1)) {
    const needs = `${isShare && scale === "odds-ratio" ? "An odds ratio" : demand} needs an outcome ${isShare ? "from 0 to 1" : "of 0 or more"}`;
    throw new DataError(`${needs}, but ${outcome} runs from ${min[0]} to ${max[0]}.`);
  }
}

/** Each target's contrasts. A target with none is left out. */
function contrastsByTarget(m: ModelBuilder, D: Tensor, design: Settled): [string | undefined, Contrast[]][] {
  const targets = treatedLevels(m, D, design);
  const own = design.contrasts?.map((text) => parseContrast(text, D.labels()));
  const stray = own?.find(({ treated }) => treated !== undefined && !targets.includes(treated));
  if (stray) {
    const remedy = design.estimand === "att" ? "is not the treated level" : "needs the estimand att";
    throw new OptionError(`The contrast ${stray.text} is among those given ${stray.treated}, which ${remedy}.`);
  }
  return targets
    .map((l): [string | undefined, Contrast[]] => [
      l,
      own?.filter(({ treated = l }) => treated === l) ?? everyPair(D.labels(), l),
    ])
    .filter(([, contrasts]) => contrasts.length > 0);
}

/** The stack that `effects` fits. */
export function declareEffects(m: ModelBuilder, design: Settled): void {
  const Y = m.column(design.outcome);
  const D = declareTreatment(m, design, design.outcomeCovariates);
  checkOutcome(m, Y, design);
  const hasPropensity = (design.gpsCovariates ?? design.propensities ?? design.conditions) !== undefined;
  const propensity = hasPropensity ? declarePropensity(m, D, design) : undefined;
  const neededBy = (contrasts: readonly Contrast[]): string[] =>
    D.labels().filter((t) => contrasts.some(({ terms }) => terms.some(([, level]) => level === t)));
  const plans = contrastsByTarget(m, D, design).map(([l, contrasts]) => {
    const levels = neededBy(contrasts);
    return { l, contrasts, levels, target: declareTarget(m, D, design, propensity, l, levels) };
  });
  const [method, remark] = design.variance === "sandwich" ? [METHODS[design.method]] : VARIANTS[design.variance];
  const psi = method({
    m,
    Y,
    D: D.gather(neededBy(plans.flatMap(({ contrasts }) => contrasts))),
    family: equations.FAMILIES[design.family],
    X: () => m.design(design.outcomeCovariates as string),
    scores: () => propensity?.scores() ?? [],
  });
  for (const { l, contrasts, levels, target } of plans) {
    const mu = m.param(`mu${target.tag}`, D.gather(levels));
    m.equation(`mu${target.tag} score`, psi(target, mu));
    report(m, mu, l, contrasts, design.scale);
    if (!design.contrasts)
      m.test(l === undefined ? "equalMeans" : `given ${l}: equalMeans`, mu.rest().sub(mu.at(levels[0])));
  }
  m.select("mean", SCALES[design.scale].name);
  if (remark) m.diagnose(({ note }) => note(remark));
}

/**
 * Estimates the mean outcome under each level of a treatment, and the contrasts between levels, with their joint
 * covariance. They are named `mean[a]` and `effect[b - a]`, or for `att` `mean[m | l]` and `effect[l - m | l]`.
 */
export function effects(data: Data, options: EffectsOptions): FitResult {
  const [design, fitOptions] = settle(options);
  const { outcome, outcomeCovariates } = design;
  const others = (m: ModelBuilder): Tensor[] => [
    m.column(outcome),
    ...(outcomeCovariates ? [m.design(outcomeCovariates)] : []),
  ];
  return fitInStages("effects", (m) => declareEffects(m, design), data, design, fitOptions, others);
}
