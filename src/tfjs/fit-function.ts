// Fits an estimating function that is ordinary TensorFlow.js code. tfjs evaluates and differentiates it. Its scores and
// Jacobian at the root then make a linear model with the same sandwich, which the engine fits for the result.
import type { Tensor as TfTensor } from "@tensorflow/tfjs-core";
import { largest, range } from "../base/arrays.ts";
import { DataError, ModelError, SolveError } from "../base/errors.ts";
import { cholesky, congruence, invert, invertLower, times, transpose } from "../base/matrix.ts";
import { checkOptionNames } from "../base/options.ts";
import { list } from "../base/words.ts";
import { toTable } from "../data/input.ts";
import type { FitOptions } from "../fit/options.ts";
import { outcomeOf } from "../fit/pipeline.ts";
import { prepare } from "../fit/prepare.ts";
import { model } from "../model/model.ts";
import { checkWeights } from "../problem/rows.ts";
import { FitResult } from "../result/fit-result.ts";
import { run } from "../runtime/work.ts";
import { notIdentified } from "../search/failure.ts";
import { searchFrom } from "../search/search.ts";
import type { Linearization } from "../system/system.ts";
import { entryNames, labelTuples, numberedAxis, product } from "../tensor/axis.ts";
import { tableFromTensors } from "./data.ts";
import { FLOAT32, FunctionSystem } from "./function-system.ts";
import { loadTfjs } from "./load.ts";

export type Tensors<K extends string> = Readonly<Record<K, TfTensor>>;

export interface FunctionFitOptions<P extends string>
  extends Pick<FitOptions, "weights" | "frequency" | "level" | "df"> {
  /** Only this correction applies, since no row's own derivative is computed. */
  readonly correction?: "none" | "hc1";
  /** The vector among the data that marks the independent units. */
  readonly cluster?: string;
  /** The shape of each parameter: `{ beta: [3], mu: [] }`. Entries are labelled from 1. */
  readonly parameters: Readonly<Record<P, readonly number[]>>;
  /** Starting values: for a parameter, one number or one for each entry. The default is 0. */
  readonly start?: Readonly<Partial<Record<P, number | readonly number[]>>>;
}

const FIT_OPTIONS = ["weights", "frequency", "cluster", "level", "correction", "df"];

/** Beyond this, float32 leaves a standard error less than two digits. */
const MOST_CONDITION = 0.01 / FLOAT32;

/** Refuses a Jacobian that does not predict how psi changes over a standard error, as happens when psi jumps. */
function checkSlopes(
  system: FunctionSystem,
  { theta, jacobian }: Linearization,
  covariance: Float64Array[],
  inverse: Float64Array[],
): void {
  const lower = cholesky(covariance, 1, 1e-6);
  const whiten = invertLower(lower);
  for (const [k, step] of transpose(lower).entries()) {
    const [up, down] = [0.5, -0.5].map((length) => system.residualAt(system.moved(theta, step, length)).sums);
    const missed = times(jacobian, step).map((change, i) => up[i] - down[i] - change);
    if (!(largest(times(whiten, times(inverse, missed))) > 0.2)) continue;
    const names = system.names([k]);
    throw new SolveError(
      "jump",
      `psi changes with ${list(names)} in a way that its derivative misses, as at a jump, so the standard errors would be wrong. Smooth the step.`,
      names,
    );
  }
}

/**
 * Solves sum psi = 0, where `psi` is a function of tf tensors that returns, for all rows at once, one tensor of shape
 * [rows] or [rows, k], or a list of such. All of it runs in float32, and the result's warning says how accurate that is.
 * `weights`, `frequency` and `cluster` name vectors among the data.
 */
export async function fitFunction<P extends string, D extends string>(
  psi: (parameters: Tensors<P>, data: Tensors<D>) => TfTensor | readonly TfTensor[],
  data: Tensors<D>,
  options: FunctionFitOptions<P>,
): Promise<FitResult> {
  checkOptionNames(options, ["parameters", "start", ...FIT_OPTIONS]);
  const { parameters, start, ...fitOptions } = options;
  const shapes = Object.entries<readonly number[]>(parameters ?? {});
  if (
    shapes.length === 0 ||
    !shapes.every(([, shape]) => Array.isArray(shape) && shape.every((n) => Number.isInteger(n) && n > 0))
  ) {
    throw new ModelError("Give the shape of each parameter, as in { parameters: { beta: [3], mu: [] } }.");
  }
  checkOptionNames(start ?? {}, Object.keys(parameters));
  const tf = await loadTfjs();
  const table = tableFromTensors(data);
  const gap = table.columnNames.find((name) => table.find(name, Number.isNaN));
  if (gap !== undefined)
    throw new DataError(`${gap} has missing values, and a function of tensors cannot drop rows. Drop them first.`);
  if (table.rowCount === 0) throw new DataError("The data have no rows.");
  checkWeights(table, fitOptions);
  const valuesOf = (name: string): Float64Array =>
    Float64Array.from(range(table.rowCount), (row) => table.value(name, row));
  const roles = [fitOptions.weights, fitOptions.frequency, fitOptions.cluster].filter((name) => name !== undefined);
  const factors = [fitOptions.weights, fitOptions.frequency].flatMap((name) =>
    name === undefined ? [] : [valuesOf(name)],
  );
  const weights = Float64Array.from(range(table.rowCount), (row) =>
    factors.reduce((total, values) => total * values[row], 1),
  );

  const names = shapes.flatMap(([name, shape]) => entryNames(name, shape.map(numberedAxis)));
  const theta = Float64Array.from(
    shapes.flatMap(([name, shape]) => {
      const given = [start?.[name as P] ?? 0].flat() as number[];
      if (given.length === 1 || given.length === product(shape))
        return range(product(shape)).map((k) => given[k] ?? given[0]);
      throw new ModelError(`The start of ${name} must be one number, or ${product(shape)} of them.`);
    }),
  );
  const stacked = (flat: TfTensor): TfTensor => {
    let end = 0;
    const parts = shapes.map(([, shape]) => {
      end += product(shape);
      return tf.slice(flat, end - product(shape), product(shape));
    });
    const named = Object.fromEntries(shapes.map(([name, shape], k) => [name, tf.reshape(parts[k], [...shape])]));
    const outputs = [psi(named as Tensors<P>, data)].flat() as TfTensor[];
    if (!outputs.every((output) => output?.shape?.[0] === table.rowCount))
      throw new ModelError("psi must return tensors with a row for each observation.");
    return tf.concat(
      outputs.map((output) => tf.reshape(tf.cast(output, "float32"), [table.rowCount, -1])),
      1,
    );
  };
  const system = new FunctionSystem(tf, stacked, names, weights);
  const root = run(searchFrom(system, [theta]), table)?.root;
  if (!root)
    throw new SolveError(
      "not-finite",
      "psi or its derivative is not finite at the starting values. Give others with start.",
      names,
    );

  const point = system.linearizationAt(root);
  const inverted = invert(point.jacobian);
  if (!inverted || inverted.condition > MOST_CONDITION) {
    const error = notIdentified(system, point.jacobian);
    error.addAdvice("In float32, columns that are far from zero can also cause this: centre them.");
    throw error;
  }
  checkSlopes(system, point, congruence(inverted.matrix, run(system.meat(root), table)), inverted.matrix);
  const total = weights.reduce((a, b) => a + b, 0);
  const scoreNames = names.map((_, k) => `psi ${k + 1} at the root`);
  const columns = [
    ...roles.map((name) => [name, valuesOf(name)]),
    ...system.scores(root).map((score, k) => [scoreNames[k], score]),
  ];
  const linear = model((m) => {
    const declared = shapes.map(([name, shape]) => m.param(name, shape));
    const all = shapes.flatMap(([, shape], k) =>
      labelTuples(shape.map(numberedAxis)).map((labels) => declared[k].at(...labels)),
    );
    const shift = m.concat(...all).sub(m.constant([...root]));
    m.equation(
      "psi",
      m.concat(
        ...scoreNames.map((name, k) =>
          m.column(name).add(
            m
              .constant([...point.jacobian[k]])
              .dot(shift)
              .div(total),
          ),
        ),
      ),
    );
    const error = (8 * FLOAT32 * inverted.condition).toExponential(0);
    m.warn(
      `TensorFlow.js computes in float32, so standard errors are good to a relative error of about ${error}. A declared model runs in float64.`,
    );
  });
  const prepared = prepare(linear, toTable(Object.fromEntries(columns)), fitOptions, {
    offered: FIT_OPTIONS,
    hasLeverages: false,
  });
  return new FitResult(outcomeOf(prepared));
}
