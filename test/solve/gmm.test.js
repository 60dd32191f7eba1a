import { describe, expect, test } from "vitest";
import { balance, effects } from "../../estimating-functions/index.ts";
import { declareEffects } from "../../estimating-functions/procedures/treatment-effects/effects.ts";
import { settle } from "../../estimating-functions/procedures/treatment-effects/settings.ts";
import { leeLevels } from "../../examples/papers/designs.js";
import { model, Random, show, verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import {
  expectClose,
  expectSameFit,
  fitText,
  random,
  read,
  reference,
  refusal,
  rowsOf,
  study,
} from "../support/index.js";

const METHODS = ["iterated", "two-step", "cue"];
const counts = (instruments = "severity * treated + I(severity^2)") =>
  `X = design(severity + treated)\nparam b[X], m\nmu = exp(dot(X, b))\nequation mu - m\nequation moment = (visits - mu) * design(${instruments})`;

test.each(reference("gmm"))(
  "$gmm with survey $survey has R's estimates, covariance and J, and a later block's too",
  (want) => {
    const options = { gmm: want.gmm, ...(want.survey && { weights: "w", cluster: "site" }) };
    for (const start of want.gmm === "two-step" ? [{ b: want.start }] : [undefined, { b: want.start }]) {
      const result = fitText(counts(), study, { ...options, start });
      expectClose(
        result.estimates.map(({ estimate }) => estimate),
        want.estimate,
        1e-9,
      );
      expectClose(result.covariance, want.covariance, 1e-8, 1e-4);
      expectClose(
        [result.statistics.J, result.statistics.jDf, result.statistics.jPValue],
        [want.J, 2, Math.exp(-want.J / 2)],
        1e-8,
      );
    }
  },
);

test.each(METHODS)("%s is the same under units, offsets and frequencies", (gmm) => {
  const text = "param a, b\nequation (y - a - b * severity) * design(age + I(age^2) + severity)";
  const counted = study.map((row, i) => ({ ...row, f: 1 + (i % 3) }));
  const moved = counted.map((row) => ({ ...row, age: 1e6 * (row.age + 1950) }));
  const options = { gmm, start: { a: 22, b: -1 } };
  const [got, want] = [
    fitText(text, moved, { ...options, frequency: "f" }),
    fitText(
      text,
      counted.flatMap((row) => Array(row.f).fill(row)),
      options,
    ),
  ];
  expectSameFit(got, want, 1e-7);
  expectClose(got.statistics.J, want.statistics.J, 1e-7);
});

test("the continuously updated estimate is found from a start at which its criterion is flat", () => {
  const far = study.map((row) => ({ ...row, u: 1e6 + row.severity, v: 1e6 + (row.age - 52) / 100 }));
  const text = "param mu\nequation u - mu\nequation v - mu";
  expectSameFit(fitText(text, far, { gmm: "cue" }), fitText(text, far), 1e-5);
});

test("a result has a bread with a row for each equation, influence values, claims and a derivation", () => {
  const text = `${counts()}\nclaim d(moment, b) = -mu * outer(design(severity * treated + I(severity^2)), X)\nclaim d(mu, b) = X`;
  const { fit, claims } = verify(parseModel(text), study, { gmm: "cue" });
  expect([fit.bread().rows.length, fit.bread().columns.length, fit.meat().values.length]).toEqual([6, 4, 6]);
  expectClose(Math.hypot(...fit.influence().m) / 800, fit.get("m").stdError);
  expect(claims.map(({ verdict }) => verdict)).toEqual(["exact", "wrong"]);
  expect(String(show(parseModel(counts()), study))).toContain("d(moment, b)");
});

describe("what goes wrong is named", () => {
  test.each(METHODS)("a redundant moment, under %s", (gmm) => {
    const text = "param mu\nequation a = y - mu\nequation b = (y - mu) * age\nequation c = (y - mu) * (age - 3)";
    expect(refusal(() => fitText(text, study, { gmm })).message).toMatch(/c is a combination of a and b/);
  });

  test.each([
    [counts(), { cluster: "sex" }, /5 equations need more than 2 clusters/],
    ["param a, b\nequation (y - a - b) * design(age + sex)", {}, /a and b are not identified/],
    ["param mu\nequation y - mu", { gmm: "cue" }, /`gmm` does not apply/],
    ["param mu\nminimize (y - mu)^2\nequation age - mu", {}, /names its own with over/],
    ["param mu\nequation ((y < mu) - 0.5) * design(age)", {}, /jumps/],
  ])("%s", (text, options, message) => {
    expect(refusal(() => fitText(text, study, options)).message).toMatch(message);
  });

  test("weak instruments, and not strong ones", () => {
    const draw = random(8);
    const warnings = (strength) => {
      const data = rowsOf(1000, () => {
        const [z1, z2, z3, u] = rowsOf(4, draw.normal);
        const x = strength * (z1 + z2) + u + draw.normal();
        return { z1, z2, z3, x, y: 1 + x + u };
      });
      return fitText("param a, b\nequation (y - a - b * x) * design(z1 + z2 + z3)", data).warnings.join();
    };
    expect([warnings(0.05), warnings(0.4)]).toEqual([expect.stringMatching(/b (is|are) weakly identified/), ""]);
  });

  test("two-step weights from a start that is far from the estimate", () => {
    const text = "param mu\nequation y - mu\nequation (y - mu) * exp(severity) + (age - 52) * mu / 10";
    const warnings = (mu) => fitText(text, study, { gmm: "two-step", start: { mu } }).warnings.join();
    expect([warnings(1), warnings(23)]).toEqual([expect.stringMatching(/far from the efficient/), ""]);
  });
});

describe("covariate balancing", () => {
  const data = leeLevels(new Random(1), 1000);
  const base = { outcome: "y", treatment: "a", covariates: "x2 + x3 + x4 + x5", method: "balancing" };
  const gap = (result) => (result.get("effect[1 - 0]").estimate - 82.2) / result.get("effect[1 - 0]").stdError;

  test("is consistent with a right propensity model or a right basis, and not with neither", () => {
    const large = leeLevels(new Random(2), 40_000);
    const [wrongModel, wrongBasis] = ["x2 + x3 + x4 + I(x5 * sin(x5)^2)", "x2 + I(x2 * x3^2) + I((x4 - 3)^3 + 3) + x5"];
    const fitted = (options) => gap(effects(large, { ...base, ...options }));
    expect(Math.abs(fitted({ basis: wrongBasis }))).toBeLessThan(3);
    expect(Math.abs(fitted({ gpsCovariates: wrongModel, basis: base.covariates }))).toBeLessThan(3);
    expect(Math.abs(fitted({ conditions: "linear" }))).toBeLessThan(3);
    expect(Math.abs(fitted({ covariates: "x2 + x4 + x5" }))).toBeGreaterThan(10);
  });

  test.each(["two-step", "cue"])("has the variance of Theorem 1 under %s", (gmm) => {
    const options = { ...base, covariates: "x2 + x3", conditions: "sample", gmm };
    const built = effects(data, options);
    const start = Object.values(built.fitted("delta")).map((column) => column[0]);
    const claims = (c, m) => {
      const [delta, balance, g] = [m.value("delta"), m.value("balance"), m.value("mu score").at(1)];
      const entries = (x, labels) => m.concat(...labels.map((t) => x.at(null, t)));
      const f = entries(balance, [0, 1, 2, 3]);
      const dot = (x) => entries(x.grad(delta), [1, 2, 3]);
      const unit = (k) => m.constant(rowsOf(12, (j) => +(j === k)));
      const A = c.mean(rowsOf(12, (k) => unit(k).outerProduct(dot(f.dot(unit(k))))).reduce((a, b) => a.add(b)));
      const [B, C, D, W] = [c.mean(dot(g)), c.mean(g.square()), c.mean(f.mul(g)), c.inverse(c.mean(f.outerProduct(f)))];
      const middle = c.inverse(A.transpose().dot(W).dot(A));
      const sigma = B.dot(middle).dot(B).add(C).sub(B.dot(middle).dot(A.transpose()).dot(W).dot(D).mul(2));
      for (const slip of [1, 1.0001]) c.claim(c.variance(m.value("mu").at(1)), sigma.mul(slip).div(c.count()));
    };
    const likelihood = Object.values(
      effects(data, { ...base, covariates: "x2 + x3", method: "ipw" }).fitted("delta"),
    ).map((column) => column[0]);
    const found = verify(
      model((m) => declareEffects(m, settle(options)[0])),
      data,
      { claims, gmm, start: { delta: gmm === "cue" ? start : likelihood } },
    );
    expect(found.claims.map(({ verdict }) => verdict)).toEqual(["at-root", "wrong"]);
    expectSameFit(found.fit, built);
  });

  test("makes the levels' means equal, or the sample's, as balance shows", () => {
    const after = (options) =>
      balance(data, { ...base, outcome: undefined, ...options }).targets[0].covariates.map((row) => row.after);
    const all = (rows, key) => rows.flatMap((row) => Object.values(row[key]));
    expect(Math.max(...all(after({}), "pairwiseDifferences"))).toBeLessThan(1e-9);
    expect(Math.max(...all(after({ conditions: "linear" }), "populationDifferences"))).toBeLessThan(1e-9);
    expect(Math.max(...all(after({ method: "ipw" }), "pairwiseDifferences"))).toBeGreaterThan(0.01);
    expect(String(balance(data, { ...base, outcome: undefined, conditions: "sample" }))).toMatch(
      /Hansen's J .* on 5 df/,
    );
  });

  test.each([
    ["ordered-logit", 2],
    ["ordered-probit", 2],
    ["multinomial-probit", undefined],
  ])("takes the model %s", (gps, df) => {
    const options = {
      outcome: "y",
      treatment: "arm",
      levels: ["placebo", "low", "high"],
      covariates: "age + severity",
      gps,
    };
    const [balanced, plain] = [
      effects(study, { ...options, method: "balancing" }),
      effects(study, { ...options, method: "ipw" }),
    ];
    expect(balanced.statistics.jDf).toBe(df);
    expect(Math.abs(balanced.estimates[4].estimate - plain.estimates[4].estimate)).toBeLessThan(
      2 * plain.estimates[4].stdError,
    );
  });

  test("is what the example declares", () => {
    const built = effects(study, {
      outcome: "y",
      treatment: "arm",
      covariates: "age + severity",
      method: "balancing",
      reference: "placebo",
    });
    expectSameFit(fitText(read("examples/balancing.mest")).select("effect"), built.select("effect[high - placebo]"));
  });

  test.each([
    [{ basis: "x2" }, /6 conditions for the 15 parameters/],
    [{ gmm: "cue" }, /`gmm` does not apply/],
    [{ estimand: "att" }, /defined for ate/],
    [{ conditions: "linear", gps: "ordered-logit" }, /model of their own/],
    [{ method: "ipw", basis: "x2" }, /for `method: "balancing"`/],
  ])("%j is refused", (options, message) => {
    expect(refusal(() => effects(data, { ...base, ...options })).message).toMatch(message);
  });
});
