// Fits an estimating function that is ordinary TensorFlow.js code. The engine's search finds the root, while tfjs
// evaluates and differentiates the function. The result then comes from fitting its linearisation at the root,
//
//   psi(theta) = psi(root) + bread * (theta - root)
//
// as a declared model. That has the same root, bread and meat, and so the same sandwich.
import type { Tensor as TfTensor } from "@tensorflow/tfjs-core";
import { largest, range } from "../base/arrays.ts";
import { DataError, ModelError, SolveError } from "../base/errors.ts";
import { cholesky, congruence, invert, invertLower, type Matrix, times, transpose } from "../base/matrix.ts";
import { checkOptionNames, optionName } from "../base/options.ts";
import { list } from "../base/words.ts";
import { toTable } from "../data/input.ts";
import type { Table } from "../data/table.ts";
import type { FitOptions } from "../fit/options.ts";
import { outcomeOf } from "../fit/pipeline.ts";
import { prepare } from "../fit/prepare.ts";
import { type Model, model } from "../model/model.ts";
import { checkWeights } from "../problem/rows.ts";
import { FitResult } from "../result/fit-result.ts";
import { run } from "../runtime/work.ts";
import { notIdentified } from "../search/failure.ts";
import { searchFrom } from "../search/search.ts";
import type { Linearization } from "../system/system.ts";
import { entryNames, labelTuples, numberedAxis, product } from "../tensor/axis.ts";
import { tableFromTensors } from "./data.ts";
import { FLOAT32_EPSILON, FunctionSystem } from "./function-system.ts";
import { loadTfjs, type Tf } from "./load.ts";

/** TensorFlow.js tensors by name. */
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

/** The options that are passed on to the engine's fit. */
const FIT_OPTIONS = ["weights", "frequency", "cluster", "level", "correction", "df"];

/** Beyond this condition number of the bread, float32 leaves a standard error less than two digits. */
const MOST_CONDITION = 0.01 / FLOAT32_EPSILON;
/** The warning gives the standard errors' relative error as this times the condition number: a few roundings' worth. */
const ERROR_PER_CONDITION = 8 * FLOAT32_EPSILON;
/** A Cholesky pivot below this share of its variance is lost in float32's rounding, and counts as zero. */
const PIVOT_TOLERANCE = 1e-6;
/** Over a step of one standard error, the Jacobian may miss by this much of one. That leaves room for curvature. */
const MOST_MISSED = 0.2;

/** Each parameter's name and shape, in the order that they have in the flat vector. */
type Shapes = readonly (readonly [name: string, shape: readonly number[]])[];

function shapesOf(parameters: FunctionFitOptions<string>["parameters"] | undefined): Shapes {
  const shapes = Object.entries(parameters ?? {});
  const isShape = (shape: unknown): boolean => Array.isArray(shape) && shape.every((n) => Number.isInteger(n) && n > 0);
  if (shapes.length > 0 && shapes.every(([, shape]) => isShape(shape))) return shapes;
  throw new ModelError(
    `Give the shape of each parameter in ${optionName("parameters")}, such as { beta: [3], mu: [] }.`,
  );
}

/** The starting values as one flat vector. */
function startOf(shapes: Shapes, start: FunctionFitOptions<string>["start"]): Float64Array {
  const values = shapes.flatMap(([name, shape]) => {
    const size = product(shape);
    const given = [start?.[name] ?? 0].flat();
    if (given.length === 1 || given.length === size) return range(size).map((k) => given[k] ?? given[0]);
    throw new ModelError(`The ${optionName("start")} of ${name} must be one number, or ${size} of them.`);
  });
  return Float64Array.from(values);
}

function checkComplete(table: Table): void {
  const incomplete = table.columnNames.find((name) => table.find(name, Number.isNaN));
  if (incomplete !== undefined)
    throw new DataError(
      `${incomplete} has missing values, and a function of tensors cannot drop rows. Drop them first.`,
    );
  if (table.rowCount === 0) throw new DataError("The data have no rows.");
}

function valuesOf(table: Table, name: string): Float64Array {
  return Float64Array.from(range(table.rowCount), (row) => table.value(name, row));
}

/** Each row's sampling weight times its frequency. */
function totalWeights(table: Table, { weights, frequency }: Pick<FitOptions, "weights" | "frequency">): Float64Array {
  const columns = [weights, frequency]
    .filter((name) => name !== undefined)
    .map((name) => valuesOf(table.numeric, name));
  return Float64Array.from(range(table.rowCount), (row) => columns.reduce((total, column) => total * column[row], 1));
}

/** Cuts the flat vector into the parameters, each in its shape. */
function unflatten(tf: Tf, flat: TfTensor, shapes: Shapes): Tensors<string> {
  let offset = 0;
  const parameters = shapes.map(([name, shape]) => {
    const entries = tf.slice(flat, offset, product(shape));
    offset += product(shape);
    return [name, tf.reshape(entries, [...shape])];
  });
  return Object.fromEntries(parameters);
}

/** What the user's function returned, as one matrix with a row for each observation and a column for each equation. */
function sideBySide(tf: Tf, returned: TfTensor | readonly TfTensor[], rowCount: number): TfTensor {
  const outputs = [returned].flat();
  if (!outputs.every((output) => output?.shape?.[0] === rowCount))
    throw new ModelError("psi must return tensors with a row for each observation.");
  const matrices = outputs.map((output) => tf.reshape(tf.cast(output, "float32"), [rowCount, -1]));
  return tf.concat(matrices, 1);
}

/** The Jacobian's inverse and condition number. One that is singular, as far as float32 can tell, is refused. */
function invertJacobian(system: FunctionSystem, jacobian: Matrix): { matrix: Matrix; condition: number } {
  const inverse = invert(jacobian);
  if (!inverse || inverse.condition > MOST_CONDITION) {
    const error = notIdentified(system, jacobian);
    error.addAdvice("In float32, columns that are far from zero can also cause this: centre them.");
    throw error;
  }
  return inverse;
}

/**
 * Refuses a Jacobian that does not predict how psi changes, as happens when psi jumps. It is compared with a central
 * difference over one standard error, along each column of the covariance's Cholesky factor.
 */
function checkSlopes(system: FunctionSystem, { theta, jacobian }: Linearization, inverse: Matrix, meat: Matrix): void {
  const lower = cholesky(congruence(inverse, meat), 1, PIVOT_TOLERANCE);
  const whitening = invertLower(lower);
  for (const [k, step] of transpose(lower).entries()) {
    const ahead = system.residualAt(system.moved(theta, step, 0.5)).sums;
    const behind = system.residualAt(system.moved(theta, step, -0.5)).sums;
    const missed = times(jacobian, step).map((predicted, i) => ahead[i] - behind[i] - predicted);
    const inStdErrors = times(whitening, times(inverse, missed));
    if (largest(inStdErrors) > MOST_MISSED) {
      const names = system.names([k]);
      throw new SolveError(
        "jump",
        `psi changes with ${list(names)} in a way that its derivative misses, as at a jump, so the standard errors would be wrong. Smooth the step.`,
        names,
      );
    }
  }
}

/** The column that holds the k-th equation's value at the root, in the data of the linearised model. */
function scoreColumn(k: number): string {
  return `psi ${k + 1} at the root`;
}

/** psi(theta) = psi(root) + bread * (theta - root), where the bread is the Jacobian over the total weight. */
function linearizedModel(
  shapes: Shapes,
  { theta: root, jacobian }: Linearization,
  totalWeight: number,
  condition: number,
): Model {
  return model((m) => {
    const declared = shapes.map(([name, shape]) => m.param(name, shape));
    const entries = shapes.flatMap(([, shape], k) =>
      labelTuples(shape.map(numberedAxis)).map((labels) => declared[k].at(...labels)),
    );
    const shift = m.concat(...entries).sub(m.constant([...root]));
    const psi = jacobian.map((row, k) => {
      const atRoot = m.column(scoreColumn(k));
      const slopes = m.constant([...row]);
      return atRoot.add(slopes.dot(shift).div(totalWeight));
    });
    m.equation("psi", m.concat(...psi));
    const error = (ERROR_PER_CONDITION * condition).toExponential(0);
    m.warn(
      `TensorFlow.js computes in float32, so standard errors are good to a relative error of about ${error}. A declared model runs in float64.`,
    );
  });
}

/**
 * Solves sum psi = 0, where `psi` is a function of tf tensors that returns, for all rows at once, one tensor of shape
 * [rows] or [rows, k], or a list of such. All of it runs in float32, and the result's warning says how accurate that
 * is. `weights`, `frequency` and `cluster` name vectors among the data.
 */
export async function fitFunction<P extends string, D extends object & Partial<Record<keyof D, TfTensor>>>(
  psi: (parameters: Tensors<P>, data: D) => TfTensor | readonly TfTensor[],
  data: D,
  options: FunctionFitOptions<P>,
): Promise<FitResult>;
/** The same, with the names of the data as the second type argument. */
export async function fitFunction<P extends string, D extends string>(
  psi: (parameters: Tensors<P>, data: Tensors<D>) => TfTensor | readonly TfTensor[],
  data: Tensors<D>,
  options: FunctionFitOptions<P>,
): Promise<FitResult>;
export async function fitFunction<P extends string, D extends object & Partial<Record<keyof D, TfTensor>>>(
  psi: (parameters: Tensors<P>, data: D) => TfTensor | readonly TfTensor[],
  data: D,
  options: FunctionFitOptions<P>,
): Promise<FitResult> {
  checkOptionNames(options, ["parameters", "start", ...FIT_OPTIONS]);
  const { parameters, start, ...fitOptions } = options;
  const shapes = shapesOf(parameters);
  checkOptionNames(start ?? {}, Object.keys(parameters));
  const tf = await loadTfjs();
  const table = tableFromTensors(data);
  checkComplete(table);
  checkWeights(table, fitOptions);
  const weights = totalWeights(table, fitOptions);

  const names = shapes.flatMap(([name, shape]) => entryNames(name, shape.map(numberedAxis)));
  const flatPsi = (flat: TfTensor): TfTensor => sideBySide(tf, psi(unflatten(tf, flat, shapes), data), table.rowCount);
  const system = new FunctionSystem(tf, flatPsi, names, weights);
  const root = run(searchFrom(system, [startOf(shapes, start)]), table)?.root;
  if (!root) {
    const advice = `Give others with ${optionName("start")}.`;
    throw new SolveError("not-finite", `psi or its derivative is not finite at the starting values. ${advice}`, names);
  }
  const atRoot = system.linearizationAt(root);
  const inverse = invertJacobian(system, atRoot.jacobian);
  checkSlopes(system, atRoot, inverse.matrix, run(system.meat(root), table));

  const totalWeight = weights.reduce((a, b) => a + b, 0);
  const linearized = linearizedModel(shapes, atRoot, totalWeight, inverse.condition);
  const namedByOptions = [options.weights, options.frequency, options.cluster].filter((name) => name !== undefined);
  const columns = Object.fromEntries([
    ...namedByOptions.map((name) => [name, valuesOf(name === options.cluster ? table : table.numeric, name)]),
    ...system.scores(root).map((score, k) => [scoreColumn(k), score]),
  ]);
  const prepared = prepare(linearized, toTable(columns), fitOptions, { offered: FIT_OPTIONS, hasLeverages: false });
  return new FitResult(outcomeOf(prepared));
}
