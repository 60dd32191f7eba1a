import { expect, test } from "vitest";
import { cheapestAssignment } from "../../src/base/assignment.ts";
import { chiSquareTest } from "../../src/index.ts";
import { expectClose, random, reference, rowsOf } from "../support/index.js";

test("the chi-squared tail is R's from 1 to ten million degrees of freedom", () => {
  const cases = reference("inference").chiSquare;
  expectClose(
    cases.map(([x, df]) => chiSquareTest(x, df).pValue),
    cases.map(([, , p]) => p),
    1e-9,
  );
  expect([0, Number.POSITIVE_INFINITY].map((x) => chiSquareTest(x, 3).pValue)).toEqual([1, 0]);
});

test("the cheapest assignment is the cheapest of all permutations", () => {
  const draw = random(1);
  const permutations = (items) =>
    items.length === 0
      ? [[]]
      : items.flatMap((item, k) => permutations(items.toSpliced(k, 1)).map((rest) => [item, ...rest]));
  for (let k = 0; k < 60; k++) {
    const n = 1 + (k % 6);
    const costs = rowsOf(n, () => Float64Array.from(rowsOf(n, () => Math.round(5 * draw.normal()))));
    const total = (rows) => rows.reduce((sum, row, column) => sum + costs[row][column], 0);
    const found = cheapestAssignment(costs);
    expect([found.toSorted(), total(found)]).toEqual([
      rowsOf(n, (i) => i),
      Math.min(...permutations(rowsOf(n, (i) => i)).map(total)),
    ]);
  }
});
