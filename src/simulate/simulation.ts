// The table of a Monte Carlo study. The Monte Carlo errors are those of Morris, White and Crowther (2019).

import { OptionError } from "../base/errors.ts";
import type { Row, Section } from "../base/markup.ts";
import { FORMAT_VERSION, Result } from "../base/result.ts";
import { count, list, quote } from "../base/words.ts";
import type { Draw, Outcome, Outline } from "./replicate.ts";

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
  /** The others, by a `SolveError`'s reason, or `data`, or `null` for an estimate that was null or absent. */
  readonly failures: Readonly<Record<string, number>>;
  readonly bias: Figure;
  /** The standard deviation of the estimates, and the mean of their standard errors. */
  readonly empiricalStdError: Figure;
  readonly meanStdError: Figure;
  readonly rmse: Figure;
  readonly coverage: Figure;
}

const NONE: Figure = { value: null, mcError: null };

function meanOf(values: readonly number[]): Figure {
  if (values.length < 2) return NONE;
  const value = values.reduce((a, b) => a + b) / values.length;
  return {
    value,
    mcError: Math.sqrt(values.reduce((sum, x) => sum + (x - value) ** 2, 0) / (values.length - 1) / values.length),
  };
}

/** The root of a mean square, with its error by the delta method, so that heavy tails show in it. */
function rootMeanOf(squares: readonly number[]): Figure {
  const { value, mcError } = meanOf(squares);
  return value === null || mcError === null
    ? NONE
    : { value: Math.sqrt(value), mcError: value > 0 ? mcError / (2 * Math.sqrt(value)) : 0 };
}

function figuresOf(
  draws: readonly Draw[],
  truth: number,
): Omit<Performance, "estimator" | "name" | "truth" | "failures"> {
  const errors = draws.map(([estimate]) => Number(estimate) - truth);
  const [bias, n] = [meanOf(errors), errors.length];
  return {
    successes: n,
    bias,
    empiricalStdError: rootMeanOf(errors.map((error) => ((error - Number(bias.value)) ** 2 * n) / (n - 1))),
    meanStdError: meanOf(draws.flatMap(([, stdError]) => stdError ?? [])),
    rmse: rootMeanOf(errors.map((error) => error ** 2)),
    coverage: meanOf(
      draws.flatMap(([, , lower, upper]) =>
        typeof lower === "number" && typeof upper === "number" ? +(lower <= truth && truth <= upper) : [],
      ),
    ),
  };
}

function formatFigure({ value, mcError }: Figure, unit: number): string {
  if (value === null || mcError === null) return "-";
  const decimals = 2 - Math.floor(Math.log10(unit || 1));
  const show = (x: number): string => (Math.abs(decimals) > 8 ? x.toExponential(2) : x.toFixed(Math.max(0, decimals)));
  return `${show(value)} (${show(mcError)})`;
}

/** What `simulate` returns. */
export class Simulation extends Result {
  readonly replications: number;
  readonly seed: number;
  readonly performance: readonly Performance[];
  readonly warnings: readonly string[];
  readonly #outline: Outline;
  readonly #outcomes: readonly (readonly Outcome[])[];

  /** @internal */
  constructor(outline: Outline, outcomes: readonly (readonly Outcome[])[], seed: number) {
    super();
    [this.#outline, this.#outcomes, this.replications, this.seed] = [outline, outcomes, outcomes.length, seed];
    const warnings: string[] = [];
    this.performance = outline.estimators.flatMap((estimator, e) => {
      const own = outcomes.map((all) => all[e]);
      const [failed, fitted] = [
        own.filter((outcome) => "cause" in outcome),
        own.filter((outcome) => "draws" in outcome),
      ];
      const warned = fitted.flatMap(({ warning }) => warning ?? []);
      if (failed.length > 0)
        warnings.push(
          `${estimator} failed in ${failed.length} of ${count(own.length, "replicate")}, which its figures leave out. The first: ${failed[0].message.split("\n")[0]}`,
        );
      if (warned.length > 0)
        warnings.push(
          `${estimator} had warnings in ${warned.length} of ${count(own.length, "replicate")}. The first: ${warned[0]}`,
        );
      const rows = outline.truth.flatMap(([name, truth], t): Performance[] => {
        if (fitted.length > 0 && fitted.every(({ draws }) => draws[t] === null)) return [];
        const draws = fitted
          .map((outcome) => outcome.draws[t])
          .filter((draw): draw is Draw => Number.isFinite(draw?.[0]));
        const failures: Record<string, number> =
          draws.length < fitted.length ? { null: fitted.length - draws.length } : {};
        for (const { cause } of failed) failures[cause] = (failures[cause] ?? 0) + 1;
        return [{ estimator, name, truth, failures, ...figuresOf(draws, truth) }];
      });
      if (rows.length === 0)
        throw new OptionError(
          `${estimator} estimates none of ${list(outline.truth.map(([name]) => name))}. Name the true values as its estimates are named.`,
        );
      return rows;
    });
    const unused = outline.truth.find(([name]) => !this.performance.some((row) => row.name === name));
    if (unused) throw new OptionError(`A true value is given for ${quote(unused[0])}, which no estimator reports.`);
    this.warnings = warnings;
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
    this.get(estimator, name);
    const [e, t] = [
      this.#outline.estimators.indexOf(estimator),
      this.#outline.truth.findIndex(([own]) => own === name),
    ];
    return Float64Array.from(
      this.#outcomes,
      ({ [e]: outcome }) => ("draws" in outcome ? outcome.draws[t]?.[0] : null) ?? Number.NaN,
    );
  }

  toJSON(): { formatVersion: number } & Pick<Simulation, "replications" | "seed" | "performance" | "warnings"> {
    const { replications, seed, performance, warnings } = this;
    return { formatVersion: FORMAT_VERSION, replications, seed, performance, warnings };
  }

  records(): Row[] {
    return this.performance.map(({ estimator, name, truth, successes, failures: _, ...figures }) => ({
      ...{ estimator, name, truth, successes, failures: this.replications - successes },
      ...Object.fromEntries(
        Object.entries(figures).flatMap(([key, { value, mcError }]) => [
          [key, value],
          [`${key}McError`, mcError],
        ]),
      ),
    }));
  }

  sections(): Section[] {
    const rows = this.performance.map(
      ({ estimator, name, truth, bias, empiricalStdError, meanStdError, rmse, coverage, failures }) => [
        this.#outline.estimators.length > 1 ? `${estimator}: ${name}` : name,
        String(Number(truth.toPrecision(6))),
        ...[bias, empiricalStdError, meanStdError, rmse].map((figure) =>
          formatFigure(figure, empiricalStdError.value ?? 1),
        ),
        formatFigure(coverage, 0.5),
        Object.entries(failures)
          .map(([cause, times]) => `${times} ${cause}`)
          .join(", ") || "0",
      ],
    );
    return [
      { rows: [["", "truth", "bias", "empirical s.e.", "mean s.e.", "RMSE", "coverage", "failures"], ...rows] },
      {
        lines: [
          `${count(this.replications, "replication")}, seed ${this.seed}. Monte Carlo standard errors are in brackets.`,
        ],
      },
    ];
  }
}
