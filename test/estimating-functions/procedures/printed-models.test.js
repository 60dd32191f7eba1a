// The model that a procedure prints is the one that it fits, and its claims hold.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import {
  balance,
  contamination,
  doseResponse,
  effects,
  gps,
  multinomialLogit,
  printModel,
} from "../../../estimating-functions/index.ts";
import { fit, verify } from "../../../src/index.ts";
import { parseModel } from "../../../src/language/index.ts";
import {
  expectClose,
  expectSameFit,
  mestimate,
  random,
  read,
  refusal,
  root,
  rowsOf,
  scratch,
} from "../../support/index.js";

const LEVELS = ["none", "low", "high"];

function sample(size) {
  const draw = random(17);
  return rowsOf(size, (i) => {
    const x = draw.normal();
    const group = "abc"[i % 3];
    const t = draw.softmax([0, 0.4 * x, 0.8 * x]);
    const y = t + (1 + t / 2) * x + draw.normal();
    const known = { pLow: 0.2 + 0.1 * (i % 3), pHigh: i % 10 === 0 ? 0.05 : 0.3 };
    const design = { weight: 0.5 + draw.uniform(), site: i % 23, often: 1 + (i % 2) };
    return { x, group, t: LEVELS[t], y, cured: +(draw.uniform() < 0.3 + 0.1 * t), ...known, ...design };
  });
}

const data = sample(130);
const base = { outcome: "y", treatment: "t", covariates: "x", levels: LEVELS };
const SURVEY = { weights: "weight", cluster: "site", correction: "hc1" };

function rowOptionsIn({ weights, frequency, cluster, strata, correction }) {
  return { weights, frequency, cluster, strata, correction };
}

const figuresOf = ({ estimates }) =>
  estimates.map(({ name, estimate, stdError, lower }) => [name, estimate, stdError, lower]);

/** The printed file runs the same arithmetic on the same rows, so it agrees to the last bit. */
function expectIdentical(ofFile, ofProcedure) {
  expect(ofProcedure.estimates.length).toBeGreaterThan(0);
  expect(figuresOf(ofFile)).toEqual(figuresOf(ofProcedure));
  expect(ofFile.rows).toEqual(ofProcedure.rows);
}

/** The file gives the procedure's figures, and its claims hold. Returns its text. */
function expectFaithful(procedure, rows, options) {
  const result = procedure(rows, options);
  const text = printModel(result);
  const checked = verify(parseModel(text), rows, rowOptionsIn(options));
  expectIdentical(checked.fit, result);
  expect(checked.claims.length).toBeGreaterThan(0);
  checked.assert("at-root");
  return text;
}

describe("effects", () => {
  const METHODS = ["wols", "regression", "ipw", "ipw-unnormalized", "aipw", "aipw-normalized"];
  const ESTIMANDS = ["ate", "att", "ato", "matching", "entropy"];
  const MODELS = ["multinomial-logit", "ordered-logit", "ordered-probit"];
  // Every method meets every estimand, and each of those meets every model, with and without a survey's design.
  const crossed = METHODS.flatMap((method, i) =>
    ESTIMANDS.map((estimand, j) => {
      const hasModel = method !== "regression" || j > 1;
      return { method, estimand, gps: hasModel ? MODELS[(i + j) % 3] : undefined, ...((i + j) % 2 === 1 && SURVEY) };
    }),
  );
  const propensities = { low: "pLow", high: "pHigh" };

  test.each([
    ...crossed,
    { method: "wols", estimand: "att", treated: "none" },
    { method: "ipw", estimand: "ate" },
    { method: "ipw-unnormalized", estimand: "att", treated: "low", frequency: "often" },
    { method: "wols", estimand: "att", gps: "pairwise" },
    { method: "ipw", estimand: "att", gps: "pairwise", contrasts: ["high - none"] },
    { method: "ipw", gps: "multinomial-probit", treatment: "cured", levels: undefined },
    { family: "binomial", outcome: "cured", scale: "odds-ratio" },
    { family: "poisson", outcome: "often", scale: "ratio", method: "aipw" },
    { method: "aipw", estimand: "att", contrasts: ["1/3 * low + 2/3 * high - none | high", "low - none"] },
    { variance: "li-li", method: "ipw", estimand: "ato", ...SURVEY },
    { variance: "wooldridge", ...SURVEY },
    { variance: "wooldridge", estimand: "att", treated: "high", gps: "ordered-logit" },
    { variance: "wooldridge", propensities },
    { method: "regression", propensities, trim: 0.1, strata: "group" },
    { method: "balancing", ...SURVEY },
    { method: "balancing", conditions: "sample", gps: "ordered-logit", trim: 0.1 },
    { method: "balancing", conditions: "sample", gmm: "cue" },
    { method: "balancing", conditions: "linear" },
    { covariates: "ns(x, 2)", trim: "optimal", ...SURVEY },
  ])("prints what it fits: %j", (options) => {
    const text = expectFaithful(effects, data, { ...base, ...options });
    expect(/^exclude /m.test(text)).toBe(options.trim !== undefined);
  });

  test.each([
    [{ method: "ipw", estimand: "ato" }, "asymptotic"],
    [{ method: "ipw", variance: "li-li" }, "at-root"],
    [{ method: "balancing", conditions: "sample" }, "at-root"],
  ])("the variance that is commented out holds when its assumptions do: %j", (options, verdict) => {
    const rows = sample(500);
    const text = printModel(effects(rows, { ...base, ...options }));
    const { claims } = verify(parseModel(text.replace(/^claim .*/gm, "").replace("# claim", "claim")), rows);
    expect(claims.map((claim) => claim.verdict)).toEqual([verdict]);
  });

  test("one edited line makes another estimator", () => {
    const options = { ...base, method: "ipw" };
    const edited = printModel(effects(data, { ...options, estimand: "ato" })).replace(
      "h = 1 / sum(1 / e)",
      "h = min(e)",
    );
    expect(figuresOf(fit(parseModel(edited), data))).toEqual(
      figuresOf(effects(data, { ...options, estimand: "matching" })),
    );
  });

  test("a model that is used again prints the file of each result's own data", () => {
    const options = { outcome: "y", treatment: "t", covariates: "x" };
    const first = effects(data, options);
    const second = effects(
      data.filter(({ t }) => t !== "low"),
      options,
    );
    expect([first, second].map((result) => printModel(result).includes('"low"'))).toEqual([true, false]);
  });

  test("a function is fitted whatever it names, and is not printed", () => {
    const own = (m, D, Z) => m.define("e", multinomialLogit(m, D, m.define("X", Z)));
    for (const method of ["wols", "balancing"]) {
      const result = effects(data, { ...base, method, gps: own });
      expect(figuresOf(result)).toEqual(figuresOf(effects(data, { ...base, method })));
      expect(refusal(() => printModel(result)).message).toMatch(/^A function in `gps` cannot be printed/);
    }
    expect(refusal(() => printModel(effects(data, { ...base, estimand: (e) => e.min() }))).message).toMatch(
      "`estimand`",
    );
    expect(refusal(() => printModel(balance(data, { treatment: "t", covariates: "x" }))).message).toMatch(
      "takes a result",
    );
  });
});

test.each([{}, { gps: "ordered-probit", trim: 0.1, ...SURVEY }, { gps: "ordered-logit", covariates: "1" }])(
  "gps prints what it fits: %j",
  (options) => {
    expectFaithful(gps, data, { treatment: "t", covariates: "x + group", levels: LEVELS, ...options });
  },
);

describe("contamination", () => {
  const options = { ...base, covariates: "group" };
  const twoArms = data.filter(({ t }) => t !== "low");
  const withEmptyCell = twoArms.filter(({ t, group }) => !(t === "high" && group === "c"));

  test.each([
    ["clusters and weights", data, { covariates: "x", cwUniform: true, ...SURVEY }, /= oracleCW/],
    [
      "an empty cell and an overlap sample",
      withEmptyCell,
      { cluster: "group", levels: undefined },
      /^possible = [\s\S]*^S = /m,
    ],
    ["no overlap sample", twoArms.map((row) => ({ ...row, group: row.t })), { levels: undefined }, /= NULL/],
    [
      "separated arms",
      twoArms.map((row) => ({ ...row, x: row.x + 20 * (row.t === "high") })),
      { covariates: "x", levels: undefined },
      /= NULL/,
    ],
    [
      "rows that lack by",
      data.map((row, i) => ({ ...row, part: i % 9 ? 1 : null })),
      { covariates: "1", by: "part" },
      /^exclude/m,
    ],
  ])("prints what it fits, with %s", (_, rows, more, feature) => {
    expect(expectFaithful(contamination, rows, { ...options, ...more })).toMatch(feature);
  });

  test("the oracle standard errors are those of the claims for equations 8 and 9", () => {
    const result = contamination(data, options);
    const text = printModel(result);
    const oracles = { ATE: "oracleATE", EW: "oracleEW", CW: 'oracleCW - W["none"] * U / mean(lambda)' };
    const variances = Object.values(oracles).map((oracle) => `claim mean((${oracle})^2) / count() = -1`);
    const ofOracles = text.replace(/^claim (?!.* = oracle(EW|CW)$).*/gm, "");
    const { claims } = verify(parseModel(`${ofOracles}${variances.join("\n")}`), data);
    const stated = claims.filter((claim) => / = oracle(EW|CW)$/.test(claim.text));
    expect(stated.map(({ verdict }) => verdict)).toEqual(["at-root", "at-root", "at-root"]);
    expectClose(
      claims.slice(-3).map(({ worst }) => Math.sqrt(worst.left)),
      Object.keys(oracles).map((estimator) => result.get(`${estimator}[low]`).oracleStdError),
    );
  });
});

describe("dose-response", () => {
  const options = { outcome: "cured", treatment: "y", covariates: "x + group", at: [-0.5, 1, 2], bandwidth: 2 };
  const BETA = { gps: "beta", range: [-10, 12] };

  /** The file solves the first stage and the curve at once, so it agrees as far as the solver converges. */
  function expectSameCurve(rows, given) {
    const result = doseResponse(rows, given);
    const checked = verify(parseModel(printModel(result)), rows, { ...rowOptionsIn(given), hac: given.hac });
    expect(checked.fit.estimates.map(({ name }) => name)).toEqual(result.estimates.map(({ name }) => name));
    expectSameFit(checked.fit, result);
    expect(checked.claims.length).toBeGreaterThan(0);
    checked.assert("exact");
  }

  test.each([
    { contrasts: ["1/2 * 1 + 1/2 * 2 - -0.5"], bandwidth: "oscv" },
    { ...BETA, smoother: "local-constant", basis: "x * y", weights: "weight", cluster: "site" },
    { ...SURVEY, basis: "x" },
    { hac: "auto" },
    { method: "ipw-kennedy", ...SURVEY },
    { method: "ipw-kennedy", ...BETA, smoother: "local-constant", frequency: "often" },
    { method: "ipw", correction: "hc3" },
    { method: "ipw", ...BETA, smoother: "ipw" },
    { method: "balancing", covariates: "x", smoother: "ipw", weights: "weight" },
    { method: "balancing", covariates: "x", ...BETA, basis: "x + I(y / 5)", smoother: "local-constant" },
    { method: "balancing", covariates: "x", correction: "hc2" },
  ])("prints what it fits: %j", (more) => expectSameCurve(data, { ...options, ...more }));

  test.each(["aipw", "balancing", "ipw-kennedy"])("%s takes columns that have the file's own names", (method) => {
    const rows = data.map((row) => ({ h: row.y, A: row.cured, density: row.x, p: row.weight, W: 0, l: 0, pi: 0 }));
    expectSameCurve(rows, { ...options, method, outcome: "A", treatment: "h", covariates: "density + p" });
  });

  test("a dose with no estimate is null in the file too", () => {
    const rows = data.filter(({ y }) => y < 0.4 || y > 1.6);
    const result = doseResponse(rows, { ...options, bandwidth: 0.55, contrasts: ["2 - 1"] });
    const { estimates } = fit(parseModel(printModel(result)), rows);
    expect(estimates.map(({ estimate }) => estimate === null)).toEqual([false, true, false, true]);
  });

  test("with the paper's variance, the file says that it has the sandwich", () => {
    const sandwich = { ...options, method: "ipw", smoother: "ipw" };
    const text = printModel(doseResponse(data, { ...sandwich, variance: "paper" }));
    expect(text.replaceAll("\n# ", " ")).toMatch("standard errors are the sandwich's");
    expectSameFit(fit(parseModel(text), data), doseResponse(data, sandwich));
  });
});

describe("names", () => {
  const ODD = { none: "a \"b\" 'c' `d` # e", low: "line\nbreak, \\u0041 (", high: "-1.50 “x” − and" };

  test.each([
    [effects, { estimand: "att", gps: "ordered-logit", levels: Object.values(ODD) }],
    [effects, { method: "balancing", conditions: "linear" }],
    [gps, { outcome: undefined, treatment: "cured", covariates: "x + `the arm`" }],
    [contamination, { covariates: "1" }],
  ])("levels and columns may have any characters: %#", (procedure, options) => {
    const rows = data.map(({ t, y, ...row }) => ({ ...row, "the arm": ODD[t], "y `1`\n": y }));
    expectFaithful(procedure, rows, { outcome: "y `1`\n", treatment: "the arm", covariates: "x", ...options });
  });

  test.each([
    [effects, { estimand: "ato", trim: 0.05, weights: "w" }],
    [effects, { method: "ipw", propensities: { low: "W", high: "delta" }, covariates: undefined }],
    [gps, { outcome: undefined }],
    [contamination, {}],
  ])("columns may have the file's own names: %#", (procedure, options) => {
    const rows = data.map((row) => ({
      mu: row.y,
      D: row.t,
      X: row.x,
      e: row.site > 11 ? "a" : "b",
      w: row.weight,
      W: row.pLow,
      delta: row.pHigh,
      Z: 0,
      Y: 0,
    }));
    const result = procedure(rows, { outcome: "mu", treatment: "D", covariates: "X + e", ...options });
    const text = printModel(result);
    expectIdentical(fit(parseModel(text), rows, rowOptionsIn(options)), result);
    expect(text).toContain("D = onehot(data(D))");
  });

  test("columns may have the names of the file's equations", () => {
    const options = { outcome: "y", treatment: "t", covariates: "x + balance", method: "balancing" };
    const plain = data.map((row) => ({ ...row, balance: row.pLow }));
    const names = [...printModel(effects(plain, options)).matchAll(/equation [`"]?([^`"=\n]+)[`"]? = /g)].map(
      ([, own]) => own,
    );
    expect(names.length).toBeGreaterThan(1);
    const rows = plain.map((row) => ({ ...Object.fromEntries(names.map((own) => [own, 1])), ...row }));
    const result = effects(rows, options);
    const text = printModel(result);
    expectIdentical(fit(parseModel(text), rows), result);
    for (const own of names) expect(text).toContain(`equation "${own}" = `);
  });
});

describe("the command", () => {
  const STUDY = [
    "effects",
    "examples/study.csv",
    "--outcome=y",
    "--treatment=arm",
    "--covariates=age + severity",
    "--levels=placebo,low,high",
  ];
  const SCHOOLS = [
    "contamination",
    "examples/schools.csv",
    "--outcome=score",
    "--treatment=arm",
    "--covariates=factor(district)",
    "--reference=regular",
  ];
  const BMI = [
    "dose-response",
    "examples/bmi.csv",
    "--outcome=decline",
    "--treatment=bmi",
    "--covariates=sex + smokes",
    "--basis=sex + smokes + I(bmi / 30)",
    "--gps=beta",
    "--range=15,55",
    "--bandwidth=4",
    "--at=23,32",
  ];

  // UPDATE_MANUAL=1 writes the files.
  test.each([
    ["zetterqvist-waernbaum", [...STUDY, "--estimand=att", "--treated=high"]],
    ["li-li", [...STUDY, "--method=ipw", "--estimand=ato", "--variance=li-li"]],
    ["uysal", [...STUDY, "--gps=ordered-logit", "--variance=wooldridge"]],
    ["lee-ma-de-luna", [...STUDY, "--method=balancing"]],
    ["kolesar", SCHOOLS],
    ["kennedy", BMI],
    ["lee-ma-de-luna-curve", [...BMI, "--method=balancing", "--balance-bandwidth=0.5"]],
  ])("prints examples/printed/%s.mest", (paper, args) => {
    const path = `examples/printed/${paper}.mest`;
    const { stdout, status } = mestimate([...args, "--print-model"]);
    if (process.env.UPDATE_MANUAL) writeFileSync(join(root, path), stdout);
    expect([status, stdout]).toEqual([0, read(path)]);
  });

  test("the header's command gives the same table, with the flags that read the data", () => {
    const lines = data.map(({ y, t, x, weight }, i) => [i % 40 ? y : "gone", t, x, weight].join(";"));
    const [file, model] = scratch({ "data.txt": ["y`;t;x;w", ...lines].join("\n"), "model.mest": "" });
    const args = [
      "effects",
      file,
      "--outcome=y`",
      "--treatment=t",
      "--covariates=x",
      "--na=gone",
      "--weights=w",
      "--df=auto",
    ];
    const printed = mestimate([...args, "--print-model"]);
    expect(printed.stderr).toMatch("Dropped 4 rows");
    writeFileSync(model, printed.stdout);
    const flags = /^# {3}mestimate fit model\.mest (.*)/m.exec(printed.stdout)[1].split(" ");
    expect(flags).toEqual([file, "--na", "gone", "--weights", "w", "--df", "auto"]);
    expect(mestimate(["fit", model, ...flags]).stdout).toBe(mestimate(args).stdout);
    expect(mestimate([...args, "--print-model", "--json"])).toMatchObject({ status: 2, stdout: "" });
  });
});
