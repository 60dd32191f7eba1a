import { expect, test } from "vitest";
import { fit, model } from "../../src/index.ts";
import { plots, report } from "../../src/report/index.ts";
import { expectClose, expectSameFit, fitText, logistic, refusal, study } from "../support/index.js";

const head = `${logistic("age + arm", "recovered")}\np = sigmoid(dot(X, beta))\n`;
const namesOf = ({ estimates }) => estimates.map(({ name }) => name);
const curvesOf = (result) => plots(result).filter(({ name }) => name.startsWith("curve"));

test("given has an entry for each combination of values, the same as given of each", () => {
  const result = fitText(`${head}derive s = given(p, arm = ["low", "high"], age = [60, 30.5])\nselect s`);
  expect(namesOf(result)).toEqual(["s[low, 60]", "s[low, 30.5]", "s[high, 60]", "s[high, 30.5]"]);
  const lines = ["low", "high"].flatMap((arm) => [60, 30.5].map((age) => `given(p, arm = "${arm}", age = ${age})`));
  expectSameFit(result, fitText(`${head}derive s = concat(${lines.join(", ")})\nselect s`));
});

test("a grid may shift a column, and shape a parameter", () => {
  const result = fitText(`${head}param r[[5, -5]]\nequation given(p, age = age + [-5, 5]) - r\nselect r`);
  const apart = `${head}param a, b\nequation given(p, age = age + 5) - a\nequation given(p, age = age - 5) - b\nselect a, b`;
  expectSameFit(result, fitText(apart));
  expect(namesOf(result)).toEqual(["r[5]", "r[-5]"]);
});

test("the API takes a list or a vector, and a vector's own axis comes first", () => {
  const result = fit(
    model((m) => {
      const X = m.design("age");
      const beta = m.param("beta", X);
      m.equation(X.mul(m.column("y").sub(X.dot(beta))));
      m.derive("terms", m.given(X.mul(beta), { age: [12, 60] }));
      m.derive("line", m.given(X.dot(beta), { age: m.constant([12, 60]) }));
    }),
    study,
  );
  const [a, b] = result.estimates.map(({ estimate }) => estimate);
  const names = ["terms[(Intercept), 60]", "terms[age, 12]", "terms[age, 60]", "line[60]"];
  expectClose(
    names.map((name) => result.get(name).estimate),
    [a, 12 * b, 60 * b, a + 60 * b],
  );
});

test.each([
  ["seq(1, 3)", "1 2 3"],
  ["seq(2, 0)", "2 1 0"],
  ["seq(0, 10, 4)", "0 4 8"],
  ["seq(-0.3, 0.3, by = 0.1)", "-0.3 -0.2 -0.1 0 0.1 0.2 0.3"],
  ["seq(to = 1, from = 0, length.out = 3)", "0 0.5 1"],
  ["[1 / 2, -1]", "0.5 -1"],
])("%s is labelled by its values", (grid, labels) => {
  const { estimates } = fitText(`param m\nequation y - m\nderive g = ${grid} + m`);
  const [m, ...points] = estimates;
  expect(points.map(({ name }) => name.slice(2, -1)).join(" ")).toBe(labels);
  expectClose(
    points.map(({ estimate }) => estimate),
    labels.split(" ").map((label) => Number(label) + m.estimate),
  );
});

test.each([
  ["[age, 1]", /concat/],
  ["[[1, 2], [3, 4]]", /plain numbers/],
  ["seq(0, 1, by = -1)", /do not lead/],
  ["seq(0, 1, by = 0)", /do not lead/],
  ["seq(0, 1, by = 1e-9)", /limit/],
  ["seq(0, 1, 2, 3)", /seq takes/],
  ["seq(0, age)", /seq takes/],
  ["outer([1, 2], [1, 2])", /not a 2 x 2 matrix/],
])("the grid %s is refused", (grid, message) => {
  expect(refusal(() => fitText(`${head}derive s = given(p, arm = "low", age = ${grid})`)).message).toMatch(message);
});

test("the simultaneous band of a long straight line is Working and Hotelling's", () => {
  const text =
    "q = linear(y, design(age))\nderive line = given(q, age = concat([-1e4, 1e4], seq(-20, 120, 2)))\nselect line";
  const [{ estimate, stdError, simultaneousUpper }] = fitText(text, study, { simultaneous: true }).estimates;
  expectClose((simultaneousUpper - estimate) / stdError, Math.sqrt(-2 * Math.log(0.05)), 0.005);
});

test("a report draws what has numbers for labels, but not what is only numbered", () => {
  const text = `${head}derive s = given(p, age = seq(1, 4), arm = ["low", "high"])
param b[3]\nequation concat(y + 0, age + 0, w + 0) - b\nderive u = [1, 2] * b[1]`;
  const result = fitText(text);
  const curves = curvesOf(result);
  expect(curves.map(({ name }) => name)).toEqual(["curve(s)", "curve(u)"]);
  expect(curves[0].svg.match(/aria-label="line"/g)).toHaveLength(2);
  expect(curves[0].svg.match(/aria-label="area"/g)).toHaveLength(2);
  const [banded] = curvesOf(fitText(text, study, { simultaneous: true }));
  expect(banded.svg.match(/aria-label="area"/g)).toHaveLength(4);
  expect(report(fitText("param r[[1, 2]]\nequation y * [1, 2] - r"))).not.toMatch(/temml-error|ParseError/);
});
