import { checkOptionNames } from "../base/options.ts";
import type { Data } from "../data/input.ts";
import type { Model } from "../model/model.ts";
import { checkTolerance } from "../model/reports.ts";
import { run } from "../runtime/work.ts";
import type { RowOptions } from "../solve/rows.ts";
import { poseFit } from "./fit.ts";
import { type FitOptions, ROW_OPTIONS } from "./options.ts";
import { scoreTestOf } from "./score.ts";
import type { TestResult } from "./wald.ts";

export interface ScoreTestOptions extends RowOptions, Pick<FitOptions, "start"> {
  /** Drops the directions in which the score's variance is below this share of the largest. That depends on units. */
  readonly tolerance?: number;
}

/**
 * The generalised score test (Boos 1992) that parameters have the given values, such as `{ "beta[age]": 0 }`. Only the
 * other parameters are estimated, so it works where the whole model has no root.
 */
export function scoreTest(
  model: Model,
  data: Data,
  values: NonNullable<FitOptions["start"]>,
  options: ScoreTestOptions = {},
): TestResult & { readonly warnings: readonly string[] } {
  checkOptionNames(options, [...ROW_OPTIONS, "start", "tolerance"]);
  const { tolerance, ...fitOptions } = options;
  checkTolerance(tolerance);
  const problem = poseFit(model, data, fitOptions);
  const warnings = [...problem.warnings];
  return {
    ...run(
      scoreTestOf(problem, values, (message) => warnings.push(message), tolerance),
      problem.table,
    ),
    warnings,
  };
}
