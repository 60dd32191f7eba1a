import { determinant, inverse, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { evaluator } from "../../src/tensor/evaluate.ts";
import { parameterNode } from "../../src/tensor/node.ts";
import { call } from "../../src/tensor/primitives.ts";
import { expand } from "../../src/tensor/rewrite.ts";
import { expectBreadToPasteBack, verifyText } from "../formulas/support.js";
import { expectClose, expectSameFit, fitText, random, refusal, rowsOf, study } from "../support/index.js";

/** The entries of the inverse and then the log determinant, as the kernels compute them. */
function eliminated(matrix) {
  const values = matrix.flat();
  const nodes = values.map((_, k) => parameterNode(k, `m${k}`));
  const roots = [...nodes.map((_, k) => call("inverse", k, ...nodes)), call("logdet", ...nodes)].map(expand);
  return roots.map(evaluator(roots)(values));
}

test("elimination matches ml-matrix, with zeros on the diagonal and in any units", () => {
  const draw = random(1);
  for (const n of [2, 3, 3, 4, 4, 5, 6]) {
    const matrix = rowsOf(n, (i) => rowsOf(n, (j) => (i === j ? 0 : draw.normal())));
    const want = inverse(new Matrix(matrix)).to1DArray();
    const units = rowsOf(n, () => 10 ** (5 * draw.normal()));
    const got = eliminated(matrix.map((row, i) => row.map((x) => x * units[i])));
    const logdet = got.pop() - units.reduce((total, unit) => total + Math.log(unit), 0);
    expectClose(
      got.map((x, k) => x * units[k % n]),
      want,
      1e-11,
      1,
    );
    const det = determinant(new Matrix(matrix));
    if (det > 0) expectClose(logdet, Math.log(det), 1e-11, 1);
    else expect(logdet).toBeNaN();
  }
});

test("a matrix that is singular but for rounding has no inverse", () => {
  const matrix = rowsOf(3, (i) => rowsOf(3, (j) => (3 * i + j + 1) / 10));
  expect(eliminated(matrix)).toEqual(rowsOf(10, () => Number.NaN));
});

const few = study.slice(0, 120);
const REGRESSIONS = "X = design(severity)\nr = concat(y - dot(X, a), income - dot(X, b), visits - dot(X, c))";
const SCORES = ["a", "b", "c"].map((name) => `equation dot(solve(S, r), d(r, ${name}))`).join("\n");
const COVARIANCE = "equation outer(r, r) - S";
const system = (parameters, ...equations) =>
  [REGRESSIONS.replace("\n", `\nparam ${parameters}\n`), ...equations].join("\n");

test.each([
  ["a[X], b[X], c[X], S[3, 3]", SCORES, COVARIANCE],
  ["a[X], b[X], c[X], S[3, 3]", COVARIANCE, SCORES],
  ["S[3, 3], a[X], b[X], c[X]", SCORES, COVARIANCE],
])("seemingly unrelated regressions on the same covariates are least squares, in any order (%#)", (...parts) => {
  const want = fitText(system("a[X], b[X], c[X]", "equation outer(r, X)"), few).estimates;
  const result = fitText(system(...parts), few);
  expectSameFit(
    want.map(({ name }) => result.get(name)),
    want,
  );
  expect(result.warnings).toEqual([]);
});

const NORMAL = "maximize -logdet(S) / 2 - dot(r, solve(S, r)) / 2";
const BIVARIATE = `param m1, m2, v1, v2, c
r = concat(y - m1, income - m2)
S = diag(concat(v1 - c, v2 - c)) + c`;
const BY_ROWS = `param m1, m2, v1, v2, c
r = concat(y - m1, income - m2)
S = outer(concat(1, 0), concat(1 * v1, 1 * c)) + outer(concat(0, 1), concat(1 * c, 1 * v2))`;

test.each([BIVARIATE, BY_ROWS])("a bivariate normal likelihood gives the sample's moments (%#)", (text) => {
  const moments = "equation concat(r, r^2 - concat(1 * v1, 1 * v2), r[1] * r[2] - c)";
  expectSameFit(fitText(`${text}\n${NORMAL}`, few), fitText(`${text}\n${moments}`, few), 1e-6);
});

test("a whole matrix of parameters is solved by its scores, and its likelihood is refused with that advice", () => {
  const text = "param m[2], S[2, 2]\nr = concat(y, income) - m\nloglik = -logdet(S) / 2 - dot(r, solve(S, r)) / 2";
  const moments = fitText(`${text}\nequation r\nequation outer(r, r) - S`, few);
  expectSameFit(fitText(`${text}\nequation d(loglik, m)\nequation d(loglik, S)`, few), moments);
  expect(refusal(() => fitText(`${text}\nmaximize loglik`, few)).message).toMatch(/need not be symmetric/);
});

test("logdet pairs rows and columns by label", () => {
  const text = "u = concat(y, w)\nM = outer(u, u) + diag(u)\nparam t";
  const swapped = fitText(`${text}\nequation logdet(pick(M, w, y)) - t`, few);
  expectSameFit(swapped, fitText(`${text}\nequation log(y * w * (1 + y + w)) - t`, few));
});

const VARYING = `param m1, m2, t
r = concat(y - m1, age - m2)
u = concat(1 * w, 1 * severity)
S = exp(t) * (diag(concat(1, 1)) + outer(u, u))`;

test("a matrix that differs from row to row has the inverse of Sherman and Morrison", () => {
  const closed = "maximize -t - exp(-t) * (dot(r, r) - dot(r, u)^2 / (1 + dot(u, u))) / 2";
  expectSameFit(fitText(`${VARYING}\n${NORMAL}`, few), fitText(`${VARYING}\n${closed}`, few));
});

test.each([
  `${BY_ROWS}\n${NORMAL}`,
  `${VARYING}\n${NORMAL}`,
  "param m, S[2, 2]\nr = concat(y - m, age / 2 - m)\nequation sum(solve(S, r))\nequation outer(r, r) - S",
  "param m, t\nr = concat(y - m, age / 2 - m)\nequation sum(solve(diag(concat(1, 2)) + t^2, r))\nequation w - t",
])("what show prints pastes back (%#)", (text) => expectBreadToPasteBack(text, few));

test("a derived value may have an inverse", () => {
  const slope = fitText(`Z = concat(1, severity)\nparam A[Z, Z], g[Z]\nequation outer(Z, Z) - A\nequation y * Z - g
derive b = solve(A, g)`);
  expectSameFit(slope.estimates.slice(-2), fitText("X = design(severity)\nparam b[X]\nequation (y - dot(X, b)) * X"));
});

test("claims solve with means, beyond the size that equations can", () => {
  const text = `X = design(factor(site))\nparam b[X]\nequation (y - dot(X, b)) * X
claim b = solve(mean(outer(X, X)), mean(y * X))
claim logdet(mean(diag(concat(age, w)))) = log(mean(age) * mean(w))`;
  const verdicts = verifyText(text, study).claims.map(({ verdict }) => verdict);
  expect(verdicts).toEqual([expect.stringMatching(/exact|at-root/), "exact"]);
});

test.each([
  ["sum(inv(concat(m, 1)))", /square matrix/],
  ["sum(solve(diag(concat(m, 1)), concat(1, 2, 3)))", /sizes do not match: solve/],
  ["sum(inv(outer(concat(1, 2), concat(1, 2))))", /singular/],
  ["logdet(diag(concat(1, -2)))", /positive determinant/],
  ["logdet(diag(concat(-1, -2)))", /positive definite/],
  ["logdet(diag(onehot(site) + 1))", /up to 20 rows/],
  ["sum(inv(outer(concat(y, w), concat(y, w))))", /NaN|not finite/],
])("%s is refused", (value, message) => {
  expect(refusal(() => fitText(`param m\nequation ${value} - m`)).message).toMatch(message);
});
