// What a block's fitted value can and cannot be asked for, and the checks of instruments and quantiles.
import { describe, expect, test } from "vitest";
import { Random } from "../../../src/base/random.ts";
import { expectClose, expectSameFit, fitText, refusal, rowsIn, rowsOf } from "../../support/index.js";

const clinic = rowsIn("examples/clinic.csv");
const last = Math.max(...clinic.map(({ month }) => month));
const refusalOf = (text) => refusal(() => fitText(text, clinic)).message;
const warningsOf = (text, data = clinic) => fitText(text, data).warnings.join();

describe("survival", () => {
  test.each([
    "b = pooledLogistic(month, event, design(treat + treat:month))",
    "b = pooledLogistic(month, event, design(treat), offset = log(month))",
    "t = 2 * month\nb = pooledLogistic(t, event, design(treat + log(t)))",
  ])("the time belongs in the baseline: %s", (text) => {
    expect(refusalOf(text)).toMatch(/last time and not the period.*baseline/);
  });

  test.each(["pooledLogistic(month, event, design(1))", "weibull(month, event)"])(
    "%s warns only past follow-up",
    (call) => {
      const at = (month) => warningsOf(`b = ${call}\ns = meanOf(given(b, month = ${month}))`);
      expect(at(last + 7)).toContain(`survival at ${last + 7}, but its follow-up ends at ${last}`);
      expect(at(last)).not.toMatch(/follow-up/);
    },
  );

  test("a last subject who has the event adds a period whose hazard is 1", () => {
    const text = `b = pooledLogistic(month, event, design(age))\ns = meanOf(given(b, month = 3))`;
    const withLast = (event) => [...clinic, { ...clinic[0], month: last + 1, event }];
    expectSameFit(fitText(text, withLast(1)), fitText(text, withLast(0)));
    const after = fitText(
      `${text}\nz = meanOf(age * (1 - given(b, month = ${last + 1})))\nage0 = meanOf(age)`,
      withLast(1),
    );
    expectClose(after.get("z").estimate, after.get("age0").estimate);
  });

  test.each([
    "pooledLogistic(t, event, design(treat))",
    "pooledLogistic(t, event, design(treat), baseline = design(log(t) + treat:t))",
    "aft(t, event, design(treat))",
    "gompertz(t, event)",
  ])("a time that is computed in the model acts as a column: %s", (call) => {
    const text = `b = ${call}\ns = meanOf(given(b, t = 3))`;
    const data = clinic.map((row) => ({ ...row, t: Math.min(row.month + row.sex, 6) }));
    expectSameFit(fitText(`t = min(month + sex, 6)\n${text}`, clinic), fitText(text, data), 1e-7);
  });

  test("a computed time is not given where its columns are used apart from it", () => {
    const text = "t = month + sex\nb = weibull(t, event)\ns = meanOf(given(b * month * sex, t = 3))";
    expect(refusalOf(text)).toMatch(/t cannot be given/);
  });
});

describe("effects after a fit within groups", () => {
  const logit = "q = conditionalLogit(cured, design(treat * distance), id)\n";
  test.each([
    "gFormula(treat, q)",
    "meanOf(given(q, distance = distance + 1))",
    "meanOf(d(q, distance))",
    "aipw(cured, treat, 0.5, q)",
  ])("%s is refused after a conditional logit", (call) =>
    expect(refusalOf(`${logit}b = ${call}`)).toMatch(/group.*0 by construction/),
  );

  test("a change in one row of each group moves chance to or from that row", () => {
    const result = fitText(
      `${logit}b = meanOf(given(q, distance = distance + (period == 1)) - q, subset = period == 1)`,
      clinic,
    );
    expect(Math.abs(result.get("b").estimate)).toBeGreaterThan(1e-4);
    expect(result.warnings.join()).toMatch(/same whatever the covariates/);
  });

  test("fixedEffects has the effect of what varies within groups, and of nothing else", () => {
    const within = "q = fixedEffects(y, design(treat + sex), id)\n";
    const result = fitText(`${within}b = gFormula(treat, q)`, clinic);
    expectClose(result.get("b.effect[1 - 0]").estimate, result.get("q.beta[treat]").estimate);
    for (const call of ["gFormula(sex, q)", "meanOf(d(q, sex))"])
      expect(refusalOf(`${within}b = ${call}`)).toMatch(/no coefficient for sex, which the groups of id/);
  });
});

test.each([
  ["logistic(cured, X)", "logit(b)"],
  ["poisson(visits, X, offset = log(time))", "log(b)"],
  ['glm(visits, X, family = "negative-binomial")', "log(b)"],
  ["betaRegression(share, X)", "logit(b)"],
  ['gee(cured, X, id, family = "binomial", correlation = "exchangeable")', "logit(b)"],
  ["quantileRegression(y, X, 0.3)", "b"],
  ["fixedEffects(y, X, id)", "b"],
  ["aft(time, event, X)", "dot(X, `b.beta`)"],
  ["orderedLogit(grade, X)", "dot(rest(X), `b.beta`)"],
])("the linear predictor of %s has a name", (call, eta) => {
  const withMean = (value) =>
    fitText(`X = design(age + treat)\nb = ${call}\ne = meanOf(given(${value}, treat = 1))`, clinic);
  expectSameFit(withMean("`b.eta`"), withMean(eta), 1e-7);
});

test("twoStage warns when two regressors share one real instrument", () => {
  const warningsWith = (ofSecond) => {
    const random = new Random(7);
    const data = rowsOf(500, () => {
      const [z1, z2, u] = [random.normal(), 1e4 * random.normal(), random.normal()];
      const x1 = z1 + u + random.normal();
      const x2 = 2 * z1 + (ofSecond * z2) / 1e4 + u + random.normal();
      return { z1, z2, x1, x2, y: x1 + x2 + u };
    });
    return warningsOf("b = twoStage(y, design(x1 + x2), design(z1 + z2))", data);
  };
  expect(warningsWith(0)).toMatch(/may be weak for x1, x2: they move the regressors together/);
  expect(warningsWith(1)).toBe("");
});

test.each([
  ["design(age), 0.95", []],
  ["design(age), 0.96", [/about 16 rows lie beyond.*20 for its 2 coefficients.*hc3/]],
  ["design(age + treat), 0.05", [/about 20 rows lie beyond.*30 for its 3 coefficients/]],
  ["design(age), 0.95, subset = id <= 50", [/about 10 rows lie beyond/]],
])("quantileRegression(y, %s) warns only with under ten rows beyond for each coefficient", (rest, wanted) => {
  const { warnings } = fitText(`b = quantileRegression(y, ${rest})`, clinic);
  expect(warnings).toEqual(wanted.map((pattern) => expect.stringMatching(pattern)));
});

describe("a quantile's bandwidth follows the density there", () => {
  const random = new Random(3);
  const costs = rowsOf(600, () => Math.exp(2 * random.normal())).sort((a, b) => a - b);

  test.each([0.05, 0.5, 0.95])("the %s quantile of skewed costs is within a standard error of the sample's", (tau) => {
    const { estimate, stdError } = fitText(`b = quantile(cost, ${tau})`, { cost: costs }).get("b");
    expect(Math.abs(estimate - costs[600 * tau])).toBeLessThan(stdError);
    expect(stdError).toBeLessThan(estimate / 3);
  });

  test("where many costs are 0, so is a low quantile", () => {
    const cost = costs.map((value, i) => (i % 4 === 0 ? 0 : value));
    expectClose(fitText("b = quantile(cost, 0.1)", { cost }).get("b").estimate, 0, 1e-3, 1);
  });
});
