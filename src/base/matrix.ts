// Small dense algebra, and the only file that calls ml-matrix. That library neither checks for NaN nor scales its
// input, so every function here does both. The inverse is computed here, since each Newton step needs one and
// ml-matrix's takes longer than a pass over a thousand rows.
import { EigenvalueDecomposition, Matrix as MlMatrix, SingularValueDecomposition } from "ml-matrix";
import { absoluteInner, allFinite, inner, largest, range } from "./arrays.ts";
import { eliminate, equilibrate, roomFor, sparseFirst } from "./elimination.ts";

/** A matrix as its rows. */
export type Matrix = Float64Array[];

/** Beyond this condition number, after scaling, rounding cannot tell a matrix from a singular one. */
const SINGULAR = 1e13;

export function zeros(rows: number, columns: number): Matrix {
  const all = new Float64Array(rows * columns);
  const { buffer } = all;
  return range(rows).map((i) => new Float64Array(buffer, 8 * i * columns, columns));
}

export function tabulate(rows: number, columns: number, entry: (i: number, j: number) => number): Matrix {
  const result = zeros(rows, columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) result[i][j] = entry(i, j);
  return result;
}

export function identity(n: number): Matrix {
  const result = zeros(n, n);
  for (let i = 0; i < n; i++) result[i][i] = 1;
  return result;
}

export function submatrix(a: Matrix, rows: readonly number[], columns: readonly number[]): Matrix {
  const result = zeros(rows.length, columns.length);
  for (let i = 0; i < rows.length; i++) for (let j = 0; j < columns.length; j++) result[i][j] = a[rows[i]][columns[j]];
  return result;
}

export function diagonal(a: Matrix): Float64Array {
  return Float64Array.from(a, (row, k) => row[k]);
}

export function transpose(a: Matrix): Matrix {
  const result = zeros(a[0]?.length ?? 0, a.length);
  for (let i = 0; i < result.length; i++) for (let j = 0; j < a.length; j++) result[i][j] = a[j][i];
  return result;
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

/** The first entry that is not zero, and one past the last. */
function spanOf(row: Float64Array): [from: number, to: number] {
  let from = 0;
  let to = row.length;
  while (from < to && row[from] === 0) from++;
  while (from < to && row[to - 1] === 0) to--;
  return from < to ? [from, to] : [row.length, 0];
}

/** The inner product over a span, in four running sums so that no addition waits for the one before. */
function innerOver(a: Float64Array, b: Float64Array, from: number, to: number): number {
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  let k = from;
  for (; k + 3 < to; k += 4) {
    s0 += a[k] * b[k];
    s1 += a[k + 1] * b[k + 1];
    s2 += a[k + 2] * b[k + 2];
    s3 += a[k + 3] * b[k + 3];
  }
  for (; k < to; k++) s0 += a[k] * b[k];
  return s0 + s1 + (s2 + s3);
}

/** a b. Zeros in a, and at the ends of b's rows, cost nothing, and most of a stacked model's bread is zero. */
export function multiply(a: Matrix, b: Matrix): Matrix {
  const result = zeros(a.length, b[0]?.length ?? 0);
  // Four rows of b at a time, which saves most of the loads and stores.
  let k = 0;
  for (; k + 3 < b.length; k += 4) {
    const s0 = b[k];
    const s1 = b[k + 1];
    const s2 = b[k + 2];
    const s3 = b[k + 3];
    let from = -1;
    let to = -1;
    for (let i = 0; i < a.length; i++) {
      const row = a[i];
      const f0 = row[k];
      const f1 = row[k + 1];
      const f2 = row[k + 2];
      const f3 = row[k + 3];
      if (f0 === 0 && f1 === 0 && f2 === 0 && f3 === 0) continue;
      if (from < 0) {
        const spans = [s0, s1, s2, s3].map(spanOf);
        from = Math.min(...spans.map((span) => span[0]));
        to = Math.max(...spans.map((span) => span[1]));
      }
      const target = result[i];
      for (let j = from; j < to; j++) target[j] += f0 * s0[j] + f1 * s1[j] + f2 * s2[j] + f3 * s3[j];
    }
  }
  for (; k < b.length; k++) for (let i = 0; i < a.length; i++) if (a[i][k] !== 0) addScaled(result[i], a[i][k], b[k]);
  return result;
}

/** a m a' for a symmetric m, exactly symmetric. */
export function congruence(a: Matrix, m: Matrix): Matrix {
  const half = multiply(a, m);
  const result = zeros(a.length, a.length);
  for (let i = 0; i < a.length; i++) {
    const row = a[i];
    const [from, to] = spanOf(row);
    for (let j = 0; j <= i; j++) result[i][j] = result[j][i] = innerOver(row, half[j], from, to);
  }
  return result;
}

/** The roots of the diagonal of a m a', which costs far less than the whole. */
export function rootDiagonal(a: Matrix, m: Matrix): Float64Array {
  return Float64Array.from(a, (row) => {
    const [from, to] = spanOf(row);
    let total = 0;
    for (let i = from; i < to; i++) {
      if (row[i] === 0) continue;
      total += row[i] * (row[i] * m[i][i] + 2 * innerOver(row, m[i], from, i));
    }
    return Math.sqrt(Math.max(0, total));
  });
}

export interface Inverse {
  readonly matrix: Matrix;
  /** The condition number at the best scaling of rows and columns, to within a small factor. */
  readonly condition: number;
}

/** By three power iterations, the spectral radius of |inverse| |a|, which no scaling of a's rows or columns changes (Bauer 1963). */
function bestCondition(a: Matrix, inverse: Matrix, guess: readonly number[]): number {
  let x = guess;
  let growth = 1;
  for (let round = 0; round < 3; round++) {
    const half = a.map((row) => absoluteInner(row, x));
    const next = inverse.map((row) => absoluteInner(row, half));
    growth = largest(next.map((value, k) => value / guess[k]));
    x = next.map((value) => value / growth);
  }
  return growth;
}

/** The inverse, or undefined if the matrix is singular to working precision or not finite. */
export function invert(a: Matrix, mostCondition = SINGULAR): Inverse | undefined {
  if (!a.every(allFinite)) return undefined;
  const order = sparseFirst(a);
  if (!order) return invertInOrder(a, mostCondition);
  const inverse = invertInOrder(submatrix(a, order, order), mostCondition);
  const back = range(a.length).sort((j, k) => order[j] - order[k]);
  return inverse && { ...inverse, matrix: submatrix(inverse.matrix, back, back) };
}

function invertInOrder(a: Matrix, mostCondition: number): Inverse | undefined {
  const n = a.length;
  const work = roomFor(n * n);
  const { rows, columns } = equilibrate(a, work);
  if (!eliminate(work, n)) return undefined;
  const matrix = zeros(n, n);
  for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) matrix[i][j] = columns[i] * work[i * n + j] * rows[j];
  const condition = bestCondition(a, matrix, columns);
  return condition < mostCondition ? { matrix, condition } : undefined;
}

/** How far, from 0 to 1, each column of a singular matrix takes part in the directions that the matrix sends to zero. */
export function nullShares(a: Matrix): Float64Array {
  const n = a.length;
  const scaled = new Float64Array(n * n);
  equilibrate(a, scaled);
  const svd = new SingularValueDecomposition(MlMatrix.from1DArray(n, n, scaled), {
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

/** Beside an entry of 1, one this small moves no eigenvalue, and its square underflows into a NaN within ml-matrix. */
const UNDERFLOWING = 1e-100;

/** The eigenvalues and eigenvectors of the symmetric part of a finite matrix. */
export function spectrum(a: Matrix): Spectrum {
  if (!a.every(allFinite)) throw new RangeError("The spectrum of a matrix that is not finite was asked for.");
  const n = a.length;
  const size = largest(a.map(largest)) || 1;
  const symmetric = tabulate(n, n, (i, j) => {
    const entry = (a[i][j] / size + a[j][i] / size) / 2;
    return Math.abs(entry) < UNDERFLOWING ? 0 : entry;
  });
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
  // A row of the factor has the leading zeros of a's. Sums begin at a multiple of 4, so that passing over those changes no bit.
  const starts = new Int32Array(n);
  for (let i = 0; i < n; i++) {
    const row = lower[i];
    let first = 0;
    while (first < i && a[i][first] === 0 && a[first][i] === 0) first++;
    starts[i] = first - (first % 4);
    for (let j = first; j <= i; j++) {
      const other = lower[j];
      const rest = (sign * (a[i][j] + a[j][i])) / 2 - innerOver(row, other, Math.max(starts[i], starts[j]), j);
      if (j < i) row[j] = other[j] > 0 ? rest / other[j] : 0;
      else row[i] = rest > 0 && rest > floor * sign * a[i][i] ? Math.sqrt(rest) : 0;
    }
  }
  return lower;
}

/** Whether a is symmetric to half the digits of this precision, in any units. */
export function isSymmetric(a: Matrix, epsilon: number): boolean {
  const size = (i: number, j: number): number =>
    Math.sqrt(Math.abs(a[i][i])) * Math.sqrt(Math.abs(a[j][j])) + Math.abs(a[i][j]);
  return a.every((row, i) => range(i).every((j) => Math.abs(row[j] - a[j][i]) <= Math.sqrt(epsilon) * size(i, j)));
}

/** Whether `sign * a` is positive definite. */
export function isDefinite(a: Matrix, sign: number): boolean {
  const order = sparseFirst(a);
  return cholesky(order ? submatrix(a, order, order) : a, sign).every((row, i) => row[i] > 0);
}

/** The inverse of a factor from `cholesky`, with zeros for the columns that it left out. */
export function invertLower(lower: Matrix): Matrix {
  const n = lower.length;
  const inverse = zeros(n, n);
  for (let i = 0; i < n; i++) {
    if (lower[i][i] === 0) continue;
    const target = inverse[i];
    target[i] = 1 / lower[i][i];
    for (let k = 0; k < i; k++) {
      const factor = -lower[i][k] / lower[i][i];
      const source = inverse[k];
      if (factor !== 0) for (let j = 0; j <= k; j++) target[j] += factor * source[j];
    }
  }
  return inverse;
}
