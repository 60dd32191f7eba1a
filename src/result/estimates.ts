// A result whose estimates have a joint covariance: what a fit and a saved fit have in common.
import { OptionError } from "../base/errors.ts";
import type { Row, Section } from "../base/markup.ts";
import { Result } from "../base/result.ts";
import { quote, suggest } from "../base/words.ts";
import type { EstimateSet } from "../fit/estimate-set.ts";
import { type Estimate, estimatesOf, type Presentation } from "../fit/intervals.ts";
import { testResultOf } from "../fit/remarks.ts";
import { contrastOf, type EstimateFunction, testEstimates } from "../fit/restrictions.ts";
import type { Root } from "../fit/roots.ts";
import type { TestResult } from "../variance/wald.ts";
import type { FitJson } from "./json.ts";
import { estimatesSection, rootsSection, statisticsSection } from "./text.ts";

export abstract class Estimates extends Result {
  readonly estimates: FitJson["estimates"];
  /** In the order of `estimates`. */
  readonly covariance: FitJson["covariance"];
  readonly statistics: FitJson["statistics"];
  /** Rows of the data. Those dropped have a missing value, or a weight or frequency of zero. */
  readonly rows: FitJson["rows"];
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
  declare readonly roots?: readonly Root[];
  readonly #underlying: EstimateSet;
  readonly #presentation: Presentation;

  /** @internal */
  constructor(
    fields: Omit<FitJson, "formatVersion" | "inference">,
    underlying: EstimateSet,
    presentation: Presentation,
  ) {
    super();
    this.estimates = fields.estimates;
    this.covariance = fields.covariance;
    this.statistics = fields.statistics;
    this.rows = fields.rows;
    this.warnings = fields.warnings;
    this.notes = fields.notes;
    if (fields.roots) this.roots = fields.roots;
    this.#underlying = underlying;
    this.#presentation = presentation;
  }

  /** The rows used and the kind of variance, in a sentence or two. */
  abstract get summary(): string;

  /** @internal The estimates before any exponential. */
  get underlying(): EstimateSet {
    return this.#underlying;
  }

  /** @internal */
  get presentation(): Presentation {
    return this.#presentation;
  }

  /** The estimate of that name, such as `"ate"` or `"beta[age]"`. */
  get(name: string): Estimate {
    const found = this.estimates.find((estimate) => estimate.name === name);
    if (found) return found;
    const names = this.estimates.map((estimate) => estimate.name);
    throw new OptionError(`No estimate is named ${quote(String(name))}. ${suggest(String(name), names, "estimates")}`);
  }

  /** The Wald test that functions of the estimates are all zero: `test((e) => e("a").sub(e("b")))`, or `test("beta")`. */
  test(restrictions: EstimateFunction | string): TestResult {
    return testResultOf(testEstimates(this.#underlying, "the test", restrictions), this.#presentation.df);
  }

  /**
   * One function of the estimates, with inference by the delta method: `derive("ratio", (e) => e("a").div(e("b")))`.
   * If the result is exponentiated, the function is of the values before that, and is exponentiated in turn.
   */
  derive(name: string, value: EstimateFunction): Estimate {
    const { joint } = contrastOf(this.#underlying, name, value);
    return estimatesOf({ quantities: [{ name }], joint }, this.#presentation)[0];
  }

  sections(): Section[] {
    return [
      estimatesSection(this.estimates, this.#presentation),
      ...statisticsSection(this.statistics),
      { lines: [this.summary, ...this.notes] },
      ...(this.roots ? [rootsSection(this.roots)] : []),
    ];
  }

  records(): Row[] {
    return this.estimates.map((estimate) => ({ ...estimate }));
  }
}
