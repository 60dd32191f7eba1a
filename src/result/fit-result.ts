import { range } from "../base/arrays.ts";
import { DataError } from "../base/errors.ts";
import { type Matrix, zeros } from "../base/matrix.ts";
import { FORMAT_VERSION } from "../base/result.ts";
import { positionsOf } from "../fit/estimate-set.ts";
import { eachInfluence } from "../fit/influence.ts";
import { minimaOf } from "../fit/other-minima.ts";
import type { Outcome } from "../fit/presentation.ts";
import { subsetOf } from "../fit/reported.ts";
import { Sweep, type SweepWindow } from "../fit/sweep.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { checkClosed } from "../model/unit-builder.ts";
import { isIndependent } from "../problem/dependence.ts";
import { entryNamesOf, termsOf } from "../problem/problem.ts";
import { rowValues } from "../runtime/probe.ts";
import { run } from "../runtime/work.ts";
import { eachTotal } from "../system/scores.ts";
import { entryNames } from "../tensor/axis.ts";
import { scoresOf } from "../tensor/reverse.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import { Estimates } from "./estimates.ts";
import { type FitJson, inferenceJsonOf, shownCovariance } from "./json.ts";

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
  readonly #outcome: Outcome;

  /** @internal */
  constructor(outcome: Outcome) {
    const { inference, reported, presentation } = outcome;
    super(
      { ...outcome, covariance: shownCovariance(reported, presentation), rows: inference.problem.sample.rows },
      reported,
      presentation,
    );
    this.#outcome = outcome;
  }

  /** @internal */
  get outcome(): Outcome {
    return this.#outcome;
  }

  /** The same fit with only the named estimates, in that order. `"beta"` stands for every `beta[...]`. */
  select(...names: string[]): FitResult {
    const { reported, estimates } = this.#outcome;
    const kept = positionsOf(reported.quantities, names);
    return new FitResult({
      ...this.#outcome,
      reported: subsetOf(reported, kept),
      estimates: kept.map((k) => estimates[k]),
    });
  }

  #mean(sums: Matrix, columns: string[]): LabelledMatrix {
    const { stack, sample } = this.#outcome.inference.problem;
    return {
      rows: entryNamesOf(stack),
      columns,
      values: sums.map((row) => Array.from(row, (value) => value / sample.n)),
    };
  }

  /** A_N: the mean derivative of each equation (rows) in each parameter (columns), with its sign unchanged. */
  bread(): LabelledMatrix {
    const { inference, declaration } = this.#outcome;
    return this.#mean(
      inference.jacobian(),
      declaration.parameters.map(({ name }) => name),
    );
  }

  /** B_N: the mean of psi psi', or its clustered form. The parameters' covariance is A^-1 B A^-T / N. */
  meat(): LabelledMatrix {
    const { inference, declaration } = this.#outcome;
    return this.#mean(run(inference.meat(), inference.problem.sample.table), entryNamesOf(declaration));
  }

  /** The outcome, for work on each row. */
  get #local(): Outcome {
    if (this.#outcome.inference.problem.sample.isRemote)
      throw new DataError("A fit from sums has no values for single rows.");
    return this.#outcome;
  }

  /** Each entry of the estimating function at the estimate, times the row's sampling weight (scaled to a mean of 1).
   * Where equations have means over rows, it includes what the row does to the others through those. */
  scores(): RowValues {
    const { problem, theta } = this.#local.inference;
    const { stack, sample } = problem;
    const names = entryNamesOf(stack);
    const columns = zeros(names.length, sample.table.rowCount);
    run(eachTotal(sample, scoresOf(termsOf(stack)), names.length, theta, undefined, storeIn(columns)), sample.table);
    return named(names, columns);
  }

  /** Each estimate's influence values: one more copy of a row moves the estimate by about its value over N. */
  influence(): RowValues {
    const names = this.estimates.map(({ name }) => name);
    const columns = zeros(names.length, this.#local.inference.problem.sample.table.rowCount);
    eachInfluence(this.#outcome, undefined, storeIn(columns));
    return named(names, columns);
  }

  /**
   * An expression's value in each row at the estimate. Give the name of a value in the model, or a function that
   * builds one, such as `(m) => m.value("p").reciprocal()`, whose columns are then named `fitted` or `fitted[...]`.
   */
  fitted(value: string | ((m: ModelBuilder) => Tensor)): RowValues {
    const { builder, inference } = this.#local;
    const tensor = builder.own(typeof value === "string" ? builder.value(value) : value(builder));
    checkClosed(tensor, "The value");
    const names = entryNames(typeof value === "string" ? value : "fitted", tensor.value.axes);
    return named(names, rowValues(entries(tensor.value), inference.theta, inference.problem.sample.table));
  }

  /**
   * For each of some other objectives, the parameters at which its sum over the rows is least, with no standard errors. The first
   * search begins at the estimates, and each other at the last minimum, so a list may go from a cheap objective to a close one.
   *
   * @example
   * const [{ mu }] = result.minima((m) => [m.column("y").sub(m.value("mu")).pow(4)]);
   */
  minima(objectives: (m: ModelBuilder) => readonly Tensor[]): Record<string, number>[] {
    const { inference, builder } = this.#local;
    const all = [objectives(builder)].flat().map((objective) => builder.own(objective));
    for (const objective of all) checkClosed(objective, "The objective");
    return minimaOf(inference, all);
  }

  /**
   * A value of a row and of a point, such as a dose, at the estimate: for sums over pairs of the two.
   *
   * @deprecated Write the sum into the model, as in `mean(given(f, x = own(x)))`, and read it with `fitted`.
   */
  sweep(value: (m: ModelBuilder, point: Tensor) => Tensor, window?: SweepWindow): Sweep {
    const { inference, builder } = this.#local;
    return new Sweep(inference, builder, value, window);
  }

  /** The positions in the data, from 0, of the rows that were used. */
  rowIndices(): number[] {
    const { omitted, table } = this.#local.inference.problem.sample;
    return range(table.rowCount + omitted.size).filter((row) => !omitted.has(row));
  }

  toJSON(): FitJson {
    const { estimates, covariance, statistics, rows, warnings, notes, roots, summary } = this;
    const { reported, presentation, isBootstrapped } = this.#outcome;
    const isDependent = isBootstrapped || !isIndependent(this.#outcome.inference.problem.sample.dependence);
    const inference = inferenceJsonOf(reported, presentation, summary, isDependent);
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
    return this.#outcome.summary;
  }
}
