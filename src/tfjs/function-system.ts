// An estimating function of tf tensors, as a system for the engine's searches.
import type { Tensor } from "@tensorflow/tfjs-core";
import { allFinite, range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { type Matrix, multiply, tabulate, transpose } from "../base/matrix.ts";
import { count } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import type { Part } from "../system/partition.ts";
import { type Linearization, type Pass, type Residual, System } from "../system/system.ts";
import type { Tf } from "./load.ts";

export const FLOAT32 = 2 ** -23;

/** A pass that needs no rows from the engine. */
function direct<T>(compute: (theta: Float64Array) => T): Pass<T> {
  return function* (theta): Work<T> {
    yield* [];
    return compute(theta);
  };
}

/** The derivative of each of `count` scalars, by one reverse pass each. One that does not depend on theta has zeros. */
export function jacobianBy(
  tf: Tf,
  count: number,
  theta: Float64Array,
  scalar: (flat: Tensor, k: number) => Tensor,
): Matrix {
  const row = (k: number): ArrayLike<number> =>
    tf
      .grad((flat) => tf.add(scalar(flat, k), tf.mul(0, tf.sum(flat))))(tf.tensor1d([...theta]))
      .dataSync();
  try {
    return range(count).map((k) => Float64Array.from(tf.tidy(() => row(k) as Float32Array)));
  } catch (cause) {
    // A backward pass that fails keeps the tensors that its tape saved.
    for (const node of tf.engine().state.activeTape?.splice(0) ?? []) tf.dispose(node.saved);
    throw new ModelError(`TensorFlow.js cannot differentiate the equations. ${(cause as Error).message}`, { cause });
  }
}

export class FunctionSystem extends System {
  readonly part: Part;
  readonly equations = [{ title: "psi" }];
  readonly objective = undefined;
  readonly parameterNames: readonly string[];
  readonly rowCount: number;
  readonly epsilon = FLOAT32;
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
      const [rows, equations] = value.shape;
      throw new ModelError(
        `psi gives ${count(equations ?? 0, "equation")} for ${count(rows, "row")}, but there are ${count(this.size, "parameter")} and ${count(this.rowCount, "row")}.`,
      );
    };
  }

  /** Each equation's value in each row, without weights. */
  scores(theta: Float64Array): Matrix {
    const tf = this.#tf;
    const values = tf.tidy(() => this.#psi(tf.tensor1d([...theta])).dataSync());
    return tabulate(this.size, this.rowCount, (k, row) => values[row * this.size + k]);
  }

  #weighted(theta: Float64Array): Matrix {
    return this.scores(theta).map((score) =>
      score.map((value, row) => (this.#weights[row] === 0 ? 0 : value * this.#weights[row])),
    );
  }

  residualAt(theta: Float64Array): Residual {
    const scores = this.#weighted(theta);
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
    const total = (flat: Tensor, k: number): Tensor =>
      tf.sum(tf.mul(tf.reshape(tf.slice(this.#psi(flat), [0, k], [-1, 1]), [-1]), weights));
    const jacobian = jacobianBy(tf, this.size, theta, total);
    return { ...residual, jacobian, finite: residual.finite && jacobian.every(allFinite) };
  }

  readonly residual: Pass<Residual> = direct((theta) => this.residualAt(theta));
  readonly linearize: Pass<Linearization> = direct((theta) => this.linearizationAt(theta));
  readonly meat: Pass<Matrix> = direct((theta) => {
    const scores = this.#weighted(theta);
    return multiply(scores, transpose(scores));
  });
}
