import {
  type Estimate,
  type FitJson,
  type FitResult,
  OptionError,
  Result,
  type Section,
  type TestResult,
} from "../../../src/index.ts";
import type { StratumWeights } from "./decomposition.ts";
import { contaminationSections } from "./text.ts";

export interface ContaminationEstimate extends Estimate {
  /** For ATE, EW and CW: the standard error that takes the controls and the propensities as given. */
  readonly oracleStdError?: number | null;
}

export interface SampleSummary {
  readonly name: "full" | "overlap";
  readonly rows: number;
  /** Besides the intercept. */
  readonly controls: number;
  readonly droppedStrata: readonly string[];
  readonly droppedControls: readonly string[];
  /** The column that `strata` are the levels of. */
  readonly by: string | null;
  readonly strata: readonly StratumWeights[];
}

export interface Parts {
  readonly result: FitResult;
  readonly levels: readonly string[];
  readonly oracles: ReadonlyMap<string, number>;
  readonly samples: readonly {
    readonly prefix: string;
    readonly tests: Readonly<Record<string, TestResult>>;
    readonly summary: SampleSummary;
  }[];
  /** What the overlap sample leaves out. */
  readonly remarks: readonly string[];
  readonly showsStrata: boolean;
  /** The options ask for what only a plain table of estimates can show. */
  readonly showsIntervals: boolean;
}

/** What `contamination` returns. */
export class Contamination extends Result {
  readonly estimates: readonly ContaminationEstimate[];
  readonly covariance: FitJson["covariance"];
  readonly statistics: FitJson["statistics"];
  readonly rows: FitJson["rows"];
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
  /** The full sample, and the overlap sample if it differs. */
  readonly samples: readonly SampleSummary[];
  /** The whole stack. Its `fitted("weights")` gives each row's own-effect and contamination weights. */
  readonly fit: FitResult;
  readonly #parts: Parts;

  /** @internal */
  constructor(parts: Parts) {
    super();
    const { result, oracles, samples, remarks } = parts;
    this.estimates = result.estimates.map((row) =>
      /^(overlap: )?(ATE|EW|CW)\[/.test(row.name)
        ? { ...row, oracleStdError: row.estimate === null ? null : (oracles.get(row.name) ?? null) }
        : row,
    );
    this.covariance = result.covariance;
    this.statistics = Object.fromEntries([
      ...Object.entries(result.statistics),
      ...samples.flatMap(({ prefix, tests }) => [
        ...Object.entries(tests).flatMap(([name, { statistic, df, pValue }]) => [
          [prefix + name, statistic],
          [`${prefix}${name}Df`, df],
          [`${prefix}${name}PValue`, pValue],
        ]),
        [`${prefix}propensitySd`, result.statistics[`${prefix}propensitySd`] ?? null],
      ]),
    ]);
    this.rows = result.rows;
    this.warnings = [...result.warnings, ...remarks];
    this.notes = result.notes;
    this.samples = samples.map(({ summary }) => summary);
    this.fit = result;
    this.#parts = parts;
  }

  /** The estimate of that name, such as `"PL - OWN[small]"`. */
  get(name: string): ContaminationEstimate {
    const found = this.estimates.find((estimate) => estimate.name === name);
    if (!found)
      throw new OptionError(`No estimate is named "${name}". The names are like "${this.estimates[0].name}".`);
    return found;
  }

  toJSON(): FitJson & Pick<Contamination, "samples"> {
    const { estimates, statistics, warnings, samples } = this;
    return { ...this.fit.toJSON(), estimates, statistics, warnings, samples };
  }

  sections(): Section[] {
    return this.#parts.showsIntervals ? this.fit.sections() : contaminationSections(this, this.#parts);
  }

  records(): Record<string, string | number | null | undefined>[] {
    return this.estimates.map((estimate) => ({ ...estimate }));
  }
}
