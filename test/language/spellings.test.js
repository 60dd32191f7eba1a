import { describe, expect, test } from "vitest";
import { fit, model } from "../../src/index.ts";
import { expectSameFit, fitText, mestimate, refusal, scratch, study } from "../support/index.js";

const mean = fitText("param mu\nequation y - mu");

describe("left = right", () => {
  test.each([
    ["equation y = mu", "Write: equation y - mu"],
    ["equation `y` = mu + 1", "Write: equation `y` - (mu + 1)"],
    ["equation mu = y", "Write: equation mu - y"],
    ["equation y - mu = 0", "Write: equation y - mu\n"],
    ["equation 0 = y - mu", "Write: equation y - mu\n"],
    ["equation y > 1 = mu", "Write: equation (y > 1) - mu"],
    ["equation s = y - mu = 0", "Write: equation s = y - mu\n"],
    ["r = y - mu\nequation r = 0", "Write: equation r\n"],
    ["pilot equation y = mu\nequation y - mu", "Write: equation y - mu"],
    ["p = linear(y, design(1))\nequation p.beta = mu", "Write: equation p.beta - mu"],
    ["maximize y = -(y - mu)^2", "Write: maximize -(y - mu)^2"],
    ["minimize y = mu", "minimize (y - mu)^2"],
    ["minimize (y - mu)^2 = 0", "minimize (y - mu)^2\n"],
  ])("%s is refused with its spelling", (line, spelling) => {
    expect(refusal(() => fitText(`param mu\n${line}`)).message).toContain(spelling);
  });

  test("quotes make it a name, and a value may be called like a keyword", () => {
    expectSameFit(fitText('param mu\nequation "age" = y - mu'), mean);
    expectSameFit(fitText('param mu\nminimize "age" = (y - mu)^2'), mean);
    expectSameFit(fitText("param mu\nequation = y - mu\nequation equation"), mean);
  });
});

describe("a forgotten dot", () => {
  const warningsOf = (line) =>
    fitText(`X = design(age + severity)\nD = onehot(arm)\nparam b[${line.includes("D * b") ? "D" : "X"}]\n${line}`)
      .warnings;

  test.each([
    "equation X * (y - X * b)",
    "eta = b * X\nequation (recovered - sigmoid(eta)) * X",
    "equation w * X * ((visits + 1) / exp(X * b) - 1)",
    "minimize sum((y - X * b)^2)",
    "equation y - D * b",
  ])("gets a warning: %s", (line) => {
    expect(warningsOf(line).join()).toMatch(/write dot\(X, b\)/);
  });

  test.each([
    "equation X * (y - dot(X, b))",
    "equation X * (y - sum(X * b))",
    "equation X * (y - sum(w * X * b))",
    "equation D * (y - D * b)",
    "equation w * (D * y - D * b)",
    "equation w * (concat(y, visits, income) - X * b)",
  ])("is not suspected in %s", (line) => {
    expect(warningsOf(line).join()).not.toMatch(/dot/);
  });

  test("gets a warning in JavaScript too", () => {
    const slip = model((m) => {
      const X = m.design("age");
      m.equation(X.mul(m.column("y").sub(X.mul(m.param("b", X)))));
    });
    expect(fit(slip, study).warnings.join()).toMatch(/dot/);
  });
});

test.each([
  ["expit(y)", "sigmoid(x)"],
  ["scipy.special.expit(y)", "sigmoid(x)"],
  ["np.exp(y)", "exp(...)"],
  ["stats.norm.cdf(y)", "pnorm(x)"],
  ["ifelse(y > 0, 1, 0)", "where(condition, a, b)"],
  ["ln(y)", "log(x)"],
  ["t(y)", "transpose(A)"],
  ["c(1, 2)", "concat(a, b)"],
  ["pmax(y, 0)", "max(a, b)"],
  ["is.na(y)", "missing(column)"],
  ["y %*% y", "dot(a, b)"],
  ["y @ y", "dot(a, b)"],
  ["y %in% c(1, 2)", "x == a or x == b"],
  ["y in [1, 2]", "x == a or x == b"],
  ["X.T", "transpose(X)"],
  ["np.pi", "Write pi"],
  ["offset(y)", "offset = log(time)"],
  ["design(age + offset(log(y)))", "offset = log(time)"],
  ["design(age %in% site)", 'I(x == "a" | x == "b")'],
  ["pnorm(y, 0, 2)", "pnorm((x - mean) / sd)"],
  ["age(1 + y)", "For a product write"],
])("%s is answered with %s", (written, spelling) => {
  expect(refusal(() => fitText(`param mu\nequation ${written} - mu`)).message).toContain(spelling);
});

describe("names with dots", () => {
  const block = "p = linear(y, design(age + arm))";

  test("need no backticks", () => {
    const rows = study.map((row) => ({ "Sepal.Length": row.y, "x.1": row.age }));
    const result = fitText("p = linear(Sepal.Length, design(x.1))\nderive a = p.beta[x.1] + p.beta[(Intercept)]", rows);
    const quoted = fitText('p = linear(y, design(age))\nderive a = `p.beta`[age] + `p.beta`["(Intercept)"]');
    expectSameFit(result, quoted);
    const { estimates } = fitText(`${block}\nselect p.beta[age], p.beta[arm=low], p.beta[(Intercept)]`);
    expect(estimates.map(({ name }) => name)).toEqual(["p.beta[age]", "p.beta[arm=low]", "p.beta[(Intercept)]"]);
  });

  test("are refused if they are both a column and a part of a block", () => {
    const rows = study.map((row) => ({ ...row, "p.beta": row.y }));
    expect(refusal(() => fitText(`param mu\nequation p.beta - mu\n${block}`, rows)).message).toMatch(/both a column/);
    expectSameFit(fitText(`param mu\nequation data(p.beta) - mu\n${block}`, rows).select("mu"), mean);
  });

  test("serve in --test and --start", () => {
    const [file] = scratch({ "m.mest": block });
    const run = mestimate([
      "fit",
      file,
      "examples/study.csv",
      "--start=p.beta[age]=1",
      "--test=p.beta[age] = 0",
      "--json",
    ]);
    expect(run.stderr).toBe("");
    const { estimates, statistics } = JSON.parse(run.stdout);
    const { statistic } = estimates.find(({ name }) => name === "p.beta[age]");
    expect(Object.values(statistics)).toContainEqual(expect.closeTo(statistic ** 2, 6));
  });
});
