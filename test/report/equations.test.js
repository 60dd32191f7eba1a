// The report sets a model's text as it was written.
import { expect, test } from "vitest";
import { effects } from "../../estimating-functions/index.ts";
import { equationSections } from "../../src/report/equations.ts";
import { fitText, study } from "../support/index.js";
import { panelRows, survivalRows } from "../support/other-rows.js";

const rows = study.slice(0, 150);
const formulasOf = (result) =>
  equationSections(result).flatMap(({ formulas = [] }) =>
    formulas.map((formula) => formula.replace(/\\left|\\right|\\, /g, "")),
  );

test("a procedure's equations are those of its printed model", () => {
  const formulas = formulasOf(
    effects(rows, { outcome: "y", treatment: "arm", covariates: "age", method: "ipw", estimand: "ato" }),
  );
  expect(formulas).toEqual(
    expect.arrayContaining([
      "\\text{delta score} = Z {\\operatorname{rest}(D - e)}^\\top",
      "\\text{mu score} = W (Y - \\mu)",
      "e = \\operatorname{softmax}(\\eta)",
      "w = \\frac{h}{e}",
    ]),
  );
  expect(formulas.join()).not.toMatch("logsumexp");
});

test.each([
  ["a - (b - a) + (a + b) * (a * b)", "a - (b - a) + (a + b) a b"],
  ["(-a)^2 - -a^2 * b", "{(-a)}^{2} - (-{a}^{2} b)"],
  ["(a / b)^(a + b) / (a + b)", "\\frac{{(\\frac{a}{b})}^{a + b}}{a + b}"],
  ["(a > b or not a) * 2", "(\\mathbf{1}\\{a > b\\} \\lor \\lnot a) \\cdot 2"],
  ["dot(dot(outer(c, c), c), c + c)", "{\\text{dot}(c {c}^\\top, c)}^\\top (c + c)"],
  ["(c * 2)[a] + c[b]", "{(c \\cdot 2)}_{\\text{a}} + c_{\\text{b}}"],
])("%s keeps its meaning", (written, latex) => {
  const text = `a = 1\nb = 2\nc = concat(a, b)\nv = ${written}\nparam mu\nequation y - mu + 0 * v`;
  expect(formulasOf(fitText(text, rows))).toContain(`v = ${latex}`);
});

test("a block's equations come from the graph, and what only claims use is left out", () => {
  const formulas = formulasOf(
    fitText("p = logistic(treated, design(age))\nparam mu\nequation m = p - mu\nq = 1 - p\nclaim q + p = 1", rows),
  );
  expect(formulas.slice(0, 2)).toEqual([expect.stringMatching(/^\\text\{p\.score\} = /), "m = p - \\mu"]);
  expect(formulas.filter((formula) => /^[pq] = /.test(formula))).toEqual([
    expect.stringMatching("logistic"),
    expect.stringMatching(/^p = /),
  ]);
});

test("a block that sees other rows is set in the language's own words", () => {
  const result = fitText("b = cox(time, event, design(treat + x))", survivalRows(60, 1));
  expect(equationSections(result)[0].lines[0]).toMatch("own(x) within it");
  expect(formulasOf(result).join()).toMatch("countRows");
  expect(formulasOf(result).join()).not.toMatch(/rowcount|rowweight/);
});

test.each([
  "b = mixed(y, design(L), id)",
  "random u per id\nparam a, sd = 1\nmaximize marginal(logdnorm(y, a + sd * u, 1))",
])("the random effect of %s is given its distribution", (text) => {
  const formulas = formulasOf(fitText(text, panelRows(30, 2)));
  expect(formulas).toContainEqual(expect.stringContaining("\\sim N(0, 1) \\quad \\text{per} \\; \\text{id}"));
  expect(formulas.join()).toMatch("marginal");
  expect(formulas.join()).not.toMatch(/random|groupsum/);
});
