// The inverse, the solution of linear equations and the log determinant, for small matrices of any expressions.
import { ModelError } from "../base/errors.ts";
import { describeShape } from "./axis.ts";
import { isNode, type Scalar } from "./node.ts";
import { call } from "./primitives.ts";
import { combine, type Tensor } from "./tensor.ts";
import { dense, entries, scalar, type Value } from "./value.ts";

/** The most rows of such a matrix. Each row of the data may need its own elimination, and each parameter a derivative of it. */
export const LARGEST_MATRIX = 20;

/** The entries of a small square matrix. `name` is the function that takes it. */
function entriesOfSquare(name: string, value: Value): readonly Scalar[] {
  const { axes, form } = value;
  const [n, columnCount] = form.sizes;
  if (axes.length !== 2 || n !== columnCount)
    throw new ModelError(`${name} takes a square matrix, and this is ${describeShape(axes)}.`);
  if (n > LARGEST_MATRIX)
    throw new ModelError(`${name} takes a matrix of up to ${LARGEST_MATRIX} rows, and this is ${describeShape(axes)}.`);
  return entries(value);
}

/** Columns that have the rows' labels in another order are put in the rows' order, which may change a determinant's sign. */
function inOrderOfRows(all: readonly Scalar[], { axes }: Value): readonly Scalar[] {
  const n = axes[0].labels.length;
  const positions = axes[0].labels.map((label) => axes[1].labels.indexOf(label));
  if (positions.includes(-1) || new Set(positions).size < n) return all;
  return positions.flatMap((_, i) => positions.map((j) => all[i * n + j]));
}

function isNotANumber(x: Scalar): boolean {
  return !isNode(x) && Number.isNaN(x);
}

function inverseOf(name: string, value: Value): Value {
  if (value.axes.length === 0) return scalar(call("div", 1, entries(value)[0]));
  const all = entriesOfSquare(name, value);
  const inverse = all.map((_, k) => call("inverse", k, ...all));
  if (inverse.some(isNotANumber)) throw new ModelError("This matrix is singular, so it has no inverse.");
  return dense(value.axes.toReversed(), inverse);
}

function logdetOf(value: Value): Value {
  const all = value.axes.length === 0 ? entries(value) : inOrderOfRows(entriesOfSquare("logdet", value), value);
  const result = call("logdet", ...all);
  if (isNotANumber(result))
    throw new ModelError("logdet needs a positive determinant, and a symmetric matrix to be positive definite.");
  return scalar(result);
}

/** M^-1, whose rows have the labels of M's columns. `name` is the function that the user wrote. */
export function inverse(matrix: Tensor, name = "inv"): Tensor {
  return combine((value) => inverseOf(name, value), matrix);
}

/** M^-1 v from M^-1, for a vector or a matrix v. As in R, with no v it is the inverse. */
export function solved(inverted: Tensor, right?: Tensor): Tensor {
  if (!right) return inverted;
  const [n] = inverted.shape;
  if (n === undefined) return inverted.mul(right);
  if (right.shape[0] !== n)
    throw new ModelError(
      `The sizes do not match: solve got ${describeShape(inverted.value.axes)} and ${describeShape(right.value.axes)}.`,
    );
  return inverted.dot(right);
}

export function logdet(matrix: Tensor): Tensor {
  return combine(logdetOf, matrix);
}
