import { once, range } from "../base/arrays.ts";
import { DataError, OptionError } from "../base/errors.ts";
import { congruence, type Matrix, multiply, submatrix, transpose, zeros } from "../base/matrix.ts";
import { visible } from "../base/table-text.ts";
import { count, quote, suggest } from "../base/words.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { rowValues } from "../runtime/probe.ts";
import { run } from "../runtime/work.ts";
import { eachTotal } from "../solve/scores.ts";
import { entryNames } from "../tensor/axis.ts";
import { type Tensor, toTensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import { type Conclusions, testEstimates } from "./conclusions.ts";
import { type Estimate, waldEstimate } from "./estimate.ts";
import type { Root } from "./findings.ts";
import { formatEstimates, formatRoots, formatStatistics } from "./format.ts";
import { carried, positionsOf, subsetOf } from "./reported.ts";
import { type EstimateFunction, linearizeEstimates } from "./restrictions.ts";
import { Sweep, type SweepWindow } from "./sweep.ts";
import { termsOf } from "./variance.ts";
import type { TestResult } from "./wald.ts";

export interface LabelledMatrix {
  readonly rows: string[];
  readonly columns: string[];
  readonly values: number[][];
}

/** Named columns, each with a value for every row that was used. `FitResult.rowIndices` says which rows those are. */
export type RowValues = Record<string, Float64Array>;

/** What `--json` prints. */
export interface FitJson {
  readonly estimates: readonly Estimate[];
  readonly covariance: readonly (readonly (number | null)[])[];
  readonly statistics: Readonly<Record<string, number | null>>;
  readonly rows: { readonly used: number; readonly dropped: number };
  readonly warnings: readonly string[];
  /** What a reader needs to know of the method. */
  readonly notes: readonly string[];
  /** With restarts, each distinct root. The estimates are for the first. */
  readonly roots?: readonly Root[];
}

function named(names: readonly string[], columns: readonly Float64Array[]): RowValues {
  return Object.fromEntries(names.map((name, k) => [name, columns[k]]));
}

/** Estimates with their joint covariance. What has a value for each row is computed when it is asked for. */
export class FitResult implements FitJson {
  /** The parameters in order of declaration, then the derived values. */
  readonly estimates: readonly Estimate[];
  /** In the order of `estimates`. */
  readonly covariance: FitJson["covariance"];
  readonly statistics: FitJson["statistics"];
  /** Rows of the data. Those dropped have a missing value, or a weight or frequency of zero. */
  readonly rows: FitJson["rows"];
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
  declare readonly roots?: readonly Root[];
  readonly #findings: Conclusions;
  /** The derivative of each estimate as it is shown, in the estimate as it was found. */
  readonly #slopes: readonly number[];
  readonly #equationNames = once(() => this.#findings.problem.equations.flatMap((equation) => equation.entryNames));

  /** @internal */
  constructor(findings: Conclusions) {
    const { problem, reported, presentation, estimates, roots } = findings;
    if (roots) this.roots = roots;
    this.#findings = findings;
    this.estimates = estimates;
    this.#slopes = reported.values.map((value) => (presentation.isExponentiated ? Math.exp(value) : 1));
    this.covariance = reported.covariance.map((row, i) =>
      Array.from(row, (value, j) => (Number.isNaN(value) ? null : value * (this.#slopes[i] * this.#slopes[j]))),
    );
    this.statistics = findings.statistics;
    this.notes = findings.notes;
    this.rows = problem.rows;
    this.warnings = findings.warnings;
  }

  #unknown(name: string): OptionError {
    const hint = suggest(String(name), this.#findings.reported.names, "estimates");
    return new OptionError(`No estimate is named ${quote(String(name))}. ${hint}`);
  }

  /** The estimate of that name, such as `"ate"` or `"beta[age]"`. */
  get(name: string): Estimate {
    const found = this.estimates.find((estimate) => estimate.name === name);
    if (!found) throw this.#unknown(name);
    return found;
  }

  /** The same fit with only the named estimates, in that order. `"beta"` stands for every `beta[...]`. */
  select(...names: string[]): FitResult {
    const { reported, estimates } = this.#findings;
    const kept = positionsOf(reported.names, names);
    return new FitResult({
      ...this.#findings,
      reported: subsetOf(reported, kept),
      estimates: kept.map((k) => estimates[k]),
    });
  }

  /** The Wald test that functions of the estimates are all zero: `test((e) => e("a").sub(e("b")))`, or `test("beta")`. */
  test(restrictions: EstimateFunction | string): TestResult {
    const make: EstimateFunction =
      typeof restrictions === "string" ? (estimate) => estimate(restrictions) : restrictions;
    return testEstimates(this.#findings, "the test", make, this.#findings.presentation.df);
  }

  /** One function of the estimates, with inference by the delta method: `derive("ratio", (e) => e("a").div(e("b")))`. */
  derive(name: string, value: EstimateFunction): Estimate {
    const { reported, presentation } = this.#findings;
    const found = linearizeEstimates(reported, name, value);
    if (!found) return waldEstimate(name, Number.NaN, Number.NaN, presentation);
    if (found.values.length > 1) throw new OptionError("derive takes one scalar.");
    const [[variance]] = congruence(found.gradients, submatrix(reported.covariance, found.used, found.used));
    return waldEstimate(name, found.values[0], variance, presentation);
  }

  #mean(sums: Matrix, columns: readonly string[]): LabelledMatrix {
    const values = sums.map((row) => Array.from(row, (value) => value / this.#findings.problem.n));
    return { rows: [...this.#equationNames()], columns: [...columns], values };
  }

  /** A_N: the mean derivative of each equation (rows) in each parameter (columns), with its sign unchanged. */
  bread(): LabelledMatrix {
    const { solution, problem } = this.#findings;
    return this.#mean(
      solution.jacobian,
      problem.parameters.map(({ name }) => name),
    );
  }

  /** B_N: the mean of psi psi', or its clustered form. The parameters' covariance is A^-1 B A^-T / N. */
  meat(): LabelledMatrix {
    return this.#mean(this.#findings.variance.squares, this.#equationNames());
  }

  /** The findings, for work on each row. */
  get #local(): Conclusions {
    if (this.#findings.problem.remote) throw new DataError("A fit from sums has no values for single rows.");
    return this.#findings;
  }

  #scores({ problem, solution }: Pick<Conclusions, "problem" | "solution">): Matrix {
    const scores = zeros(problem.table.rowCount, solution.sums.length);
    run(
      eachTotal(problem, termsOf(problem), solution.sums.length, solution.theta, undefined, (score, row) =>
        scores[row].set(score),
      ),
      problem.table,
    );
    return transpose(scores);
  }

  /** Each entry of the estimating function at the estimate, times the row's sampling weight (scaled to a mean of 1). */
  scores(): RowValues {
    return named(this.#equationNames(), this.#scores(this.#local));
  }

  /** Each estimate's influence values: one more copy of a row moves the estimate by about its value over N. */
  influence(): RowValues {
    const { problem, solved, reported } = this.#local;
    const gradients = carried(this.#findings, reported.gradients);
    const map = multiply(gradients, solved.solution.inverse).map((row, k) =>
      row.map((value) => -problem.n * this.#slopes[k] * value),
    );
    return named(reported.names, multiply(map, this.#scores(solved)));
  }

  /**
   * An expression's value in each row at the estimate. Give the name of a value in the model, or a function that
   * builds one, such as `(m) => m.value("p").reciprocal()`, whose columns are then named `fitted` or `fitted[...]`.
   */
  fitted(value: string | ((m: ModelBuilder) => Tensor)): RowValues {
    const { problem, solution } = this.#local;
    const tensor = typeof value === "string" ? problem.builder.value(value) : toTensor(value(problem.builder));
    const names = entryNames(typeof value === "string" ? value : "fitted", tensor.value.axes);
    return named(names, rowValues(entries(tensor.value), solution.theta, problem.table));
  }

  /** A value of a row and of a point, such as a dose, at the estimate: for sums over pairs of the two. */
  sweep(value: (m: ModelBuilder, point: Tensor) => Tensor, window?: SweepWindow): Sweep {
    return new Sweep(this.#local, value, window);
  }

  /** The positions in the data, from 0, of the rows that were used. */
  rowIndices(): number[] {
    const { omitted, table } = this.#local.problem;
    return range(table.rowCount + omitted.size).filter((row) => !omitted.has(row));
  }

  toJSON(): FitJson {
    const { estimates, covariance, statistics, rows, warnings, notes, roots } = this;
    return { estimates, covariance, statistics, rows, warnings, notes, ...(roots && { roots }) };
  }

  /** The rows used and the kind of variance, in a sentence or two. */
  get summary(): string {
    const { problem, variance } = this.#findings;
    const { used, dropped } = this.rows;
    const rows = [
      `${count(used, "row")} used`,
      ...(problem.n === used ? [] : [`standing for ${count(problem.n, "observation")}`]),
      ...(dropped > 0 ? [`${count(dropped, "row")} dropped`] : []),
    ];
    const weighting = problem.weightName === undefined ? "" : `, with sampling weights ${problem.weightName}`;
    return `${rows.join(", ")}. Variance: ${variance.description}${weighting}.`;
  }

  /** The table that the command line prints. */
  toString(): string {
    const [{ presentation }, footer] = [this.#findings, visible(this.summary)];
    const roots = this.roots ? ["", ...formatRoots(this.roots)] : [];
    return [
      ...formatEstimates(this.estimates, presentation),
      ...formatStatistics(this.statistics),
      "",
      footer,
      ...this.notes.map((note) => visible(note)),
      ...roots,
    ].join("\n");
  }
}
