import { type FitOptions, type LevelOrder, OptionError, optionName } from "../../../src/index.ts";
import {
  fitOptionsIn,
  refuseOptions,
  requireColumns,
  requireCovariates,
  type SharedOptions,
} from "../../support/options.ts";
import { OWN_STATISTICS } from "./names.ts";

export interface ContaminationOptions extends LevelOrder, SharedOptions {
  /** The column of outcomes. */
  readonly outcome: string;
  /** The column of treatment arms. Each is compared with the first, or with `reference`. */
  readonly treatment: string;
  /** The controls, as the right-hand side of a formula. */
  readonly covariates: string;
  /** Makes the common weights best for all pairs of arms alike, and not in proportion to their shares. */
  readonly cwUniform?: boolean;
  /** The column whose levels the weights are shown by. The default is the controls' factor with the most levels. */
  readonly by?: string;
}

const OWN_OPTIONS = ["outcome", "treatment", "covariates", "levels", "reference", "cwUniform", "by"];

/** Checks the options, and returns those for `fit`. */
export function checkOptions(options: ContaminationOptions): FitOptions {
  const fitOptions = fitOptionsIn(options, OWN_OPTIONS);
  requireColumns({ outcome: options.outcome, treatment: options.treatment });
  requireCovariates(options.covariates);
  refuseOptions(options, ["singular"], "what is not identified is always null here");
  if (options.exponentiate) refuseOptions(options, ["exponentiate"], "these are differences of means");
  const taken = Object.keys(options.tests ?? {}).find((name) => OWN_STATISTICS.has(name));
  if (taken !== undefined)
    throw new OptionError(
      `${optionName("tests")} has a test named "${taken}", which is a statistic of contamination's own. Give it another name.`,
    );
  return { ...fitOptions, singular: "estimable" };
}

/** Whether the options ask for what only a plain table of estimates with their intervals can show. */
export function asksForIntervals({ select, simultaneous, tests, bootstrap, df, level }: ContaminationOptions): boolean {
  return [select, simultaneous, tests, bootstrap, df, level].some(Boolean);
}
