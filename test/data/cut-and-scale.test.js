import { expect, test } from "vitest";
import { expectClose, expectSameFit, fitText, ols, reference, refusal, study } from "../support/index.js";

test.each(Object.entries(reference("functions").designs))("%s has R's columns and labels", (term, want) => {
  const { estimates } = fitText(ols(term, "w"));
  expectClose(
    estimates.map(({ estimate }) => estimate),
    want.coefficients,
    1e-8,
  );
  const labels = want.levels ? want.levels.map((level) => `${term}=${level}`).slice(1) : [term];
  expect(estimates.slice(1).map(({ name }) => name)).toEqual(labels.map((label) => `beta[${label}]`));
});

test("breaks, centres and scales count frequencies, and come from the rows used", () => {
  const model = ols("cut(income, quantile(income), include.lowest = TRUE) + scale(age) + cut(severity, 3)");
  const rows = study.map((row, i) => ({ ...row, times: 1 + (i % 3) }));
  const repeated = rows.flatMap((row) => new Array(row.times).fill(row));
  const incomplete = { ...rows[0], income: 1e7, age: 900, severity: 50, y: null };
  expectSameFit(fitText(model, [...rows, incomplete], { frequency: "times" }), fitText(model, repeated));
});

test("a row that is dropped may lie outside the breaks", () => {
  const model = ols("cut(age, c(0, 50, 120))");
  expectSameFit(fitText(model, [...study, { ...study[0], age: 999, y: null }]), fitText(model));
});

test("given keeps the breaks and the scale, and factor chooses the reference", () => {
  const result = fitText(`${ols('factor(cut(age, c(0, 50, 120), labels = c("young", "old")), ref = "old") + scale(w)')}
derive step = given(dot(X, beta), age = 50, w = 1) - given(dot(X, beta), age = 51, w = 1)
derive slope = given(dot(X, beta), age = 50, w = 2) - given(dot(X, beta), age = 50, w = 1)`);
  expectSameFit([result.get("step"), result.get("slope")], fitText(ols("I(age <= 50) + w")).estimates.slice(1));
});

test.each([
  ["cut(age, c(40, 50, 60))", /needs age > 40 and age <= 60, where age = \d+, on row/],
  ["cut(age, quantile(age))", /needs age > \d+ and/],
  ["cut(age)", /needs breaks/],
  ["cut(age, 1)", /number of intervals from 2/],
  ["cut(age, c(0, 50, 50, 200))", /50 twice/],
  ['cut(age, 3, labels = c("a", "b"))', /3 different labels/],
  ["log(cut(age, 3))", /makes a term/],
  ["scale(0 * age + 0.1)", /does not vary/],
])("%s is refused", (term, message) => {
  expect(refusal(() => fitText(ols(term))).message).toMatch(message);
});
