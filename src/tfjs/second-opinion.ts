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
import { FLOAT32, jacobianBy } from "./function-system.ts";
import { loadTfjs, type Tf } from "./load.ts";
import { constantsOf, lower } from "./lower.ts";

/** The largest difference that float32 can explain, as a share of an entry's error bound. */
const LIMIT = 64 * FLOAT32;

/** For each entry of the Jacobian, the scale of its rounding error. */
function* errorBounds({ problem, theta }: Inference): Work<Matrix> {
  const { derivative } = layoutOf(problem).whole;
  const products = derivative.map((product) =>
    absoluteOf(product, call("where", product.weight, roundingError(product.weight), 0)),
  );
  const sums = new Sums();
  const read = sums.matrix(products, entryNamesOf(problem.stack).length, theta.length);
  return read(yield { plan: sums.compile(), theta });
}

function tfjsJacobian(tf: Tf, { problem, theta }: Inference): Matrix {
  const psi = problem.stack.equations
    .flatMap(({ terms, rows }) => entriesOf(terms, rows))
    .map((x) => mul(problem.sample.weights.total, x));
  const constants = [1, ...constantsOf(psi)];
  const values = new Map(
    rowValues(constants, theta, problem.sample.table).map((column, k) => [constants[k], Float32Array.from(column)]),
  );
  return jacobianBy(tf, psi.length, theta, (flat, k) => {
    const made = new Map<Scalar, ReturnType<Tf["tensor1d"]>>();
    return tf.sum(lower(tf, psi[k], flat, (x) => memo(made, x, () => tf.tensor1d(values.get(x) as Float32Array))));
  });
}

function secondOpinion(tf: Tf, inference: Inference): SecondOpinion {
  const { problem } = inference;
  const theirs = tfjsJacobian(tf, inference);
  const bounds = run(errorBounds(inference), problem.sample.table);
  const equations = entryNamesOf(problem.stack);
  let [difference, row, column] = [0, 0, 0];
  for (const [i, ours] of inference.jacobian().entries()) {
    for (const [j, value] of ours.entries()) {
      const share =
        value === theirs[i][j] ? 0 : Math.abs(value - theirs[i][j]) / (bounds[i][j] + Math.abs(theirs[i][j]));
      if (!(share <= difference)) [difference, row, column] = [Number.isNaN(share) ? 1 : share, i, j];
    }
  }
  const [ours, other] = [inference.jacobian(), theirs].map((jacobian) => jacobian[row][column] / problem.sample.n);
  const worst = {
    equation: equations[row],
    parameter: problem.stack.parameters[column].name,
    ours,
    theirs: Number.isFinite(other) ? other : null,
  };
  return { library: "tfjs", agrees: difference <= LIMIT, difference, worst };
}

/**
 * As `verify`, and also lowers the model to TensorFlow.js operations and compares their Jacobian with the bread. The
 * result's `against` has the outcome. The model need have no claims.
 */
export async function verifyAgainstTfjs(model: Model, data: Data, options: VerifyOptions = {}): Promise<Verification> {
  const tf = await loadTfjs();
  return examine(model, data, options, (inference) => secondOpinion(tf, inference));
}
