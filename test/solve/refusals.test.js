import { expect, test } from "vitest";
import { DataError, ModelError, SolveError } from "../../src/index.ts";
import { expectSameFit, fitText, logistic, refusal, study } from "../support/index.js";

const separated = study.map((row) => ({
  ...row,
  old: +(row.age > 60),
  young: +(row.age < 35),
  ill: row.age < 35 ? 0 : row.recovered,
}));

test.each([
  ["complete separation", logistic("severity + age", "old"), "diverges", ["beta[age]"]],
  ["quasi-separation", logistic("severity + young", "ill"), "diverges", ["beta[young]"]],
  [
    "quasi-separation of the reference",
    logistic("I(1 - young)", "ill"),
    "diverges",
    ["beta[(Intercept)]", "beta[I(1 - young)]"],
  ],
  ["a root at infinity", "param a\nequation y * exp(a)", "diverges", ["a"]],
  ["no root", "param a\nequation (y - a)^2", "no-root", ["a"]],
  ["an objective with no top", "param a\nmaximize y * a + exp(a)", "no-root", ["a"]],
  [
    "a singular bread",
    "param a, b, c\nr = y - a - 2 * b - c * age\nequation r * concat(1, age, severity)",
    "not-identified",
    ["a", "b"],
  ],
  ["a product of parameters", "param a, b\nminimize (y - a * b)^2", "not-identified", ["a", "b"]],
  [
    "two equations for one parameter",
    "param a, b, c\nequation concat(y, age) - a\nequation y - b - c",
    "not-identified",
    ["b", "c"],
  ],
  ["a minimum asked for as a maximum", "param a\nmaximize (y - a)^2", "not-an-optimum", ["a"]],
  ["a quantile", "param q\nequation (y <= q) - 0.3", "jump", ["q"]],
  ["a jump that feeds a later equation", "param mu, p\nequation y - mu\nequation (y < mu) - p", "jump", ["mu"]],
  ["a kinked objective", "X = design(age)\nparam b[X]\nminimize abs(y - dot(X, b))", "jump", ["b[age]"]],
  ["a derived value outside its domain", "param mu\nequation y - mu\nderive s = sqrt(-mu)", "not-finite", ["mu"]],
])("%s is refused by name", (_, text, reason, names) => {
  const error = refusal(() => fitText(text, separated));
  expect(error).toBeInstanceOf(SolveError);
  expect(error.reason).toBe(reason);
  expect(error.parameters).toEqual(expect.arrayContaining(names));
  for (const name of names) expect(error.message).toContain(name);
});

test("a NaN names its equation, term and row", () => {
  const data = [4, 2, -3, 1, -1].map((pay) => ({ pay }));
  const { message } = refusal(() => fitText("param mu\nequation level = 2 * log(pay) - mu", data));
  expect(message).toMatch(/equation level, log\(pay\) is NaN, where pay = -3, on row 3 of the data and 1 other row/);
});

test("a kink in an equation is fine, even one written with a comparison", () => {
  const huber = fitText("param m\nequation clip(y - m, -2, 2)");
  expectSameFit(fitText("param m\nr = y - m\nequation where(abs(r) < 2, r, 2 * sign(r))"), huber);
  expectSameFit(fitText("param m\nr = y - m\nminimize where(abs(r) < 2, r^2 / 2, 2 * abs(r) - 2)"), huber);
});

test.each([
  ["param a, b\nequation y - a - b", /2 parameters and 1 equation/],
  ["param a, b\nequation y - a\nequation age - a", /No equation has b/],
  ["param a\nequation y", /No parameter occurs/],
  ["x = 1", /no parameters/],
])("a stack that cannot have one solution is a model error: %j", (text, message) => {
  const error = refusal(() => fitText(text));
  expect(error).toBeInstanceOf(ModelError);
  expect(error.message).toMatch(message);
});

test.each([
  [[], {}, /no rows/],
  [[{ y: 1 }], {}, /at least two rows/],
  [{ y: [1, 2], w: [1] }, {}, /has 1 row/],
  [{ y: [null, null] }, {}, /No rows are left/],
  [{ y: [1, 2, "3.O5"] }, {}, /"3.O5" on row 3/],
  [{ y: [1, 2], w: [1, -1] }, { weights: "w" }, /"w" is -1 on row 2/],
  [{ y: [1, 2], w: [1, 0.5] }, { frequency: "w" }, /whole number/],
  [{ y: [1, 2], w: [1, "x"] }, { weights: "w" }, /not a weight/],
  [{ y: [1, 2], g: [1, 1] }, { cluster: "g" }, /one cluster/],
])("the data %j with %j are refused", (data, options, message) => {
  const error = refusal(() => fitText("param mu\nequation y - mu", data, options));
  expect(error).toBeInstanceOf(DataError);
  expect(error.message).toMatch(message);
});
