// Fills in the means, counts, inverses and variances that a claim uses, each with its rounding error.

import { ModelError } from "../base/errors.ts";
import { congruence, invert, type Matrix, multiply, tabulate, zeros } from "../base/matrix.ts";
import type { Inference } from "../fit/inference.ts";
import { inSpace } from "../problem/problem.ts";
import { totalsOf } from "../runtime/probe.ts";
import type { Work } from "../runtime/work.ts";
import { explainRows } from "../search/not-finite.ts";
import { gradient } from "../tensor/derivative.ts";
import { evaluator } from "../tensor/evaluate.ts";
import type { Scalar } from "../tensor/node.ts";
import { roundingError } from "../tensor/rounding.ts";
import { type Summary, summariesIn } from "../tensor/summaries.ts";

/** A claim has no value at the point where it was tried. The message is a clause that says why. */
export class UndefinedClaim extends ModelError {}

/** A summary's entries, and a bound on each one's rounding error in units of the machine's precision. */
interface SummaryValues {
  readonly values: ArrayLike<number>;
  readonly errors: ArrayLike<number>;
}

/** The bound on a covariance takes the bread and the meat to be rounded once. They are long sums, so it is widened. */
const COVARIANCE_WIDENING = 16;

function absolute(matrix: Matrix): Matrix {
  return matrix.map((row) => row.map(Math.abs));
}

function rowByRow(matrix: Matrix): number[] {
  return matrix.flatMap((row) => [...row]);
}

/** The error of a mean is taken to be the mean of its rows' errors. */
function* meanOf(input: readonly Scalar[], theta: Float64Array, { problem }: Inference): Work<SummaryValues> {
  const { weights, n } = problem.sample;
  const totals = yield* totalsOf([...input, ...input.map(roundingError)], weights.total, theta);
  const means = totals.map((total) => total / n);
  const values = means.subarray(0, input.length);
  if (!values.every(Number.isFinite)) {
    const cause = yield* explainRows(input, theta, problem);
    throw new UndefinedClaim(cause?.text ?? "a mean overflows");
  }
  return { values, errors: means.subarray(input.length) };
}

/** d(A^-1) = -A^-1 dA A^-1, so to first order error(A^-1) = |A^-1| error(A) |A^-1|. */
function inverseOf(input: readonly Scalar[], theta: Float64Array): SummaryValues {
  const n = Math.sqrt(input.length);
  const inputErrors = input.map(roundingError);
  const evaluate = evaluator([...input, ...inputErrors])(theta);
  const matrixOf = (all: readonly Scalar[]): Matrix => tabulate(n, n, (i, j) => evaluate(all[i * n + j]));
  const inverse = invert(matrixOf(input))?.matrix;
  if (!inverse) throw new UndefinedClaim("the matrix given to inv is singular");
  const absoluteInverse = absolute(inverse);
  const errors = multiply(multiply(absoluteInverse, matrixOf(inputErrors)), absoluteInverse);
  return { values: rowByRow(inverse), errors: rowByRow(errors) };
}

/**
 * A first-order bound on the rounding error of the sandwich V = A^-1 B A^-T, where A is the bread and B the meat:
 *
 *   error(V) = E + E' + |A^-1| error(B) |A^-1|'
 *
 * with E = |A^-1| |A| |V| from the bread, and error(B)[i, j] = sqrt(B[i, i] B[j, j]), which bounds the sum of the
 * absolute terms of B[i, j].
 */
function* sandwichError(inference: Inference): Work<Matrix> {
  const p = inference.theta.length;
  const absoluteInverse = absolute(inference.inverseJacobian());
  const covariance = yield* inference.covarianceOf(inference.identityGradients());
  const meat = yield* inference.meat();
  const fromBread = multiply(multiply(absoluteInverse, absolute(inference.jacobian())), absolute(covariance));
  const meatError = tabulate(meat.length, meat.length, (i, j) => Math.sqrt(meat[i][i] * meat[j][j]));
  const fromMeat = congruence(absoluteInverse, meatError);
  return tabulate(p, p, (i, j) => COVARIANCE_WIDENING * (fromBread[i][j] + fromBread[j][i] + fromMeat[i][j]));
}

/** The covariance of functions of the parameters, by the delta method. */
function* varianceOf(input: readonly Scalar[], theta: Float64Array, inference: Inference): Work<SummaryValues> {
  if (summariesIn(input).length > 0) throw new ModelError("variance takes a function of the parameters alone.");
  const gradients = zeros(input.length, inference.theta.length).map((row) => inSpace("user", row));
  for (const [k, x] of input.entries()) {
    for (const { scale, at } of gradient(x)) gradients[k][at[0]] += evaluator([scale])(theta)(scale);
  }
  const errors = congruence(absolute(gradients), yield* sandwichError(inference));
  const covariance = yield* inference.covarianceOf(gradients);
  return { values: rowByRow(covariance), errors: rowByRow(errors) };
}

function* valuesOf({ kind, input }: Summary, theta: Float64Array, inference: Inference): Work<SummaryValues> {
  switch (kind) {
    case "count":
      return { values: [inference.problem.sample.n], errors: [0] };
    case "mean":
      return yield* meanOf(input, theta, inference);
    case "inverse":
      return inverseOf(input, theta);
    case "variance":
      return yield* varianceOf(input, theta, inference);
    case "influence": {
      const gradients = inference.evaluate(input.map((value) => ({ name: "influence", value }))).gradients;
      const weights = inference.rooted.problem.coordinates.combinationsToUser(inference.combinationsOf(gradients));
      const values = rowByRow(weights).map((weight) => -inference.problem.sample.n * weight);
      return { values, errors: values.map((value) => 1e3 * Math.abs(value)) };
    }
  }
}

/**
 * The parameters, followed by the summaries' values at them, in the slots that tensor/summaries.ts gave out. Each
 * summary must come after those in its input, as `summariesIn` orders them.
 */
export function* withSummaries(
  summaries: readonly Summary[],
  parameters: Float64Array,
  inference: Inference,
): Work<Float64Array> {
  if (summaries.length === 0) return parameters;
  const theta = new Float64Array(summaries[0].owner.length);
  theta.set(parameters);
  for (const summary of summaries) {
    const { values, errors } = yield* valuesOf(summary, theta, inference);
    for (const [k, { index }] of summary.nodes.entries()) {
      theta[index] = values[k];
      theta[index + 1] = errors[k];
    }
  }
  return theta;
}
