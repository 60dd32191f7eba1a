// The options of `doseResponse`. In each list of choices the first is the default.
import type { SharedOptions } from "../../support/options.ts";

export const METHODS = ["aipw", "balancing", "ipw", "ipw-kennedy"] as const;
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
  /**
   * The default, `"aipw"`, is doubly robust, and `"ipw-kennedy"` is the same with no outcome model. `"balancing"` and
   * `"ipw"` weight the smoother by a density that is fitted to balance, or by likelihood.
   */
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
