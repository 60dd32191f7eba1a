// Arrays as sums of terms. A term is a scalar times an outer product of vectors and matrices, as in -p * outer(X, X).
import { memo } from "../base/arrays.ts";
import { add } from "../tensor/arithmetic.ts";
import { lineKey } from "../tensor/names.ts";
import { keyOf, type Op, type Scalar, usesParameters } from "../tensor/node.ts";

/** A vector by its element (elements.ts). */
export interface VectorFactor {
  readonly kind: "vector";
  readonly element: Scalar;
  readonly size: number;
}

export type Matrix = { readonly rows: number; readonly columns: number } & (
  | { readonly kind: "diag"; readonly of: VectorFactor }
  | { readonly kind: "chain"; readonly matrices: readonly Matrix[] }
  | { readonly kind: "transpose"; readonly of: Matrix }
  /** The derivative of a vector that is linear in a vector of parameters: a matrix of numbers. */
  | { readonly kind: "jacobian"; readonly of: VectorFactor; readonly parameters: VectorFactor }
  /** A sum of terms within a primitive that is linear in them, such as `groupsum` or `mean`, with its other arguments. */
  | { readonly kind: "within"; readonly op: Op; readonly terms: readonly Term[]; readonly others: readonly Scalar[] }
);

export type Factor =
  | VectorFactor
  | Matrix
  | { readonly kind: "kronecker"; readonly left: readonly Factor[]; readonly right: readonly Term[] };

export interface Term {
  readonly scale: Scalar;
  readonly factors: readonly Factor[];
}

export function vectorFactor(element: Scalar, size: number): VectorFactor {
  return { kind: "vector", element, size };
}

/** Whether the factor is a vector with no parameter in it. */
export function isData(factor: Factor): boolean {
  return factor.kind === "vector" && !usesParameters(factor.element);
}

export function diagonal(of: VectorFactor): Matrix {
  return { kind: "diag", of, rows: of.size, columns: of.size };
}

export function transposed(matrix: Matrix): Matrix {
  if (matrix.kind === "diag") return matrix;
  if (matrix.kind === "transpose") return matrix.of;
  return { kind: "transpose", of: matrix, rows: matrix.columns, columns: matrix.rows };
}

/** The matrix product. */
export function chained(a: Matrix, b: Matrix): Matrix {
  const matrices = [a, b].flatMap((matrix) => (matrix.kind === "chain" ? matrix.matrices : matrix));
  return { kind: "chain", matrices, rows: a.rows, columns: b.columns };
}

function keyOfTerms(terms: readonly Term[]): string {
  return terms.map(({ scale, factors }) => `${keyOf(scale)} ${keyOfFactors(factors)}`).join(" + ");
}

/** The scalars and elements that a factor is made of. */
export function scalarsIn(factor: Factor): Scalar[] {
  const inTerms = (terms: readonly Term[]): Scalar[] =>
    terms.flatMap(({ scale, factors }) => [scale, ...factors.flatMap(scalarsIn)]);
  switch (factor.kind) {
    case "vector":
      return [factor.element];
    case "diag":
    case "transpose":
      return scalarsIn(factor.of);
    case "chain":
      return factor.matrices.flatMap(scalarsIn);
    case "jacobian":
      return [];
    case "within":
      return [...inTerms(factor.terms), ...factor.others];
    case "kronecker":
      return [...factor.left.flatMap(scalarsIn), ...inTerms(factor.right)];
  }
}

/** Text that only equal factors share. */
export function keyOfFactor(factor: Factor): string {
  switch (factor.kind) {
    case "vector":
      return lineKey([factor.element, factor.size]);
    case "diag":
    case "transpose":
      return `${factor.kind}(${keyOfFactor(factor.of)})`;
    case "chain":
      return `chain(${keyOfFactors(factor.matrices)})`;
    case "jacobian":
      return `jacobian(${keyOfFactors([factor.of, factor.parameters])})`;
    case "within":
      return `${factor.op}(${keyOfTerms(factor.terms)}; ${lineKey(factor.others)})`;
    case "kronecker":
      return `kronecker(${keyOfFactors(factor.left)}; ${keyOfTerms(factor.right)})`;
  }
}

export function keyOfFactors(factors: readonly Factor[]): string {
  return factors.map(keyOfFactor).join(";");
}

/** Adds up the terms that have equal factors. */
export function collectTerms(terms: readonly Term[]): Term[] {
  const totals = new Map<string, { scale: Scalar; factors: readonly Factor[] }>();
  for (const { scale, factors } of terms) {
    const total = memo(totals, keyOfFactors(factors), () => ({ scale: 0, factors }));
    total.scale = add(total.scale, scale);
  }
  return [...totals.values()].filter(({ scale }) => scale !== 0);
}
