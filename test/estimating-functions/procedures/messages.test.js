// A message names an option as its reader would type it, and its advice can be followed.
import { describe, expect, test } from "vitest";
import { balance, contamination, doseResponse, effects, gps } from "../../../estimating-functions/index.ts";
import { fitText, mestimate, refusal, rowsIn, scratch } from "../../support/index.js";

const arms = { treatment: "arm", covariates: "age + sex" };
const PROCEDURES = {
  effects: { run: effects, file: "examples/study.csv", base: { ...arms, outcome: "y" } },
  gps: { run: gps, file: "examples/study.csv", base: arms },
  balance: { run: balance, file: "examples/study.csv", base: arms },
  contamination: {
    run: contamination,
    file: "examples/schools.csv",
    base: { outcome: "score", treatment: "arm", covariates: "age" },
  },
  "dose-response": {
    run: doseResponse,
    file: "examples/bmi.csv",
    base: { outcome: "decline", treatment: "bmi", covariates: "age", at: [23, 30] },
  },
};

const flagOf = (option) =>
  option === "contrasts" ? "--contrast" : `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
const levels = ["placebo", "low", "high"];

// The command, the options at fault, those that the message must name, and the change that it advises.
describe.each([
  ["effects", { gps: "ordered-logit" }, ["gps", "levels"], { levels }],
  ["effects", { method: "nearest" }, ["method"], { method: "aipw" }],
  ["effects", { covariates: undefined }, ["covariates"], { covariates: "1" }],
  [
    "effects",
    { method: "ipw", outcomeCovariates: "age" },
    ["outcomeCovariates", "method"],
    { outcomeCovariates: undefined },
  ],
  ["effects", { treated: "low" }, ["treated", "estimand"], { estimand: "att" }],
  ["effects", { gps: "pairwise" }, ["gps", "estimand"], { estimand: "att" }],
  ["effects", { gps: "pairwise", method: "balancing" }, ["gps", "method"], { gps: undefined }],
  ["effects", { basis: "age + sex" }, ["basis", "method"], { method: "balancing" }],
  ["effects", { method: "balancing", basis: "age" }, ["basis"], { basis: "age + sex" }],
  ["effects", { variance: "li-li" }, ["variance", "method", "estimand"], { method: "ipw" }],
  ["effects", { trim: 0.34 }, ["trim"], { trim: 0.1 }],
  ["effects", { contrasts: ["high - low | high"] }, ["estimand"], { contrasts: ["high - low"] }],
  [
    "effects",
    { family: "binomial", scale: "odds-ratio" },
    ["family", "scale"],
    { family: undefined, scale: undefined },
  ],
  [
    "effects",
    { method: "balancing", conditions: "linear", covariates: undefined, gpsCovariates: "sex" },
    ["gpsCovariates", "basis"],
    { gpsCovariates: undefined, basis: "sex" },
  ],
  ["gps", { gps: "ordered-probit", reference: "low" }, ["reference", "levels"], { reference: undefined, levels }],
  ["balance", { trim: 0.7 }, ["trim"], { trim: "optimal" }],
  ["contamination", { covariates: "0 + age" }, ["covariates"], { covariates: "age" }],
  ["contamination", { covariates: undefined }, ["covariates"], { covariates: "1" }],
  ["contamination", { exponentiate: true }, ["exponentiate"], { exponentiate: undefined }],
  ["dose-response", { gps: "beta" }, ["gps", "range"], { range: [15, 55] }],
  ["dose-response", { gps: "beta", range: [20, 30] }, ["range"], { range: [15, 55] }],
  ["dose-response", { at: [5] }, ["at"], { at: [25] }],
  ["dose-response", { bandwidth: 0.0001 }, ["bandwidth"], { bandwidth: 2 }],
  ["dose-response", { balanceBandwidth: 2 }, ["balanceBandwidth", "method"], { method: "balancing" }],
  ["dose-response", { smoother: "ipw" }, ["smoother", "method"], { smoother: undefined }],
  ["dose-response", { variance: "paper" }, ["variance", "method"], { method: "ipw" }],
  ["dose-response", { variance: "paper", method: "ipw", hac: 2 }, ["variance", "hac"], { hac: undefined }],
  ["dose-response", { at: [23], contrasts: ["30 - 23"] }, ["contrasts", "at"], { at: [23, 30] }],
])("%s with %j", (command, faulty, named, remedy) => {
  const { run, file, base } = PROCEDURES[command];
  const options = { ...base, ...faulty };

  test("names the options in a program, where its advice leads to a result", () => {
    const data = rowsIn(file);
    const { message } = refusal(() => run(data, options));
    for (const option of named) expect(message).toMatch(new RegExp(`\`${option}[\`:]`));
    expect(message).not.toContain("--");
    expect(run(data, { ...options, ...remedy }).toJSON().rows.used).toBeGreaterThan(0);
  });

  test("names the flags on the command line", () => {
    const flags = Object.entries(options)
      .filter(([, value]) => value !== undefined)
      .map(([option, value]) => (value === true ? flagOf(option) : `${flagOf(option)}=${value}`));
    const { stderr, status } = mestimate([command, file, ...flags]);
    expect(status).toBe(2);
    for (const option of named) expect(stderr).toMatch(new RegExp(`${flagOf(option)}(?![\\w-])`));
    expect(stderr).not.toContain("`");
  });
});

test("a treatment with a row for each value is not advised to list them as levels", () => {
  const data = rowsIn("examples/study.csv").slice(0, 40);
  const { message } = refusal(() => effects(data, { outcome: "age", treatment: "y", covariates: "1" }));
  expect(message).toMatch(/1 row each\. Group it into a few levels\.$/);
});

test("a dose that never varies is not sent to effects", () => {
  const data = rowsIn("examples/bmi.csv").map((row) => ({ ...row, bmi: 20 }));
  const { message } = refusal(() => doseResponse(data, PROCEDURES["dose-response"].base));
  expect(message).toMatch(/single value 20 in the rows used, so there is nothing to compare\.$/);
});

test("a meta-analysis of few studies names the options of fit that help, and they apply", () => {
  const studies = rowsIn("examples/clinic.csv").slice(0, 12);
  const text = "b = metaAnalysis(estimate, variance)";
  const plain = fitText(text, studies);
  expect(plain.warnings.join()).toContain('`correction: "hc3"`, and `df: "auto"`');
  const advised = fitText(text, studies, { correction: "hc3", df: "auto" });
  expect(advised.get("b").stdError).toBeGreaterThan(plain.get("b").stdError);
  const csv = ["estimate,variance", ...studies.map((row) => `${row.estimate},${row.variance}`)].join("\n");
  const { stderr } = mestimate(["fit", ...scratch({ "m.mest": text, "studies.csv": csv })]);
  expect(stderr).toContain("--correction hc3, and --df auto");
});
