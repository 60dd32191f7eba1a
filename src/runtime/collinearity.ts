// Which columns of a design are linear combinations of earlier ones, or nearly so.

import { allFinite, range } from "../base/arrays.ts";
import { addScaled, cholesky, identity, invertLower, type Matrix } from "../base/matrix.ts";
import type { Collinearity } from "../data/frame.ts";
import { mul, sub, sum } from "../tensor/arithmetic.ts";
import type { Vector } from "../tensor/node.ts";
import { type Scalar, vectorOf } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import type { Plan } from "./plan.ts";
import type { Reader } from "./sums.ts";
import { Sums } from "./sums.ts";
import { onSample, type Work } from "./work.ts";

/** A Gram matrix holds a squared residual to eleven digits if it is at least this share of the squared column. */
const TRUSTED = 1e-5;
/** A residual below this share of the column's spread is an alias. It is R's tolerance. */
const OF_SPREAD = 1e-7;
/** So is one below this share of the column's size, which is all that rounding leaves of a large constant. */
const OF_SIZE = 1e-13;
const MOST_ROUNDS = 12;
/** The size of a sample in which independent columns will clearly be so, and the least saving that makes one worth trying. */
const SAMPLE_ROWS = 2000;
const SAMPLE_ROWS_PER_COLUMN = 20;
const LEAST_STRIDE = 4;

/** 1 in the rows where x is finite, else 0. */
export function isFiniteIn(x: Scalar): Scalar {
  return call("and", call("not", call("missing", x)), call("lt", call("abs", x), Number.POSITIVE_INFINITY));
}

const planned = new WeakMap<Vector, { plan: Plan; read: Reader<Matrix> }>();

function* gramOf(columns: readonly Scalar[], weight: Scalar): Work<Matrix> {
  const vector = vectorOf(columns);
  const all = range(columns.length);
  let known = weight === 1 ? planned.get(vector) : undefined;
  if (!known) {
    const sums = new Sums();
    known = {
      read: sums.matrix([{ weight, left: vector, right: vector, rows: all, columns: all }], all.length),
      plan: sums.compile(),
    };
    if (weight === 1) planned.set(vector, known);
  }
  return known.read(yield { plan: known.plan, theta: new Float64Array(0) });
}

/** The coefficients of column j's least-squares fit on the earlier columns that the factor kept. */
export function regressionOnEarlier(j: number, lower: Matrix, inverse: Matrix): Float64Array {
  const coefficients = new Float64Array(j);
  for (let i = 0; i < j; i++) if (lower[j][i] !== 0) addScaled(coefficients, lower[j][i], inverse[i]);
  return coefficients;
}

/**
 * Whether each column's residual is the small difference of much larger terms. Columns that are each only fairly close
 * to the earlier ones can come to that together, though no single pivot is small.
 */
export function cancelling(gram: Matrix, inverse: Matrix): boolean[] {
  return inverse.map((row) => TRUSTED * row.reduce((total, value, k) => total + value * value * gram[k][k], 0) > 4);
}

/**
 * A Gram matrix alone cannot tell an alias from a column that is merely close to the others, such as the square of a
 * calendar year. So a doubtful column is replaced by its residual, computed row by row, and looked at again.
 */
export function* findCollinearity(entries: readonly Scalar[], rows: number): Work<Collinearity> {
  const p = entries.length;
  let weight: Scalar = 1;
  // Columns that are clearly independent in some of the rows are so in all.
  const stride = Math.floor(rows / (SAMPLE_ROWS + SAMPLE_ROWS_PER_COLUMN * p));
  if (stride >= LEAST_STRIDE) {
    const part = yield* onSample(gramOf(entries, weight), stride);
    const lower = cholesky(part, 1, TRUSTED);
    if (lower.every((row, j) => row[j] > 0) && !cancelling(part, invertLower(lower)).includes(true))
      return { aliased: entries.map(() => false) };
  }
  let gram = yield* gramOf(entries, weight);
  if (!gram.every(allFinite)) {
    // Rows that are not finite are dropped or refused later, and must not decide this.
    weight = isFiniteIn(sum(entries.map((x) => call("abs", x))));
    gram = yield* gramOf(entries, weight);
  }
  const aliased = entries.map(() => false);
  if (!gram.every(allFinite) || gram.every((row, j) => row[j] === 0 && weight !== 1)) return { aliased };

  const sizes = gram.map((row, j) => Math.sqrt(row[j]));
  const spreads = [...sizes];
  let columns = [...entries];
  let mixing: Matrix | undefined;
  const isNegligible = (j: number, size: number): boolean =>
    size <= Math.max(OF_SPREAD * spreads[j], OF_SIZE * sizes[j]);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    for (const j of range(p)) {
      aliased[j] ||= isNegligible(j, Math.sqrt(gram[j][j]));
      if (aliased[j]) gram[j][j] = 0;
    }
    const lower = cholesky(gram, 1, TRUSTED);
    const inverse = invertLower(lower);
    const doubtful = cancelling(gram, inverse).map(
      (lossy, j) => !aliased[j] && (lossy || isNegligible(j, lower[j][j])),
    );
    if (!doubtful.includes(true)) break;
    const centring = round === 0 && typeof entries[0] === "number" && !aliased[0];
    const fits = range(p).map((j) =>
      !doubtful[j] ? [] : centring ? [gram[0][j] / gram[0][0]] : [...regressionOnEarlier(j, lower, inverse)],
    );
    columns = columns.map((x, j, all) =>
      aliased[j] ? 0 : sub(x, sum(fits[j].map((coefficient, k) => mul(coefficient, all[k])))),
    );
    mixing ??= identity(p);
    for (let j = p - 1; j >= 0; j--)
      for (const [k, coefficient] of fits[j].entries()) addScaled(mixing[j], -coefficient, mixing[k]);
    gram = yield* gramOf(columns, weight);
    for (let j = 1; centring && j < p; j++)
      spreads[j] = Math.sqrt(Math.max(0, gram[j][j] - gram[0][j] ** 2 / gram[0][0]));
  }
  // An alias keeps its own column, so that it stays one.
  const rowsOfMixing = mixing?.map((row, j) => (aliased[j] ? row.map((_, k) => +(k === j)) : row));
  const combinations = mixing ?? (aliased.includes(true) ? identity(p) : []);
  return {
    aliased,
    relations: combinations.map((row, j) => (aliased[j] ? row : undefined)),
    mixing: rowsOfMixing?.some((row, j) => row.some((value, k) => k < j && value !== 0)) ? rowsOfMixing : undefined,
  };
}
