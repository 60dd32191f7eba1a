import { once, range } from "../base/arrays.ts";
import { DataError } from "../base/errors.ts";
import { type Matrix, zeros } from "../base/matrix.ts";
import { FORMAT_VERSION } from "../base/result.ts";
import { count } from "../base/words.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { rowValues } from "../runtime/probe.ts";
import { run } from "../runtime/work.ts";
import { eachTotal } from "../solve/scores.ts";
import { entryNames } from "../tensor/axis.ts";
import { type Tensor, toTensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import { type Conclusions, testEstimates } from "./conclusions.ts";
import { Estimates, type FitJson, nullsFor } from "./estimates.ts";
import { eachInfluence, slopesOf } from "./influence.ts";
import { positionsOf, sandwichOf, subsetOf } from "./reported.ts";
import { type EstimateFunction, functionOf } from "./restrictions.ts";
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

function storeIn(columns: Matrix): (values: Float64Array, row: number) => void {
  return (values, row) => {
    for (let k = 0; k < values.length; k++) columns[k][row] = values[k];
  };
}

function named(names: readonly string[], columns: readonly Float64Array[]): RowValues {
  return Object.fromEntries(names.map((name, k) => [name, columns[k]]));
}

/** Estimates with their joint covariance. What has a value for each row is computed when it is asked for. */
export class FitResult extends Estimates {
  readonly #findings: Conclusions;
  readonly #equationNames = once(() => this.#findings.problem.equations.flatMap((equation) => equation.entryNames));

  /** @internal */
  constructor(findings: Conclusions) {
    const [{ problem, reported, presentation }, slopes] = [findings, slopesOf(findings)];
    const covariance = nullsFor(
      reported.covariance.map((row, i) => row.map((value, j) => value * (slopes[i] * slopes[j]))),
    );
    super({ ...findings, covariance, rows: problem.rows }, reported, presentation);
    this.#findings = findings;
  }

  /** @internal */
  get findings(): Conclusions {
    return this.#findings;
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

  test(restrictions: EstimateFunction | string): TestResult {
    return testEstimates(this.#findings, "the test", functionOf(restrictions), this.presentation.df);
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

  /** Each entry of the estimating function at the estimate, times the row's sampling weight (scaled to a mean of 1). */
  scores(): RowValues {
    const { problem, solution } = this.#local;
    const columns = zeros(solution.sums.length, problem.table.rowCount);
    run(
      eachTotal(problem, termsOf(problem), columns.length, solution.theta, undefined, storeIn(columns)),
      problem.table,
    );
    return named(this.#equationNames(), columns);
  }

  /** Each estimate's influence values: one more copy of a row moves the estimate by about its value over N. */
  influence(): RowValues {
    const { problem, reported } = this.#local;
    const columns = zeros(reported.names.length, problem.table.rowCount);
    eachInfluence(this.#findings, undefined, storeIn(columns));
    return named(reported.names, columns);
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
    const { estimates, covariance, statistics, rows, warnings, notes, roots, summary } = this;
    const { problem, reported, presentation } = this.#findings;
    const { clusters, strata, serial } = problem.dependence;
    const isDependent = clusters.length > 0 || strata || serial || statistics.replicates;
    const inference = {
      ...{
        level: presentation.level,
        df: presentation.df ?? null,
        exponentiated: !!presentation.isExponentiated,
        summary,
      },
      ...(isDependent && { independentCovariance: nullsFor(sandwichOf(this.#findings, reported.gradients, true)) }),
    };
    return {
      formatVersion: FORMAT_VERSION,
      estimates,
      covariance,
      statistics,
      rows,
      warnings,
      notes,
      ...(roots && { roots }),
      inference,
    };
  }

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
}
