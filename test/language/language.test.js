import { expect, test } from "vitest";
import { DataError, ModelError } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { expectClose, expectSameFit, fitText, refusal, study } from "../support/index.js";

const mean = fitText("param mu\nequation y - mu");

test.each([
  ["comments and blank lines", "# a mean\n\nparam mu # (not closed\r\nequation y - mu\n"],
  ["a line that ends in an operator", "param mu\nequation y -\n  # between\n  mu"],
  ["an open bracket", "param mu\nequation (y\n  - mu)"],
  ["statements in any order", "equation r\nr = y - mu\nparam mu"],
  ["a name that shadows its column", "y = y / 2\nparam mu\nequation 2 * y - mu"],
  ["a claim, which fit ignores", "param mu\nequation s = y - mu\nclaim d(s, mu) = mean(nothing)"],
  ["an objective over named parameters", "param mu\nminimize (y - mu)^2 over mu"],
  ["a formula across lines", "X = design(1 + # (\n  1)\nparam mu[X]\nequation (y - dot(X, mu)) * X"],
])("a model file may have %s", (_, text) => {
  expectSameFit(fitText(text), mean);
});

test("columns may be named like functions, keywords or JavaScript's own properties", () => {
  for (const name of [
    "d",
    "t",
    "e",
    "gamma",
    "exp",
    "over",
    "design",
    "end",
    "mod",
    "in",
    "true",
    "__proto__",
    "constructor",
    "μ",
  ]) {
    expectSameFit(
      fitText(
        `param mu\nminimize (${name} - mu)^2`,
        study.map(({ y }) => Object.fromEntries([[name, y]])),
      ),
      mean,
    );
  }
  expectSameFit(
    fitText(
      "param mu\nequation `net pay.1 (#)` - mu",
      study.map(({ y }) => ({ "net pay.1 (#)": y })),
    ),
    mean,
  );
});

test("a start picks the root", () => {
  const root = (start) => fitText(`param s = ${start}\nequation y - s^2`).get("s").estimate;
  expectClose(
    [root(-1), root(1)],
    [-1, 1].map((sign) => sign * Math.sqrt(mean.get("mu").estimate)),
  );
});

test.each([
  ["equation y - 2mu", 15, /needs \*/],
  ["equation y - 2(mu)", 15, /needs \*/],
  ["equation (y)(mu)", 13, /needs \*/],
  ["equation y % mu", 12, /not part of the model language/],
  ["equation y. - mu", 11, /backticks/],
  ["equation y > 0 ? mu : 1", 16, /where/],
  ["equation y! - mu", 11, /lgamma/],
  ["equation [] - mu", 11, /missing before/],
  ["equation y ** 2 - mu", 12, /\^/],
  ["equation y - * mu", 14, /missing before/],
  ["equation (y - mu", 10, /never closed/],
  ["equation y - mu)", 16, /closes nothing/],
  ["equation (y, mu)", 12, /cannot stand here/],
  ["equation (0 < y < 1) - mu", 11, /do not chain/],
  ["equation (not y == 1) - mu", 11, /Add brackets/],
  ["equaton y - mu", 1, /Did you mean equation/],
  ["- mu", 1, /end it with the operator/],
  ["derive mu + 1", 1, /needs a name/],
  ["param a b", 9, /param a, b/],
  ["mu = 2", 1, /already named on line 1/],
])("%s is a syntax error at column %i", (line, column, message) => {
  const error = refusal(() => parseModel(`param mu\n${line}`, { file: "m.mest" }));
  expect(error).toBeInstanceOf(ModelError);
  expect(error.message).toMatch(message);
  expect(error.message).toMatch(new RegExp(`^m.mest:2:${column}: .*\n.*\n {${column + 1}}\\^$`));
});

test.each([
  ["equation incme - mu", DataError, 10, /Did you mean "income"/],
  ["X = design(age + incme)", DataError, 18, /Did you mean "income"/],
  ["equation sigmod(y) - mu", ModelError, 10, /Did you mean sigmoid/],
  ["equation evaluate(y) - mu", ModelError, 10, /no function/],
  ["equation count() - mu", ModelError, 1, /belong in claims/],
  ["equation log(y, 2) - mu", ModelError, 10, /takes 1 argument/],
  ["a = a + 1", ModelError, 5, /itself/],
  ["derive z = mu / y", ModelError, 1, /depends on the data/],
  ["param b[y]", ModelError, 9, /plain number/],
  ["equation y - mu\ny = 2", ModelError, 10, /also named below/],
])("%s is refused when it is fitted", (line, type, column, message) => {
  const error = refusal(() => fitText(`param mu\n${line}`));
  expect(error).toBeInstanceOf(type);
  expect(error.message).toMatch(message);
  expect(error.location).toMatchObject({ line: 2, column });
});
