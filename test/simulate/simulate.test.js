import { describe, expect, test } from "vitest";
import { simulate as simulateBuilt } from "../../dist/index.js";
import { simulateAsync } from "../../dist/node.js";
import { cell } from "../../examples/papers/compare.js";
import leeStudy from "../../examples/papers/lee-ma-de-luna.js";
import liLiStudy from "../../examples/papers/li-li.js";
import uysalStudy from "../../examples/papers/uysal.js";
import zetterqvistStudy from "../../examples/papers/zetterqvist-waernbaum.js";
import { fit, OptionError, Random, simulate } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { expectClose, logistic, mestimate, read, refusal, root, rowsOf, scratch } from "../support/index.js";

const mean = parseModel("param mu\nequation y - mu");
const normalMeans = {
  generate: (random) => ({ y: rowsOf(10, () => random.normal(3, 2)) }),
  estimators: { mean },
  truth: { mu: 3 },
};
const within = ({ value, mcError }, want) => expect(Math.abs(value - want)).toBeLessThan(3.5 * mcError);

test.each([
  ["uniform", [2, 5], 3.5, 0.75],
  ["normal", [1, 3], 1, 9],
  ["exponential", [4], 0.25, 1 / 16],
  ["gamma", [0.4, 2], 0.8, 1.6],
  ["chiSquare", [7], 7, 14],
  ["beta", [2, 6], 0.25, 1 / 48],
  ["bernoulli", [0.2], 0.2, 0.16],
  ["binomial", [1000, 0.3], 300, 210],
  ["poisson", [3], 3, 3],
  ["poisson", [500], 500, 500],
  ["categorical", [[1, 0, 3]], 1.5, 0.75],
])("draws of %s(%j) have its mean and variance", (name, args, centre, variance) => {
  const random = new Random(1);
  const { estimates } = fit(parseModel("param m, v\nequation y - m\nequation (y - m)^2 - v"), {
    y: rowsOf(20_000, () => random[name](...args)),
  });
  for (const [k, want] of [centre, variance].entries())
    within({ value: estimates[k].estimate, mcError: estimates[k].stdError }, want);
});

test("normal vectors have their covariance, and the first draws of neighbouring streams are unrelated", () => {
  const covariance = [
    [2, -1],
    [-1, 1],
  ];
  const firsts = rowsOf(20_000, (k) => new Random(7, k).multivariateNormal(covariance));
  const moment = (f) => firsts.reduce((sum, x, k) => sum + f(x, firsts.at(k - 1)), 0) / firsts.length;
  expectClose(
    [moment(([a]) => a * a), moment(([a, b]) => a * b), moment(([a], [before]) => a * before)],
    [2, -1, 0],
    0.04,
    1.5,
  );
  expect(
    refusal(() =>
      new Random(1).multivariateNormal([
        [1, 2],
        [2, 1],
      ]),
    ).message,
  ).toMatch(/semi-definite/);
});

test("a normal mean has its known bias, errors and coverage, with Monte Carlo errors of the right size", () => {
  const row = simulate(normalMeans, { replications: 2000 }).get("mean", "mu");
  const error = 2 / Math.sqrt(10);
  // The sandwich's standard error has the divisor n, and its interval covers as a t variable under 1.96 sqrt(0.9) does.
  for (const [name, want] of Object.entries({
    bias: 0,
    empiricalStdError: error,
    rmse: error,
    meanStdError: error * 0.92275,
    coverage: 0.90407,
  }))
    within(row[name], want);
  expectClose(
    [row.bias.mcError, row.empiricalStdError.mcError, row.coverage.mcError],
    [error / 44.72, error / 63.2, 0.0066],
    0.1,
  );
});

test("failures are counted by cause, and a replicate's sample depends on its number alone", () => {
  const generate = (random) => rowsOf(8, () => ({ x: random.normal(), y: random.bernoulli(0.5) }));
  const study = { generate, estimators: { logit: parseModel(logistic("x")), mean }, truth: { "beta[x]": 0, mu: 0.5 } };
  const result = simulate(study, { replications: 100, seed: 2 });
  const { failures, successes } = result.get("logit", "beta[x]");
  const failed = Object.values(failures).reduce((a, b) => a + b);
  expect([failures.diverges > 0, successes + failed]).toEqual([true, 100]);
  expect(result.warnings[0]).toContain(`logit failed in ${failed} of 100`);
  const alone = simulate({ generate, estimators: { mean }, truth: { mu: 0.5 } }, { replications: 10, seed: 2 });
  expect(alone.estimates("mean", "mu")).toEqual(result.estimates("mean", "mu").slice(0, 10));
});

test.each([{ truth: { nu: 3 } }, { truth: { mu: 3, nu: 1 } }, { estimators: {} }, { generate: undefined }])(
  "the study %j is refused",
  (change) => {
    expect(refusal(() => simulate({ ...normalMeans, ...change }, { replications: 2 }))).toBeInstanceOf(OptionError);
  },
);

test("a message names an option as a program writes it, and as a flag on the command line", () => {
  expect(refusal(() => simulate(normalMeans, { replications: 1 })).message).toMatch(/^`replications` must be/);
  expect(refusal(() => simulate({ ...normalMeans, truth: {} })).message).toMatch(/`truth`.*\{ ate: 1 \}/);
  const run = (flag) => mestimate(["simulate", "examples/ipw.mest", "examples/generator.js", "--threads=1", flag]);
  expect(run("--replications=1").stderr).toMatch(/^Error: --replications must be/);
  expect(run("--truth=ate=1,2").stderr).toMatch(/--truth.*ate=1/);
});

test("threads change no bit, and a fault in a study's module is an error", async () => {
  const [settings, options] = [
    { n: 200, process: 1, estimators: ["DR"] },
    { replications: 12, seed: 3 },
  ];
  const here = JSON.stringify(simulateBuilt(uysalStudy(settings), options));
  for (const threads of [1, 3])
    expect(
      JSON.stringify(await simulateAsync(`${root}examples/papers/uysal.js`, { ...options, settings, threads })),
    ).toBe(here);
  const [broken, leaving] = scratch({
    "broken.mjs": "export default () => missing;",
    "leaving.mjs": "process.exit();",
  });
  await expect(simulateAsync(broken)).rejects.toThrow(/missing is not defined/);
  await expect(simulateAsync(leaving)).rejects.toThrow(/ended before/);
});

test("the manual shows what the command prints", () => {
  const { stdout } = mestimate(["simulate", "examples/ipw.mest", "examples/generator.js", "--rows=300"]);
  expect(stdout).toMatch(/^ate +2 /m);
  expect(read("docs/simulation.md")).toContain(stdout);
});

describe("a small run of each paper agrees with its printed figures", () => {
  const expectPrinted = (row, figures) => {
    for (const [measure, text] of Object.entries(figures))
      expect(cell(measure, "", text, row[measure], 0)).toMatchObject({ agrees: true });
  };
  const run = (study, replications = 40) => simulateBuilt(study, { replications });

  test("Zetterqvist and Waernbaum, Tables 1 and 7", () => {
    const first = run(zetterqvistStudy({ number: 1, n: 1000, rows: ["OLS - right", "WOLS wrong wrong"] }));
    expectPrinted(first.get("OLS - right", "effect[1 - 0 | 1]"), {
      bias: "-0.005",
      meanStdError: "0.234",
      empiricalStdError: "0.236",
    });
    expectPrinted(first.get("WOLS wrong wrong", "effect[1 - 0 | 1]"), { bias: "-1.388", rmse: "1.438" });
    const second = run(zetterqvistStudy({ number: 2, n: 1000, rows: ["WOLS right right"] }), 10).get(
      "WOLS right right",
      "effect[5 - 4 | 5]",
    );
    expect(second.successes).toBe(10);
    within(second.bias, 0);
  });

  test("Uysal, Table WA3.4", () => {
    expectPrinted(run(uysalStudy({ n: 500, process: 1, estimators: ["DR"] })).get("DR", "mean[0]"), {
      bias: "0.000",
      empiricalStdError: "0.190",
    });
  });

  test("Lee, Ma and de Luna, Tables 1 and 5", () => {
    expectPrinted(run(leeStudy({ n: 500 }), 25).get("both right", "effect[1 - 0]"), {
      bias: "0.3160",
      empiricalStdError: "2.6185",
      meanStdError: "2.6078",
    });
    const { performance } = run(leeStudy({ n: 500, outcome: "linear", rows: ["ipw local-linear oscv"] }), 25);
    expectClose(10 * performance.slice(0, 9).reduce((sum, { rmse }) => sum + rmse.value, 0), 3.36, 0.25);
  });

  test("Li and Li, the true overlap effects", () => {
    const { truth, bias } = run(liLiStudy({ design: "three", n: 1500, population: 20_000 }), 25).get(
      "ato",
      "ato effect[2 - 1]",
    );
    expectPrinted({ mean: { ...bias, value: -truth - bias.value } }, { mean: "-2.39" });
  });
});
