// Small dense algebra: the only file that calls ml-matrix. That library neither checks for NaN nor scales its input,
// so every function here does both.
import { EigenvalueDecomposition, LuDecomposition, Matrix as MlMatrix, SingularValueDecomposition } from "ml-matrix";
import { allFinite, inner, largest, range } from "./arrays.ts";

/** A matrix as its rows. */
export type Matrix = Float64Array[];

/** Beyond this condition number, after scaling, rounding cannot tell a matrix from a singular one. */
const SINGULAR = 1e13;

export function zeros(rows: number, columns: number): Matrix {
  const all = new Float64Array(rows * columns);
  return range(rows).map((i) => all.subarray(i * columns, (i + 1) * columns));
}

export function tabulate(rows: number, columns: number, entry: (i: number, j: number) => number): Matrix {
  const result = zeros(rows, columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) result[i][j] = entry(i, j);
  return result;
}

export function submatrix(a: Matrix, rows: readonly number[], columns: readonly number[]): Matrix {
  return tabulate(rows.length, columns.length, (i, j) => a[rows[i]][columns[j]]);
}

export function transpose(a: Matrix): Matrix {
  return tabulate(a[0]?.length ?? 0, a.length, (i, j) => a[j][i]);
}

export function times(a: Matrix, x: ArrayLike<number>): Float64Array {
  const result = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) result[i] = inner(a[i], x);
  return result;
}

/** target += factor * source. */
export function addScaled(target: Float64Array, factor: number, source: Float64Array): void {
  for (let j = 0; j < target.length; j++) target[j] += factor * source[j];
}

/** a b. Zeros in a cost nothing, and most of a stacked model's bread is zero. */
export function multiply(a: Matrix, b: Matrix): Matrix {
  const result = zeros(a.length, b[0]?.length ?? 0);
  for (let i = 0; i < a.length; i++) {
    for (let k = 0; k < b.length; k++) if (a[i][k] !== 0) addScaled(result[i], a[i][k], b[k]);
  }
  return result;
}

/** a m a' for a symmetric m, exactly symmetric. */
export function congruence(a: Matrix, m: Matrix): Matrix {
  const full = multiply(a, transpose(multiply(a, m)));
  return tabulate(a.length, a.length, (i, j) => (full[i][j] + full[j][i]) / 2);
}

interface Scaled {
  readonly matrix: Matrix;
  readonly rows: Float64Array;
  readonly columns: Float64Array;
}

/** Scales rows and columns by powers of two until each has a largest entry near 1 (Ruiz 2001). */
function equilibrate(a: Matrix): Scaled {
  const n = a.length;
  const matrix = tabulate(n, n, (i, j) => a[i][j]);
  const rows = new Float64Array(n).fill(1);
  const columns = new Float64Array(n).fill(1);
  const factor = (most: number): number => (most > 0 ? 2 ** -Math.trunc(Math.log2(most) / 2) : 1);
  for (let round = 0; round < 40; round++) {
    const most = new Float64Array(n);
    for (const row of matrix) for (let j = 0; j < n; j++) most[j] = Math.max(most[j], Math.abs(row[j]));
    const byColumn = most.map(factor);
    const byRow = matrix.map((row) => factor(largest(row)));
    if (byColumn.every((f) => f === 1) && byRow.every((f) => f === 1)) break;
    for (let i = 0; i < n; i++) {
      rows[i] *= byRow[i];
      columns[i] *= byColumn[i];
      for (let j = 0; j < n; j++) matrix[i][j] = matrix[i][j] * byRow[i] * byColumn[j];
    }
  }
  return { matrix, rows, columns };
}

export interface Inverse {
  readonly matrix: Matrix;
  /** The condition number at the best scaling of rows and columns, to within a small factor. */
  readonly condition: number;
}

/** The spectral radius of |inverse| |a|, which no scaling of a's rows or columns changes (Bauer 1963). */
function bestCondition(a: Matrix, inverse: Matrix): number {
  const absoluteTimes = (m: Matrix, x: Float64Array): Float64Array =>
    x.map((_, i) => {
      let sum = 0;
      for (let j = 0; j < x.length; j++) sum += Math.abs(m[i][j]) * x[j];
      return sum;
    });
  let x: Float64Array = new Float64Array(a.length).fill(1);
  let growth = 1;
  for (let round = 0; round < 3; round++) {
    const next = absoluteTimes(inverse, absoluteTimes(a, x));
    growth = largest(next);
    x = next.map((value) => value / growth);
  }
  return growth;
}

/** The inverse, or undefined if the matrix is singular to working precision or not finite. */
export function invert(a: Matrix): Inverse | undefined {
  if (!a.every(allFinite)) return undefined;
  const n = a.length;
  const { matrix, rows, columns } = equilibrate(a);
  const lu = new LuDecomposition(new MlMatrix(matrix));
  if (lu.isSingular()) return undefined;
  const solved = lu.solve(MlMatrix.eye(n));
  const scaled = tabulate(n, n, (i, j) => solved.get(i, j));
  const condition = bestCondition(matrix, scaled);
  const inverse = tabulate(n, n, (i, j) => columns[i] * scaled[i][j] * rows[j]);
  return condition < SINGULAR && inverse.every(allFinite) ? { matrix: inverse, condition } : undefined;
}

/** How far, from 0 to 1, each column of a singular matrix takes part in the directions that the matrix sends to zero. */
export function nullShares(a: Matrix): Float64Array {
  const n = a.length;
  const svd = new SingularValueDecomposition(new MlMatrix(equilibrate(a).matrix), {
    computeLeftSingularVectors: false,
  });
  const sizes = svd.diagonal;
  const cut = Math.max((sizes[0] * 100) / SINGULAR, sizes[n - 1]);
  const flat = range(n).filter((k) => sizes[k] <= cut);
  const vectors = svd.rightSingularVectors;
  return Float64Array.from(range(n), (j) => Math.sqrt(flat.reduce((sum, k) => sum + vectors.get(j, k) ** 2, 0)));
}

export interface Spectrum {
  /** In rising order. */
  readonly values: readonly number[];
  /** One eigenvector to a row. */
  readonly vectors: Matrix;
}

/** The eigenvalues and eigenvectors of the symmetric part of a finite matrix. */
export function spectrum(a: Matrix): Spectrum {
  if (!a.every(allFinite)) throw new RangeError("The spectrum of a matrix that is not finite was asked for.");
  const n = a.length;
  const size = largest(a.map(largest)) || 1;
  const symmetric = tabulate(n, n, (i, j) => (a[i][j] / size + a[j][i] / size) / 2);
  const evd = new EigenvalueDecomposition(new MlMatrix(symmetric), { assumeSymmetric: true });
  const vectors = evd.eigenvectorMatrix;
  return {
    values: evd.realEigenvalues.map((value) => value * size),
    vectors: tabulate(n, n, (k, j) => vectors.get(j, k)),
  };
}

/**
 * The lower Cholesky factor of the symmetric part of `sign * a`. A column whose pivot is not above `floor` times its
 * diagonal entry is left as zeros and the rest go on without it, which ml-matrix's factorisation cannot do.
 */
export function cholesky(a: Matrix, sign = 1, floor = 0): Matrix {
  const n = a.length;
  const lower = zeros(n, n);
  for (let i = 0; i < n; i++) {
    const row = lower[i];
    for (let j = 0; j <= i; j++) {
      const other = lower[j];
      let rest = (sign * (a[i][j] + a[j][i])) / 2;
      for (let k = 0; k < j; k++) rest -= row[k] * other[k];
      if (j < i) row[j] = other[j] > 0 ? rest / other[j] : 0;
      else row[i] = rest > 0 && rest > floor * sign * a[i][i] ? Math.sqrt(rest) : 0;
    }
  }
  return lower;
}

/** Whether `sign * a` is positive definite. */
export function isDefinite(a: Matrix, sign: number): boolean {
  return cholesky(a, sign).every((row, i) => row[i] > 0);
}

/** The inverse of a factor from `cholesky`, with zeros for the columns that it left out. */
export function invertLower(lower: Matrix): Matrix {
  const n = lower.length;
  const inverse = zeros(n, n);
  for (let i = 0; i < n; i++) {
    if (lower[i][i] === 0) continue;
    inverse[i][i] = 1 / lower[i][i];
    for (let k = 0; k < i; k++) if (lower[i][k] !== 0) addScaled(inverse[i], -lower[i][k] / lower[i][i], inverse[k]);
  }
  return inverse;
}
