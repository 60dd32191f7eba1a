import { expect, test } from "vitest";
import { fit, model } from "../../src/index.ts";
import { expectClose, expectSameFit, fitText, ols, refusal, study } from "../support/index.js";

const rows = [
  { a: 2, b: 3, g: "u" },
  { a: 5, b: 7, g: "v" },
];
const prelude = "param mu\nequation a - mu\nv = concat(a, b)\nw = concat(mu, 1)\nD = onehot(g)\n";
const firstRow = (expression) =>
  Object.fromEntries(
    Object.entries(fitText(`${prelude}r = ${expression}`, rows).fitted("r")).map(([name, all]) => [name, all[0]]),
  );

test.each([
  ["v * w + 1", { "r[a]": 8, "r[b]": 4 }],
  ["w - v", { "r[mu]": 1.5, "r[2]": -2 }],
  ["dot(v, w)", { r: 10 }],
  ["dot(outer(v, w), v)", { "r[a]": 20, "r[b]": 30 }],
  ["dot(w, outer(D, v))", { "r[a]": 7, "r[b]": 10.5 }],
  ["transpose(outer(v, w))[:, b]", { "r[mu]": 10.5, "r[2]": 3 }],
  ["transpose(outer(w, w + v))[2, mu]", { r: 14 }],
  ["diag(outer(v, v) + diag(w))", { "r[a]": 7.5, "r[b]": 10 }],
  ["sum(outer(v, w) / a)", { r: 11.25 }],
  ["pad(rest(v) * mu)", { "r[a]": 0, "r[b]": 10.5 }],
  ["softmax(1000 * D)", { "r[u]": 1, "r[v]": 0 }],
  ["logsumexp(1000 * v)", { r: 3000 }],
  ["where(D, v, -w)", { "r[u]": 2, "r[v]": -1 }],
  ["min(v) + max(a, b, 4) + clip(b, 0, 1)", { r: 7 }],
  ["d(v * mu^2, mu)", { "r[a]": 14, "r[b]": 21 }],
  ['(g == "u") + 2 * ("u" != g) + 4 * (a < b and not (a == 1) or 0)', { r: 5 }],
  ["-a^2 + 2^-1 + 2^3^0 + b / 2 * 4", { r: 4.5 }],
])("%s has the right labels and values", (expression, want) => {
  expect(firstRow(expression)).toEqual(want);
});

test.each([
  ["v + concat(1, 2, 3)", /vector of 2 \(a, b\) and a vector of 3/],
  ["dot(v, a)", /dot pairs/],
  ["v[1]", /label, not a position/],
  ["v[a, b]", /takes 1 index/],
  ["pad(v)", /does not come from rest/],
  ["sum(a)", /not over rows/],
  ["g + 1", /"g" is text/],
  ['g == "U"', /Did you mean "u"/],
  ["d(a, 2)", /in a parameter/],
])("%s is refused with its place", (expression, message) => {
  const error = refusal(() => firstRow(expression));
  expect(error.message).toMatch(message);
  expect(error.location.line).toBe(6);
});

test("structured and entry-by-entry forms of one equation give one fit", () => {
  const want = fitText(ols("age + severity"));
  const head = "X = design(age + severity)\nparam beta[X]\n";
  for (const equation of [
    "y * X - dot(outer(X, X), beta)",
    "(y - sum(X * beta)) * X",
    "(y - dot(3 * beta - beta / 0.5, X)) * X",
    'concat(1, age, severity) * (y - beta["(Intercept)"] - beta[age] * age - beta[severity] * severity)',
  ]) {
    expectSameFit(fitText(`${head}equation ${equation}`), want);
  }
  expectSameFit(fitText(`${head}minimize (y - dot(X, beta))^2`), want);
});

test("a matrix parameter is named by both labels, and equals its columns fitted apart", () => {
  const joint = fitText("X = design(age)\nD = onehot(sex)\nparam b[X, D]\nequation outer(X, D * (y - dot(X, b)))");
  expect(joint.estimates.map(({ name }) => name)).toEqual([
    "b[(Intercept), female]",
    "b[(Intercept), male]",
    "b[age, female]",
    "b[age, male]",
  ]);
  const men = fitText(
    ols("age"),
    study.filter(({ sex }) => sex === "male"),
  );
  expectSameFit([joint.estimates[1], joint.estimates[3]], men);
});

test("JavaScript's own operators on a tensor are refused, not turned into NaN", () => {
  const wrong = model((m) => m.equation(m.column("y") - m.param("mu")));
  expect(refusal(() => fit(wrong, study)).message).toMatch(/a\.add\(b\)/);
});

test("an expression thousands of operations deep is differentiated and run", () => {
  const deep = model((m) => {
    let x = m.param("mu");
    for (let k = 0; k < 20_000; k++) x = x.add(m.column("a"));
    m.equation(x);
  });
  expectClose(fit(deep, rows).get("mu").estimate, -70_000);
});
