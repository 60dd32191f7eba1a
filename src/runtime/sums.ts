// Vectors and matrices that are sums over rows, such as the summed scores, the bread and the meat. Each is broken into
// a few weighted sums and Gram matrices, which one pass computes, and is put together again from that pass's answer.

import { memo } from "../base/arrays.ts";
import { type Matrix, zeros } from "../base/matrix.ts";
import { mul, scaled, splitSign } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import { isCall, keyOf, type Scalar, type Vector, vectorOf } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { type Dummies, isDummies, type Part, partsOf } from "./levels.ts";
import { compile, type Plan, type Reduction } from "./plan.ts";
import { isAlwaysZero } from "./zeros.ts";

/**
 * `weight * outer(left, right)`, added into the given rows and columns of a matrix. A side that is absent is the
 * single entry 1. An entry whose row or column is -1 is left out.
 */
export interface Product {
  readonly weight: Scalar;
  readonly left?: Vector;
  readonly right?: Vector;
  readonly rows: readonly number[];
  readonly columns: readonly number[];
}

export interface Moments {
  readonly sums: Float64Array;
  /** For each sum, the root of the sum of its terms' squares. This is its scale, in its own units. */
  readonly spread: Float64Array;
}

/** Picks one quantity out of the answer to a pass. */
export type Reader<T> = (answer: Float64Array) => T;

const ONE = vectorOf([1]);

type Side = Vector | Dummies;

function sizeOf(side: Side): number {
  return isDummies(side) ? side.codes.length : side.entries.length;
}

/**
 * Whether a goes on the left of outer(a, b). With one fixed order, a product and its transpose are computed once.
 * Dummies come first, as the kernels need, and a lone 1 comes last. Otherwise the ids decide.
 */
function comesFirst(a: Side, b: Side): boolean {
  if (a === ONE || b === ONE) return b === ONE;
  return isDummies(a) === isDummies(b) ? a.id <= b.id : isDummies(a);
}

/** |x|. A dummy is left as it is, even in a product, so that `partsOf` still finds it. */
function abs(x: Scalar): Scalar {
  if (isCall(x, "mul") && x.args.some((arg) => isCall(arg, "eq"))) return mul(abs(x.args[0]), abs(x.args[1]));
  return isCall(x, "eq") ? x : call("abs", x);
}

export function absoluteVector({ entries }: Vector): Vector {
  return vectorOf(entries.map(abs));
}

/** The product with another weight, and with the absolute values of its vectors. */
export function absoluteOf(product: Product, weight: Scalar): Product {
  const left = product.left && absoluteVector(product.left);
  const right = product.right && absoluteVector(product.right);
  return { ...product, weight, left, right };
}

/**
 * Collects what one pass is to compute. Sums that are equal up to sign or transposition are computed once.
 *
 * @example
 * const sums = new Sums();
 * const readBread = sums.matrix(products, p);
 * const bread = readBread(yield { plan: sums.compile(), theta });
 */
export class Sums {
  readonly #reductions = new Map<string, Reduction>();
  #size = 0;

  /** Asks for a reduction, unless it has been asked for already, and returns where in the answer it starts. */
  #offsetOf(weight: Scalar, left: Side, right: Side | undefined): number {
    const reduction = memo(this.#reductions, `${keyOf(weight)} ${left.id} ${right?.id}`, () => {
      const offset = this.#size;
      // With no right side, each entry has two sums: that of its values, and that of their squares.
      this.#size += sizeOf(left) * (right ? sizeOf(right) : 2);
      return { weight, left, right, offset };
    });
    return reduction.offset;
  }

  /** Asks for the sum over rows of `weight` times a vector of the given length, which is itself a sum of terms. */
  vector(terms: readonly Term[], weight: Scalar, length: number): Reader<Moments> {
    const parts = terms.flatMap(({ scale, vector = ONE, at }) =>
      partsOf(vector).map(({ positions, factor, entries }) => {
        const [sign, unsigned] = splitSign(scaled(scaled(weight, scale), factor));
        return { sign, at: positions.map((k) => at[k]), offset: this.#offsetOf(unsigned, entries, undefined) };
      }),
    );
    return (answer) => {
      const sums = new Float64Array(length);
      const spread = new Float64Array(length);
      for (const { sign, at, offset } of parts) {
        const offsetOfSquares = offset + at.length;
        for (let k = 0; k < at.length; k++) {
          if (at[k] < 0) continue;
          sums[at[k]] += sign * answer[offset + k];
          spread[at[k]] += answer[offsetOfSquares + k];
        }
      }
      for (let k = 0; k < length; k++) spread[k] = Math.sqrt(spread[k]);
      return { sums, spread };
    };
  }

  /**
   * Asks for the piece of a product that one part of each side makes. Returns a function that adds it into a matrix.
   */
  #piece(product: Product, left: Part, right: Part): (matrix: Matrix, answer: Float64Array) => void {
    const rows = left.positions.map((k) => product.rows[k]);
    const columns = right.positions.map((k) => product.columns[k]);
    const [sign, weight] = splitSign(scaled(product.weight, mul(left.factor, right.factor)));
    // The pass computes outer(u, v), which is this piece or its transpose.
    const isTransposed = !comesFirst(left.entries, right.entries);
    const u = isTransposed ? right.entries : left.entries;
    const v = isTransposed ? left.entries : right.entries;

    // No row has two levels, so dummies times themselves make a diagonal matrix of their plain sums.
    if (isDummies(u) && u.id === v.id) {
      const offset = this.#offsetOf(weight, u, undefined);
      return (matrix, answer) => {
        for (let j = 0; j < rows.length; j++) {
          if (rows[j] >= 0 && columns[j] >= 0) matrix[rows[j]][columns[j]] += sign * answer[offset + j];
        }
      };
    }

    // Against a lone 1, a product is the plain sum of the other side.
    const offset = this.#offsetOf(weight, u, v === ONE ? undefined : v);
    const rowStride = isTransposed ? 1 : columns.length;
    const columnStride = isTransposed ? rows.length : 1;
    // Of a symmetric piece, only the upper triangle is computed.
    const isSymmetric = u === v;
    return (matrix, answer) => {
      for (let j = 0; j < rows.length; j++) {
        if (rows[j] < 0) continue;
        const row = matrix[rows[j]];
        for (let k = 0; k < columns.length; k++) {
          const at = isSymmetric && k < j ? k * rowStride + j : j * rowStride + k * columnStride;
          if (columns[k] >= 0) row[columns[k]] += sign * answer[offset + at];
        }
      }
    };
  }

  /** Asks for the sum over rows of a `size` x `width` matrix, which is itself a sum of products. */
  matrix(products: readonly Product[], size: number, width = size): Reader<Matrix> {
    const pieces = products
      .filter(({ weight }) => !isAlwaysZero(weight))
      .flatMap((product) =>
        partsOf(product.left ?? ONE).flatMap((left) =>
          partsOf(product.right ?? ONE).map((right) => this.#piece(product, left, right)),
        ),
      );
    return (answer) => {
      const matrix = zeros(size, width);
      for (const addPiece of pieces) addPiece(matrix, answer);
      return matrix;
    };
  }

  /** The plan for all that has been asked for. `change` may put each weight in another form that has the same value. */
  compile(change: (weight: Scalar) => Scalar = (weight) => weight): Plan {
    const reductions = [...this.#reductions.values()];
    return compile(
      reductions.map((reduction) => ({ ...reduction, weight: change(reduction.weight) })),
      this.#size,
    );
  }
}
