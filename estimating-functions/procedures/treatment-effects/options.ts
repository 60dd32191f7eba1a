import {
  type FitOptions,
  type Label,
  type LevelOrder,
  type ModelBuilder,
  OptionError,
  type Tensor,
} from "../../../src/index.ts";
import { oneOf, refuse, requireColumns, type SharedOptions, split } from "../../support/options.ts";
import type { Tilt } from "./equations.ts";

export const METHODS = [
  "wols",
  "regression",
  "ipw",
  "ipw-unnormalized",
  "aipw",
  "aipw-normalized",
  "balancing",
] as const;
export const CONDITIONS = ["between", "sample", "linear"] as const;
export const GMM_METHODS = ["two-step", "cue"] as const;
export const ESTIMANDS = ["ate", "att", "ato", "matching", "entropy"] as const;
export const GPS_MODELS = [
  "multinomial-logit",
  "ordered-logit",
  "ordered-probit",
  "multinomial-probit",
  "pairwise",
] as const;
export const FAMILIES = ["gaussian", "binomial", "poisson"] as const;
export const VARIANCES = ["sandwich", "li-li", "wooldridge"] as const;
export const SCALES = ["difference", "ratio", "odds-ratio"] as const;

/** Declares a model of the one-hot treatment D on the design Z, and returns the probability of each level. */
export type PropensityModel = (m: ModelBuilder, D: Tensor, Z: Tensor) => Tensor;

export interface GpsOptions extends LevelOrder, SharedOptions {
  /** The column of treatment levels. */
  readonly treatment: string;
  /** The right-hand side of a formula, such as `"age + educ"`. */
  readonly covariates?: string;
  /** The model of the generalised propensity score. The default is `"multinomial-logit"`. */
  readonly gps?: (typeof GPS_MODELS)[number] | PropensityModel;
  /** Refits on the rows whose every propensity is at least this, or on those that the rule of Yang et al. (2016) keeps. */
  readonly trim?: "optimal" | number;
}

export interface WeightingOptions extends GpsOptions {
  /** A formula for the propensity model alone. */
  readonly gpsCovariates?: string;
  /** Columns that hold known propensities, by level or in the levels' order. One level may be left to the remainder. */
  readonly propensities?: readonly string[] | Readonly<Record<string, string>>;
  /** The population: everyone (`"ate"`, the default), those given each level (`"att"`), or one tilted by the propensities. */
  readonly estimand?: (typeof ESTIMANDS)[number] | Tilt;
  /** For `"att"`, the one level to take means over. By default every level is a target, jointly. */
  readonly treated?: Label;
  /** For the method `"balancing"`: a formula for the functions to balance. The default is the propensity model's. */
  readonly basis?: string;
  /** For `"balancing"`: levels with each other (`"between"`, the default), or with the `"sample"`, or that by a `"linear"` model. */
  readonly conditions?: (typeof CONDITIONS)[number];
  /** For `"balancing"` with more conditions than parameters. The default is `"two-step"`. */
  readonly gmm?: (typeof GMM_METHODS)[number];
}

export interface BalanceOptions
  extends Omit<WeightingOptions, keyof SharedOptions>,
    Pick<SharedOptions, "weights" | "frequency" | "missing" | "exclude"> {
  /** Whether the propensity model is fitted by likelihood (`"ipw"`, the default), or so that it balances. */
  readonly method?: "ipw" | "balancing";
}

export interface EffectsOptions extends WeightingOptions {
  /** The column of outcomes. */
  readonly outcome: string;
  /** A formula for the outcome model alone. */
  readonly outcomeCovariates?: string;
  /** The default, `"wols"`, is weighted regression, which is doubly robust. */
  readonly method?: (typeof METHODS)[number];
  /** The outcome model: linear (the default), logistic or Poisson regression. */
  readonly family?: (typeof FAMILIES)[number];
  /** The exact sandwich (the default), or a paper's formula. */
  readonly variance?: (typeof VARIANCES)[number];
  /** How means are compared. The default is `"difference"`. */
  readonly scale?: (typeof SCALES)[number];
  /** Contrasts such as `"high - placebo"` or `"1/2 * low + 1/2 * high - placebo"`, in place of every pair. */
  readonly contrasts?: readonly string[];
}

const GPS_OPTIONS = ["treatment", "covariates", "gps", "trim", "levels", "reference"] as const;
const BALANCE_OPTIONS = [
  ...GPS_OPTIONS,
  "gpsCovariates",
  "propensities",
  "estimand",
  "treated",
  "method",
  "basis",
  "conditions",
  "gmm",
] as const;
const OUTCOME_OPTIONS = ["outcome", "outcomeCovariates", "family", "variance", "scale", "contrasts"] as const;

/** Options with their defaults filled in. A formula is there just if its model is fitted, and conditions just for balancing. */
export type Weighting = WeightingOptions & Required<Pick<WeightingOptions, "gps" | "estimand">>;
export type Settled = Weighting &
  EffectsOptions &
  Required<Pick<EffectsOptions, "method" | "family" | "variance" | "scale">>;

function formulaOf(own: string | undefined, { covariates }: GpsOptions): string {
  const formula = own ?? covariates;
  if (formula === undefined) throw new OptionError('Give the covariates, such as "age + educ", or "1" for none.');
  return formula;
}

function settleBalancing(
  options: WeightingOptions & { readonly method?: string },
): Pick<Weighting, "basis" | "conditions" | "gmm"> {
  if (options.method !== "balancing") {
    refuse(
      options.basis ?? options.conditions ?? options.gmm,
      "A choice of basis, conditions or gmm",
      "it is for the method balancing",
    );
    return {};
  }
  if ((options.estimand ?? "ate") !== "ate")
    refuse(options.estimand, "That estimand", "the method balancing is defined for ate");
  refuse(options.propensities, "A choice of propensities", "the method balancing fits its own");
  const conditions = oneOf("conditions", CONDITIONS, options.conditions);
  if (conditions === "linear") refuse(options.trim, "Trimming", "the linear conditions give no probabilities");
  if (options.gmm !== undefined) oneOf("gmm", GMM_METHODS, options.gmm);
  return { conditions, basis: formulaOf(options.basis ?? options.gpsCovariates, options) };
}

/** `unused` says why no propensities are needed, if none are. */
function settleWeighting(options: WeightingOptions, unused?: string): Weighting {
  const { trim, propensities } = options;
  requireColumns({ treatment: options.treatment });
  const gps = typeof options.gps === "function" ? options.gps : oneOf("gps", GPS_MODELS, options.gps);
  const estimand =
    typeof options.estimand === "function" ? options.estimand : oneOf("estimand", ESTIMANDS, options.estimand);
  if (trim !== undefined && trim !== "optimal" && !(typeof trim === "number" && trim > 0 && trim < 0.5))
    throw new OptionError(`trim is "optimal", or a propensity between 0 and 0.5, not "${trim}".`);
  if (unused) refuse(propensities, "A choice of propensities", unused);
  const balancing = settleBalancing(options);
  const modelless =
    unused ??
    (balancing.conditions === "linear"
      ? "the linear conditions have a model of their own"
      : propensities && "the propensities are given");
  if (modelless) refuse(options.gps ?? options.gpsCovariates, "A choice of gps or its covariates", modelless);
  if (estimand !== "att") refuse(options.treated, "A treated level", "it picks the target of the estimand att");
  if (gps === "pairwise") {
    if (estimand !== "att") refuse(gps, "The pairwise gps", "it is defined only for the estimand att");
    refuse(trim, "Trimming", "the pairwise gps gives odds, not a probability for each level");
  }
  return {
    ...options,
    ...balancing,
    ...structuredClone({ levels: options.levels, propensities }),
    gps,
    estimand,
    gpsCovariates: modelless ? undefined : formulaOf(options.gpsCovariates, options),
  };
}

export function settleGps(options: GpsOptions): [Weighting, FitOptions] {
  const fitOptions = split(options, GPS_OPTIONS);
  if (options.gps === "pairwise")
    refuse(options.gps, "The pairwise gps", "it gives odds, not a probability for each level");
  if (String(options.gps).startsWith("ordered"))
    refuse(options.reference, "A reference level", "an ordered model takes the order of its levels from --levels");
  return [settleWeighting(options), fitOptions];
}

export function settleBalance(options: BalanceOptions): [Weighting, FitOptions] {
  const fitOptions = split(options, BALANCE_OPTIONS);
  oneOf("method", ["ipw", "balancing"], options.method);
  const other = Object.entries(fitOptions).find(
    ([name, value]) => value !== undefined && !["weights", "frequency", "missing", "exclude"].includes(name),
  );
  if (other) throw new OptionError(`There is no option ${other[0]} for balance, which has no standard errors.`);
  return [
    {
      ...settleWeighting(options),
      covariates: formulaOf(options.covariates, { ...options, covariates: options.gpsCovariates }),
    },
    fitOptions,
  ];
}

function checkVariance({ variance, method, estimand, family, gps }: Settled): void {
  const isFor = (own: string, estimands: readonly unknown[]): void => {
    if (method !== own || !estimands.includes(estimand))
      refuse(
        variance,
        `The variance ${variance}`,
        `it is defined for the method ${own} with the estimand ${estimands.join(" or ")}`,
      );
  };
  if (variance === "li-li") isFor("ipw", ["ate", "ato"]);
  if (variance !== "wooldridge") return;
  isFor("wols", ["ate", "att"]);
  if (family !== "gaussian")
    refuse(variance, "The variance wooldridge", `it is defined for least squares, not the family ${family}`);
  if (typeof gps === "function" || gps === "pairwise")
    refuse(variance, "The variance wooldridge", "it needs the score of one built-in likelihood for all levels");
}

/** Checks the options, and separates those of `fit`. */
export function settle(options: EffectsOptions): [Settled, FitOptions] {
  const fitOptions = split(options, [...BALANCE_OPTIONS, ...OUTCOME_OPTIONS]);
  const { outcome, treatment, estimand = "ate", contrasts } = options;
  requireColumns({ outcome, treatment });
  const method = oneOf("method", METHODS, options.method);
  const hasOutcomeModel = !method.startsWith("ipw") && method !== "balancing";
  if (!hasOutcomeModel) {
    refuse(
      options.outcomeCovariates ?? options.family,
      "A choice of family or outcome covariates",
      `${method} has no outcome model`,
    );
    if (options.propensities)
      refuse(options.covariates, "A choice of covariates", `${method} with given propensities fits no model`);
  }
  const isUnweighted =
    method === "regression" && (estimand === "ate" || estimand === "att") && options.trim === undefined;
  if (
    contrasts !== undefined &&
    !(Array.isArray(contrasts) && contrasts.length > 0 && contrasts.every((text) => typeof text === "string"))
  )
    throw new OptionError('contrasts takes a list of texts, such as ["high - placebo"].');
  const settled = {
    ...options,
    ...settleWeighting(options, isUnweighted ? `regression has no propensity model for ${estimand}` : undefined),
    method,
    contrasts: contrasts && [...contrasts],
    family: oneOf("family", FAMILIES, options.family),
    variance: oneOf("variance", VARIANCES, options.variance),
    scale: oneOf("scale", SCALES, options.scale),
    outcomeCovariates: hasOutcomeModel ? formulaOf(options.outcomeCovariates, options) : undefined,
  };
  checkVariance(settled);
  if (settled.variance !== "sandwich")
    refuse(options.bootstrap, "The bootstrap", `the variance ${settled.variance} is a formula`);
  return [settled, fitOptions];
}
