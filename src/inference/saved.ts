// A result that was saved as JSON, opened without its data.
import { range } from "../base/arrays.ts";
import { DataError, OptionError } from "../base/errors.ts";
import { congruence, type Matrix, submatrix, tabulate } from "../base/matrix.ts";
import { checkOptionNames } from "../base/options.ts";
import { FORMAT_VERSION } from "../base/result.ts";
import { quote } from "../base/words.ts";
import type { Estimate } from "./estimate.ts";
import { Estimates, type FitJson, nullsFor, type Underlying } from "./estimates.ts";
import type { FitOptions } from "./options.ts";
import { positionsOf } from "./reported.ts";
import { type EstimateFunction, functionOf, linearizeEstimates } from "./restrictions.ts";
import { statisticsOf, type TestResult, waldTest } from "./wald.ts";

export interface LoadOptions extends Pick<FitOptions, "select" | "tests"> {
  /** Functions of the estimates to add to them, by name. */
  readonly contrasts?: Readonly<Record<string, EstimateFunction>>;
}

/** Stands in for the fields that a simulation or a derivation does not have. */
const NO_ESTIMATES = {
  ...{ estimates: [], covariance: [], statistics: {}, rows: { used: 0, dropped: 0 }, notes: [] },
  inference: { level: 0.95, df: null, exponentiated: false, summary: "This result has no estimates." },
};

function matrixOf(table: FitJson["covariance"]): Matrix {
  return table.map((row) => Float64Array.from(row, (value) => value ?? Number.NaN));
}

function underlyingOf({ estimates, covariance, inference }: FitJson): Underlying {
  const shown = estimates.map(({ estimate }) => estimate ?? Number.NaN);
  const slopes = inference.exponentiated ? shown : shown.map(() => 1);
  return {
    names: estimates.map(({ name }) => name),
    values: inference.exponentiated ? shown.map(Math.log) : shown,
    covariance: matrixOf(covariance).map((row, i) => row.map((value, j) => value / (slopes[i] * slopes[j]))),
  };
}

/** What `loadResult` returns. */
export class SavedResult extends Estimates {
  readonly #saved: Pick<FitJson, "formatVersion" | "warnings">;
  readonly #json: FitJson;
  readonly #underlying: Underlying;

  /** @internal */
  constructor(saved: Pick<FitJson, "formatVersion" | "warnings">) {
    const json = { ...NO_ESTIMATES, ...saved };
    const [underlying, { level, df, exponentiated }] = [underlyingOf(json), json.inference];
    super(json, underlying, { level, df: df ?? undefined, isExponentiated: exponentiated });
    [this.#saved, this.#json, this.#underlying] = [saved, json, underlying];
  }

  get summary(): string {
    return this.#json.inference.summary;
  }

  get #independent(): Matrix {
    const { independentCovariance } = this.#json.inference;
    return independentCovariance ? matrixOf(independentCovariance) : this.#underlying.covariance;
  }

  test(restrictions: EstimateFunction | string): TestResult {
    const found = linearizeEstimates(this.#underlying, "the test", functionOf(restrictions));
    if (!found) return { statistic: null, df: null, pValue: null };
    const of = (covariance: Matrix): Matrix =>
      congruence(found.gradients, submatrix(covariance, found.used, found.used));
    return waldTest(found.values, of(this.#underlying.covariance), of(this.#independent), this.presentation.df);
  }

  /** The result with these estimates. `change` makes their covariance from that of the present ones. */
  #with(
    estimates: readonly Estimate[],
    change: (covariance: Matrix) => Matrix,
    statistics = this.statistics,
  ): SavedResult {
    const { inference } = this.#json;
    const slopes = estimates.map(({ estimate }) => (inference.exponentiated ? (estimate ?? Number.NaN) : 1));
    const covariance = change(this.#underlying.covariance).map((row, i) =>
      row.map((value, j) => value * (slopes[i] * slopes[j])),
    );
    const independentCovariance = inference.independentCovariance && nullsFor(change(this.#independent));
    const json: FitJson = {
      ...this.#json,
      estimates,
      covariance: nullsFor(covariance),
      statistics,
      inference: { ...inference, independentCovariance },
    };
    return new SavedResult(json);
  }

  /** The same result with only the named estimates, in that order. `"beta"` stands for every `beta[...]`. */
  select(...names: string[]): SavedResult {
    const kept = positionsOf(this.#underlying.names, names);
    return this.#with(
      kept.map((k) => this.estimates[k]),
      (covariance) => submatrix(covariance, kept, kept),
    );
  }

  /** @internal */
  withContrast(name: string, value: EstimateFunction): SavedResult {
    if (this.#underlying.names.includes(name))
      throw new OptionError(`There is an estimate named ${quote(name)} already.`);
    const [row, found, size] = [
      this.derive(name, value),
      linearizeEstimates(this.#underlying, name, value),
      this.estimates.length,
    ];
    const used = found?.used ?? [];
    const change = (old: Matrix): Matrix => {
      const cross = (entry: (k: number) => number): number =>
        used.reduce((total, k, j) => total + (found?.gradients[0][j] ?? 0) * entry(k), found ? 0 : Number.NaN);
      const edge = [...range(size).map((i) => cross((k) => old[i][k])), cross((i) => cross((k) => old[i][k]))];
      return tabulate(size + 1, size + 1, (i, j) => (i === size ? edge[j] : j === size ? edge[i] : old[i][j]));
    };
    return this.#with([...this.estimates, this.presentation.isExponentiated ? exponentiated(row) : row], change);
  }

  /** @internal */
  withTest(name: string, restrictions: EstimateFunction): SavedResult {
    const test = this.test(restrictions);
    const lack =
      test.statistic === null
        ? [`There is no test ${name}: an estimate in it is null, or its covariance is singular.`]
        : [];
    const json: FitJson = {
      ...this.#json,
      statistics: { ...this.statistics, ...statisticsOf(name, test) },
      warnings: [...this.warnings, ...lack],
    };
    return new SavedResult(json);
  }

  /** All that was saved, with the fields of its own command. */
  toJSON(): FitJson {
    return this.#saved as FitJson;
  }
}

function exponentiated(row: Estimate): Estimate {
  const [estimate, lower, upper] = [row.estimate, row.lower, row.upper].map((value) =>
    value === null ? null : Math.exp(value),
  );
  return { ...row, estimate, lower, upper, stdError: row.stdError && estimate && estimate * row.stdError };
}

/** The name of the first field that is not as a release wrote it. */
function faultIn(json: FitJson): string | undefined {
  const isNumber = (value: unknown): boolean => value === null || Number.isFinite(value);
  const isList = <T>(all: readonly T[] | undefined, test: (item: T) => boolean, length = all?.length): boolean =>
    Array.isArray(all) && all.length === length && all.every(test);
  const isText = (value: unknown): boolean => typeof value === "string";
  const { estimates, statistics, rows, inference, roots } = json;
  const isSquare = (table?: FitJson["covariance"]): boolean =>
    isList(table, (row) => isList(row, isNumber, estimates?.length), estimates?.length);
  const fields = ["estimate", "stdError", "lower", "upper", "statistic", "pValue"] as const;
  const isEstimate = (row: Estimate): boolean =>
    isText(row?.name) &&
    fields.every((field) => isNumber(row[field])) &&
    [row.simultaneousLower, row.simultaneousUpper].every((end) => isNumber(end ?? null));
  const checks = {
    estimates: isList(estimates, isEstimate),
    covariance: isSquare(json.covariance),
    statistics: statistics instanceof Object && Object.values(statistics).every(isNumber),
    rows: Number.isInteger(rows?.used) && Number.isInteger(rows.dropped),
    warnings: isList(json.warnings, isText),
    notes: isList(json.notes, isText),
    roots:
      roots === undefined ||
      (isList(
        roots,
        (root) =>
          root?.parameters instanceof Object &&
          [...Object.values(root.parameters), root.hits, root.objective].every(isNumber),
      ) &&
        roots.length > 0),
    inference:
      inference?.level > 0 &&
      inference.level < 1 &&
      (inference.df === null || inference.df >= 1) &&
      [inference.level, inference.df].every(isNumber) &&
      typeof inference.exponentiated === "boolean" &&
      isText(inference.summary) &&
      (inference.independentCovariance === undefined || isSquare(inference.independentCovariance)),
  };
  return Object.entries(checks).find(([, isRight]) => !isRight)?.[0];
}

/** Opens what `--json` or `JSON.stringify` saved, as text or as an object, for more contrasts and tests without the data. */
export function loadResult(saved: string | object, options: LoadOptions = {}): SavedResult {
  checkOptionNames(options, ["contrasts", "tests", "select"]);
  let json: FitJson;
  try {
    json = JSON.parse(typeof saved === "string" ? saved.replace(/^\ufeff/, "") : JSON.stringify(saved));
  } catch {
    throw new DataError("The saved result is not JSON, or is cut short. Save one with --json.");
  }
  if (!(Number.isInteger(json?.formatVersion) && json.formatVersion >= 1))
    throw new DataError("This JSON has no formatVersion, so it is not a saved result. Save one with --json.");
  if (json.formatVersion > FORMAT_VERSION)
    throw new DataError(
      `The result is in format ${json.formatVersion}, and this release reads up to ${FORMAT_VERSION}. Update mestimate.`,
    );
  const fault = faultIn(
    "performance" in json || "equations" in json ? { ...NO_ESTIMATES, ...(json as FitJson) } : json,
  );
  if (fault) throw new DataError(`The saved result is damaged in its field ${fault}.`);
  let result = new SavedResult(json);
  for (const [name, value] of Object.entries(options.contrasts ?? {})) result = result.withContrast(name, value);
  for (const [name, restrictions] of Object.entries(options.tests ?? {})) result = result.withTest(name, restrictions);
  return options.select ? result.select(...options.select) : result;
}
