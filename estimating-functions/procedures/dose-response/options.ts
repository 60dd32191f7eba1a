import { type FitOptions, OptionError } from "../../../src/index.ts";
import { oneOf, refuse, requireColumns, type SharedOptions, split } from "../../support/options.ts";

export const METHODS = ["aipw", "balancing", "ipw"] as const;
export const DENSITIES = ["normal", "beta"] as const;
export const SMOOTHERS = ["local-linear", "local-constant", "ipw"] as const;
export const VARIANCES = ["sandwich", "paper"] as const;

export interface DoseResponseOptions extends SharedOptions {
  /** The column of outcomes. */
  readonly outcome: string;
  /** The column of doses. */
  readonly treatment: string;
  /** The right-hand side of a formula for the dose's density, such as `"age + educ"`. */
  readonly covariates: string;
  /** The default, `"aipw"`, is doubly robust. The others weight by a density that is fitted to balance, or by likelihood. */
  readonly method?: (typeof METHODS)[number];
  /** The dose's density given the covariates. The default is `"normal"`. */
  readonly gps?: (typeof DENSITIES)[number];
  /** For the beta density, the ends between which every dose lies. */
  readonly range?: readonly number[];
  /** A formula in the dose and the covariates: the outcome model of `"aipw"`, or what `"balancing"` balances. */
  readonly basis?: string;
  /** The default is `"local-linear"`. */
  readonly smoother?: (typeof SMOOTHERS)[number];
  /** The kernel's half-width, in the dose's units, or how to choose it. The default is one-sided cross-validation. */
  readonly bandwidth?: "oscv" | "cv" | number;
  /** For `"balancing"`, the half-width in its criterion. The default is 1.2 s n^(-1/3), for doses whose s.d. is s. */
  readonly balanceBandwidth?: number;
  /** The sandwich (the default), or the formula of Lee, Ma and de Luna (2021). */
  readonly variance?: (typeof VARIANCES)[number];
  /** The doses to estimate the curve at. The default is the 5%, 10%, ..., 95% points. */
  readonly at?: readonly number[];
  /** Contrasts between those doses, such as `"8 - 4"`. */
  readonly contrasts?: readonly string[];
}

export type Settled = DoseResponseOptions &
  Required<Pick<DoseResponseOptions, "method" | "gps" | "smoother" | "bandwidth" | "variance">>;

const OWN = [
  "outcome",
  "treatment",
  "covariates",
  "method",
  "gps",
  "range",
  "basis",
  "smoother",
  "bandwidth",
  "balanceBandwidth",
  "variance",
  "at",
  "contrasts",
];
const MOST_DOSES = 500;

function isNumbers(given: unknown): given is number[] {
  return Array.isArray(given) && given.length > 0 && given.every(Number.isFinite);
}

function isWidth(given: unknown): boolean {
  return Number.isFinite(given) && (given as number) > 0;
}

export function settle(options: DoseResponseOptions): [Settled, FitOptions] {
  const fitOptions = split(options, OWN);
  const { outcome, treatment, range, at, bandwidth = "oscv", balanceBandwidth, contrasts } = options;
  requireColumns({ outcome, treatment });
  if (typeof options.covariates !== "string")
    throw new OptionError('Give the covariates, such as "age + educ", or "1" for none.');
  const [method, gps] = [oneOf("method", METHODS, options.method), oneOf("gps", DENSITIES, options.gps)];
  const [smoother, variance] = [
    oneOf("smoother", SMOOTHERS, options.smoother),
    oneOf("variance", VARIANCES, options.variance),
  ];
  if (gps !== "beta") refuse(range, "A range", "it is for the beta density");
  else if (!isNumbers(range) || range.length !== 2 || range[0] >= range[1])
    throw new OptionError("The beta density needs --range low,high, with every dose strictly between.");
  if (method === "ipw") refuse(options.basis, "A basis", "the method ipw has none");
  if (method !== "balancing") refuse(balanceBandwidth, "A balance bandwidth", "it is for the method balancing");
  if (method === "aipw" && smoother === "ipw")
    refuse(smoother, "The smoother ipw", "the method aipw smooths a pseudo-outcome, with no weights");
  if (variance === "paper") {
    if (method === "aipw") refuse(variance, "The variance paper", "it is defined for the methods balancing and ipw");
    const { cluster, weights, strata, hac, correction, bootstrap } = options;
    refuse(
      cluster ?? weights ?? strata ?? hac ?? correction ?? bootstrap,
      "The variance paper",
      "it is one formula, for independent rows with no sampling weights",
    );
  }
  if (bandwidth !== "oscv" && bandwidth !== "cv" && !isWidth(bandwidth))
    throw new OptionError(`bandwidth is oscv, cv or a number above 0, not "${bandwidth}".`);
  if (balanceBandwidth !== undefined && !isWidth(balanceBandwidth))
    throw new OptionError("The balance bandwidth must be a number above 0.");
  if (at !== undefined && !(isNumbers(at) && at.length <= MOST_DOSES && new Set(at).size === at.length))
    throw new OptionError(`at takes a list of up to ${MOST_DOSES} different doses.`);
  if (contrasts !== undefined && !(at && Array.isArray(contrasts)))
    throw new OptionError("Contrasts are a list, between doses that are given with --at.");
  return [{ ...options, method, gps, smoother, variance, bandwidth }, fitOptions];
}
