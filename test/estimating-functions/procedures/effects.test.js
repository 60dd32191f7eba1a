import { describe, expect, test } from "vitest";
import { effects, orderedProbit } from "../../../estimating-functions/index.ts";
import { fit, model, OptionError } from "../../../src/index.ts";
import { expectClose, expectSameFit, reference, refusal, study } from "../../support/index.js";

const base = { outcome: "y", treatment: "arm", covariates: "age + severity" };
const names = (result) => result.estimates.map(({ name }) => name);

const levels = ["placebo", "low", "high"];
const values = (result) => result.estimates.map(({ estimate }) => estimate);

test.each(reference("effects"))(
  "$method, $estimand, $gps, $family, $variance, survey $survey, trim $trim matches the stack written out in R",
  (want) => {
    const { outcome, method, estimand, variance, trim } = want;
    const hasGps = method !== "regression" || !/^at[et]$/.test(estimand) || trim;
    const options = {
      ...{ ...base, levels, outcome, method, estimand, variance, trim },
      ...(estimand === "att" && { treated: "placebo" }),
      ...(hasGps && { gps: want.gps }),
      ...(!method.startsWith("ipw") && { outcomeCovariates: "severity + sex", family: want.family }),
      ...(want.survey && { weights: "w", cluster: "site" }),
    };
    const result = effects(study, options);
    const means = result.select("mean");
    expectClose(values(means), want.means, want.gps === "multinomial-probit" ? 1e-9 : 1e-10);
    expectClose(means.covariance, want.covariance, 1e-8, want.covariance[0][0]);
    const prefix = estimand === "att" ? "given placebo: " : "";
    const test = ["", "Df", "PValue"].map((part) => result.statistics[`${prefix}equalMeans${part}`]);
    expectClose(test.slice(0, 2), want.test.slice(0, 2), 1e-7);
    expectClose(Math.log(test[2]), Math.log(want.test[2]), 1e-7);
    expect(result.rows.used).toBe(want.kept.reduce((a, b) => a + b));
    if (trim) {
      const lost = levels.map((level, t) => study.filter(({ arm }) => arm === level).length - want.kept[t]);
      expect(levels.map((level) => result.statistics[`trimmed[${level}]`])).toEqual(lost);
      expect(result.rows.dropped).toBeGreaterThan(0);
      expectClose(result.statistics.trimThreshold, want.threshold);
    }
    for (const [scale, name] of want.oddsRatio ? Object.entries({ ratio: "ratio", "odds-ratio": "oddsRatio" }) : []) {
      const contrast = effects(study, { ...options, scale, contrasts: ["high - placebo"] }).estimates.at(-1);
      expect(contrast.name).toBe(`${name}[high / placebo${prefix && " | placebo"}]`);
      expectClose(Object.values(contrast).slice(1), want[name], 1e-7);
    }
  },
);

test("contrasts are later level less earlier, with the covariance that the means imply", () => {
  const result = effects(study, { ...base, levels: ["placebo", "low", "high"] });
  expect(names(result)).toEqual([
    ...["mean[placebo]", "mean[low]", "mean[high]"],
    ...["effect[low - placebo]", "effect[high - placebo]", "effect[high - low]"],
  ]);
  const [V, { estimate, stdError }] = [result.covariance, result.get("effect[high - low]")];
  expectClose(
    [estimate, stdError ** 2],
    [result.estimates[2].estimate - result.estimates[1].estimate, V[2][2] + V[1][1] - 2 * V[1][2]],
  );
  expectSameFit([result.get("mean[low]")], [effects(study, base).get("mean[low]")]);
});

test.each(["multinomial-logit", "pairwise"])("one target has the same numbers alone as among all, with %s", (gps) => {
  const one = effects(study, { ...base, estimand: "att", gps, treated: "low" });
  expect(names(one).slice(2)).toEqual([
    "mean[placebo | low]",
    "effect[low - high | low]",
    "effect[low - placebo | low]",
  ]);
  expectSameFit(effects(study, { ...base, estimand: "att", gps }).select(...names(one)), one);
});

test("with two levels the pairwise and multinomial models agree", () => {
  const options = { ...base, treatment: "treated", estimand: "att", treated: 1, weights: "w", cluster: "site" };
  expectSameFit(effects(study, { ...options, gps: "pairwise" }), effects(study, options));
});

test.each([
  { treated: "low" },
  { gps: "pairwise" },
  { method: "regression", gps: "multinomial-logit" },
  { method: "ipw", outcomeCovariates: "age" },
  { method: "matching" },
  { covariates: undefined },
  { estimands: "att" },
  { variance: "li-li" },
  { variance: "li-li", method: "ipw", estimand: "att" },
  { variance: "wooldridge", estimand: "ato" },
  { variance: "wooldridge", family: "poisson" },
  { variance: "wooldridge", gps: "pairwise", estimand: "att" },
  { method: "ipw", family: "binomial" },
  { gps: "ordered-logit" },
  { gps: "pairwise", estimand: "att", trim: 0.1 },
  { trim: 0.7 },
  { gps: "ordered-logit", propensities: ["a", "b", "c"] },
  { contrasts: ["high - lo"] },
  { contrasts: ["high + low"] },
  { contrasts: ["high - low | low"] },
  { contrasts: ["high - low | low"], estimand: "att", treated: "high" },
])("the option %j is refused, not ignored", (options) => {
  expect(refusal(() => effects(study, { ...base, ...options }))).toBeInstanceOf(OptionError);
});

describe("a user's own", () => {
  test("tilt or propensity model gets the variance that the built-in one has", () => {
    const tilt = (e) =>
      e
        .at("low")
        .mul(e.at("high"))
        .mul(e.at("placebo"))
        .div(e.dot(e.gather(["low", "high", "placebo"])));
    const options = { ...base, levels, gps: "ordered-probit", estimand: "ato" };
    const own = effects(study, { ...options, estimand: tilt, gps: (m, D, Z) => orderedProbit(m, D, Z) });
    expectSameFit(own, effects(study, options));
  });

  test.each([
    [{ estimand: (e) => e }, /scalar/],
    [{ estimand: (e) => e.at("low").sub(0.3) }, /negative/],
    [{ gps: (m) => m.constant(0.5) }, /for each level/],
    [{ gps: (m) => m.constant([0.2, 0.2, 0.2]) }, /sum to 1/],
  ])("mistake is refused", (options, message) => {
    expect(refusal(() => effects(study, { ...base, method: "ipw", ...options })).message).toMatch(message);
  });

  test("contrasts have the numbers of the whole fit", () => {
    const whole = effects(study, { ...base, estimand: "att" });
    const own = effects(study, {
      ...base,
      estimand: "att",
      contrasts: ["low-high|low", "1/2*high + .5 * low - placebo | high"],
    });
    const [a, b, c] = ["high", "low", "placebo"].map((t) => names(whole).indexOf(`mean[${t} | high]`));
    const V = whole.covariance;
    const variance = (V[a][a] + V[b][b]) / 4 + V[c][c] + V[a][b] / 2 - V[a][c] - V[b][c];
    const estimate = (values(whole)[a] + values(whole)[b]) / 2 - values(whole)[c];
    expectSameFit(own.estimates.slice(-2), [
      { estimate, stdError: Math.sqrt(variance) },
      whole.get("effect[low - high | low]"),
    ]);
    expect(names(own)).not.toContain("mean[placebo | low]");
  });

  test("contrast is fitted although another level's regression cannot be", () => {
    const data = study.map((row) => ({
      ...row,
      t: levels.indexOf(row.arm) - 1,
      z: row.arm === "low" ? 0 : row.income,
    }));
    const options = { ...base, treatment: "t", outcomeCovariates: "z" };
    expect(refusal(() => effects(data, options)).reason).toBe("not-identified");
    expect(names(effects(data, { ...options, contrasts: ["-1 - 1"] }))).toEqual([
      "mean[-1]",
      "mean[1]",
      "effect[-1 - 1]",
    ]);
  });
});

describe("known propensities", () => {
  const columns = Object.values(effects(study, base).fitted("propensity"));
  const data = study.map((row, i) => ({ ...row, a: columns[0][i], b: columns[1][i], c: columns[2][i] }));
  const options = { outcome: "y", treatment: "arm", method: "ipw" };

  test("give plain weighted means, and the output says that they are known", () => {
    const byHand = model((m) => {
      const W = m.onehot("arm").div(m.concat(m.column("a"), m.column("b"), m.column("c")));
      m.equation(W.mul(m.column("y").sub(m.param("mu", W))));
    });
    for (const propensities of [["a", "b", "c"], { placebo: "c", high: "a" }]) {
      const result = effects(data, { ...options, propensities, reference: "low" });
      expectSameFit(result.select("mean[high]", "mean[low]", "mean[placebo]"), fit(byHand, data));
      expect(String(result)).toMatch(/a for high.* taken as known/);
      expect(result.warnings).toEqual([]);
    }
  });

  test("are refused if they are not probabilities, and doubted if they are swapped", () => {
    const given = (...propensities) => effects(data, { ...options, propensities });
    expect(refusal(() => given("a", "b", "b")).message).toMatch(/sum to 1/);
    expect(refusal(() => given("a", "b", "treated")).message).toMatch(/above 0/);
    expect(refusal(() => given("a", "b")).message).toMatch(/for each level/);
    expect(given("c", "b", "a").warnings.join()).toMatch(/which column is for which level/);
  });
});

test("trimming sees the rows that the estimator uses, and counts frequencies as rows", () => {
  const options = { ...base, trim: "optimal" };
  const gappy = study.map((row, i) => ({ ...row, y: i % 7 ? row.y : null, f: 1 + (i % 3) }));
  const repeated = gappy.flatMap((row) => (row.y === null ? [] : Array(row.f).fill(row)));
  const result = effects(gappy, { ...options, frequency: "f" });
  expectSameFit(result, effects(repeated, options));
  expect(result.warnings[0]).toMatch(/Dropped 115 rows with missing/);
  expect(refusal(() => effects(study, { ...base, trim: 0.34 })).message).toMatch(/leaves none given/);
});

test.each([
  [{ family: "binomial" }, /binomial needs an outcome from 0 to 1/],
  [{ scale: "odds-ratio" }, /odds ratio needs an outcome from 0 to 1/],
  [{ family: "poisson", outcome: "severity", covariates: "age" }, /poisson needs an outcome of 0 or more/],
  [{ scale: "ratio", outcome: "severity", covariates: "age" }, /ratio\[.* has no value/],
])("an outcome that does not suit %j is refused", (options, message) => {
  expect(refusal(() => effects(study, { ...base, ...options })).message).toMatch(message);
});

test.each([
  { gps: "ordered-logit", variance: "wooldridge" },
  { gps: "ordered-probit", estimand: "ato" },
  { gps: "multinomial-probit", method: "ipw", variance: "li-li" },
  { variance: "wooldridge", estimand: "att" },
])("a covariate's units and offset change nothing with %j", (choices) => {
  const options = { ...base, levels, covariates: "age + I(age^2) + severity", ...choices };
  const moved = study.map((row) => ({ ...row, age: 1950 + row.age, severity: row.severity * 1e-9 }));
  expectSameFit(effects(moved, options), effects(study, options), 1e-8);
});
