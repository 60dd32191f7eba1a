// Vectors and matrices that are sums over rows, kept as a few weighted Gram matrices.

import { memo } from "../base/arrays.ts";
import { type Matrix, zeros } from "../base/matrix.ts";
import { mul, scaled, splitSign } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import { isCall, keyOf, type Scalar, type Vector, vectorOf } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { type Dummies, type Part, partsOf } from "./levels.ts";
import { compile, type Plan, type Reduction } from "./plan.ts";
import { isAlwaysZero } from "./zeros.ts";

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

function sizeOf(side: Vector | Dummies): number {
  return "codes" in side ? side.codes.length : side.entries.length;
}

/** The order in which two sides are multiplied: dummies first, a lone 1 last, and otherwise by age. */
function comesFirst(a: Vector | Dummies, b: Vector | Dummies): boolean {
  if (a === ONE || b === ONE) return b === ONE;
  return "codes" in a === "codes" in b ? a.id <= b.id : "codes" in a;
}

/** Dummies are left as they are, so that they stay sparse. */
function size(x: Scalar): Scalar {
  if (isCall(x, "mul") && x.args.some((arg) => isCall(arg, "eq"))) return mul(size(x.args[0]), size(x.args[1]));
  return isCall(x, "eq") ? x : call("abs", x);
}

export function absoluteVector({ entries }: Vector): Vector {
  return vectorOf(entries.map(size));
}

/** The product with another weight, and with the absolute values of its vectors. */
export function absoluteOf(product: Product, weight: Scalar): Product {
  const [left, right] = [product.left, product.right].map((vector) => vector && absoluteVector(vector));
  return { ...product, weight, left, right };
}

/** Collects what one pass is to compute. Sums that are equal up to sign or transposition are computed once. */
export class Sums {
  readonly #reductions = new Map<string, Reduction>();
  #size = 0;

  #offsetOf(weight: Scalar, left: Vector | Dummies, right: Vector | Dummies | undefined): number {
    return memo(this.#reductions, `${keyOf(weight)} ${left.id} ${right?.id}`, () => {
      const offset = this.#size;
      this.#size += sizeOf(left) * (right ? sizeOf(right) : 2);
      return { weight, left, right, offset };
    }).offset;
  }

  /** The sum over rows of `weight` times a vector of the given length, which is a sum of terms. */
  vector(terms: readonly Term[], weight: Scalar, length: number): Reader<Moments> {
    const parts = terms.flatMap(({ scale, vector = ONE, at }) =>
      partsOf(vector).map(({ positions, factor, entries }) => {
        const [sign, rest] = splitSign(scaled(mul(weight, scale), factor));
        return { sign, at: positions.map((k) => at[k]), offset: this.#offsetOf(rest, entries, undefined) };
      }),
    );
    return (answer) => {
      const sums = new Float64Array(length);
      const spread = new Float64Array(length);
      for (const { sign, at, offset } of parts) {
        for (let k = 0; k < at.length; k++) {
          if (at[k] < 0) continue;
          sums[at[k]] += sign * answer[offset + k];
          spread[at[k]] += answer[offset + at.length + k];
        }
      }
      for (let k = 0; k < length; k++) spread[k] = Math.sqrt(spread[k]);
      return { sums, spread };
    };
  }

  /** Returns a function that adds one part of a product into a matrix. */
  #block(product: Product, left: Part, right: Part): (matrix: Matrix, answer: Float64Array) => void {
    const rows = left.positions.map((k) => product.rows[k]);
    const columns = right.positions.map((k) => product.columns[k]);
    const [sign, weight] = splitSign(scaled(product.weight, mul(left.factor, right.factor)));
    const upright = comesFirst(left.entries, right.entries);
    const [u, v] = upright ? [left.entries, right.entries] : [right.entries, left.entries];
    const diagonal = "codes" in u && u.id === v.id;
    // Against a single entry, a product is the plain sum of the other side.
    const offset = this.#offsetOf(weight, u, v === ONE || diagonal ? undefined : v);
    const [down, across] = upright ? [columns.length, 1] : [1, rows.length];
    return (matrix, answer) => {
      for (let j = 0; j < rows.length; j++) {
        if (rows[j] < 0) continue;
        const row = matrix[rows[j]];
        for (let k = diagonal ? j : 0; k < (diagonal ? j + 1 : columns.length); k++) {
          const at = diagonal ? j : u === v && k < j ? k * down + j : j * down + k * across;
          if (columns[k] >= 0) row[columns[k]] += sign * answer[offset + at];
        }
      }
    };
  }

  /** The sum over rows of a matrix of the given size, which is a sum of products. */
  matrix(products: readonly Product[], size: number, width = size): Reader<Matrix> {
    const blocks = products
      .filter(({ weight }) => !isAlwaysZero(weight))
      .flatMap((product) =>
        partsOf(product.left ?? ONE).flatMap((left) =>
          partsOf(product.right ?? ONE).map((right) => this.#block(product, left, right)),
        ),
      );
    return (answer) => {
      const matrix = zeros(size, width);
      for (const add of blocks) add(matrix, answer);
      return matrix;
    };
  }

  /** `change` may put each weight in another form that has the same value. */
  compile(change: (weight: Scalar) => Scalar = (weight) => weight): Plan {
    return compile(
      [...this.#reductions.values()].map((reduction) => ({ ...reduction, weight: change(reduction.weight) })),
      this.#size,
    );
  }
}
