// Reads the text of a saved result, checks it, and fills in what older files lack.
import { DataError } from "../base/errors.ts";
import { optionsAreFlags } from "../base/options.ts";
import { FORMAT_VERSION } from "../base/result.ts";
import type { Estimate } from "../fit/intervals.ts";
import type { Root } from "../fit/roots.ts";
import { INTERCEPT } from "../model/derived-values.ts";
import type { CovarianceMatrix, FitJson, InferenceJson } from "./json.ts";

/** What every saved result has. */
export type Saved = Pick<FitJson, "formatVersion" | "warnings">;

/** Stands in for the fields that a simulation or a derivation does not have. */
const NO_ESTIMATES = {
  estimates: [],
  covariance: [],
  statistics: {},
  rows: { used: 0, dropped: 0 },
  notes: [],
  inference: { level: 0.95, df: null, exponentiated: false, summary: "This result has no estimates." },
};

const isNumber = (value: unknown): boolean => value === null || Number.isFinite(value);
const isText = (value: unknown): boolean => typeof value === "string";

function isList<T>(all: readonly T[] | undefined, test: (item: T) => boolean, length = all?.length): boolean {
  return Array.isArray(all) && all.length === length && all.every(test);
}

function isSquare(matrix: CovarianceMatrix | undefined, size: number | undefined, isEntry = isNumber): boolean {
  return isList(matrix, (row) => isList(row, isEntry, size), size);
}

function isEstimate(row: Estimate): boolean {
  if (!isText(row?.name)) return false;
  const {
    estimate,
    stdError,
    lower,
    upper,
    statistic,
    pValue,
    df = null,
    simultaneousLower = null,
    simultaneousUpper = null,
  } = row;
  return (
    [estimate, stdError, lower, upper, statistic, pValue, df, simultaneousLower, simultaneousUpper].every(isNumber) &&
    (df ?? 1) > 0
  );
}

function isRoot(root: Root): boolean {
  return (
    root?.parameters instanceof Object && [...Object.values(root.parameters), root.hits, root.objective].every(isNumber)
  );
}

function isInference(inference: InferenceJson, size: number | undefined): boolean {
  if (!(inference instanceof Object)) return false;
  const {
    level,
    df,
    exponentiated,
    summary,
    independentCovariance,
    factor,
    dfShares,
    ratios = [],
    intercepts = [],
  } = inference;
  const sources = factor?.rounding?.length;
  const isFactor = (): boolean =>
    isList(factor?.rounding, Number.isFinite) &&
    [factor?.loadings, factor?.covariance, factor?.independentCovariance].every((matrix) =>
      isSquare(matrix, sources, Number.isFinite),
    );
  const areShares = (): boolean =>
    dfShares?.length !== 0 &&
    isList(dfShares, (way) => isList(way, (share) => Number.isFinite(share?.count) && isList(share.estimates, isText)));
  return [
    Number.isFinite(level) && level > 0 && level < 1,
    isNumber(df) && (df ?? 1) >= 1,
    typeof exponentiated === "boolean" && isText(summary),
    isList(ratios, isText) && isList(intercepts, isText),
    independentCovariance === undefined || isSquare(independentCovariance, size),
    factor === undefined || isFactor(),
    dfShares === undefined || areShares(),
  ].every(Boolean);
}

/** The name of the first field that is not as a release wrote it. */
function faultIn({
  estimates,
  covariance,
  statistics,
  rows,
  warnings,
  notes,
  roots,
  inference,
}: FitJson): string | undefined {
  const checks = {
    estimates: isList(estimates, isEstimate),
    covariance: isSquare(covariance, estimates?.length),
    statistics: statistics instanceof Object && Object.values(statistics).every(isNumber),
    rows: Number.isInteger(rows?.used) && Number.isInteger(rows.dropped),
    warnings: isList(warnings, isText),
    notes: isList(notes, isText),
    roots: roots === undefined || (isList(roots, isRoot) && roots.length > 0),
    inference: isInference(inference, estimates?.length),
  };
  return Object.entries(checks).find(([, isRight]) => !isRight)?.[0];
}

/** All the fields of a fit. A file that does not list its ratios and intercepts shows them only by the names that `effects` and designs give. */
export function completed(saved: Saved): FitJson {
  const json: FitJson = { ...NO_ESTIMATES, ...saved };
  const names = json.estimates.map(({ name }) => name);
  const {
    ratios = names.filter((name) => /^(ratio|oddsRatio)\[/.test(name)),
    intercepts = names.filter((name) => name.includes(INTERCEPT)),
  } = json.inference;
  return { ...json, inference: { ...json.inference, ratios, intercepts } };
}

export function parseSaved(saved: string | object): Saved {
  const howToSave = optionsAreFlags() ? "Save one with --json." : "Save one with JSON.stringify.";
  let json: FitJson;
  try {
    json = JSON.parse(typeof saved === "string" ? saved.replace(/^\ufeff/, "") : JSON.stringify(saved));
  } catch {
    throw new DataError(`The saved result is not JSON, or is cut short. ${howToSave}`);
  }
  if (!(Number.isInteger(json?.formatVersion) && json.formatVersion >= 1))
    throw new DataError(`This JSON has no formatVersion, so it is not a saved result. ${howToSave}`);
  if (json.formatVersion > FORMAT_VERSION)
    throw new DataError(
      `The result is in format ${json.formatVersion}, and this release reads up to ${FORMAT_VERSION}. Update mestimate.`,
    );
  const hasNoEstimates = "performance" in json || "equations" in json;
  const fault = faultIn(hasNoEstimates ? { ...NO_ESTIMATES, ...(json as FitJson) } : json);
  if (fault) throw new DataError(`The saved result is damaged in its field ${fault}.`);
  return json;
}
