import { expect, test } from "vitest";
import { fTail } from "../../src/base/special.ts";
import { scoreTest } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import {
  expectClose,
  fitText,
  logistic,
  mestimate,
  ols,
  reference,
  refusal,
  scratch,
  study,
} from "../support/index.js";

const want = reference("inference").score;
const rows = study.slice(0, 60);
const NULL = { "beta[age]": 0, "beta[severity]": 0 };

/** The test on its own, after checking that a fit reports the same. */
function both(text, data, values, options = {}) {
  const alone = scoreTest(parseModel(text), data, values, options);
  const { score, scoreDf, scorePValue } = fitText(text, data, { ...options, scoreTest: values }).statistics;
  expectClose([score, scoreDf, scorePValue], [alone.statistic, alone.df, alone.pValue], 1e-7);
  return alone;
}

test.each([
  ["none", want.none],
  ["hc1", (want.none * 58) / 60],
  ["hc2", want.hc2],
  ["hc3", want.hc3],
])("follows the correction %s", (correction, statistic) => {
  expectClose(both(ols("age + severity + sex"), rows, NULL, { correction }).statistic, statistic);
});

test("follows the correction in a logistic model, and the degrees of freedom", () => {
  const { statistic, pValue, denominatorDf } = both(logistic("age + severity + sex", "recovered"), rows, NULL, {
    correction: "hc3",
    df: "auto",
  });
  expectClose([statistic, pValue, denominatorDf], [want.logistic, fTail(want.logistic / 2, 2, 56), 56], 1e-8);
});

test("takes the correction and the degrees of freedom on the command line", () => {
  const csv = ["y,age,severity,sex", ...rows.map(({ y, age, severity, sex }) => [y, age, severity, sex])].join("\n");
  const files = scratch({ "m.mest": ols("age + severity + sex"), "d.csv": csv });
  const flags = ["--score-test=beta[age]=0", "--score-test=beta[severity]=0", "--correction=hc2", "--df=9", "--json"];
  const { score, scorePValue } = JSON.parse(mestimate(["fit", ...files, ...flags]).stdout).statistics;
  expectClose([score, scorePValue], [want.hc2, fTail(want.hc2 / 2, 2, 9)]);
});

test("has the lags that the fit chooses", () => {
  const series = study.toSorted((a, b) => a.y - b.y);
  const { lags } = fitText(ols("age"), series, { hac: "auto" }).statistics;
  const statistic = (hac) => both(ols("age"), series, { "beta[age]": 0 }, { hac }).statistic;
  expect(lags).toBeGreaterThan(10);
  expectClose(statistic("auto"), statistic(lags));
});

const e = "e = y - a - b * severity - c * age";
test.each([
  ["least squares", `param a, b, c\n${e}`, ["e", "-3 * e * severity", "age * e / 7"]],
  ["an instrument", `param a, b, c\n${e}`, ["e", "e * (5 - severity - treated)", "age * e"]],
  [
    "a gamma likelihood",
    "param a = 3, b, c = 20\nm = exp(a + b * severity)",
    ["c * (y / m - 1)", "c * (y / m - 1) * severity", "log(c * y / m) + 1 - y / m - digamma(c)"],
  ],
])("does not depend on the order of the equations of %s", (_, head, equations) => {
  const inOrder = (order, values) =>
    both([head, ...order.map((k) => `equation ${equations[k]}`)].join("\n"), study, values).statistic;
  for (const values of [{ b: -0.05 }, { a: 3.1 }]) {
    const first = inOrder([0, 1, 2], values);
    for (const order of ["021", "102", "120", "201", "210"])
      expectClose(inOrder([...order].map(Number), values), first, 1e-7);
  }
});

test("sets aside a parameter's own equation, as the gradient of the objective has it", () => {
  const objective =
    "param a = 3, b, c = 20\nm = exp(a + b * severity)\nmaximize c * log(c * y / m) - c * y / m - lgamma(c)";
  const scores = `param a = 3, b, c = 20\nm = exp(a + b * severity)\nequation log(c * y / m) + 1 - y / m - digamma(c)
equation c * (y / m - 1) * severity\nequation c * (y / m - 1)`;
  expectClose(both(scores, study, { b: -0.05 }).statistic, both(objective, study, { b: -0.05 }).statistic, 1e-7);
});

test("passes on what the solver says under the null, and its refusal", () => {
  const constant = study.map((row) => ({ ...row, y: 2 * row.age }));
  expect(fitText(ols("age + severity"), constant, { scoreTest: { "beta[severity]": 0 } }).warnings.join()).toMatch(
    /Under the score test's null.*zero in every row/,
  );
  const noRoot = "param a, b\nequation y - exp(a) - b * age\nequation (y - exp(a) - b * age) * age";
  expect(refusal(() => fitText(noRoot, study, { scoreTest: { b: 5 } })).message).toMatch(/under the score test's null/);
});
