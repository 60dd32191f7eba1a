import { expect, test } from "vitest";
import { fit, model } from "../../src/index.ts";
import { expectClose, expectSameFit, fitText, ols, reference, refusal, study } from "../support/index.js";

function design(formula, data = study, options = {}) {
  const mean = model((m) => {
    m.define("X", m.design(formula));
    m.equation(m.column("y").sub(m.param("mu")));
  });
  const result = fit(mean, data, options);
  const columns = result.fitted("X");
  return {
    labels: Object.keys(columns).map((name) => name.slice(2, -1)),
    columns: Object.values(columns),
    warnings: result.warnings,
  };
}

test.each(reference("designs"))("$formula gives the columns of R's model.matrix", ({ formula, labels, rows }) => {
  const found = design(formula);
  // R keeps the one aliased column of arm:sex, and writes a level straight after its factor.
  const kept = formula === "arm:sex" ? labels.length - 1 : labels.length;
  const inR = (label) => label.replace(/(?<=\w)=(?=\w)/g, "");
  expect(found.labels.map(inR)).toEqual(
    labels.slice(0, kept).map((label) => label.replace("factor(treated)", "treated")),
  );
  expectClose(
    found.columns.map((column) => column.slice(0, 6)),
    found.labels.map((_, k) => rows.map((row) => row[k])),
    1e-11,
    0.01,
  );
});

test("levels sort by value if numeric and by code point if not, and the first is the reference", () => {
  const data = (levels) => levels.map((g, y) => ({ g, y }));
  expect(design("0 + factor(g)", data([10, 2, -1])).labels).toEqual(["g=-1", "g=2", "g=10"]);
  expect(design("g", data(["é", "b", "😀", "Z", "ｚ"])).labels).toEqual(["(Intercept)", "g=b", "g=é", "g=ｚ", "g=😀"]);
  expect(design('factor(g, ref = "b")', data(["a", "b", "c"])).labels).toEqual(["(Intercept)", "g=a", "g=c"]);
});

test("an aliased column is dropped with a warning, in any units", () => {
  for (const unit of [1, 1e-12, 1e12]) {
    const data = study.map((row) => ({
      ...row,
      twin: unit * (0.1 * row.age - 0.7 * row.severity + 3),
      flat: 0.3 * unit,
    }));
    const { labels, warnings } = design("age + flat + severity + twin + income", data);
    expect(labels).toEqual(["(Intercept)", "age", "severity", "income"]);
    expect(warnings.join()).toMatch(/flat and twin/);
  }
});

test("a column that is only close to the others is kept", () => {
  const data = study.map((row) => ({ ...row, year: 1950 + row.age, stamp: 1.7e9 + row.severity }));
  expect(design("year + I(year^2) + I(year^3) + stamp", data).labels).toHaveLength(5);
});

test("knots and polynomials count a row as often as its frequency says", () => {
  const data = study.slice(0, 60).map((row, i) => ({ ...row, f: 1 + (i % 4) }));
  const repeated = data.flatMap((row) => new Array(row.f).fill(row));
  const text = ols("ns(age, 3) + poly(severity, 2)");
  expectSameFit(fitText(text, data, { frequency: "f" }), fitText(text, repeated));
});

test("a formula can use the model's named values", () => {
  expectSameFit(fitText(`z = log(income)\n${ols("z + age")}`), fitText(ols("log(income) + age")));
});

test("a bare power means what it does in R, with a warning", () => {
  expect(design("age + age^2").warnings.join()).toMatch(/I\(age\^2\)/);
});

test.each([
  ["y ~ age", /right-hand side/],
  ["age +", /ends where a term should come/],
  ["age / 10", /I\(age\/10\)/],
  ["2 * age", /I\(2\)/],
  ["agee", /Did you mean "age"/],
  ["lg(age)", /no function "lg"/],
  ["poly(treated, 2)", /2 distinct values/],
  ["ns(age, dff = 3)", /Did you mean "df"/],
  ["log(arm)", /is text/],
  ["0", /no terms/],
])("the formula %s is refused", (formula, message) => {
  expect(refusal(() => design(formula)).message).toMatch(message);
});
