// Which rows a fit and each of its equations use, and what a refusal says of them.
import { describe, expect, test } from "vitest";
import {
  balance,
  blocks,
  contamination,
  doseResponse,
  effects,
  gps,
  printModel,
} from "../../estimating-functions/index.ts";
import { fit, loadResult, model, scoreTest, verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import {
  expectClose,
  expectSameFit,
  fitText,
  mestimate,
  ols,
  read,
  refusal,
  rowsIn,
  scratch,
  study,
} from "../support/index.js";

const lacking = (rows, name, isLost) => rows.map((row, i) => (isLost(row, i) ? { ...row, [name]: null } : row));
const pair = ({ estimate, stdError }) => [estimate, stdError];
const gappy = lacking(study, "y", (_, i) => i % 5 === 0);
const DROPPED = "Dropped 160 rows with missing values (y: 160).";

describe("a refusal carries the warnings before it", () => {
  const mean = "param mu\nequation y - mu\n";
  const arms = { outcome: "y", treatment: "arm", covariates: "age" };
  test.each([
    ["in declaring", () => fitText(`${mean}b = logistic(y, design(age))`, gappy)],
    ["of the stack", () => fitText(`${mean}param idle`, gappy)],
    ["of an option", () => fitText(mean, gappy, { gmm: "cue" })],
    ["of the solver", () => fitText("param a, b\nequation y - a - b\nequation 2 * (y - a - b)", gappy)],
    ["after the solver", () => fitText(`${mean}derive bad = log(-mu)`, gappy)],
    ["of an exclude", () => fitText(`${mean}exclude age > 0`, gappy)],
    ["of verify", () => verify(parseModel(mean), gappy)],
    ["of a score test", () => scoreTest(parseModel(mean), gappy, { nu: 0 })],
    ["of trimming", () => effects(gappy, { ...arms, trim: 0.4 })],
    [
      "between a procedure's fits",
      () =>
        doseResponse(gappy, { outcome: "y", treatment: "age", covariates: "sex", at: [40, 50], contrasts: ["9 - 8"] }),
    ],
  ])("%s", (_, work) => {
    expect(refusal(work).warnings).toContain(DROPPED);
  });

  test("on the command line, once and before the error", () => {
    const files = scratch({ "m.mest": "param a\nequation y * 0 + exp(a)", "d.csv": "y,x\n1,1\n,2\n3,3\n4,4" });
    const { stderr, status } = mestimate(["fit", ...files]);
    expect([status, stderr]).toEqual([
      3,
      expect.stringMatching(/^Warning: Dropped 1 row with missing values \(y: 1\)\.\nError: /),
    ]);
  });
});

describe("the option subset", () => {
  const subset = 'age > 45 and not arm == "low"';
  const isIn = ({ age, arm }) => age > 45 && arm !== "low";
  const arms = { treatment: "arm", covariates: "age + sex" };

  test.each([{}, { cluster: "site", df: "auto" }, { weights: "w", correction: "hc1" }, { bootstrap: 39 }])(
    "is as deleting the other rows, with %j",
    (options) => {
      const text = ols("ns(age, df = 2) + arm");
      const result = fitText(text, gappy, { ...options, subset });
      const want = fitText(text, gappy.filter(isIn), options);
      expectSameFit(result, want);
      expect(result.warnings).toEqual(want.warnings);
      expect(result.rows).toEqual({ ...want.rows, outsideSubset: 800 - gappy.filter(isIn).length });
      expect(loadResult(JSON.stringify(result)).rows).toEqual(result.rows);
      expect(result.rowIndices().every((i) => isIn(gappy[i]))).toBe(true);
    },
  );

  test.each([
    ["effects", effects, { ...arms, outcome: "y", trim: 0.3 }],
    ["gps", gps, arms],
    ["contamination", contamination, { ...arms, outcome: "y" }],
    ["doseResponse", doseResponse, { outcome: "y", treatment: "severity", covariates: "age", bandwidth: 1, at: [0.4] }],
  ])("is so in %s", (_, procedure, options) => {
    expectSameFit(procedure(study, { ...options, subset }), procedure(study.filter(isIn), options));
  });

  test("is so in balance, may be a function, and is printed", () => {
    expect(balance(study, { ...arms, subset }).toJSON().targets).toEqual(
      balance(study.filter(isIn), arms).toJSON().targets,
    );
    const byFunction = fitText(ols("age"), study, { subset: (m) => m.column("age").greater(45) });
    expectSameFit(byFunction, fitText(ols("age"), study, { subset: "age > 45" }));
    expect(printModel(gps(study, { ...arms, subset }))).toContain(`--subset '${subset}'`);
  });

  // R's survey: svyglm(y ~ age, subset(svydesign(ids, strata = ~stratum, weights = ~w), age > 45 & psu > 9 & stratum != 3)).
  test.each([
    ["psu", [1.88450753665, 0.0299892304737], 19],
    [undefined, [1.49979379181, 0.0255709279339], 312],
  ])("is a domain of a survey with the clusters %s", (cluster, errors, df) => {
    const survey = study.map((row, i) => ({ ...row, psu: i % 40, stratum: i % 4, w: 1 + (i % 3) }));
    const options = { cluster, strata: "stratum", weights: "w", subset: "age > 45 & psu > 9 & stratum != 3" };
    const { estimates } = fitText(ols("age"), survey, options);
    expectClose(estimates.map(pair), [
      [20.0512977673, errors[0]],
      [0.0517213410859, errors[1]],
    ]);
    expect(fitText("param mu\nequation y - mu", survey, { ...options, df: "auto" }).statistics.df).toBe(df);
  });

  test("drops a row only if a missing value leaves the condition open", () => {
    const rows = [
      [1, 1],
      [null, 1],
      [null, 0],
      [0, 0],
      [1, null],
    ].map(([a, b], y) => ({ a, b, y }));
    const result = fitText("param mu\nequation y - mu", rows, { subset: "a or b" });
    expect([result.rowIndices(), result.rows]).toEqual([[0, 1, 4], { used: 3, dropped: 1, outsideSubset: 1 }]);
    expect(result.warnings).toContain("Dropped 1 row with missing values (a: 1).");
  });

  test.each([
    ["age > 400", /No row meets/],
    ['sex = "male"', /Compare with ==/],
    ['sex == "mal"', /no level "mal"/],
    ["agee > 1", /In `subset`: .*no column "agee"/],
    ["log(age - 50) > 0", /has no value on/],
    [[1, 2], /takes a condition/],
  ])("refuses %j", (condition, message) => {
    expect(refusal(() => fitText(ols("age"), study, { subset: condition })).message).toMatch(message);
  });
});

describe("a subset of an equation or an objective", () => {
  const want = fitText(
    ols("log(age - 45)"),
    study.filter(({ age }) => age > 45),
  );
  const head = "X = concat(1, log(age - 45))\nparam beta[X]\n";
  test.each([
    "equation (y - dot(X, beta)) * X, subset = age > 45",
    "equation score = (y - dot(X, beta)) * X, subset = age > 45",
    "minimize (y - dot(X, beta))^2, subset = age > 45",
    "maximize fit = -(y - dot(X, beta))^2 over beta, subset = age > 45",
  ])("%s", (line) => expectSameFit(fitText(head + line), want));

  test("in the API", () => {
    const both = model((m) => {
      const y = m.column("y");
      const subset = m.column("age").greater(45);
      const b = m.param("b");
      m.equation(y.sub(m.param("a")), { subset });
      m.minimize(y.sub(b).square(), { over: [b], subset });
    });
    const mean = fitText("param mu\nequation y - mu", study, { subset: "age > 45" }).get("mu");
    expectSameFit(fit(both, study), [mean, mean]);
  });

  test.each([
    ["equation y - mu, subset = y > mu", /cannot depend on parameters/],
    ["equation y - mu, subset = age > 400", /has no rows/],
    ["equation y - mu, subset = design(age)", /one condition/],
    ["minimize (y - mu)^2, subset = age > 4 over mu", /One subset ends the line/],
  ])("refuses %s", (line, message) => expect(refusal(() => fitText(`param mu\n${line}`)).message).toMatch(message));
});

describe("available cases", () => {
  const available = { missing: "available" };

  test.each([
    ols("age + sex"),
    "b = linear(y, design(age + sex), subset = age > 40)",
    "b = lasso(y, design(age + sex), 200)",
    "b = metaAnalysis(y, w)",
    "b = quantile(y, 0.3)",
    "param mu\nequation where(treated, 2 * y, 0) - mu",
  ])("give each part the fit that it has alone: %s", (text) => {
    const rows = lacking(gappy, "age", (_, i) => i % 7 === 0);
    const result = fitText(`${text}\nother = meanOf(visits)`, rows, available);
    const alone = [...fitText(text, rows).estimates, ...fitText("other = meanOf(visits)", rows).estimates];
    expectSameFit(result, alone, 1e-6);
    expect(result.rows).toEqual({ used: 800, dropped: 0 });
    expect(result.warnings.join()).toMatch(/Left \d+ rows with missing values \(.*y: \d+.*\) out of /);
  });

  test("drop a row that no equation can use, and are not the default", () => {
    expect(fitText(ols("age"), gappy, available).warnings).toEqual([DROPPED]);
    expect(fitText("a = meanOf(y)\nb = meanOf(age)", gappy).rows).toEqual({ used: 640, dropped: 160 });
  });

  // The stacked equations in NumPy, with a complex-step bread.
  test.each([
    ["transport", "transport", "effect", [1.659988973095506, 0.42001718207229344]],
    ["iterated", "visits", "always", [2.447246425406103, 0.19738642198482834]],
  ])("give %s with no warning", (file, data, name, want) => {
    const result = fitText(read(`examples/${file}.mest`), rowsIn(`examples/${data}.csv`));
    expectClose(pair(result.get(name)), want);
    expect([result.rows.used, result.warnings]).toEqual([400, []]);
  });

  test("are refused where a count or a part would have other rows", () => {
    const byCall = model((m) => {
      blocks.ridge(m, m.column("y"), m.design("age"), 200);
      blocks.meanOf(m, m.column("age"));
    });
    expect(refusal(() => fit(byCall, gappy, available)).message).toContain("Give the block a subset");
    const options = { outcome: "y", treatment: "arm", covariates: "age", ...available };
    expect(refusal(() => effects(gappy, options)).message).toContain("does not apply");
  });
});
