// The table of a Monte Carlo study. The Monte Carlo errors are those of Morris, White and Crowther (2019).

import { OptionError } from "../base/errors.ts";
import type { Row, Section } from "../base/markup.ts";
import { FORMAT_VERSION, Result } from "../base/result.ts";
import { count, list, quote } from "../base/words.ts";
import type { Draw, Failure, Outcome, Outline, Success } from "./replicate.ts";

/** A figure and its Monte Carlo standard error. Both are null if fewer than two replicates give it. */
export interface Figure {
  readonly value: number | null;
  readonly mcError: number | null;
}

/** How one estimator did for one true value. */
export interface Performance {
  readonly estimator: string;
  readonly name: string;
  readonly truth: number;
  /** The replicates that gave an estimate, which are all that the figures rest on. */
  readonly successes: number;
  /**
   * How many replicates gave none, by cause: a `SolveError`'s reason, `data` for a `DataError`, or `null` for an
   * estimate that was null or absent.
   */
  readonly failures: Readonly<Record<string, number>>;
  /** The mean of estimate - truth. */
  readonly bias: Figure;
  /** The standard deviation of the estimates. */
  readonly empiricalStdError: Figure;
  /** The mean of the reported standard errors, which should be close to the empirical one. */
  readonly meanStdError: Figure;
  /** The root mean square of estimate - truth. */
  readonly rmse: Figure;
  /** The share of the intervals that hold the true value. */
  readonly coverage: Figure;
}

const NONE: Figure = { value: null, mcError: null };

/**
 * A figure that would need more than this many decimals, or would end in as many zeros, is printed with an exponent.
 */
const MOST_DECIMALS = 8;
/** The scale that a coverage is printed at, which gives it three decimals. */
const COVERAGE_SCALE = 0.5;

/** The mean, with the Monte Carlo error sd / sqrt(n). */
function meanOf(values: readonly number[]): Figure {
  const n = values.length;
  if (n < 2) return NONE;
  const mean = values.reduce((a, b) => a + b) / n;
  const variance = values.reduce((sum, x) => sum + (x - mean) ** 2, 0) / (n - 1);
  return { value: mean, mcError: Math.sqrt(variance / n) };
}

/**
 * The root of a mean square. Its error is by the delta method, which assumes no normality, so heavy tails show in it.
 */
function rootMeanOf(squares: readonly number[]): Figure {
  const { value: meanSquare, mcError } = meanOf(squares);
  if (meanSquare === null || mcError === null) return NONE;
  const root = Math.sqrt(meanSquare);
  return { value: root, mcError: meanSquare > 0 ? mcError / (2 * root) : 0 };
}

/** The performance measures of the draws that have an estimate. */
function figuresOf(
  draws: readonly Draw[],
  truth: number,
): Omit<Performance, "estimator" | "name" | "truth" | "failures"> {
  const n = draws.length;
  const errors = draws.map(([estimate]) => Number(estimate) - truth);
  const bias = meanOf(errors);
  // With the factor n / (n - 1), their mean is the sample variance.
  const squaredDeviations = errors.map((error) => ((error - Number(bias.value)) ** 2 * n) / (n - 1));
  const stdErrors = draws.flatMap(([, stdError]) => stdError ?? []);
  const covers = draws.flatMap(([, , lower, upper]) => {
    if (typeof lower !== "number" || typeof upper !== "number") return [];
    return lower <= truth && truth <= upper ? 1 : 0;
  });
  return {
    successes: n,
    bias,
    empiricalStdError: rootMeanOf(squaredDeviations),
    meanStdError: meanOf(stdErrors),
    rmse: rootMeanOf(errors.map((error) => error ** 2)),
    coverage: meanOf(covers),
  };
}

/** One estimator's outcomes in all the replicates. */
interface EstimatorRuns {
  readonly estimator: string;
  readonly fitted: readonly Success[];
  readonly failed: readonly Failure[];
}

function warningsOf({ estimator, fitted, failed }: EstimatorRuns): string[] {
  const replicates = count(fitted.length + failed.length, "replicate");
  const warnings: string[] = [];
  if (failed.length > 0) {
    const [firstLine] = failed[0].message.split("\n");
    warnings.push(
      `${estimator} failed in ${failed.length} of ${replicates}, which its figures leave out. The first: ${firstLine}`,
    );
  }
  const warned = fitted.flatMap(({ warning }) => warning ?? []);
  if (warned.length > 0)
    warnings.push(`${estimator} had warnings in ${warned.length} of ${replicates}. The first: ${warned[0]}`);
  return warnings;
}

/** A row of the table for each true value that the estimator estimates. One that estimates none is refused. */
function performanceOf({ estimator, fitted, failed }: EstimatorRuns, truths: Outline["truth"]): Performance[] {
  const rows = truths.flatMap(([name, truth], position): Performance[] => {
    const reported = fitted.map(({ draws }) => draws[position]);
    // An estimator that always failed may estimate anything, and gets every row so that its failures are shown.
    if (fitted.length > 0 && reported.every((draw) => draw === null)) return [];
    const draws = reported.filter((draw): draw is Draw => Number.isFinite(draw?.[0]));
    const failures: Record<string, number> = {};
    if (draws.length < fitted.length) failures.null = fitted.length - draws.length;
    for (const { cause } of failed) failures[cause] = (failures[cause] ?? 0) + 1;
    return [{ estimator, name, truth, failures, ...figuresOf(draws, truth) }];
  });
  if (rows.length > 0) return rows;
  const names = list(truths.map(([name]) => name));
  throw new OptionError(`${estimator} estimates none of ${names}. Name the true values as its estimates are named.`);
}

/** "value (Monte Carlo error)", with the decimals that give `scale` three significant digits. */
function formatFigure({ value, mcError }: Figure, scale: number): string {
  if (value === null || mcError === null) return "-";
  const decimals = 2 - Math.floor(Math.log10(scale || 1));
  const format = (x: number): string =>
    Math.abs(decimals) > MOST_DECIMALS ? x.toExponential(2) : x.toFixed(Math.max(0, decimals));
  return `${format(value)} (${format(mcError)})`;
}

/** A row of the printed table, after its label. The figures in the estimate's units all have the same decimals. */
function cellsOf({ truth, bias, empiricalStdError, meanStdError, rmse, coverage, failures }: Performance): string[] {
  const scale = empiricalStdError.value ?? 1;
  const causes = Object.entries(failures).map(([cause, times]) => `${times} ${cause}`);
  return [
    String(Number(truth.toPrecision(6))),
    ...[bias, empiricalStdError, meanStdError, rmse].map((figure) => formatFigure(figure, scale)),
    formatFigure(coverage, COVERAGE_SCALE),
    causes.join(", ") || "0",
  ];
}

/** What `simulate` returns. */
export class Simulation extends Result {
  readonly replications: number;
  readonly seed: number;
  readonly performance: readonly Performance[];
  readonly warnings: readonly string[];
  readonly #outline: Outline;
  /** By replicate, and then by estimator. */
  readonly #outcomes: readonly (readonly Outcome[])[];

  /** @internal */
  constructor(outline: Outline, outcomes: readonly (readonly Outcome[])[], seed: number) {
    super();
    this.#outline = outline;
    this.#outcomes = outcomes;
    this.replications = outcomes.length;
    this.seed = seed;
    const runs = outline.estimators.map((estimator, position): EstimatorRuns => {
      const own = outcomes.map((replicate) => replicate[position]);
      const fitted = own.filter((outcome) => "draws" in outcome);
      const failed = own.filter((outcome) => "cause" in outcome);
      return { estimator, fitted, failed };
    });
    this.performance = runs.flatMap((run) => performanceOf(run, outline.truth));
    const unused = outline.truth.find(([name]) => !this.performance.some((row) => row.name === name));
    if (unused) throw new OptionError(`A true value is given for ${quote(unused[0])}, which no estimator reports.`);
    this.warnings = runs.flatMap(warningsOf);
  }

  /** @internal The intervals' level, if all are known to have the same. */
  get level(): number | undefined {
    const levels = new Set(this.#outcomes.flat().flatMap((outcome) => ("draws" in outcome ? [outcome.level] : [])));
    return levels.size === 1 ? [...levels][0] : undefined;
  }

  /** One row of the table. */
  get(estimator: string, name: string): Performance {
    const found = this.performance.find((row) => row.estimator === estimator && row.name === name);
    if (!found) throw new OptionError(`The study has no estimate ${quote(name)} by ${quote(estimator)}.`);
    return found;
  }

  /** Each replicate's estimate, or NaN where there is none. */
  estimates(estimator: string, name: string): Float64Array {
    // This refuses a pair that is not in the table.
    this.get(estimator, name);
    const estimatorAt = this.#outline.estimators.indexOf(estimator);
    const truthAt = this.#outline.truth.findIndex(([own]) => own === name);
    return Float64Array.from(this.#outcomes, (replicate) => {
      const outcome = replicate[estimatorAt];
      const draw = "draws" in outcome ? outcome.draws[truthAt] : null;
      return draw?.[0] ?? Number.NaN;
    });
  }

  toJSON(): { formatVersion: number } & Pick<Simulation, "replications" | "seed" | "performance" | "warnings"> {
    const { replications, seed, performance, warnings } = this;
    return { formatVersion: FORMAT_VERSION, replications, seed, performance, warnings };
  }

  records(): Row[] {
    return this.performance.map(({ estimator, name, truth, successes, failures: _, ...figures }) => {
      const columns = Object.entries(figures).flatMap(([measure, { value, mcError }]) => [
        [measure, value],
        [`${measure}McError`, mcError],
      ]);
      const failures = this.replications - successes;
      return { estimator, name, truth, successes, failures, ...Object.fromEntries(columns) };
    });
  }

  sections(): Section[] {
    const labelOf = ({ estimator, name }: Performance): string =>
      this.#outline.estimators.length > 1 ? `${estimator}: ${name}` : name;
    const head = ["", "truth", "bias", "empirical s.e.", "mean s.e.", "RMSE", "coverage", "failures"];
    const rows = this.performance.map((row) => [labelOf(row), ...cellsOf(row)]);
    const replications = count(this.replications, "replication");
    const note = `${replications}, seed ${this.seed}. Monte Carlo standard errors are in brackets.`;
    return [{ rows: [head, ...rows] }, { lines: [note] }];
  }
}
