// A second opinion on the bread. The equations are rebuilt from TensorFlow.js operations, which it differentiates in
// reverse mode, and its Jacobian is compared with the engine's cell by cell.
import type { Tensor } from "@tensorflow/tfjs-core";
import { memo } from "../base/arrays.ts";
import type { Matrix } from "../base/matrix.ts";
import type { Data } from "../data/input.ts";
import type { Inference } from "../fit/inference.ts";
import type { Model } from "../model/model.ts";
import { entryNamesOf } from "../problem/problem.ts";
import { rowValues } from "../runtime/probe.ts";
import { absoluteOf, Sums } from "../runtime/sums.ts";
import { run, type Work } from "../runtime/work.ts";
import { layoutOf } from "../system/layout.ts";
import { mul } from "../tensor/arithmetic.ts";
import { entriesOf } from "../tensor/derivative.ts";
import type { Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { roundingError } from "../tensor/rounding.ts";
import type { SecondOpinion } from "../verify/second-opinion.ts";
import { examine, type Verification, type VerifyOptions } from "../verify/verify.ts";
import { FLOAT32_EPSILON, reverseModeJacobian } from "./function-system.ts";
import { loadTfjs, type Tf } from "./load.ts";
import { constantsOf, lower } from "./lower.ts";

/**
 * The largest difference that float32 can explain, as a share of a cell's error bound. The bound is for the engine's
 * order of operations and not for tfjs's, so there is a margin.
 */
const TOLERANCE = 64 * FLOAT32_EPSILON;

/** For each cell of the Jacobian, the sum of its terms' rounding errors, in units of the machine's precision. */
function* errorBounds({ problem, theta }: Inference): Work<Matrix> {
  const { derivative } = layoutOf(problem).whole;
  const products = derivative.map((product) => {
    // A term that is 0 adds no error, though its bound may be NaN there.
    const error = call("where", product.weight, roundingError(product.weight), 0);
    return absoluteOf(product, error);
  });
  const sums = new Sums();
  const read = sums.matrix(products, entryNamesOf(problem.stack).length, theta.length);
  return read(yield { plan: sums.compile(), theta });
}

/** The Jacobian of the weighted sums of the equations, as TensorFlow.js finds it. */
function tfjsJacobian(tf: Tf, { problem, theta }: Inference): Matrix {
  const { weights, table } = problem.sample;
  const psi = problem.stack.equations
    .flatMap(({ terms, rows }) => entriesOf(terms, rows))
    .map((x) => mul(weights.total, x));
  const constants = [1, ...constantsOf(psi)];
  const columns = rowValues(constants, theta, table).map((column) => Float32Array.from(column));
  const columnOf = new Map(constants.map((x, k) => [x, columns[k]]));
  return reverseModeJacobian(tf, psi.length, theta, (flat, k) => {
    // Tensors are freed after each equation, so each makes its own.
    const tensors = new Map<Scalar, Tensor>();
    const constant = (x: Scalar): Tensor => memo(tensors, x, () => tf.tensor1d(columnOf.get(x) as Float32Array));
    return tf.sum(lower(tf, psi[k], flat, constant));
  });
}

/** The cell in which two Jacobians differ most, relative to its error bound. A NaN counts as a difference of 1. */
function worstCell(ours: Matrix, theirs: Matrix, bounds: Matrix): { difference: number; row: number; column: number } {
  let worst = { difference: 0, row: 0, column: 0 };
  for (const [row, values] of ours.entries()) {
    for (const [column, value] of values.entries()) {
      const other = theirs[row][column];
      const difference = value === other ? 0 : Math.abs(value - other) / (bounds[row][column] + Math.abs(other));
      if (Number.isNaN(difference)) worst = { difference: 1, row, column };
      else if (difference > worst.difference) worst = { difference, row, column };
    }
  }
  return worst;
}

function secondOpinion(tf: Tf, inference: Inference): SecondOpinion {
  const { stack, sample } = inference.problem;
  const theirs = tfjsJacobian(tf, inference);
  const bounds = run(errorBounds(inference), sample.table);
  const ours = inference.jacobian();
  const { difference, row, column } = worstCell(ours, theirs, bounds);
  // The Jacobians are sums over the rows, and the bread is their mean.
  const theirMean = theirs[row][column] / sample.n;
  const worst = {
    equation: entryNamesOf(stack)[row],
    parameter: stack.parameters[column].name,
    ours: ours[row][column] / sample.n,
    theirs: Number.isFinite(theirMean) ? theirMean : null,
  };
  return { library: "tfjs", agrees: difference <= TOLERANCE, difference, worst };
}

/**
 * As `verify`, and also lowers the model to TensorFlow.js operations and compares their Jacobian with the bread. The
 * result's `against` has the outcome. The model need have no claims.
 */
export async function verifyAgainstTfjs(model: Model, data: Data, options: VerifyOptions = {}): Promise<Verification> {
  const tf = await loadTfjs();
  return examine(model, data, options, (inference) => secondOpinion(tf, inference));
}
