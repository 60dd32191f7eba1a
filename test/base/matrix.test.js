// Large matrices that are mostly zeros, as the bread of a model with a factor is, are eliminated in an order of their own.
import { expect, test } from "vitest";
import { cholesky, identity, invert, isDefinite, multiply, tabulate, transpose } from "../../src/base/matrix.ts";
import { expectClose, random, rowsOf } from "../support/index.js";

const SIZE = 130;
const flat = (matrix) => matrix.flatMap((row) => [...row]);

/** The cross-products of a design in which three columns are dense, and the others mark the levels of a factor. */
function crossProducts(seed) {
  const draw = random(seed);
  const dense = [0, 1, 70];
  const design = rowsOf(4 * SIZE, (i) =>
    Float64Array.from({ length: SIZE }, (_, k) => (dense.includes(k) ? draw.normal() : +(k === i % SIZE))),
  );
  return multiply(transpose(design), design);
}

test("the inverse is that of the matrix as it was given, symmetric or not", () => {
  const symmetric = crossProducts(1);
  const draw = random(2);
  const skewed = tabulate(SIZE, SIZE, (i, j) => symmetric[i][j] * (1 + draw.uniform()));
  for (const a of [symmetric, skewed]) expectClose(flat(multiply(invert(a).matrix, a)), flat(identity(SIZE)), 1e-11, 1);
});

test("a factor multiplies back to the matrix", () => {
  const reversed = crossProducts(3)
    .map((row) => row.toReversed())
    .toReversed();
  const lower = cholesky(reversed);
  expectClose(flat(multiply(lower, transpose(lower))), flat(reversed), 1e-11, 1);
});

test("a level with no rows makes it singular, and one with too little curvature indefinite", () => {
  const a = crossProducts(4);
  expect(isDefinite(a, 1)).toBe(true);
  a[50][50] = 1e-4;
  expect(isDefinite(a, 1)).toBe(false);
  expect(invert(tabulate(SIZE, SIZE, (i, j) => (i === 50 || j === 50 ? 0 : a[i][j])))).toBeUndefined();
});
