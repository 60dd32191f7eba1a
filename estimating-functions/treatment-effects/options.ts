import { type FitOptions, type Label, type LevelOrder, OptionError } from "../../src/index.ts";

export const METHODS = ["wols", "regression", "ipw", "ipw-unnormalized"] as const;
export const ESTIMANDS = ["ate", "att"] as const;
export const GPS_MODELS = ["multinomial-logit", "pairwise"] as const;

/** What to estimate, and with which models. */
export interface EffectsDesign extends LevelOrder {
  /** The column of outcomes. */
  readonly outcome: string;
  /** The column of treatment levels. */
  readonly treatment: string;
  /** The right-hand side of a formula for both models, such as `"age + educ"`. */
  readonly covariates?: string;
  /** A formula for the propensity model alone. */
  readonly gpsCovariates?: string;
  /** A formula for the outcome model alone. */
  readonly outcomeCovariates?: string;
  /** The default, `"wols"`, is weighted least squares, which is doubly robust. */
  readonly method?: (typeof METHODS)[number];
  /** Means over everyone (`"ate"`, the default), or over those given each level (`"att"`). */
  readonly estimand?: (typeof ESTIMANDS)[number];
  /** For `"att"`, the one level to take means over. By default every level is a target, jointly. */
  readonly treated?: Label;
  /** The model of the generalised propensity score. The default is `"multinomial-logit"`. */
  readonly gps?: (typeof GPS_MODELS)[number];
}

export interface EffectsOptions extends EffectsDesign, Omit<FitOptions, "start" | "restarts" | "seed"> {}

/** A design with its defaults filled in. A formula is there just if the method has that model. */
export type Settled = EffectsDesign &
  Pick<FitOptions, "weights"> &
  Required<Pick<EffectsDesign, "method" | "estimand" | "gps">>;

function oneOf<T extends string>(option: string, choices: readonly T[], given: T = choices[0]): T {
  if (!choices.includes(given)) throw new OptionError(`${option} is one of ${choices.join(", ")}, not "${given}".`);
  return given;
}

function refuse(given: unknown, what: string, reason: string): void {
  if (given !== undefined) throw new OptionError(`${what} does not apply: ${reason}.`);
}

/** Checks the options, and separates those of the estimator from those of `fit`. */
export function settle(options: EffectsOptions): [Settled, FitOptions] {
  const { outcome, treatment, covariates, gpsCovariates, outcomeCovariates, ...choices } = options ?? {};
  const { method: _method, estimand: _estimand, gps: _gps, treated, levels, reference, ...rest } = choices;
  for (const [option, name] of Object.entries({ outcome, treatment })) {
    if (typeof name !== "string") throw new OptionError(`Name the ${option} column.`);
  }
  refuse(
    ["start", "restarts", "seed"].find((name) => name in rest),
    "A start, a restart or a seed",
    "these equations have one root",
  );
  if (outcome === treatment) throw new OptionError(`${outcome} cannot be both the outcome and the treatment.`);
  const method = oneOf("method", METHODS, options.method);
  const estimand = oneOf("estimand", ESTIMANDS, options.estimand);
  const gps = oneOf("gps", GPS_MODELS, options.gps);
  const hasGps = method !== "regression";
  const hasOutcomeModel = method === "regression" || method === "wols";
  if (!hasGps)
    refuse(options.gps ?? gpsCovariates, "A choice of gps or its covariates", `${method} has no propensity model`);
  if (!hasOutcomeModel) refuse(outcomeCovariates, "A choice of outcome covariates", `${method} has no outcome model`);
  if (estimand !== "att") {
    refuse(treated, "A treated level", "it picks the target of the estimand att");
    if (gps === "pairwise") refuse(gps, "The pairwise gps", "it is defined only for the estimand att");
  }
  const formula = (needed: boolean, own: string | undefined): string | undefined => {
    if (needed && (own ?? covariates) === undefined)
      throw new OptionError('Give the covariates, such as "age + educ", or "1" for none.');
    return needed ? (own ?? covariates) : undefined;
  };
  const formulas = {
    gpsCovariates: formula(hasGps, gpsCovariates),
    outcomeCovariates: formula(hasOutcomeModel, outcomeCovariates),
  };
  return [
    { outcome, treatment, method, estimand, gps, treated, levels, reference, weights: rest.weights, ...formulas },
    rest,
  ];
}
