// A category with only controls, an offset, and other tools' names in effects.
import { describe, expect, test } from "vitest";
import { balance, effects, gps, printModel } from "../../../estimating-functions/index.ts";
import { verify } from "../../../src/index.ts";
import { parseModel } from "../../../src/language/index.ts";
import { expectClose, expectSameFit, fitText, reference, refusal, study } from "../../support/index.js";

/** Every third row given placebo moves to a place of its own, which has this name. */
const withLonePlace = (rows, lone) =>
  rows.map((row, i) => ({ ...row, place: row.arm === "placebo" && i % 3 === 0 ? lone : ["b", "c"][i % 2] }));
const twoArms = study.filter(({ arm }) => arm !== "low").slice(0, 300);
const data = withLonePlace(twoArms, "z");
const without = (rows, lone = "z") => rows.filter(({ place }) => place !== lone);
const base = { outcome: "y", treatment: "arm", covariates: "age + place" };
const att = { ...base, estimand: "att", treated: "high" };
const ordered = { levels: ["placebo", "high"] };
const reported = (result, names) => names.map(({ name }) => result.get(name));

/** The place z has placebo and low, but nobody given high. */
const withoutHigh = study.map((row, i) => ({ ...row, place: row.arm !== "high" && i % 4 === 0 ? "z" : "b" }));
/** Fits stop within about 1e-8 standard errors of their roots, and R's bread is a central difference. */
const SAME_ROOT = 1e-6;

describe("a category with only controls", () => {
  test.each([
    { method: "ipw" },
    { method: "ipw-unnormalized" },
    { method: "wols" },
    { method: "wols", variance: "wooldridge" },
    { method: "ipw", gps: "pairwise" },
    { method: "ipw", gps: "multinomial-probit" },
    { method: "wols", gps: "ordered-probit", ...ordered },
    { method: "ipw", gps: "ordered-logit", ...ordered },
  ])("has no weight toward the treated: %j", (options) => {
    const result = effects(data, { ...att, ...options });
    expectSameFit(result, effects(without(data), { ...att, ...options }), 1e-6);
    expect(result.rows.used).toBe(data.length);
    expect(result.notes.join()).toContain("No row with place = z is given high");
    expectSameFit(fitText(printModel(result), data), result);
  });

  test.each([
    ["regression", "treated * (m - mu)"],
    ["aipw", "treated * (m - mu) + w * (y - m)"],
  ])("still informs the controls' outcome model under %s", (method, psi) => {
    const byHand = fitText(
      `treated = arm == "high"
      Z = concat(1, age, place == "c")
      X = concat(Z, place == "z")
      param delta[Z], beta[X], mu
      m = dot(X, beta)
      w = (1 - treated) * (place != "z") * exp(dot(Z, delta))
      equation (place != "z") * Z * (treated - sigmoid(dot(Z, delta)))
      equation (1 - treated) * X * (y - m)
      equation ${psi}`,
      data,
    );
    expectSameFit([effects(data, { ...att, method }).get("mean[placebo | high]")], [byHand.get("mu")], 1e-6);
  });

  test.each(["regression", "wols", "aipw-normalized"])("may be the reference, or a number: %s", (method) => {
    const want = effects(data, { ...att, method });
    expectSameFit(effects(withLonePlace(twoArms, "a"), { ...att, method }), want, 1e-6);
    const dummies = data.map((row) => ({ ...row, c: +(row.place === "c"), z: +(row.place === "z") }));
    expectSameFit(effects(dummies, { ...att, method, covariates: "age + c + z" }), want, 1e-6);
  });

  test("among three levels is the limit of the multinomial fit", () => {
    const rows = withoutHigh;
    const byHand = fitText(
      `param a[2], b[3], mu
      high = (place != "z") * exp(a[1] + a[2] * age)
      low = exp(b[1] + b[2] * age + b[3] * (place == "z"))
      maximize log((arm == "high") * high + (arm == "low") * low + (arm == "placebo")) - log(1 + high + low) over a, b
      equation (arm == "placebo") * high * (y - mu)`,
      rows,
    );
    expectSameFit([effects(rows, { ...att, method: "ipw" }).get("mean[placebo | high]")], [byHand.get("mu")], 1e-6);
  });

  test.each([
    { trim: 0.15 },
    { trim: "optimal", method: "aipw" },
    { trim: 0.15, method: "balancing" },
    { trim: 0.15, method: "regression", estimand: "att" },
  ])("is trimmed: %j", (options) => {
    const result = effects(data, { ...base, ...options });
    const want = effects(without(data), { ...base, ...options });
    expectSameFit(result, want);
    expect(result.statistics["trimmed[placebo]"] - want.statistics["trimmed[placebo]"]).toBe(
      data.length - without(data).length,
    );
    expectSameFit(reported(fitText(printModel(result), data), want.estimates), want, 1e-6);
  });

  test("does not stop balance or gps", () => {
    const { outcome: _, ...options } = att;
    const [{ effectiveSizes }] = balance(data, options).toJSON().targets;
    const [want] = balance(without(data), options).toJSON().targets;
    expectClose(effectiveSizes.placebo.after, want.effectiveSizes.placebo.after, 1e-7);
    const trimmed = { treatment: "arm", covariates: base.covariates, trim: 0.1 };
    expectSameFit(gps(data, trimmed), gps(without(data), trimmed));
  });

  test.each([{}, { estimand: "att", contrasts: ["high - placebo"] }, { estimand: "att", treated: "placebo" }])(
    "is refused where it is part of the population: %j",
    (options) => {
      expect(refusal(() => effects(data, { ...base, ...options })).message).toContain("never occurs with place = z");
    },
  );

  test("leaves a printed model whose claims hold", () => {
    verify(parseModel(printModel(effects(data, att))), data).assert();
  });
});

describe("a category with only controls has the tilt 0", () => {
  const TILTS = ["ato", "matching", "entropy"];
  const setAside = `Set aside ${data.length - without(data).length} rows with place = z`;

  test.each(TILTS)("as in the limit of R's glm: %s", (estimand) => {
    const result = effects(data, { ...base, estimand, method: "ipw" });
    expectSameFit([result.get("effect[placebo - high]")], [reference("gaps")[estimand]], SAME_ROOT);
    expect(result.warnings.join()).toContain(setAside);
    expect(result.rows.used).toBe(data.length);
  });

  test.each([
    { estimand: "ato" },
    { estimand: "matching", method: "ipw-unnormalized" },
    { estimand: "ato", gps: "ordered-logit", ...ordered },
    { estimand: "entropy", method: "aipw", covariates: "age * place" },
    { estimand: "matching", method: "regression", covariates: "age * place" },
  ])("so its rows can be deleted: %j", (change) => {
    const options = { ...base, ...change };
    const result = effects(data, options);
    expectSameFit(result, effects(without(data), options), SAME_ROOT);
    expectSameFit(effects(withLonePlace(twoArms, "a"), options), result, SAME_ROOT);
    expectSameFit(fitText(printModel(result), data), result);
  });

  test("but they inform an unweighted outcome model", () => {
    const byHand = fitText(
      `treated = arm == "high"
      Z = concat(1, age, place == "c")
      X = concat(Z, place == "z")
      param delta[Z], beta[X], mu
      e = sigmoid(dot(Z, delta))
      equation (place != "z") * Z * (treated - e)
      equation (1 - treated) * X * (y - dot(X, beta))
      equation (place != "z") * e * (1 - e) * (dot(X, beta) - mu)`,
      data,
    );
    const result = effects(data, { ...base, estimand: "ato", method: "regression" });
    expectSameFit([result.get("mean[placebo]")], [byHand.get("mu")], SAME_ROOT);
  });

  test("and they inform the odds of the two levels that they have, among three", () => {
    const byHand = fitText(
      `param a[2], b[3], mu
      high = (place != "z") * exp(a[1] + a[2] * age)
      low = exp(b[1] + b[2] * age + b[3] * (place == "z"))
      maximize log((arm == "high") * high + (arm == "low") * low + (arm == "placebo")) - log(1 + high + low) over a, b
      equation (arm == "placebo") * high * low / (high * low + high + low) * (y - mu)`,
      withoutHigh,
    );
    const result = effects(withoutHigh, { ...base, estimand: "ato", method: "ipw" });
    expectSameFit([result.get("mean[placebo]")], [byHand.get("mu")], SAME_ROOT);
  });

  test("under entropy too, if it has one level of three", () => {
    const rows = withLonePlace(study, "z");
    const options = { ...base, estimand: "entropy" };
    expectSameFit(effects(rows, options), effects(without(rows), options), SAME_ROOT);
  });

  test("in balance and in the printed model's claims", () => {
    const options = { treatment: "arm", covariates: base.covariates, estimand: "ato" };
    const sizeIn = (rows) => balance(rows, options).toJSON().targets[0].effectiveSizes.placebo.after;
    expectClose(sizeIn(data), sizeIn(without(data)), SAME_ROOT);
    verify(parseModel(printModel(effects(data, { ...base, estimand: "ato" }))), data).assert();
  });

  test.each([
    [withoutHigh, { estimand: "entropy" }, /never occurs with place = z.*not 0 where two levels occur/],
    [data, { estimand: "ato", gpsCovariates: "age" }, /never occurs with place = z.*tells them apart too/],
  ])("and is refused where the tilt is not 0: %#", (rows, options, message) => {
    expect(refusal(() => effects(rows, { ...base, ...options })).message).toMatch(message);
  });

  test("and is not blamed for a failure in the other rows", () => {
    const rows = data.map((row, i) => ({ ...row, kind: row.arm === "high" || row.place === "z" ? i % 2 : 0 }));
    const { message } = refusal(() => effects(rows, { ...base, estimand: "ato", covariates: "age + place + kind" }));
    expect(message).toContain("level placebo of arm never occurs with kind = 1");
    expect(message).not.toContain("place = z");
  });
});

describe("att for every level gives the targets that are identified", () => {
  test.each(["wols", "regression", "ipw"])("and warns of the others: %s", (method) => {
    const result = effects(data, { ...base, estimand: "att", method });
    expectSameFit(result, effects(data, { ...att, method }));
    expect(result.warnings.join()).toMatch(/among those given placebo are left out.*place = z is given high/);
    expectSameFit(fitText(printModel(result), data), result);
  });

  test("which may be several", () => {
    const rows = withLonePlace(study, "z");
    const alone = ["high", "low"].flatMap((treated) => effects(rows, { ...att, treated }).estimates);
    const result = effects(rows, { ...base, estimand: "att" });
    expect(result.estimates.length).toBe(alone.length);
    expectSameFit(reported(result, alone), alone, SAME_ROOT);
    const { targets } = balance(rows, { treatment: "arm", covariates: base.covariates, estimand: "att" }).toJSON();
    expect(targets.map(({ treated }) => treated)).toEqual(["high", "low"]);
  });

  test("also from pairwise models, where the place has two levels of three", () => {
    const options = { ...base, estimand: "att", gps: "pairwise" };
    expectSameFit(
      effects(withoutHigh, options),
      effects(without(withoutHigh), { ...options, treated: "high" }),
      SAME_ROOT,
    );
  });

  test("and is refused if none is", () => {
    const rows = data.map((row, i) => (row.arm === "high" && i % 3 === 0 ? { ...row, place: "y" } : row));
    expect(refusal(() => effects(rows, { ...base, estimand: "att" })).message).toContain("never occurs with place = y");
  });
});

describe("an offset", () => {
  const counts = twoArms.map((row, i) => ({
    ...row,
    years: 1 + (i % 5),
    y: Math.round(Math.abs(row.y) * (1 + (i % 5))),
  }));
  const options = { ...base, covariates: "age", family: "poisson", offset: "log(years)" };

  test("enters each level's regression and its predictions", () => {
    const byHand = fitText(
      `X = design(age)
      param beta[X], mu
      m = years * exp(dot(X, beta))
      equation (arm == "high") * X * (y - m)
      equation m - mu`,
      counts,
    );
    expectSameFit([effects(counts, { ...options, method: "regression" }).get("mean[high]")], [byHand.get("mu")]);
  });

  test.each(["wols", "aipw", "aipw-normalized"])("of a linear model is taken from the outcome, for %s", (method) => {
    const shifted = counts.map((row) => ({ ...row, y: row.y - row.years }));
    const linear = { ...base, covariates: "age", method };
    const effectOf = (result) => [result.get("effect[placebo - high]")];
    expectSameFit(effectOf(effects(counts, { ...linear, offset: "years" })), effectOf(effects(shifted, linear)));
  });

  test("is printed, also if its column has a name that the file uses", () => {
    const rows = counts.map((row, i) => ({ ...row, offset: i % 50 ? Math.log(row.years) : null }));
    const result = effects(rows, { ...options, offset: "offset", trim: 0.2 });
    expectSameFit(fitText(printModel(result), rows), result);
    verify(parseModel(printModel(result)), rows).assert();
  });

  test.each([
    [{ method: "ipw", family: undefined }, /`offset` does not apply/],
    [{ offset: "log(years - 1)" }, /In `offset`: .* must be finite/],
    [{ offset: "log(yeas)" }, /In `offset`: .*years/],
  ])("is refused with %j", (change, message) => {
    expect(refusal(() => effects(counts, { ...options, ...change })).message).toMatch(message);
  });
});

test.each([
  ["gps", "logit", "multinomial-logit"],
  ["gps", "probit", "ordered-probit"],
  ["gps", "ordered_logit", "ordered-logit"],
  ["family", "logit", "binomial"],
  ["method", "IPTW", "ipw"],
  ["estimand", "ATET", "att"],
])("%s %s gets our spelling", (option, given, ours) => {
  expect(refusal(() => effects(data, { ...base, [option]: given })).message).toContain(
    `Write \`${option}: "${ours}"\``,
  );
});
