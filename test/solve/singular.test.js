import { describe, expect, test } from "vitest";
import { multinomialLogit } from "../../estimating-functions/index.ts";
import { fit, model, scoreTest } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import {
  expectClose,
  expectSameFit,
  fitText,
  logistic,
  mestimate,
  ols,
  refusal,
  scratch,
  study,
} from "../support/index.js";

const singular = "estimable";

describe("estimable functions", () => {
  const oneWay = (
    link,
    y,
  ) => `D = onehot(arm)\nparam mu, a[D]\neta = mu + dot(D, a)\nequation concat(1, D) * (${y} - ${link}(eta))
derive contrast = a[high] - a[low]\nderive cell = mu + a[low]\nderive total = mu + sum(a)`;

  test.each([
    ["", "y"],
    ["sigmoid", "recovered"],
  ])("of an overparameterised model are those of the reduced one, and the rest are null: %s", (link, y) => {
    const result = fitText(oneWay(link, y), study, { singular, cluster: "site" });
    const reduced = `D = onehot(arm)\nparam a[D]\nequation D * (${y} - ${link}(dot(D, a)))\nderive contrast = a[high] - a[low]`;
    expectSameFit(
      result.select("contrast", "cell"),
      fitText(reduced, study, { cluster: "site" }).select("contrast", "a[low]"),
    );
    expect(result.estimates.filter(({ estimate }) => estimate !== null).map(({ name }) => name)).toEqual([
      "contrast",
      "cell",
    ]);
    expect(result.covariance[0].every((value) => value === null)).toBe(true);
    expect(refusal(() => fitText(oneWay(link, y))).reason).toBe("not-identified");
  });

  test.each([1e-9, 1, 1e9])("reach through later blocks and objectives, in units of %d", (unit) => {
    const data = study.map((row) => ({ ...row, u: unit * row.age, v: 3 * row.age }));
    const text =
      "param a, b, c, fitted, part\nf = a + b * u + c * v\nminimize (y - f)^2 over a, b, c\nequation f - fitted\nequation b * u - part";
    const result = fitText(text, data, { singular });
    expectSameFit([result.get("fitted")], fitText("param m\nequation y - m"));
    expectSameFit([result.get("a")], [fitText(ols("age")).get("beta[(Intercept)]")]);
    expect(["b", "c", "part"].map((name) => result.get(name).estimate)).toEqual([null, null, null]);
  });

  test("are everything in a regular model", () => {
    const text = logistic("age + arm", "recovered");
    expect(fitText(text, study, { singular }).toJSON()).toEqual(fitText(text).toJSON());
  });

  test("do not hide a system with no root, a root at infinity, or one that is singular only at its start", () => {
    expect(
      refusal(() => fitText("param a, b\nequation y - a - b\nequation age - a - b", study, { singular })).reason,
    ).toBe("no-root");
    const separated = study.map((row) => ({ ...row, y: +(row.age > 50) }));
    expect(refusal(() => fitText(logistic("age"), separated, { singular })).reason).toBe("diverges");
    expect(
      refusal(() => fitText("param a = 1, b\nequation y - a - b^2\nequation severity - a", study, { singular }))
        .message,
    ).toMatch(/b/);
  });

  test("are asked for on the command line", () => {
    const [path] = scratch({ "one-way.mest": oneWay("", "y") });
    expect(mestimate(["fit", path, "examples/study.csv", "--singular=estimable"]).stdout).toMatch(/^mu +- +- /m);
  });
});

test("a multinomial model with a known zero cell has the observed shares as its probabilities", () => {
  const data = study.filter((row) => !(row.arm === "high" && row.sex === "male"));
  const declare = (m) => {
    const D = m.onehot("arm");
    const e = multinomialLogit(m, D, m.design("sex"), { possible: m.concat(m.column("sex").equal("female"), 1, 1) });
    m.derive("men", m.given(e, { sex: "male" }));
  };
  const result = fit(model(declare), data, { singular });
  const men = data.filter((row) => row.sex === "male");
  expectSameFit([result.get("men[low]")], fitText('param p\nequation (arm == "low") - p', men));
  expect(result.get("men[high]").estimate).toBe(0);
  expect(refusal(() => fit(model(declare), study, { singular })).message).toMatch(/impossible/);
});

describe("the score test", () => {
  test("of a slope is the robust statistic written out, with or without an objective", () => {
    const mean = (f) => study.reduce((total, row) => total + f(row), 0) / study.length;
    const [x, y] = [mean((row) => row.age), mean((row) => row.recovered)];
    const score = (row) => (row.age - x) * (row.recovered - y);
    const want = (study.length * mean(score) ** 2) / mean((row) => score(row) ** 2);
    const likelihood = "X = design(age)\nparam beta[X]\neta = dot(X, beta)\nmaximize recovered * eta - softplus(eta)";
    for (const text of [logistic("age", "recovered"), likelihood]) {
      const { statistic, df } = scoreTest(parseModel(text), study, { "beta[age]": 0 });
      expectClose([statistic, df], [want, 1]);
    }
  });

  test("is zero at the estimate, and works where the whole model diverges", () => {
    const text = logistic("age + severity", "recovered");
    const at = { "beta[age]": fitText(text).get("beta[age]").estimate };
    expect(scoreTest(parseModel(text), study, at).statistic).toBeLessThan(1e-12);
    const separated = study.map((row) => ({ ...row, recovered: +(row.age > 50) }));
    expect(scoreTest(parseModel(text), separated, { "beta[age]": 0 }).pValue).toBeLessThan(1e-50);
  });
});
