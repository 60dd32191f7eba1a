// From options to settings: the defaults are filled in, and a combination that is not defined is refused.
import { type FitOptions, OptionError, optionName } from "../../../src/index.ts";
import {
  firstGiven,
  fitOptionsIn,
  oneOf,
  refuseChoice,
  refuseOptions,
  requireColumns,
  requireCovariates,
} from "../../support/options.ts";
import { DENSITIES, type DoseResponseOptions, METHODS, SMOOTHERS, VARIANCES } from "./options.ts";

export type Settings = DoseResponseOptions &
  Required<Pick<DoseResponseOptions, "method" | "gps" | "smoother" | "bandwidth" | "variance">>;

/** Whether the method is one of Kennedy et al., which smooth a pseudo-outcome with no weights. */
export function hasPseudoOutcome({ method }: Settings): boolean {
  return method === "aipw" || method === "ipw-kennedy";
}

/** Whether the method only weights, by the density at the maximum of its likelihood. Such a method has no basis. */
export function weightsByLikelihood({ method }: Settings): boolean {
  return method === "ipw" || method === "ipw-kennedy";
}

const OWN_OPTIONS = [
  ...["outcome", "treatment", "covariates", "method", "gps", "range", "basis"],
  ...["smoother", "bandwidth", "balanceBandwidth", "variance", "at", "contrasts"],
];

/** Each dose adds its own parameters to the stack. */
const MOST_DOSES = 500;

function isListOfNumbers(given: unknown): given is number[] {
  return Array.isArray(given) && given.length > 0 && given.every(Number.isFinite);
}

function isPositive(given: unknown): boolean {
  return Number.isFinite(given) && (given as number) > 0;
}

function checkRange(settings: Settings): void {
  const { gps, range } = settings;
  const beta = optionName("gps", "beta");
  if (gps !== "beta") refuseOptions(settings, ["range"], `it is for ${beta}`);
  else if (!isListOfNumbers(range) || range.length !== 2 || range[0] >= range[1])
    throw new OptionError(
      `${beta} needs ${optionName("range")}: a low and a high end, with every dose strictly between.`,
    );
}

function checkMethod(settings: Settings): void {
  const { method, smoother } = settings;
  const chosen = optionName("method", method);
  if (weightsByLikelihood(settings)) refuseOptions(settings, ["basis"], `${chosen} has none`);
  if (method !== "balancing")
    refuseOptions(settings, ["balanceBandwidth"], `it is for ${optionName("method", "balancing")}`);
  if (hasPseudoOutcome(settings) && smoother === "ipw")
    refuseChoice("smoother", smoother, `${chosen} smooths a pseudo-outcome, with no weights`);
}

function checkVariance(settings: Settings): void {
  if (settings.variance !== "paper") return;
  const conflict = firstGiven(settings, ["cluster", "weights", "strata", "hac", "correction", "bootstrap"]);
  if (conflict)
    refuseChoice(
      "variance",
      "paper",
      `it is one formula, for independent rows with no sampling weights, so it takes no ${optionName(conflict)}`,
    );
  if (hasPseudoOutcome(settings))
    refuseChoice(
      "variance",
      "paper",
      `it is defined for ${optionName("method", "balancing")} and ${optionName("method", "ipw")}`,
    );
}

function checkBandwidths({ bandwidth, balanceBandwidth }: Settings): void {
  if (bandwidth !== "oscv" && bandwidth !== "cv" && !isPositive(bandwidth))
    throw new OptionError(`${optionName("bandwidth")} is oscv, cv or a number above 0, not "${bandwidth}".`);
  if (balanceBandwidth !== undefined && !isPositive(balanceBandwidth))
    throw new OptionError(`${optionName("balanceBandwidth")} must be a number above 0.`);
}

function checkDoses({ at, contrasts }: Settings): void {
  if (at !== undefined && !(isListOfNumbers(at) && at.length <= MOST_DOSES && new Set(at).size === at.length))
    throw new OptionError(`${optionName("at")} takes a list of up to ${MOST_DOSES} different doses.`);
  if (contrasts === undefined) return;
  if (!Array.isArray(contrasts) || contrasts.some((text) => typeof text !== "string"))
    throw new OptionError(`${optionName("contrasts")} takes a list of texts, such as ["8 - 4"].`);
  if (!at || (contrasts.length > 0 && at.length < 2))
    throw new OptionError(
      `${optionName("contrasts")} compares doses that are given with ${optionName("at")}. List each there.`,
    );
}

/** Checks the options, and separates those of `fit`. */
export function settle(options: DoseResponseOptions): [Settings, FitOptions] {
  const fitOptions = fitOptionsIn(options, OWN_OPTIONS);
  const { outcome, treatment, bandwidth = "oscv" } = options;
  requireColumns({ outcome, treatment });
  requireCovariates(options.covariates);
  const settings = {
    ...options,
    method: oneOf("method", METHODS, options.method),
    gps: oneOf("gps", DENSITIES, options.gps),
    smoother: oneOf("smoother", SMOOTHERS, options.smoother),
    variance: oneOf("variance", VARIANCES, options.variance),
    bandwidth,
  };
  checkRange(settings);
  checkMethod(settings);
  checkVariance(settings);
  checkBandwidths(settings);
  checkDoses(settings);
  return [settings, fitOptions];
}
