// A block that a user writes with openBlock has what the built-in ones have.
import { describe, expect, test } from "vitest";
import { blocks, openBlock } from "../../../estimating-functions/index.ts";
import { DataError, expression, fit, ModelError, model } from "../../../src/index.ts";
import { parseModel } from "../../../src/language/index.ts";
import { expectClose, expectSameFit, fitText, refusal, rowsIn } from "../../support/index.js";

const clinic = rowsIn("examples/clinic.csv");
const names = (result) => result.estimates.map(({ name }) => name);

function harmonicMean(m, y, options = {}) {
  const scope = openBlock(m, "harmonicMean", options);
  scope.scalar(y, "the variable");
  scope.check(y, y.greater(0), "values above 0");
  const mu = scope.param("");
  scope.equation("score", expression("mu / y - 1", { mu, y }));
  return mu;
}

/** Gamma regression with a known shape. It has an objective, a start, and options of its own. */
function gammaMean(m, y, X, options = {}) {
  const scope = openBlock(m, "gammaMean", options, ["shape", "link"]);
  scope.vector(X, "the covariates");
  const shape = scope.number(options.shape ?? 1, "the shape", { above: 0 });
  const link = scope.choice(options.link, "the link", { log: "exp(eta)", identity: "eta" });
  const beta = scope.param("beta", X, { start: X.labels().map((_, j) => (j === 0 ? 5 : 0)) });
  const mu = expression(link, { eta: X.dot(beta) });
  scope.maximize("likelihood", expression("-shape * (y / mu + log(mu))", { shape, y, mu }), [beta]);
  return mu;
}

const fitFile = (text, data = clinic, options = {}) =>
  fit(parseModel(text, { blocks: { ...blocks, harmonicMean, gammaMean } }), data, options);
const fitCode = (declare, data = clinic) => fit(model(declare), data);

describe.each([
  [
    "in a program",
    (y, options = () => ({})) => fitCode((m) => harmonicMean(m, m.column(y), { name: "h", ...options(m) })),
  ],
  ["in a model file", (y, _, written = "") => fitFile(`h = harmonicMean(${y}${written})`)],
])("%s, a user's block", (_, fitMean) => {
  const byHand = "param h\nequation h / cost - 1";

  test("solves its equation, under its name", () => {
    const result = fitMean("cost");
    expect([names(result), result.bread().rows]).toEqual([["h"], ["h.score"]]);
    expectClose(result.get("h").estimate, clinic.length / clinic.reduce((sum, { cost }) => sum + 1 / cost, 0));
  });

  test("takes a weight", () => {
    const weighted = fitMean("cost", (m) => ({ weight: m.column("w") }), ", weight = w");
    expectSameFit(weighted, fitText(byHand, clinic, { weights: "w" }));
    expect(weighted.get("h").estimate).not.toBeCloseTo(fitMean("cost").get("h").estimate);
  });

  test("takes a subset, outside which its checks and its equation do not look", () => {
    const part = fitMean("spend", (m) => ({ subset: m.column("spend").greater(0) }), ", subset = spend > 0");
    const positive = clinic.filter(({ spend }) => spend > 0);
    expect(positive.length).toBeLessThan(clinic.length);
    expectSameFit(part, fitText("param h\nequation h / spend - 1", positive));
  });

  test("checks its data and its options", () => {
    const error = refusal(() => fitMean("distance"));
    expect(error).toBeInstanceOf(DataError);
    expect(error.message).toMatch(/distance is -1.1 on row 2.*, but harmonicMean needs values above 0/);
    const messageFor = (options, written) => refusal(() => fitMean("cost", options, written)).message;
    expect(messageFor(() => ({ offset: 1 }), ", offset = 1")).toMatch(/harmonicMean has no option offset/);
    expect(messageFor(() => ({ weight: -1 }), ", weight = -1")).toMatch(/a weight of 0 or more/);
    expect(messageFor(() => ({ subset: 0 }), ", subset = 0")).toMatch(/subset of h has no rows/);
  });
});

test("its name is the option's, or the statement's, or its title with a count", () => {
  const text =
    'a = harmonicMean(cost, name = "given")\nb = harmonicMean(age)\nderive d = harmonicMean(time) - harmonicMean(month)';
  expect(names(fitFile(text))).toEqual(["given", "b", "harmonicMean", "harmonicMean2", "d"]);
});

test("an objective takes a subset and an estimated weight, and leaves other blocks' parameters alone", () => {
  const text = (block, more) =>
    `p = logistic(treat, design(age))\nb = ${block}(cost, design(age), ${more}, weight = 1 / p, subset = treat)`;
  const own = fitFile(text("gammaMean", "shape = 3"));
  expect(names(own).slice(2)).toEqual(["b.beta[(Intercept)]", "b.beta[age]"]);
  expectSameFit(own, fitFile(text("glm", 'family = "gamma"')).select("p.beta", "b.beta"));
});

test.each([
  ["b = harmonicMean(design(age))", /harmonicMean takes a scalar as the variable/],
  ["b = gammaMean(cost, age)", /gammaMean takes a vector as the covariates/],
  ["b = gammaMean(cost, design(age), shape = 0)", /takes a number above 0 as the shape/],
  ["b = gammaMean(cost, design(age), shape = age)", /takes a number above 0 as the shape/],
  ['b = gammaMean(cost, design(age), link = "toString")', /one of these as the link, in quotes: log, identity/],
])("%s is refused, with its line", (text, message) => {
  const error = refusal(() => fitFile(`x = 1\n${text}`));
  expect(error.message).toMatch(message);
  expect(error.location.line).toBe(2);
});

test.each([
  [(m) => openBlock(m, "mine"), /openBlock takes the builder/],
  [(m) => openBlock(m, "mine", m.column("y")), /too many values/],
  [(m) => openBlock(m, "mine", {}).equation(m.column("y")), /name of a part comes first/],
  [(m) => openBlock(m, "mine", {}).maximize("fit", m.param("a").square().neg()), /list of its parameters/],
  [(m) => openBlock(m, "mine", {}).param("beta", m.design("age"), 1), /a start goes by name/],
  [(m) => openBlock(m, "mine", {}).number(2, "the share", { below: 1 }), /a number below 1 as the share/],
])("the misuse %s is refused", (declare, message) => {
  const error = refusal(() => fitCode(declare));
  expect(error).toBeInstanceOf(ModelError);
  expect(error.message).toMatch(message);
});
