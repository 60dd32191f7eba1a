import { describe, expect, test } from "vitest";
import { DoubleDoubles, invertPrecisely } from "../../src/base/double-double.ts";
import { verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { fitText, random, rowsOf } from "../support/index.js";

const draw = random(8);
const data = rowsOf(300, () => {
  const [x, year] = [draw.normal(), 1995 + Math.floor(12 * draw.uniform())];
  const eta = 0.5 * x + 0.1 * (year - 2000);
  return { x, year, y: eta + draw.normal(), event: draw.logistic(eta), id: Math.floor(60 * draw.uniform()) };
});
const results = (head, claims, rows = data) =>
  verify(parseModel(head + claims.map((claim) => `\nclaim ${claim}`).join("")), rows).claims;
const verdicts = (...args) => results(...args).map(({ verdict, hint }) => (hint ? `${verdict}:${hint}` : verdict));

describe.each(["x * year", "x + year + I(year^2)", "x * (year + I(year^2))"])(
  "on the uncentred design %s",
  (formula) => {
    test.each([
      ["y - dot(X, b)", "1"],
      ["event - p", "p * (1 - p)"],
    ])("rounding excuses no slip in the sandwich of %s", (residual, weight) => {
      const head = `X = design(${formula})\nparam b[X]\np = 1 / (1 + exp(-dot(X, b)))\nequation U = (${residual}) * X
Q = inv(mean(${weight} * outer(X, X)))\nV = dot(Q, dot(mean(outer(U, U)), Q)) / count()`;
      const want = {
        "variance(b) = V": "at-root",
        "variance(b) = -V": "wrong:sign",
        "variance(b) = 2 * V": "wrong:factor",
        "variance(b) = V * count() / (count() - 1)": "wrong:factor",
        "variance(b) = Q / count()": "wrong",
        "influence(b) = dot(Q, U)": "exact",
        "influence(b) = 1.001 * dot(Q, U)": "wrong:factor",
        [`dot(Q, mean(${weight} * outer(X, X))) = diag(1 + 0 * X)`]: "exact",
      };
      expect(verdicts(head, Object.keys(want))).toEqual(Object.values(want));
    });
  },
);

test.each([0, 1, 2, 2.3, 2.6, 3, 3.5, 4, 5])("no false variance passes with a column 10^%d spreads from 0", (power) => {
  const rows = data.map((row) => ({ ...row, t: row.x + 10 ** power }));
  const want = {
    "variance(b[t]) = 4 * variance(b[t])": /wrong/,
    "variance(b[t]) = 0": /wrong/,
    "variance(b) = -variance(b)": /wrong/,
    "influence(b) = 0": /wrong/,
    "0 = variance(c) + (10^POWER)^2 * variance(b[t]) + 2 * 10^POWER * covariance(c, b[t])": /wrong|undecided/,
    "variance(level) = variance(c) + (10^POWER)^2 * variance(b[t])": /wrong/,
    "variance(level) = 1.5 * (variance(c) + (10^POWER)^2 * variance(b[t]) + 2 * 10^POWER * covariance(c, b[t]))":
      /wrong|undecided/,
    "variance(b) = mean(outer(influence(b), influence(b))) / count()": /at-root/,
    "variance(b[t]) ~ mean((y - dot(X, b))^2) * inv(mean(outer(X, X)))[t, t] / count() * 3": /wrong/,
  };
  const head = `X = design(t)\nparam b[X]\nequation (y - dot(X, b)) * X\nc = b["(Intercept)"]\nlevel = c + 10^${power} * b[t]`;
  const claims = Object.keys(want).map((claim) => claim.replaceAll("POWER", power));
  expect(verdicts(head, claims, rows)).toEqual(Object.values(want).map((pattern) => expect.stringMatching(pattern)));
});

test("a true 0 passes", () => {
  const head = "param m1, m0\nequation U = event * (y - m1)\nequation (1 - event) * (y - m0)";
  const claims = ["covariance(m1, m0) = 0", "mean(U) = 0", "variance(m1 - m0) - variance(m1) - variance(m0) = 0"];
  expect(verdicts(head, claims)).toEqual(Array(3).fill("at-root"));
});

test("cancellation neither refutes a right claim nor hides a slip", () => {
  const rows = data.map((row) => ({ ...row, y: row.y + 1e8 }));
  const head = "param mu, s2\nequation y - mu\nequation spread = (y - mu)^2 - s2";
  const expanded = "y^2 - 2 * y * mu + mu^2";
  expect(verdicts(head, [`spread = ${expanded} - s2`, `spread = ${expanded} - 1.01 * s2`], rows)).toEqual([
    "exact",
    "wrong",
  ]);
});

test("a difference that rounding could explain, and that is not negligible, is undecided", () => {
  const [{ verdict, reason }] = results("param mu\nequation y - mu", ["exp(y) = 1e13 * (exp(1e-13 * exp(y)) - 1)"]);
  expect([verdict, reason]).toEqual(["undecided", "rounding"]);
});

test("sums over groups are read in higher precision too", () => {
  const head = `X = design(0 + year + I(year^2))\nparam b[X]\nequation U = (y - dot(X, b)) * X
equation 0 * groupsum(y, id) + c - x\nparam c\nQ = inv(mean(outer(X, X)))`;
  const claims = ["dot(Q, groupsum(U, id)) = groupsum(influence(b), id)", "dot(Q, groupsum(U, id)) = influence(b)"];
  expect(verdicts(head, claims)).toEqual(["exact", "wrong"]);
});

test("the inverse of Hilbert's matrix of order 10 has its whole entries", () => {
  const n = 10;
  const matrix = new DoubleDoubles(n * n + 2);
  matrix.set(n * n, 1);
  for (let k = 0; k < n * n; k++) {
    matrix.set(n * n + 1, Math.floor(k / n) + (k % n) + 1);
    matrix.divide(k, n * n, n * n + 1);
  }
  const { high } = invertPrecisely(matrix, n);
  expect([high[0], high[n - 1], high[n * n - 1]]).toEqual([100, -923_780, 44_914_183_600]);
});

describe("a printed figure", () => {
  const head = "param mu, v\nequation y - mu\nequation (y - mu)^2 - v";
  const [mu, v] = fitText(head, data).estimates;

  test("holds to the digits that it has, and no further", () => {
    const claims = [
      `mu = ${mu.estimate.toFixed(3)}`,
      `${mu.stdError.toExponential(2)} = sqrt(variance(mu))`,
      `concat(mu, v) = concat(${mu.estimate.toFixed(2)}, ${v.estimate.toFixed(4)})`,
      `mu = ${(mu.estimate + 0.001).toFixed(3)}`,
      `v = ${v.estimate.toFixed(2)}000`,
      "v = 1",
    ];
    expect(verdicts(head, claims)).toEqual(["at-root", "at-root", "at-root", "wrong", "wrong", "wrong"]);
  });

  test("confirms nothing if it has too few", () => {
    expect(verdicts(head, [`0.06 * v / ${v.estimate} = 0.1`])).toEqual(["undecided"]);
  });

  test("is not how a constant derivative is read", () => {
    expect(verdicts("param mu\nequation e = y - 0.54 * mu", ["d(e, mu) = -0.5"])).toEqual(["wrong:factor"]);
  });
});
