// Vectors and matrices that are sums over rows, kept as a few weighted Gram matrices.
import { memo } from "../base/arrays.ts";
import { type Matrix, zeros } from "../base/matrix.ts";
import { mul, splitSign } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import { keyOf, type Scalar, type Vector, vectorOf } from "../tensor/node.ts";
import { compile, type Plan, type Reduction } from "./plan.ts";

/** `weight * outer(left, right)`, added into the given rows and columns of a matrix. A position of -1 is left out. */
export interface Product {
  readonly weight: Scalar;
  readonly left?: Vector;
  readonly right?: Vector;
  readonly rows: readonly number[];
  readonly columns: readonly number[];
}

export interface Moments {
  readonly sums: Float64Array;
  /** The root of the sum of squares, which is each sum's scale in its own units. */
  readonly spread: Float64Array;
}

/** Picks one quantity out of the answer to a pass. */
export type Reader<T> = (answer: Float64Array) => T;

const ONE = vectorOf([1]);

/** Collects what one pass is to compute. Sums that are equal up to sign or transposition are computed once. */
export class Sums {
  readonly #reductions = new Map<string, Reduction>();
  #size = 0;

  #offsetOf(weight: Scalar, left: Vector, right: Vector | undefined): number {
    return memo(this.#reductions, `${keyOf(weight)} ${left.id} ${right?.id}`, () => {
      const offset = this.#size;
      this.#size += left.entries.length * (right?.entries.length ?? 2);
      return { weight, left, right, offset };
    }).offset;
  }

  /** The sum over rows of `weight` times a vector of the given length, which is a sum of terms. */
  vector(terms: readonly Term[], weight: Scalar, length: number): Reader<Moments> {
    const parts = terms.map(({ scale, vector = ONE, at }) => {
      const [sign, rest] = splitSign(mul(weight, scale));
      return { sign, at, offset: this.#offsetOf(rest, vector, undefined) };
    });
    return (answer) => {
      const sums = new Float64Array(length);
      const squares = new Float64Array(length);
      for (const { sign, at, offset } of parts) {
        for (let k = 0; k < at.length; k++) {
          if (at[k] < 0) continue;
          sums[at[k]] += sign * answer[offset + k];
          squares[at[k]] += answer[offset + at.length + k];
        }
      }
      return { sums, spread: squares.map(Math.sqrt) };
    };
  }

  /** The sum over rows of a square matrix of the given size, which is a sum of products. */
  matrix(products: readonly Product[], size: number): Reader<Matrix> {
    const parts = products.map(({ weight, left = ONE, right = ONE, rows, columns }) => {
      const [sign, rest] = splitSign(weight);
      // Against a single entry, a product is the plain sum of the other side.
      const [u, v] = right === ONE || (left !== ONE && left.id <= right.id) ? [left, right] : [right, left];
      const offset = this.#offsetOf(rest, u, v === ONE ? undefined : v);
      const [down, across] = u === left ? [columns.length, 1] : [1, rows.length];
      return { sign, rows, columns, offset, down, across, symmetric: u === v };
    });
    return (answer) => {
      const matrix = zeros(size, size);
      for (const { sign, rows, columns, offset, down, across, symmetric } of parts) {
        for (let j = 0; j < rows.length; j++) {
          const row = matrix[rows[j]];
          if (!row) continue;
          for (let k = 0; k < columns.length; k++) {
            const at = symmetric && k < j ? k * down + j : j * down + k * across;
            if (columns[k] >= 0) row[columns[k]] += sign * answer[offset + at];
          }
        }
      }
      return matrix;
    };
  }

  compile(): Plan {
    return compile([...this.#reductions.values()], this.#size);
  }
}
