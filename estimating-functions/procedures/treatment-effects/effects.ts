// `effects`: puts the propensity model, the outcome model and the means of equations.ts into one stack.
import {
  type Data,
  DataError,
  type FitResult,
  type ModelBuilder,
  optionName,
  type Tensor,
} from "../../../src/index.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { escaped, picked } from "../../support/syntax.ts";
import { effectsClaims } from "./claims.ts";
import { contrastsByTarget, levelsIn, reportOf, SCALES } from "./contrasts.ts";
import * as equations from "./equations.ts";
import { explainFailure } from "./failure.ts";
import { declareGaps, definedTargets } from "./gaps.ts";
import { declareOffset } from "./offset.ts";
import type { EffectsOptions } from "./options.ts";
import { openFile } from "./own-functions.ts";
import { declarePropensity } from "./propensity.ts";
import { type EffectsSettings, settle } from "./settings.ts";
import { fitInStages } from "./stages.ts";
import { declareTargets, describePopulation, treatedLevels } from "./targets.ts";
import { declareTreatment } from "./treatment.ts";

const METHODS: Readonly<Record<EffectsSettings["method"], equations.Method>> = {
  wols: equations.wols,
  regression: equations.regression,
  ipw: equations.ipw,
  "ipw-unnormalized": equations.ipwUnnormalized,
  aipw: equations.aipw,
  "aipw-normalized": equations.aipwNormalized,
  balancing: equations.balancing,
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

function titleOf(
  method: equations.Method,
  settings: EffectsSettings,
  targets: readonly equations.Target[],
  levels: number,
): string {
  const each = targets.length === levels ? "level" : `of ${targets.map(({ treated }) => treated).join(", ")}`;
  const population = targets.length > 1 ? `those given each ${each}` : describePopulation(settings, targets[0].treated);
  return escaped(`${method.title}, for the effects of ${settings.treatment} on ${settings.outcome} in ${population}.`);
}

/** Writes the stack that `effects` fits, and declares it. `trimming` is the statement for the rows that were trimmed. */
export function declareEffects(m: ModelBuilder, settings: EffectsSettings, trimming?: string): ModelFile {
  const file = openFile(m, settings);
  const Y = m.column(settings.outcome);
  const D = declareTreatment(file, settings);
  checkOutcome(m, Y, settings);
  file.add(`Y = ${file.column(settings.outcome)}`);
  if (settings.offset !== undefined) declareOffset(file, settings.offset);

  const paper = settings.variance === "sandwich" ? undefined : PAPER_VARIANCES[settings.variance];
  const method = paper?.method ?? METHODS[settings.method];
  const hasPropensity = (settings.gpsCovariates ?? settings.propensities ?? settings.conditions) !== undefined;
  const X = settings.outcomeCovariates === undefined ? undefined : m.design(settings.outcomeCovariates);
  const asked = treatedLevels(m, D, settings);
  // A contrast that was chosen is given or refused, and never left out.
  const defined = settings.contrasts ? asked : definedTargets(file, settings, asked, X);
  const comparisons = contrastsByTarget(D.labels(), defined, settings);
  const gaps = declareGaps(
    file,
    settings,
    comparisons.map(({ treated }) => treated),
    X,
  );
  explainFailure(file, settings, { X, gaps });
  const propensity = hasPropensity ? declarePropensity(file, settings, { trimming, gaps }) : undefined;

  const wanted = comparisons.map(({ treated, contrasts }) => ({ treated, levels: levelsIn(contrasts, D.labels()) }));
  const targets = declareTargets(file, settings, wanted, { propensity, isWeighted: method.isWeighted });

  const allContrasts = comparisons.flatMap(({ contrasts }) => contrasts);
  const levels = levelsIn(allContrasts, D.labels());
  const isMatrix = String(settings.gps).startsWith("multinomial");
  const study: equations.Study = {
    levels,
    D: picked("D", levels, D.labels()),
    design: settings.outcomeCovariates === undefined ? "" : file.design(settings.outcomeCovariates),
    columns: X?.labels() ?? [],
    offset: settings.offset === undefined ? "" : " + offset",
    family: equations.FAMILIES[settings.family],
    scores: propensity?.likelihood?.scores.map((code) => ({ code, isMatrix })) ?? [],
  };
  file.add(method.shared?.(study) ?? "");
  for (const [k, target] of targets.entries()) {
    file.add(method.means(target, study));
    file.add(reportOf(target, comparisons[k].contrasts, settings));
  }
  file.add(`select mean, ${SCALES[settings.scale].name}`);
  if (paper) m.diagnose(({ note }) => note(paper.note));

  file.title = titleOf(method, settings, targets, D.shape[0]);
  const estimator = {
    settings,
    levels: D.labels(),
    propensity,
    target: targets[targets.length - 1],
    isSingular: gaps !== undefined,
    surplus: propensity?.surplus ?? 0,
  };
  file.endWith(() => effectsClaims(estimator, m.parameterCount));
  return file;
}

/**
 * Estimates the mean outcome under each level of a treatment, and the contrasts between levels, with their joint
 * covariance. They are named `mean[a]` and `effect[b - a]`, or for `att` `mean[m | l]` and `effect[l - m | l]`.
 */
export function effects(data: Data, options: EffectsOptions): FitResult {
  const [settings, fitOptions] = settle(options);
  const { outcome, outcomeCovariates, offset } = settings;
  return fitInStages(data, settings, fitOptions, {
    cacheName: "effects",
    declare: (m, trimming) => declareEffects(m, settings, trimming),
    otherData: (m) => [
      m.column(outcome),
      ...(outcomeCovariates ? [m.design(outcomeCovariates)] : []),
      ...(offset === undefined ? [] : [declareOffset(openFile(m, settings), offset)]),
    ],
  });
}
