import { describe, expect, test } from "vitest";
import { fit, model } from "../../src/index.ts";
import { expectClose, expectSameFit, fitText, logistic, ols, refusal, study } from "../support/index.js";

describe("given", () => {
  const head = `${ols("arm * ns(age, 3) + severity + I(severity^2) + factor(site)")}\nmu = dot(X, beta)\nparam m\n`;
  const meanOf = (expression, data = study) => fitText(`${head}equation ${expression} - m`, data).select("m");

  test("standardises a regression as the g-formula written out does", () => {
    const text = (one, zero) =>
      `${logistic("treated * severity", "recovered")}\nparam rd\nequation ${one} - ${zero} - rd`;
    const at = (t) => `sigmoid(dot(concat(1, ${t}, severity, ${t} * severity), beta))`;
    const set = (t) => `given(sigmoid(dot(X, beta)), \`treated\` = ${t})`;
    expectSameFit(fitText(text(set(1), set(0))), fitText(text(at(1), at(0))));
  });

  test("keeps a design's levels and knots", () => {
    const { arm, age, severity, site } = study[5];
    const result = fitText(
      `${head}equation y - m\nderive one = given(mu, arm = "${arm}", age = ${age}, severity = ${severity}, site = ${site})`,
    );
    expectClose(result.get("one").estimate, result.fitted("mu").mu[5]);
  });

  test("takes an expression, even one with a parameter, and replaces columns all at once", () => {
    const result = fitText(`${ols("age + severity")}\nparam s, m
equation dot(given(X, age = age + s), beta) - y - 1
equation given(age - 2 * severity, age = severity, severity = age) - m`);
    expectClose(result.get("s").estimate, 1 / result.get("beta[age]").estimate);
    expectSameFit(result.select("m"), fitText("param m\nequation severity - 2 * age - m"));
  });

  test("agrees in the limit with the derivative in a column", () => {
    expectSameFit(
      meanOf("d(mu, age)"),
      meanOf("(given(mu, age = age + 0.001) - given(mu, age = age - 0.001)) / 0.002"),
      1e-6,
    );
  });

  test("is as accurate with calendar years", () => {
    const text = `${ols("treated * (age + I(age^2))")}\nparam m\nequation given(dot(X, beta), treated = 1) - m`;
    const years = study.map((row) => ({ ...row, age: row.age + 1950 }));
    expectSameFit(fitText(text, years).select("m"), fitText(text).select("m"), 1e-6);
  });

  test.each([
    ['given(mu, arm = "lwo")', /no level "lwo"/],
    ["given(mu, site = 1000)", /outside its levels/],
    ["given(mu, site = site + 1)", /outside its levels/],
    ["given(mu, arm = age)", /one of its levels/],
    ["given(mu, treated = 1)", /would change nothing/],
    ["given(mu, X = 1)", /is not one/],
    ["given(mu, age = outer(X, X))", /a value or a vector of them/],
    ["given(mu, age = 1, age = 2)", /twice/],
    ["given(mu, 1)", /given takes/],
  ])("%s is refused", (expression, message) => {
    expect(refusal(() => meanOf(expression)).message).toMatch(message);
  });
});

describe("known", () => {
  const text = (p) => `${logistic("severity", "treated")}\np = sigmoid(dot(X, beta))\nparam mu\n${p}`;

  test.each(["equation treated / known(p) * (y - mu)", "minimize treated / known(p) * (y - mu)^2 over mu"])(
    "in %s gives the variance that a column of those values gives, and says so",
    (line) => {
      const result = fitText(text(line));
      const data = study.map((row, i) => ({ ...row, q: result.fitted("p").p[i] }));
      expectSameFit(result.select("mu"), fitText("param mu\nequation treated / q * (y - mu)", data));
      expect(result.get("mu").stdError).toBeGreaterThan(
        1.02 * fitText(text("equation treated / p * (y - mu)")).get("mu").stdError,
      );
      expect(String(result)).toContain("taken as known");
    },
  );

  test("around the only derivative leaves a parameter not identified", () => {
    expect(refusal(() => fitText("param mu\nequation y - known(mu)")).reason).toBe("not-identified");
  });
});

test("a declared test drops redundant restrictions, and is null with too few clusters", () => {
  const means = model((m) => {
    const D = m.onehot("arm");
    const mu = m.param("mu", D);
    m.equation(D.mul(m.column("y").sub(mu)));
    m.test("few", mu.rest().sub(mu.at("high")));
    m.test("all", mu.sub(mu.gather(["low", "placebo", "high"])));
  });
  const { statistics } = fit(means, study);
  expectClose([statistics.all, statistics.allDf], [statistics.few, 2]);
  const clustered = fit(means, study, { cluster: "sex" });
  expect([clustered.statistics.few, clustered.warnings.join()]).toEqual([null, expect.stringMatching(/no test few/)]);
});

test("excluded rows are as if absent", () => {
  const result = fitText(ols("ns(age, 3)"), study, { exclude: [0, 5, 5] });
  expectSameFit(
    result,
    fitText(
      ols("ns(age, 3)"),
      study.filter((_, i) => i !== 0 && i !== 5),
    ),
  );
  expect([result.rows.dropped, result.rowIndices()[0]]).toEqual([2, 1]);
  expect(refusal(() => fitText(ols("age"), study, { exclude: [800] })).message).toMatch(/positions/);
});
