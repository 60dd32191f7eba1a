// `given` sets a value that the model computes from columns as it would a column that held that value.
import { describe, expect, test } from "vitest";
import { blocks } from "../../estimating-functions/index.ts";
import { fit, model } from "../../src/index.ts";
import { expectSameFit, fitText, refusal, rowsIn } from "../support/index.js";

const clinic = rowsIn("examples/clinic.csv");
const withColumns = clinic.map((row) => ({ ...row, a: +(row.dose > 0), high: +(row.dose > 20), old: +(row.age > 50) }));
const COMPUTED = "a = dose > 0\nhigh = dose > 20\nold = age > 50\n";
const refusalOf = (text) => refusal(() => fitText(text, clinic)).message;

function expectAsColumns(text) {
  const result = fitText(COMPUTED + text, clinic);
  const wanted = fitText(text, withColumns);
  expect(result.estimates.map(({ name }) => name)).toEqual(wanted.estimates.map(({ name }) => name));
  expectSameFit(result, wanted);
  expect(result.warnings).toEqual(wanted.warnings);
}

describe("a computed value", () => {
  test.each([
    ["a * age", "a = 1"],
    ["factor(a) + age", 'a = "0"'],
    ["a * sex", "a = [0, 1]"],
    ["a * sex", "a = 1 - a, sex = 1"],
    ["a + high", "a = 1, high = 0"],
  ])("in design(%s) is set by %s", (formula, setting) => {
    expectAsColumns(
      `q = logistic(cured, design(${formula}))\ns = given(q, ${setting})\nparam mu\nequation sum(concat(s)) - mu`,
    );
  });

  test("may have the name of its column, which is then in quotes", () => {
    const text = (setting) => `age = age / 10\nq = linear(y, design(age))\nderive at = given(q, ${setting})`;
    const wanted = fitText("q = linear(y, design(age))\nderive at = given(q, age = 50)", clinic).get("at");
    for (const setting of ["age = 5", '"age" = 50'])
      expectSameFit([fitText(text(setting), clinic).get("at")], [wanted]);
  });

  test.each([
    ["a + dose", "a = 1", /depends on dose apart from it/],
    ["a + high", "a = 1", /depends on dose apart from it/],
    ["I(a == 1):dose", "a = 1", /depends on dose apart from it/],
    ["age", "a = 1", /does not use "a"/],
    ["a", 'a = "yes"', /give it a number/],
    ["factor(a)", "a = 2", /outside its levels/],
    ["a", "k = 1", /k is not one/],
    ["a", "q = 1", /q is not one/],
  ])("in design(%s) is not set by %s", (formula, setting, message) => {
    const text = `${COMPUTED}k = 2\nq = linear(y, design(${formula}))\nb = meanOf(given(q, ${setting}))`;
    expect(refusalOf(text)).toMatch(message);
  });
});

describe("a computed treatment", () => {
  const MODELS = "p = logistic(a, design(age + sex))\nq = linear(y, design(a * age))\n";

  test.each([
    `${MODELS}b = gFormula(a, q)`,
    `${MODELS}b = ipw(y, a, p)`,
    `${MODELS}b = aipw(y, a, p, q)`,
    `${MODELS}b = marginalStructural(y, design(a), a, p)`,
  ])("acts as its column in %s", expectAsColumns);

  test("needs no name, and may have several levels", () => {
    const declare = (treatmentOf) =>
      model((m) => {
        const level = treatmentOf(m);
        const y = m.column("y");
        const q = blocks.linear(m, y, m.design("factor(level) + age", { level }));
        blocks.aipw(m, y, level, blocks.multinomialLogit(m, m.onehot(level), m.design("age")), q);
      });
    const computed = declare((m) => m.column("grade").minimum(3).div(2));
    const rows = clinic.map((row) => ({ ...row, level: Math.min(row.grade, 3) / 2 }));
    const plain = declare((m) => m.column("level"));
    expectSameFit(fit(computed, clinic), fit(plain, rows));
  });

  test.each([
    ["gFormula(a, q)", "age", /does not depend on the treatment \(a\).*Put a in the outcome's model/],
    ["aipw(y, treat, 0.5, q)", "age", /does not depend on the treatment \(treat\).*Put treat in the outcome's model/],
    ["gFormula(a, q)", "dose", /depends on dose other than through the treatment \(a\)/],
    ["gFormula(a, q)", "a + dose", /Put a in the outcome's model in place of dose/],
    ["gFormula(old, q)", "I(0 * old) + sex", /terms were dropped/],
    ["ipw(y, q > 6, 0.5)", "age", /cannot depend on parameters/],
    ["ipw(y, age + distance, 0.5)", "age", /2 to 50 levels, but age \+ distance has/],
  ])("%s is refused after design(%s)", (call, formula, message) => {
    expect(refusalOf(`${COMPUTED}q = linear(y, design(${formula}))\nb = ${call}`)).toMatch(message);
  });
});

describe("a code that no row has", () => {
  const coded = clinic.map((row, i) => ({ ...row, trt: i === 0 ? null : row.treat + 1 }));
  const warningsOf = (text) => fitText(text, coded).warnings.filter((warning) => warning.includes("no row has"));
  const setIn = (formula, setting) =>
    warningsOf(`code = sex + 1\nq = linear(y, design(${formula}))\nb = meanOf(given(q, ${setting}))`);

  test.each([
    ["I(trt == 2) * age", "trt = 0", "trt to 0"],
    ["I(trt != 1)", "trt = 3", "trt to 3"],
    ["I(code == 2)", "code = 0", "code to 0"],
  ])("brings a warning in design(%s)", (formula, setting, words) => {
    expect(setIn(formula, setting)).toEqual([expect.stringContaining(words)]);
  });

  test.each([
    ["I(trt == 2)", "trt = 1"],
    ["I(trt == 2)", "trt = 3 - trt"],
    ["trt", "trt = 0"],
    ["I(trt > 1)", "trt = 0"],
    ["I(dose == 0) + dose", "dose = 0.123"],
  ])("and design(%s) with %s does not", (formula, setting) => {
    expect(setIn(formula, setting)).toEqual([]);
  });

  test("nor does a period in which nobody leaves", () => {
    const text = "t = month + (month == 3)\nb = pooledLogistic(t, event, design(sex), baseline = design(I(t == 1)))";
    expect(warningsOf(text)).toEqual([]);
  });
});

test.each([
  ["t = min(month, 6)\nb = pooledLogistic(t, event, design(month))", "design(t + x:t)."],
  ["b = pooledLogistic(min(month, 6), event, design(month))", "design(t + x:t) if the time is named t."],
])("pooledLogistic names the column behind a computed time: %s", (text, advice) => {
  expect(refusalOf(text)).toContain("has month in its covariates, and its time is computed from that");
  expect(refusalOf(text)).toContain(advice);
});
