// Fills in the means, counts, inverses, variances and influence functions that a claim uses, each with its rounding error.
import { absoluteInner } from "../base/arrays.ts";
import { ModelError, SolveError } from "../base/errors.ts";
import { diagonal, invert, type Matrix, multiply, rootDiagonal, tabulate, transpose } from "../base/matrix.ts";
import type { Inference } from "../fit/inference.ts";
import type { Stack } from "../model/declaration.ts";
import type { In } from "../problem/problem.ts";
import { run } from "../runtime/work.ts";
import { explainRows } from "../search/not-finite.ts";
import { evaluator } from "../tensor/evaluate.ts";
import type { Scalar } from "../tensor/node.ts";
import type { Summary } from "../tensor/summaries.ts";
import { allowanceFor } from "./allowance.ts";
import { meansOf, type Point } from "./points.ts";

/** A claim has no value at the point where it was tried. The message is a clause that says why. */
export class UndefinedClaim extends ModelError {}

/** A matrix is singular to the precision that was used. */
export class SingularInClaim extends UndefinedClaim {
  constructor() {
    super("the matrix given to inv is singular");
  }
}

/** A summary's entries, and a bound on each one's rounding error in units of the machine's precision. */
export interface SummaryValues {
  readonly values: ArrayLike<number>;
  readonly errors: ArrayLike<number>;
}

/**
 * The bread and the meat are long sums, in coordinates that were rounded themselves. So even the best conditioned
 * sandwich is trusted only to this many units of the machine's precision, or about ten digits.
 */
const SANDWICH_ROUNDING = 2 ** 17;

/** A sandwich is never granted a larger error than its fourth digit, or any claim about it would be within its rounding. */
const MOST_ROUNDING = 1e-4 / Number.EPSILON;

/** The error of a value of this size that comes from the fit, given a first-order bound on it. */
function errorOfFit(bound: number, size: number): number {
  return size > 0 ? Math.min(bound + SANDWICH_ROUNDING * size, MOST_ROUNDING * size) : bound;
}

function absolute(matrix: Matrix): Matrix {
  return matrix.map((row) => row.map(Math.abs));
}

function rowByRow(matrix: Matrix): number[] {
  return matrix.flatMap((row) => [...row]);
}

/** Why some of the values are not finite in some row, if that can be told. */
export function whyNotFinite(
  values: readonly Scalar[],
  theta: Float64Array,
  stack: Stack,
  { sample }: Point,
): string | undefined {
  return run(explainRows(values, theta, { space: "user", stack, sample }), sample.table)?.text;
}

/** The error of a mean is taken to be the mean of its rows' errors. */
function meanOf(input: readonly Scalar[], theta: Float64Array, stack: Stack, point: Point): SummaryValues {
  const means = meansOf([...input, ...input.map(allowanceFor)], { theta, sample: point.sample });
  const values = means.subarray(0, input.length);
  if (!values.every(Number.isFinite))
    throw new UndefinedClaim(whyNotFinite(input, theta, stack, point) ?? "a mean overflows");
  return { values, errors: means.subarray(input.length) };
}

/** d(A^-1) = -A^-1 dA A^-1, so to first order error(A^-1) = |A^-1| error(A) |A^-1|. */
function inverseOf(input: readonly Scalar[], theta: Float64Array): SummaryValues {
  const n = Math.sqrt(input.length);
  const inputErrors = input.map(allowanceFor);
  const evaluate = evaluator([...input, ...inputErrors])(theta);
  const matrixOf = (all: readonly Scalar[]): Matrix => tabulate(n, n, (i, j) => evaluate(all[i * n + j]));
  const inverse = invert(matrixOf(input))?.matrix;
  if (!inverse) throw new SingularInClaim();
  const absoluteInverse = absolute(inverse);
  const errors = multiply(multiply(absoluteInverse, matrixOf(inputErrors)), absoluteInverse);
  return { values: rowByRow(inverse), errors: rowByRow(errors) };
}

/** The gradients of functions of the parameters, which must be identified. */
function gradientsOf(input: readonly Scalar[], inference: Inference): In<"user">[] {
  const { values, gradients } = inference.evaluate(input.map((value) => ({ name: "The value", value })));
  if (values.some(Number.isNaN))
    throw new UndefinedClaim("it takes the variance or the influence of what is not identified");
  return gradients;
}

/**
 * For each combination c of the solver's equations, the size |c| |A| of the terms in c' A. A bread A that is out by its own
 * size times the precision moves the error of c' psi by this times the errors of the parameters.
 */
function termsThroughBread(combinations: Matrix, { rooted: { root } }: Inference): Matrix {
  return multiply(absolute(combinations), absolute(root.jacobian));
}

/** The covariance of functions of the parameters, by the delta method. */
function varianceOf(input: readonly Scalar[], inference: Inference): SummaryValues {
  const { inverse, independentMeat } = inference.rooted.root;
  const gradients = gradientsOf(input, inference);
  const covariance = run(inference.covarianceOf(gradients), inference.problem.sample.table);
  const combinations = inference.combinationsOf(gradients);
  const withParameters = multiply(inverse, multiply(independentMeat, transpose(combinations)));
  const fromBread = multiply(termsThroughBread(combinations, inference), absolute(withParameters));
  const spread = diagonal(independentMeat).map(Math.sqrt);
  const termSizes = combinations.map((row) => absoluteInner(row, spread));
  const sizes = diagonal(covariance).map((variance) => Math.sqrt(Math.abs(variance)));
  const errors = tabulate(sizes.length, sizes.length, (i, j) =>
    errorOfFit(fromBread[i][j] + fromBread[j][i] + termSizes[i] * termSizes[j], sizes[i] * sizes[j]),
  );
  return { values: rowByRow(covariance), errors: rowByRow(errors) };
}

/** The weights on the user's equations that give each function's influence: minus its gradient times the inverse bread. */
function influenceOf(input: readonly Scalar[], inference: Inference): SummaryValues {
  const { problem, root } = inference.rooted;
  const { coordinates, sample } = problem;
  const combinations = inference.combinationsOf(gradientsOf(input, inference));
  const fromBread = termsThroughBread(combinations, inference).map((row) => absoluteInner(row, root.errors));
  const sizes = rootDiagonal(combinations, root.independentMeat);
  const spread = diagonal(coordinates.meatToUser(root.independentMeat)).map(Math.sqrt);
  const weights = coordinates.combinationsToUser(combinations).map((row) => row.map((weight) => -sample.n * weight));
  const errors = weights.map((row, k) => {
    const ofWhole = sample.n * errorOfFit(fromBread[k], sizes[k]);
    // Any one equation's weight may carry the whole error.
    return row.map((weight, j) => Math.abs(weight) + (spread[j] > 0 ? ofWhole / spread[j] : 0));
  });
  return { values: rowByRow(weights), errors: rowByRow(errors) };
}

/** A summary that comes from the fit itself, and not from expressions of the rows. */
export function fromFit({ kind, input }: Summary, point: Point): SummaryValues {
  if (kind === "count") return { values: [point.sample.n], errors: [0] };
  try {
    return kind === "variance" ? varianceOf(input, point.inference()) : influenceOf(input, point.inference());
  } catch (error) {
    if (error instanceof SolveError) throw new UndefinedClaim("the bread is singular or not finite");
    throw error;
  }
}

/**
 * The parameters, followed by the summaries' values at them, in the slots that tensor/summaries.ts gave out. Each
 * summary must come after those in its input, as `summariesIn` orders them.
 */
export function withSummaries(summaries: readonly Summary[], stack: Stack, point: Point): Float64Array {
  if (summaries.length === 0) return point.theta;
  const theta = new Float64Array(summaries[0].owner.length);
  theta.set(point.theta);
  const valuesOf = (summary: Summary): SummaryValues => {
    if (summary.kind === "mean") return meanOf(summary.input, theta, stack, point);
    return summary.kind === "inverse" ? inverseOf(summary.input, theta) : fromFit(summary, point);
  };
  for (const summary of summaries) {
    const { values, errors } = valuesOf(summary);
    for (const [k, { index }] of summary.nodes.entries()) {
      theta[index] = values[k];
      theta[index + 1] = errors[k];
    }
  }
  return theta;
}
