// Fills in the means, counts, inverses and variances that a claim uses, each with its rounding error.

import { range } from "../base/arrays.ts";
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

/** A claim has no value at the point where it was tried. */
export class Undefined extends ModelError {}

type Computed = readonly [values: ArrayLike<number>, errors: ArrayLike<number>];

const absolute = (a: Matrix): Matrix => a.map((row) => row.map(Math.abs));
const flat = (a: Matrix): number[] => a.flatMap((row) => [...row]);

function* meanOf(input: readonly Scalar[], theta: Float64Array, { problem }: Inference): Work<Computed> {
  const means = (yield* totalsOf([...input, ...input.map(roundingError)], problem.sample.weights.total, theta)).map(
    (total) => total / problem.sample.n,
  );
  const [values, errors] = [means.subarray(0, input.length), means.subarray(input.length)];
  if (!values.every(Number.isFinite))
    throw new Undefined((yield* explainRows(input, theta, problem))?.text ?? "a mean overflows");
  return [values, errors];
}

function inverseOf(input: readonly Scalar[], theta: Float64Array): Computed {
  const n = Math.sqrt(input.length);
  const errors = input.map(roundingError);
  const value = evaluator([...input, ...errors])(theta);
  const square = (all: readonly Scalar[]): Matrix => tabulate(n, n, (i, j) => value(all[i * n + j]));
  const inverse = invert(square(input))?.matrix;
  if (!inverse) throw new Undefined("the matrix given to inv is singular");
  const size = absolute(inverse);
  return [flat(inverse), flat(multiply(multiply(size, square(errors)), size))];
}

function* varianceOf(input: readonly Scalar[], theta: Float64Array, inference: Inference): Work<Computed> {
  if (summariesIn(input).length > 0) throw new ModelError("variance takes a function of the parameters alone.");
  const p = inference.theta.length;
  const slopes = zeros(input.length, p).map((row) => inSpace("user", row));
  for (const [k, x] of input.entries()) {
    for (const { scale, at } of gradient(x)) slopes[k][at[0]] += evaluator([scale])(theta)(scale);
  }
  // Rounding in the bread and in the meat, each carried through the inverse.
  const size = absolute(inference.inverseJacobian());
  const covariance = yield* inference.covarianceOf(inference.identityGradients());
  const meat = yield* inference.meat();
  const byBread = multiply(multiply(size, absolute(inference.jacobian())), absolute(covariance));
  const byMeat = congruence(
    size,
    tabulate(meat.length, meat.length, (i, j) => Math.sqrt(meat[i][i] * meat[j][j])),
  );
  const errors = tabulate(p, p, (i, j) => 16 * (byBread[i][j] + byBread[j][i] + byMeat[i][j]));
  return [flat(yield* inference.covarianceOf(slopes)), flat(congruence(absolute(slopes), errors))];
}

/** The parameters, followed by the summaries' values at them. */
export function* withSummaries(
  summaries: readonly Summary[],
  parameters: Float64Array,
  inference: Inference,
): Work<Float64Array> {
  if (summaries.length === 0) return parameters;
  const theta = new Float64Array(summaries[0].owner.length);
  theta.set(parameters);
  for (const { kind, input, nodes } of summaries) {
    let computed: Computed = [[inference.problem.sample.n], [0]];
    if (kind === "mean") computed = yield* meanOf(input, theta, inference);
    if (kind === "inverse") computed = inverseOf(input, theta);
    if (kind === "variance") computed = yield* varianceOf(input, theta, inference);
    for (const k of range(nodes.length)) theta.set([computed[0][k], computed[1][k]], nodes[k].index);
  }
  return theta;
}
