// A result whose estimates have a joint covariance: what a fit and a saved fit have in common.
import { OptionError } from "../base/errors.ts";
import type { Row, Section } from "../base/markup.ts";
import { congruence, type Matrix, submatrix } from "../base/matrix.ts";
import { Result } from "../base/result.ts";
import { quote, suggest } from "../base/words.ts";
import { type Estimate, type Presentation, waldEstimate } from "./estimate.ts";
import type { Root } from "./findings.ts";
import { estimatesSection, rootsSection, statisticsSection } from "./format.ts";
import { type EstimateFunction, linearizeEstimates } from "./restrictions.ts";
import type { TestResult } from "./wald.ts";

export type Table = readonly (readonly (number | null)[])[];

/** How the intervals were made, which a saved result needs for more of them. */
export interface InferenceJson {
  readonly level: number;
  /** For t intervals and F tests. */
  readonly df: number | null;
  readonly exponentiated: boolean;
  /** The rows used and the kind of variance, in words. */
  readonly summary: string;
  /**
   * If rows are dependent or resampled: the covariance, before any exponential, as if they were not. It tells a restriction that
   * follows from others from one that there are too few clusters to test.
   */
  readonly independentCovariance?: Table;
}

/** What `--json` prints. */
export interface FitJson {
  readonly formatVersion: number;
  readonly estimates: readonly Estimate[];
  /** In the order of `estimates`. */
  readonly covariance: Table;
  readonly statistics: Readonly<Record<string, number | null>>;
  /** Rows of the data. Those dropped have a missing value, or a weight or frequency of zero. */
  readonly rows: { readonly used: number; readonly dropped: number };
  readonly warnings: readonly string[];
  /** What a reader needs to know of the method. */
  readonly notes: readonly string[];
  /** With restarts, each distinct root. The estimates are for the first. */
  readonly roots?: readonly Root[];
  readonly inference: InferenceJson;
}

/** The estimates before any exponential. What is not identified is NaN. */
export interface Underlying {
  readonly names: readonly string[];
  readonly values: readonly number[];
  readonly covariance: Matrix;
}

export function nullsFor(matrix: Matrix): (number | null)[][] {
  return matrix.map((row) => Array.from(row, (value) => (Number.isNaN(value) ? null : value)));
}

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
  readonly #underlying: Underlying;
  readonly #presentation: Presentation;

  /** @internal */
  constructor(
    fields: Omit<FitJson, "formatVersion" | "inference">,
    underlying: Underlying,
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
    [this.#underlying, this.#presentation] = [underlying, presentation];
  }

  /** The rows used and the kind of variance, in a sentence or two. */
  abstract get summary(): string;

  /** The Wald test that functions of the estimates are all zero: `test((e) => e("a").sub(e("b")))`, or `test("beta")`. */
  abstract test(restrictions: EstimateFunction | string): TestResult;

  /** @internal */
  get presentation(): Presentation {
    return this.#presentation;
  }

  /** The estimate of that name, such as `"ate"` or `"beta[age]"`. */
  get(name: string): Estimate {
    const found = this.estimates.find((estimate) => estimate.name === name);
    if (found) return found;
    throw new OptionError(
      `No estimate is named ${quote(String(name))}. ${suggest(String(name), this.#underlying.names, "estimates")}`,
    );
  }

  /** One function of the estimates, with inference by the delta method: `derive("ratio", (e) => e("a").div(e("b")))`. */
  derive(name: string, value: EstimateFunction): Estimate {
    const found = linearizeEstimates(this.#underlying, name, value);
    if (!found) return waldEstimate(name, Number.NaN, Number.NaN, this.#presentation);
    if (found.values.length > 1) throw new OptionError("derive takes one scalar.");
    const [[variance]] = congruence(found.gradients, submatrix(this.#underlying.covariance, found.used, found.used));
    return waldEstimate(name, found.values[0], variance, this.#presentation);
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
