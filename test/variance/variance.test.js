import { describe, expect, test } from "vitest";
import { contamination, doseResponse, effects, gps } from "../../estimating-functions/index.ts";
import { fit, OptionError } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { parseRestrictions } from "../../src/language/restrictions.ts";
import {
  expectClose,
  expectSameFit,
  fitText,
  logistic,
  mestimate,
  ols,
  random,
  reference,
  refusal,
  rowsOf,
  study,
} from "../support/index.js";

const order = rowsOf(study.length, (i) => i).sort((i, j) => study[i].income - study[j].income || i - j);
const data = study.map((row, i) => ({
  ...row,
  region: Math.floor((row.site - 1) / 5),
  cohort: (i + 1) % 31,
  rank: order.indexOf(i),
}));
const MODELS = {
  linear: ols("age + arm + severity"),
  binary: logistic("age + arm + severity", "recovered"),
  stack: `${logistic("severity", "treated")}\nparam mu\nequation treated / sigmoid(dot(X, beta)) * (y - mu)`,
};
const want = reference("variance");
const correlations = (V, scale) =>
  V.map((row, i) => row.map((value, j) => value / Math.sqrt(scale[i][i] * scale[j][j])));

test.each(want.cases)("$model with $options has R's covariance", ({ model, options, covariance }) => {
  const result = fitText(MODELS[model], data, options);
  expectClose(correlations(result.covariance, covariance), correlations(covariance, covariance), 1e-8, 1);
  if (options.hac === "auto") expect(result.statistics.lags).toBe(want.lags);
});

test.each([
  { correction: "hc2" },
  { correction: "hc3", cluster: "site" },
  { correction: "fay-graubard" },
  { strata: "region" },
  { cluster: "site,cohort", correction: "hc1" },
])("frequencies are repeated rows under %j", (options) => {
  const counted = data.map((row, i) => ({ ...row, f: 1 + (i % 3) }));
  expectSameFit(
    fitText(MODELS.stack, counted, { ...options, frequency: "f" }),
    fitText(
      MODELS.stack,
      counted.flatMap((row) => Array(row.f).fill(row)),
      options,
    ),
  );
});

test.each([{ correction: "hc2" }, { correction: "hc3", cluster: "site" }, { hac: 4 }])(
  "a calendar year and its square lose nothing under %j",
  (options) => {
    const last = (offset) =>
      fitText(
        ols("age + I(age^2)"),
        data.map((row) => ({ ...row, age: row.age + offset })),
        options,
      ).estimates.slice(-1);
    expectSameFit(last(1950), last(0));
  },
);

test("hc3 is the jackknife for least squares, and a leverage of 1 is refused by row", () => {
  const rows = data.slice(0, 30);
  const slope = (some, options) => fitText(ols("severity"), some, options).get("beta[severity]");
  const shifts = rows.map((_, i) => slope(rows.toSpliced(i, 1)).estimate - slope(rows).estimate);
  expectClose(slope(rows, { correction: "hc3" }).stdError, Math.hypot(...shifts));
  const lone = data.map((row, i) => ({ ...row, only: +(i === 6) }));
  for (const correction of ["hc2", "hc3"]) {
    expect(refusal(() => fitText(ols("age + only"), lone, { correction })).message).toMatch(
      /row 7 has a leverage of 1/,
    );
    expect(
      refusal(() => fitText(`${ols("age + only")}\nparam m\nequation dot(X, beta) - m`, lone, { correction })).message,
    ).toMatch(/row 7/);
  }
});

describe("time", () => {
  const mean = (rows, options) => fitText("param mu\nequation y - mu", rows, { hac: 3, ...options });
  const gappy = data
    .slice(0, 60)
    .map((row, i) => ({ ...row, t: i }))
    .filter(({ t }) => t % 7 !== 3 && (t < 20 || t > 30));

  test("keeps its gaps, whatever the rows' order and the step", () => {
    const centre = gappy.reduce((sum, row) => sum + row.y, 0) / gappy.length;
    const products = gappy.flatMap((a) =>
      gappy.map((b) => Math.max(0, 1 - Math.abs(a.t - b.t) / 4) * (a.y - centre) * (b.y - centre)),
    );
    const error = Math.sqrt(products.reduce((a, b) => a + b)) / gappy.length;
    const month = (t) => `${2000 + Math.floor(t / 12)}-${String(1 + (t % 12)).padStart(2, "0")}-28`;
    for (const time of [
      (t) => t,
      (t) => 1990 + t / 4,
      (t) => 5 * t,
      month,
      (t) => new Date(864e5 * t).toISOString().slice(0, 10),
    ])
      expectClose(
        mean(gappy.map((row) => ({ ...row, t: time(row.t) })).reverse(), { time: "t" }).get("mu").stdError,
        error,
      );
  });

  test("is asked for when rows are dropped from the middle", () => {
    expect(mean(data.map((row, i) => ({ ...row, y: i === 9 ? null : row.y }))).warnings.join()).toMatch(/Give `time`/);
    expect(mean(data.map((row, i) => ({ ...row, y: i === 0 ? null : row.y }))).warnings.join()).not.toMatch(
      /Give `time`/,
    );
  });
});

test("a multi-way covariance that is not positive semi-definite gets a warning, and a negative variance is null", () => {
  const rows = rowsOf(16, (i) => ({ a: i >> 2, b: i % 4, y: ((i >> 2) + i) % 2 }));
  const result = fitText("param mu\nequation y - mu", rows, { cluster: ["a", "b"] });
  expect([result.get("mu").estimate, result.get("mu").stdError, result.covariance]).toEqual([0.5, null, [[null]]]);
  expect(result.warnings.join()).toMatch(/not positive semi-definite.*mu is negative/);
});

describe("tests and intervals", () => {
  test("t intervals and F tests are R's", () => {
    const result = fitText(MODELS.linear, data, { cluster: "site", correction: "hc1", df: "auto" });
    expectClose(
      result.estimates.map((row) => Object.values(row).slice(1)),
      want.t,
      1e-8,
    );
    const { statistic, df, pValue } = fitText(MODELS.linear, data, { df: "auto" }).test((e) => [
      e("beta[age]"),
      e("beta[severity]"),
    ]);
    expectClose([statistic / df, pValue], want.F, 1e-8);
  });

  test("a smooth restriction is tested as the derived value is, from text too", () => {
    const result = fitText(`${MODELS.linear}\nderive r = beta["arm=low"] / beta["arm=placebo"] - 0.5`, data);
    const ratio = (e) => e("beta[arm=low]").div(e("beta[arm=placebo]")).sub(0.5);
    expectClose(result.test(ratio).statistic, result.get("r").statistic ** 2);
    expectSameFit([result.derive("r", ratio)], [result.get("r")]);
    expect(result.test(parseRestrictions("beta[arm=low] / beta[ arm=placebo ] = 1/2"))).toEqual(result.test(ratio));
    expect(result.test(parseRestrictions("beta[age] = beta[severity] = 0, r")).df).toBe(3);
    expect(result.test("beta").df).toBe(5);
    expect(refusal(() => result.test(parseRestrictions("beta[agee]"))).message).toMatch(/Did you mean "age"/);
  });

  test("sup-t intervals have Šidák's value for independent estimates, and the pointwise one for copies", () => {
    const means = fitText("D = onehot(arm)\nparam mu[D]\nequation D * (y - mu)\nderive twice = 2 * mu[low]", data, {
      simultaneous: true,
      select: ["mu"],
    });
    expectClose(means.statistics.supT, 2.3877, 0.005);
    const { estimate, stdError, simultaneousUpper } = means.estimates[0];
    expectClose(simultaneousUpper, estimate + means.statistics.supT * stdError);
    expectClose(
      fitText("param mu\nequation y - mu\nderive twice = 2 * mu", data, { simultaneous: true, df: 10 }).statistics.supT,
      2.2281,
      0.008,
    );
  });

  test("exponentiated estimates have transformed intervals and the same p-values", () => {
    const [plain, ratios] = [{}, { exponentiate: true }].map((options) => fitText(MODELS.binary, data, options));
    const { estimate, stdError, lower, upper, statistic, pValue } = plain.estimates[2];
    expectClose(Object.values(ratios.estimates[2]).slice(1), [
      Math.exp(estimate),
      Math.exp(estimate) * stdError,
      Math.exp(lower),
      Math.exp(upper),
      statistic,
      pValue,
    ]);
    expectClose(Math.sqrt(ratios.covariance[2][2]), ratios.estimates[2].stdError);
  });

  test("the command takes them all", () => {
    const flags = [
      "--cluster=site",
      "--correction=hc2",
      "--df=auto",
      "--select=beta",
      "--simultaneous",
      "--exponentiate",
      "--test=mu1 = mu0",
      "--score-test=beta[age]=0",
      "--json",
    ];
    const { estimates, statistics } = JSON.parse(
      mestimate(["fit", "examples/ipw.mest", "examples/study.csv", ...flags]).stdout,
    );
    expect(estimates.length).toBe(3);
    expect(Object.keys(statistics).sort()).toEqual([
      "df",
      "score",
      "scoreDf",
      "scorePValue",
      "supT",
      "test",
      "testDf",
      "testPValue",
    ]);
  });
});

describe("the bootstrap", () => {
  const errors = (result) => result.estimates.map(({ stdError }) => stdError);
  const counted = data.map((row, i) => ({ ...row, f: 1 + 40 * (i % 3) }));

  test.each(
    [
      {},
      { cluster: "site" },
      { frequency: "f", weights: "w" },
      { strata: "arm" },
      { strata: "region", cluster: "site" },
    ].flatMap((options) => ["resample", "multiplier"].map((type) => [type, options])),
  )("by %s has the sandwich's standard errors and intervals under %j", (bootstrapType, options) => {
    const [plain, replicated] = [{}, { bootstrap: 500, bootstrapType }].map((more) =>
      fitText(MODELS.stack, counted, { ...options, ...more }),
    );
    // The Monte Carlo error is 3% for a standard error, and 0.12 standard errors for the end of an interval.
    expectClose(errors(replicated), errors(plain), 0.12);
    for (const end of ["lower", "upper"])
      expectClose(replicated.get("mu")[end] - plain.get("mu")[end], 0, 0.45, plain.get("mu").stdError);
    expect(replicated.statistics).toEqual({ replicates: 500, failedReplicates: 0 });
  });

  test("bootstrap-t intervals of a skewed mean lean its way, and cover better than the sandwich's", () => {
    const [draw, mean] = [random(3), parseModel("param mu\nequation y - mu")];
    const hits = { plain: 0, t: 0, lean: 0 };
    for (let k = 0; k < 120; k++) {
      const sample = { y: rowsOf(12, draw.exponential) };
      const [plain, t] = [{}, { bootstrap: 99, interval: "t", seed: k }].map((options) =>
        fit(mean, sample, options).get("mu"),
      );
      for (const [name, { lower, upper }] of Object.entries({ plain, t })) hits[name] += +(lower < 1 && 1 < upper);
      hits.lean += +(t.upper - t.estimate > t.estimate - t.lower);
    }
    expect(hits.t).toBeGreaterThan(Math.max(hits.plain, 108));
    expect(hits.lean).toBeGreaterThan(100);
  });

  test.each(["resample", "multiplier"])("studentises clusters by %s as clusters", (bootstrapType) => {
    const shared = data.map((row) => ({ ...row, y: row.y + 20 * Math.sin(row.site ** 2) }));
    const [plain, t] = [{}, { bootstrap: 1000, interval: "t", bootstrapType }].map((more) =>
      fitText("param mu\nequation y - mu", shared, { cluster: "site", ...more }).get("mu"),
    );
    expectClose(t.upper - t.lower, plain.upper - plain.lower, 0.12);
  });

  test("is settled by its seed", () => {
    const run = (seed) => JSON.stringify(fitText(MODELS.linear, data, { bootstrap: 50, seed }));
    expect(run(5)).toBe(run(5));
    expect(run(5)).not.toBe(run(6));
  });

  test("counts and reports the refits that fail", () => {
    const rare = data.slice(0, 100).map((row, i) => ({ ...row, few: +(i < 2) }));
    const { statistics, warnings } = fitText(ols("few"), rare, { bootstrap: 200 });
    expect(statistics.failedReplicates).toBeGreaterThan(10);
    expect(warnings.join()).toContain(
      `${statistics.failedReplicates} of 200 bootstrap refits failed: ${statistics.failedReplicates} left an estimate not identified`,
    );
    expect(refusal(() => fitText(ols("factor(age)"), rare, { bootstrap: 50 })).message).toMatch(/would mislead/);
  });
});

const base = { treatment: "arm", covariates: "severity" };
test.each(
  Object.entries({
    effects: (options) => effects(data, { ...base, outcome: "y", scale: "ratio", ...options }),
    balancing: (options) => effects(data, { ...base, outcome: "y", method: "balancing", ...options }),
    gmm: (options) => fitText("param a, b\nequation (y - a - b * age) * design(age + I(age^2))", data, options),
    gps: (options) => gps(data, { ...base, ...options }),
    contamination: (options) => contamination(data, { ...base, outcome: "y", ...options }),
    "dose-response": (options) =>
      doseResponse(data, {
        treatment: "severity",
        covariates: "age",
        outcome: "y",
        at: [0, 1],
        bandwidth: 1,
        ...options,
      }),
  }),
)("%s takes every kind of variance", (_, run) => {
  const plain = run({}).estimates.slice(0, 2);
  for (const options of [
    { correction: "hc3" },
    { hac: "auto" },
    { strata: "region" },
    { cluster: "site,cohort" },
    { bootstrap: 60 },
    { bootstrap: 200, bootstrapType: "multiplier", interval: "t", simultaneous: true },
  ]) {
    const found = run(options).estimates.slice(0, 2);
    for (const [k, { estimate, stdError }] of plain.entries()) {
      expectClose(
        [found[k].estimate - estimate, found[k].stdError - stdError],
        [0, 0],
        options.cluster ? 1 : 0.5,
        stdError,
      );
      expect(found[k].upper).not.toBe(plain[k].upper);
    }
  }
});

test.each([
  { time: "rank" },
  { hac: 1.5 },
  { hac: 2, cluster: "site" },
  { hac: 2, correction: "hc3" },
  { hac: 2, bootstrap: 100 },
  { hac: 5000 },
  { cluster: "site,site" },
  { cluster: "site,cohort", strata: "region" },
  { cluster: "site,cohort", bootstrap: 100, bootstrapType: "multiplier" },
  { interval: "t" },
  { bootstrap: 10 },
  { bootstrap: 100, df: 5 },
  { bootstrap: 100, correction: "hc1" },
  { seed: 1 },
  { df: 0 },
])("%j is refused, not ignored", (options) => {
  expect(refusal(() => fitText(MODELS.linear, data, options))).toBeInstanceOf(OptionError);
});

test("a stratum with one cluster is refused by name", () => {
  expect(refusal(() => fitText(MODELS.linear, data, { strata: "site", cluster: "site" })).message).toMatch(
    /stratum 1 of site has only one cluster/,
  );
});
