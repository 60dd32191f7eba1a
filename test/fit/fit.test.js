import { describe, expect, test } from "vitest";
import { DataError, fit, model, OptionError } from "../../src/index.ts";
import {
  expectClose,
  expectSameFit,
  fitText,
  logistic,
  ols,
  read,
  reference,
  refusal,
  rowsOf,
  study,
} from "../support/index.js";

const ipw = read("examples/ipw.mest");
const terms = "age + arm + income";

describe("estimates and standard errors match R's lm, glm and sandwich", () => {
  const poisson = `X = design(${terms})\nparam beta[X]\nmaximize visits * dot(X, beta) - exp(dot(X, beta))`;
  test.each([
    ["ols", ols(terms), {}],
    ["weighted", ols(terms), { weights: "w" }],
    ["clustered", ols(terms), { cluster: "site" }],
    ["logistic", logistic(terms, "recovered"), {}],
    ["poisson", poisson, { weights: "w", cluster: "site" }],
  ])("%s", (name, text, options) => {
    const { estimate, stdError } = reference("regressions")[name];
    expectSameFit(
      fitText(text, study, options),
      estimate.map((value, k) => ({ estimate: value, stdError: stdError[k] })),
    );
  });
});

test("a mean has its textbook interval and test", () => {
  const result = fitText("param mu\nequation y - mu\nderive twice = 2 * mu", { y: [1, 2, 3, 6] }, { level: 0.9 });
  const { estimate, stdError, lower, upper, statistic, pValue } = result.get("mu");
  const se = Math.sqrt(14) / 4;
  expectClose([estimate, stdError, statistic], [3, se, 3 / se]);
  expectClose([lower, upper, pValue], [3 - 1.644853627 * se, 3 + 1.644853627 * se, 0.0013406411], 1e-7);
  expectClose(
    result.covariance,
    [1, 2, 2, 4].map((k) => k * se * se),
  );
});

test("a derived value equals the same value stacked as an equation", () => {
  const head = "param a, b\nequation y - a\nequation age - b\n";
  expectSameFit(fitText(`${head}derive r = log(a / b)`), fitText(`${head}param r\nequation exp(r) - a / b`));
});

test("the order of equations changes nothing", () => {
  const lines = ipw.split("\n");
  const isEquation = (line) => line.startsWith("equation");
  expectSameFit(
    fitText([...lines.filter((line) => !isEquation(line)), ...lines.filter(isEquation).reverse()].join("\n")),
    fitText(ipw),
  );
});

test("an objective stacks with equations, whatever the order in over", () => {
  const head = "param a, b, mu\np = sigmoid(a + b * severity)\nequation treated / p * (y - mu)\n";
  const scores = fitText(`${head}equation (treated - p) * concat(1, severity)`);
  expectSameFit(fitText(`${head}maximize treated * log(p) + (1 - treated) * log(1 - p) over b, a`), scores);
});

test("rows, columns and an Arrow table give one result", () => {
  const names = Object.keys(study[0]);
  const columns = Object.fromEntries(names.map((name) => [name, study.map((row) => row[name])]));
  const arrow = {
    numRows: study.length,
    schema: { fields: names.map((name) => ({ name })) },
    getChildAt: (k) => ({ get: (row) => study[row][names[k]] }),
  };
  const typed = {
    ...columns,
    y: Float64Array.from(columns.y),
    age: BigInt64Array.from(columns.age, BigInt),
    treated: columns.treated.map(Boolean),
  };
  const strings = study.map((row) =>
    Object.fromEntries(Object.entries(row).map(([name, value]) => [name, String(value)])),
  );
  for (const data of [columns, arrow, typed, strings])
    expect(fitText(ipw, data).toJSON()).toEqual(fitText(ipw).toJSON());
});

test("sums over many tiles and chunks are right", () => {
  const n = 40_001;
  const { estimate, stdError } = fitText("param mu\nequation y - mu", { y: rowsOf(n, (i) => i) }).get("mu");
  expectClose([estimate, stdError], [(n - 1) / 2, Math.sqrt((n * n - 1) / 12 / n)], 1e-12);
});

describe("weights and rows", () => {
  const counted = study.map((row, i) => ({ ...row, f: i % 4 }));
  const repeated = counted.flatMap((row) => new Array(row.f).fill(row));

  test.each([{}, { weights: "w" }, { weights: "w", cluster: "site" }])(
    "a frequency repeats its row, with %j",
    (options) => {
      expectSameFit(fitText(ipw, counted, { ...options, frequency: "f" }), fitText(ipw, repeated, options));
    },
  );

  test("the scale of sampling weights changes nothing", () => {
    const scaled = study.map((row) => ({ ...row, w: row.w * 1e200 }));
    expectSameFit(fitText(ipw, scaled, { weights: "w" }), fitText(ipw, study, { weights: "w" }));
  });

  test("incomplete rows are dropped once for every equation, level and cluster", () => {
    const holed = study.map((row, i) => ({
      ...row,
      y: i % 10 ? row.y : null,
      age: row.arm === "low" ? Number.NaN : row.age,
      visits: null,
    }));
    const complete = holed.filter((row) => row.y !== null && row.arm !== "low");
    const text = `unused = visits\n${ols("arm + ns(age, 2)")}`;
    const result = fitText(text, holed, { cluster: "site" });
    expectSameFit(result, fitText(text, complete, { cluster: "site" }));
    expect(result.rows).toEqual({ used: complete.length, dropped: 800 - complete.length });
    expect(result.rowIndices().map((i) => holed[i])).toEqual(complete);
    expect(result.warnings).toEqual([expect.stringMatching(/y: 80/)]);
    expect(refusal(() => fitText(text, holed, { missing: "error" }))).toBeInstanceOf(DataError);
  });

  test("a column passed to missing keeps its rows, even inside a design", () => {
    const holed = study.map((row, i) => ({ ...row, age: i % 3 ? row.age : null }));
    const masked = fitText(
      "X = design(age)\nparam beta[X]\nequation where(missing(age), 0, (y - dot(X, beta)) * X)",
      holed,
    );
    expect(masked.rows.dropped).toBe(0);
    expectSameFit(masked, fitText(ols("age"), holed));
  });
});

describe("the result's parts", () => {
  const result = fitText(ipw, study, { weights: "w" });

  test("the meat is the mean square of the scores, and the bread the mean derivative", () => {
    const scores = Object.values(result.scores());
    const mean = (values) => values.reduce((a, b) => a + b) / 800;
    expectClose(
      result.meat().values,
      scores.map((a) => scores.map((b) => mean(a.map((value, i) => value * b[i])))),
      1e-10,
      1,
    );
    const { p } = result.fitted("p");
    const bread = result.bread();
    expect([bread.rows[1], bread.columns[1]]).toEqual(["score[age]", "beta[age]"]);
    const slopes = study.map(({ w, age }, i) => -w * p[i] * (1 - p[i]) * age * age);
    expectClose(bread.values[1][1], mean(slopes) / mean(study.map(({ w }) => w)), 1e-8);
  });

  test("an influence value is the change in the estimate when its row's weight is nudged", () => {
    const nudged = (by) =>
      fitText(ipw, study.with(7, { ...study[7], w: study[7].w * (1 + by) }), { weights: "w" }).get("ate").estimate;
    expectClose(result.influence().ate[7], (800 * (nudged(1e-3) - nudged(-1e-3))) / 2e-3, 1e-6);
  });

  test("select keeps the joint covariance, and fitted takes any expression", () => {
    const part = result.select("ate", "beta");
    expect(part.estimates.map(({ name }) => name)).toEqual(["ate", "beta[(Intercept)]", "beta[age]", "beta[severity]"]);
    expect(part.covariance[0][2]).toBeCloseTo(result.covariance[5][1], 14);
    expect(result.fitted((m) => m.value("p").reciprocal()).fitted[3]).toBe(1 / result.fitted("p").p[3]);
    expect(refusal(() => result.get("ates")).message).toMatch(/Did you mean "ate"/);
  });
});

test("a misspelt or impossible option is refused", () => {
  const mean = model((m) => m.equation(m.column("y").sub(m.param("mu"))));
  for (const options of [{ clusters: "site" }, { level: 95 }, { missing: "keep" }, { weights: [1, 2] }]) {
    expect(refusal(() => fit(mean, study, options))).toBeInstanceOf(OptionError);
  }
});
