// The options of `effects`, `gps` and `balance`. In each list of choices the first is the default.
import type { Label, LevelOrder, ModelBuilder, Tensor } from "../../../src/index.ts";
import type { SharedOptions } from "../../support/options.ts";

export const METHODS = [
  "wols",
  "regression",
  "ipw",
  "ipw-unnormalized",
  "aipw",
  "aipw-normalized",
  "balancing",
] as const;
export const BALANCE_METHODS = ["ipw", "balancing"] as const;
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

/** A population, as how much each row counts given its propensities. Its balancing weights are w_t = h / e_t. */
export type Tilt = (e: Tensor) => Tensor;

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
    Pick<SharedOptions, "weights" | "frequency" | "missing" | "exclude" | "subset"> {
  /** Whether the propensity model is fitted by likelihood (`"ipw"`, the default), or so that it balances. */
  readonly method?: (typeof BALANCE_METHODS)[number];
}

export interface EffectsOptions extends WeightingOptions {
  /** The column of outcomes. */
  readonly outcome: string;
  /** A formula for the outcome model alone. */
  readonly outcomeCovariates?: string;
  /** A column or an expression, such as `"log(years)"`, that is added to the outcome model's linear predictor. */
  readonly offset?: string;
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
