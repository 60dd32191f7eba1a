// The values and derivatives of two primitives of a square matrix M, whose entries are their arguments, row by row:
//
//   inverse(k, ...M)   entry k of M^-1     d(M^-1) = -M^-1 dM M^-1
//   logdet(...M)       log det M           d(log det M) = trace(M^-1 dM)
import { range } from "../base/arrays.ts";
import { mul, neg, sum } from "./arithmetic.ts";
import { type Apply, type Eliminated, eliminate, logdetOfSymmetric } from "./elimination.ts";
import { isNode, type Node, type Scalar, type Vector, vectorOf } from "./node.ts";

type Matrix = readonly Scalar[];

/** Remembers what `work` makes of a matrix, since each entry of the inverse asks for the same. */
function remembered<T>(work: (matrix: Matrix) => T): (matrix: Matrix) => T {
  const ofExpressions = new WeakMap<Vector, T>();
  let ofNumbers: { readonly matrix: Matrix; readonly result: T } | undefined;
  return (matrix) => {
    if (matrix.some(isNode)) {
      const key = vectorOf(matrix);
      if (!ofExpressions.has(key)) ofExpressions.set(key, work(matrix));
      return ofExpressions.get(key) as T;
    }
    if (ofNumbers?.matrix.length !== matrix.length || !ofNumbers.matrix.every((x, k) => Object.is(x, matrix[k])))
      ofNumbers = { matrix, result: work(matrix) };
    return ofNumbers.result;
  };
}

function isSymmetric(matrix: Matrix): boolean {
  const n = Math.sqrt(matrix.length);
  return matrix.every((x, k) => x === matrix[(k % n) * n + Math.floor(k / n)]);
}

export interface MatrixRules {
  /** The results in other primitives, or their values if the matrix is of numbers. */
  eliminated(matrix: Matrix): Eliminated<Node>;
  /** Likewise. A symmetric matrix must be positive definite, since beyond that a normal likelihood has no bound. */
  logdet(matrix: Matrix): Scalar;
  inverseTangent(position: number, matrix: Matrix, rates: Matrix): Scalar;
  logdetTangent(matrix: Matrix, rates: Matrix): Scalar;
}

export function matrixRules(call: Apply<Node>): MatrixRules {
  const inverseOf = remembered((matrix) => matrix.map((_, k) => call("inverse", k, ...matrix)));
  /** Entry [i, j] of the product of two square matrices. */
  const productAt = (a: Matrix, b: Matrix, i: number, j: number): Scalar => {
    const n = Math.sqrt(a.length);
    return sum(range(n).map((k) => mul(a[i * n + k], b[k * n + j])));
  };
  const eliminated = remembered((matrix) => eliminate(call, matrix));
  return {
    eliminated,
    logdet: (matrix) => (isSymmetric(matrix) ? logdetOfSymmetric(call, matrix) : eliminated(matrix).logdet),
    inverseTangent(position, matrix, rates) {
      const n = Math.sqrt(matrix.length);
      const inverse = inverseOf(matrix);
      const row = Math.floor(position / n);
      const column = position % n;
      return neg(sum(range(n).map((k) => mul(productAt(inverse, rates, row, k), inverse[k * n + column]))));
    },
    logdetTangent(matrix, rates) {
      const inverse = inverseOf(matrix);
      return sum(range(Math.sqrt(matrix.length)).map((k) => productAt(inverse, rates, k, k)));
    },
  };
}
