// An estimating function of tf tensors, as a system for the engine's searches.
import type { Tensor } from "@tensorflow/tfjs-core";
import { allFinite, range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { type Matrix, multiply, tabulate, transpose } from "../base/matrix.ts";
import { count } from "../base/words.ts";
import { ready } from "../runtime/work.ts";
import type { Part } from "../system/partition.ts";
import { type Linearization, type Pass, type Residual, System } from "../system/system.ts";
import type { Tf } from "./load.ts";

/** The machine precision of float32, which is all that TensorFlow.js computes in. */
export const FLOAT32_EPSILON = 2 ** -23;

/**
 * The Jacobian of `rowCount` scalar functions of the parameters, by one reverse-mode pass of TensorFlow.js for each.
 *
 * @param scalar The k-th function, of the parameters as one flat tensor.
 */
export function reverseModeJacobian(
  tf: Tf,
  rowCount: number,
  theta: Float64Array,
  scalar: (flat: Tensor, k: number) => Tensor,
): Matrix {
  const gradientOf = (k: number): Float32Array => {
    // tfjs refuses a function that does not depend on its argument. Adding 0 * sum(theta) makes that a row of zeros.
    const gradient = tf.grad((flat) => tf.add(scalar(flat, k), tf.mul(0, tf.sum(flat))));
    return gradient(tf.tensor1d([...theta])).dataSync() as Float32Array;
  };
  try {
    return range(rowCount).map((k) => Float64Array.from(tf.tidy(() => gradientOf(k))));
  } catch (cause) {
    // A backward pass that fails does not free the tensors that its tape saved.
    for (const node of tf.engine().state.activeTape?.splice(0) ?? []) tf.dispose(node.saved);
    throw new ModelError(`TensorFlow.js cannot differentiate the equations. ${(cause as Error).message}`, { cause });
  }
}

/** The equations sum of weight * psi = 0. TensorFlow.js holds the rows, so no pass asks the engine for any. */
export class FunctionSystem extends System {
  readonly part: Part;
  readonly equations = [{ title: "psi" }];
  readonly objective = undefined;
  readonly parameterNames: readonly string[];
  readonly rowCount: number;
  readonly epsilon = FLOAT32_EPSILON;
  readonly #tf: Tf;
  readonly #psi: (flat: Tensor) => Tensor;
  readonly #weights: Float64Array;

  /** `psi` maps the flat parameters to a matrix with a row for each observation. */
  constructor(tf: Tf, psi: (flat: Tensor) => Tensor, names: readonly string[], weights: Float64Array) {
    super();
    this.part = { rows: range(names.length), parameters: range(names.length) };
    this.parameterNames = names;
    this.rowCount = weights.length;
    this.#tf = tf;
    this.#weights = weights;
    this.#psi = (flat) => {
      const value = psi(flat);
      if (value.shape[0] === this.rowCount && value.shape[1] === this.size) return value;
      const [rows, equations = 0] = value.shape;
      const given = `${count(equations, "equation")} for ${count(rows, "row")}`;
      const needed = `${count(this.size, "parameter")} and ${count(this.rowCount, "row")}`;
      throw new ModelError(`psi gives ${given}, but there are ${needed}.`);
    };
  }

  /** Each equation's value in each row, without weights. */
  scores(theta: Float64Array): Matrix {
    const tf = this.#tf;
    const values = tf.tidy(() => this.#psi(tf.tensor1d([...theta])).dataSync());
    return tabulate(this.size, this.rowCount, (k, row) => values[row * this.size + k]);
  }

  /** The scores times the weights. A row with no weight gives 0, even if its score is NaN. */
  #weightedScores(theta: Float64Array): Matrix {
    return this.scores(theta).map((score) =>
      score.map((value, row) => (this.#weights[row] === 0 ? 0 : value * this.#weights[row])),
    );
  }

  residualAt(theta: Float64Array): Residual {
    const scores = this.#weightedScores(theta);
    const sums = Float64Array.from(scores, (score) => score.reduce((total, value) => total + value, 0));
    const spread = Float64Array.from(scores, (score) =>
      Math.sqrt(score.reduce((total, value) => total + value * value, 0)),
    );
    return { theta, sums, spread, objective: 0, objectiveRounding: 0, finite: allFinite(spread) };
  }

  linearizationAt(theta: Float64Array): Linearization {
    const tf = this.#tf;
    const residual = this.residualAt(theta);
    const weights = Float32Array.from(this.#weights);
    const weightedTotal = (flat: Tensor, k: number): Tensor => {
      const column = tf.slice(this.#psi(flat), [0, k], [-1, 1]);
      return tf.sum(tf.mul(tf.reshape(column, [-1]), weights));
    };
    const jacobian = reverseModeJacobian(tf, this.size, theta, weightedTotal);
    return { ...residual, jacobian, finite: residual.finite && jacobian.every(allFinite) };
  }

  readonly residual: Pass<Residual> = (theta) => ready(this.residualAt(theta));
  readonly linearize: Pass<Linearization> = (theta) => ready(this.linearizationAt(theta));
  readonly meat: Pass<Matrix> = (theta) => {
    const scores = this.#weightedScores(theta);
    return ready(multiply(scores, transpose(scores)));
  };
}
