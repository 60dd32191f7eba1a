import { type Estimate, type FitJson, type FitResult, OptionError, type TestResult } from "../../src/index.ts";
import type { StratumWeights } from "./decomposition.ts";
import { ESTIMATORS, formatContamination } from "./text.ts";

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
}

const UNDEFINED = { estimate: null, stdError: null, lower: null, upper: null, statistic: null, pValue: null };

/** Each estimate's name, its name in the stack, and its oracle's there if it has one. */
function namesOf(prefix: string, arms: readonly string[]): { name: string; own: string; oracle?: string }[] {
  const kinds = [...ESTIMATORS, ...ESTIMATORS.slice(1).map((kind) => `PL - ${kind}`)];
  const main = kinds.flatMap((kind) =>
    arms.map((arm) => {
      const name = `${prefix}${kind}[${arm}]`;
      return {
        name,
        own: name,
        oracle: kind === "ATE" ? `${prefix}oracle[${arm}]` : kind === "EW" || kind === "CW" ? name : undefined,
      };
    }),
  );
  const biases = arms.flatMap((k) =>
    arms
      .filter((j) => j !== k)
      .map((j) => ({ name: `${prefix}bias[${k} from ${j}]`, own: `${prefix}from ${j}[${k}]` })),
  );
  return [...main, ...biases];
}

/** What `contamination` returns. */
export class Contamination implements FitJson {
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
    const { result, levels, oracles, samples, remarks } = parts;
    const positions = new Map(result.estimates.map(({ name }, k) => [name, k]));
    const names = samples.flatMap(({ prefix }) => namesOf(prefix, levels.slice(1)));
    const places = names.map(({ own }) => positions.get(own) ?? -1);
    this.estimates = names.map(({ name, oracle }, k) => {
      const found = { ...(result.estimates[places[k]] ?? { name, ...UNDEFINED }), name };
      if (oracle === undefined) return found;
      return {
        ...found,
        oracleStdError: found.estimate === null ? null : (oracles.get(oracle) ?? result.get(oracle).stdError),
      };
    });
    this.covariance = places.map((i) => places.map((j) => result.covariance[i]?.[j] ?? null));
    this.statistics = Object.fromEntries(
      samples.flatMap(({ prefix, tests }) => [
        ...Object.entries(tests).flatMap(([name, { statistic, df, pValue }]) => [
          [prefix + name, statistic],
          [`${prefix}${name}Df`, df],
          [`${prefix}${name}PValue`, pValue],
        ]),
        [`${prefix}propensitySd`, result.statistics[`${prefix}propensitySd`] ?? null],
      ]),
    );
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
    const { estimates, covariance, statistics, rows, warnings, notes, samples } = this;
    return { estimates, covariance, statistics, rows, warnings, notes, samples };
  }

  /** The tables that the command line prints. */
  toString(): string {
    return formatContamination(this, this.#parts);
  }
}
