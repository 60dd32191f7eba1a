// From options to settings: the defaults are filled in, and a combination that is not defined is refused.
import { type FitOptions, OptionError, optionName } from "../../../src/index.ts";
import {
  fitOptionsIn,
  oneOf,
  refuseChoice,
  refuseOptions,
  requireColumns,
  requireCovariates,
} from "../../support/options.ts";
import {
  BALANCE_METHODS,
  type BalanceOptions,
  CONDITIONS,
  type EffectsOptions,
  ESTIMANDS,
  FAMILIES,
  GMM_METHODS,
  GPS_MODELS,
  type GpsOptions,
  METHODS,
  SCALES,
  VARIANCES,
  type WeightingOptions,
} from "./options.ts";

/** Here `gpsCovariates` is given just if a propensity model is fitted to them, and `conditions` and `basis` just for balancing. */
export type WeightingSettings = WeightingOptions & Required<Pick<WeightingOptions, "gps" | "estimand">>;

/** Here `outcomeCovariates` is given just if the method has an outcome model. */
export type EffectsSettings = WeightingSettings &
  EffectsOptions &
  Required<Pick<EffectsOptions, "method" | "family" | "variance" | "scale">>;

const GPS_OPTIONS = ["treatment", "covariates", "gps", "trim", "levels", "reference"];
const BALANCE_OPTIONS = [
  ...GPS_OPTIONS,
  ...["gpsCovariates", "propensities", "estimand", "treated", "method", "basis", "conditions", "gmm"],
];
const EFFECTS_OPTIONS = [
  ...BALANCE_OPTIONS,
  ...["outcome", "outcomeCovariates", "offset", "family", "variance", "scale", "contrasts"],
];
/** `balance` has no standard errors, so of the options of `fit` it takes only those that choose and weight the rows. */
const BALANCE_FIT_OPTIONS = ["weights", "frequency", "missing", "exclude", "subset"];

const METHODS_WITHOUT_OUTCOME_MODEL: readonly EffectsSettings["method"][] = ["ipw", "ipw-unnormalized", "balancing"];

/** Each paper's variance, with the method and the estimands that it is derived for. */
const PAPER_VARIANCES = {
  "li-li": { method: "ipw", estimands: ["ate", "ato"] },
  wooldridge: { method: "wols", estimands: ["ate", "att"] },
};

function settleBalancing(
  options: WeightingOptions & { readonly method?: string },
): Pick<WeightingSettings, "basis" | "conditions"> {
  const balancing = optionName("method", "balancing");
  if (options.method !== "balancing") {
    refuseOptions(options, ["basis", "conditions", "gmm"], `it is for ${balancing}`);
    return {};
  }
  if (options.estimand !== "ate") refuseOptions(options, ["estimand"], `${balancing} is defined for ate alone`);
  if (options.gps === "pairwise") refuseChoice("gps", "pairwise", `${balancing} needs a probability for each level`);
  refuseOptions(options, ["propensities"], `${balancing} fits its own, from ${optionName("covariates")}`);
  const conditions = oneOf("conditions", CONDITIONS, options.conditions);
  oneOf("gmm", GMM_METHODS, options.gmm);
  if (conditions === "linear") {
    refuseOptions(options, ["trim"], "the linear conditions give no probabilities");
    refuseOptions(options, ["gmm"], "the linear conditions are just as many as their parameters");
  }
  return { conditions, basis: requireCovariates(options.basis ?? options.gpsCovariates ?? options.covariates) };
}

function checkTrim({ trim }: GpsOptions): void {
  // A row's least propensity is never above 1/2.
  if (trim === undefined || trim === "optimal" || (typeof trim === "number" && trim > 0 && trim < 0.5)) return;
  throw new OptionError(`${optionName("trim")} is "optimal", or a propensity between 0 and 0.5, not "${trim}".`);
}

/** Why no model of the choice `gps` is fitted although propensities are needed, if none is. */
function whyNoGps(conditions: WeightingOptions["conditions"], { propensities }: WeightingOptions): string | undefined {
  if (conditions === "linear")
    return `the linear conditions have a model of their own, whose formula is ${optionName("basis")}`;
  return propensities ? `${optionName("propensities")} takes the place of a model` : undefined;
}

/** `whyUnweighted` says why no propensities are needed, if none are. */
function settleWeighting(options: WeightingOptions, whyUnweighted?: string): WeightingSettings {
  requireColumns({ treatment: options.treatment });
  const gps = typeof options.gps === "function" ? options.gps : oneOf("gps", GPS_MODELS, options.gps);
  const estimand =
    typeof options.estimand === "function" ? options.estimand : oneOf("estimand", ESTIMANDS, options.estimand);
  checkTrim(options);
  if (whyUnweighted) refuseOptions(options, ["propensities"], whyUnweighted);
  const balancing = settleBalancing(options);
  const whyNoModel = whyUnweighted ?? whyNoGps(balancing.conditions, options);
  if (whyNoModel) refuseOptions(options, ["gps", "gpsCovariates"], whyNoModel);
  if (gps === "pairwise")
    refuseOptions(options, ["trim"], `${optionName("gps", gps)} gives odds, not a probability for each level`);
  if (estimand !== "att") {
    const att = optionName("estimand", "att");
    refuseOptions(options, ["treated"], `it picks the target of ${att}`);
    if (gps === "pairwise") refuseChoice("gps", gps, `it is defined only for ${att}`);
  }
  return {
    ...options,
    ...balancing,
    // The model may be kept for later calls, so it must not share a list that its caller could change.
    levels: structuredClone(options.levels),
    propensities: structuredClone(options.propensities),
    gps,
    estimand,
    gpsCovariates: whyNoModel ? undefined : requireCovariates(options.gpsCovariates ?? options.covariates),
  };
}

/** Checks the options of `gps`, and separates those of `fit`. */
export function settleGps(options: GpsOptions): [WeightingSettings, FitOptions] {
  const fitOptions = fitOptionsIn(options, GPS_OPTIONS);
  const { gps } = options;
  if (gps === "pairwise") refuseChoice("gps", gps, "it gives odds, not a probability for each level");
  if (gps === "ordered-logit" || gps === "ordered-probit")
    refuseOptions(
      options,
      ["reference"],
      `an ordered model takes the order of its levels from ${optionName("levels")}`,
    );
  return [settleWeighting(options), fitOptions];
}

/** Checks the options of `balance`, and separates those of `fit`. The settings' `covariates` are those to compare. */
export function settleBalance(options: BalanceOptions): [WeightingSettings & { covariates: string }, FitOptions] {
  const fitOptions = fitOptionsIn(options, BALANCE_OPTIONS);
  oneOf("method", BALANCE_METHODS, options.method);
  for (const [name, value] of Object.entries(fitOptions)) {
    if (value !== undefined && !BALANCE_FIT_OPTIONS.includes(name))
      throw new OptionError(`There is no option ${optionName(name)} for balance, which has no standard errors.`);
  }
  const settings = settleWeighting(options);
  return [{ ...settings, covariates: requireCovariates(options.covariates ?? options.gpsCovariates) }, fitOptions];
}

function checkVariance(settings: EffectsSettings): void {
  const { variance, method, estimand, family, gps } = settings;
  if (variance === "sandwich") return;
  const paper = PAPER_VARIANCES[variance];
  if (method !== paper.method || !paper.estimands.some((name) => name === estimand)) {
    const estimands = paper.estimands.map((name) => optionName("estimand", name)).join(" or ");
    refuseChoice("variance", variance, `it is defined for ${optionName("method", paper.method)} with ${estimands}`);
  }
  if (variance === "wooldridge" && family !== "gaussian")
    refuseChoice("variance", variance, `it is defined for least squares, not ${optionName("family", family)}`);
  if (variance === "wooldridge" && (typeof gps === "function" || gps === "pairwise"))
    refuseChoice(
      "variance",
      variance,
      `it needs a ${optionName("gps")} that is one built-in likelihood for all levels`,
    );
  refuseOptions(settings, ["offset"], `${optionName("variance", variance)} is derived without one`);
  refuseOptions(settings, ["bootstrap"], `${optionName("variance", variance)} is a formula`);
}

function checkContrasts({ contrasts }: EffectsOptions): void {
  if (contrasts === undefined) return;
  if (Array.isArray(contrasts) && contrasts.length > 0 && contrasts.every((text) => typeof text === "string")) return;
  throw new OptionError(`${optionName("contrasts")} takes a list of texts, such as ["high - placebo"].`);
}

/** Checks the options of `effects`, and separates those of `fit`. */
export function settle(options: EffectsOptions): [EffectsSettings, FitOptions] {
  const fitOptions = fitOptionsIn(options, EFFECTS_OPTIONS);
  const { outcome, treatment, estimand = "ate", contrasts } = options;
  requireColumns({ outcome, treatment });
  checkContrasts(options);
  if (options.offset !== undefined && (typeof options.offset !== "string" || options.offset.trim() === ""))
    throw new OptionError(`${optionName("offset")} takes a column or an expression as text, such as "log(years)".`);
  const method = oneOf("method", METHODS, options.method);
  const chosenMethod = optionName("method", method);
  const hasOutcomeModel = !METHODS_WITHOUT_OUTCOME_MODEL.includes(method);
  if (!hasOutcomeModel) {
    refuseOptions(options, ["outcomeCovariates", "offset", "family"], `${chosenMethod} has no outcome model`);
    if (options.propensities && method !== "balancing")
      refuseOptions(options, ["covariates"], `${chosenMethod} with ${optionName("propensities")} fits no model`);
  }
  // Regression needs propensities only to define a tilted or a trimmed population.
  const isUnweighted =
    method === "regression" && (estimand === "ate" || estimand === "att") && options.trim === undefined;
  const whyUnweighted = isUnweighted ? `${chosenMethod} has no propensity model for ${estimand}` : undefined;
  const settings = {
    ...options,
    ...settleWeighting(options, whyUnweighted),
    method,
    contrasts: contrasts && [...contrasts],
    family: oneOf("family", FAMILIES, options.family),
    variance: oneOf("variance", VARIANCES, options.variance),
    scale: oneOf("scale", SCALES, options.scale),
    outcomeCovariates: hasOutcomeModel ? requireCovariates(options.outcomeCovariates ?? options.covariates) : undefined,
  };
  checkVariance(settings);
  return [settings, fitOptions];
}
