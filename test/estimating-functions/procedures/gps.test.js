import { describe, expect, test } from "vitest";
import { balance, effects, gps } from "../../../estimating-functions/index.ts";
import { expectClose, expectSameFit, mestimate, reference, refusal, study } from "../../support/index.js";

const levels = ["placebo", "low", "high"];
const base = { treatment: "arm", levels, covariates: "ns(age, 2) + severity * sex + I(severity^2)" };

test.each(reference("gps"))("$gps has R's coefficients and average partial effects", (want) => {
  const { estimates } = gps(study, { ...base, gps: want.gps });
  const rows = want.estimate.map((estimate, k) => ({ estimate, stdError: want.stdError[k] }));
  expectSameFit(estimates, rows, 1e-6);
  const names = estimates.map(({ name }) => name);
  expect(names.slice(-3)).toEqual(["ape[high, age]", "ape[high, severity]", "ape[high, sex=male]"]);
  expect(names).toContain(want.gps.startsWith("ordered") ? "cut[low|high]" : "coef[severity, high]");
});

test("a variable that enters through a step gets a warning, not a partial effect of 0", () => {
  const result = gps(study, { ...base, covariates: "age + I(age > 50) + pmax(severity, 0) + I(sex == 'male')" });
  expect(
    result
      .select("ape")
      .estimates.slice(0, 2)
      .map(({ name }) => name),
  ).toEqual(["ape[placebo, severity]", "ape[placebo, sex=male]"]);
  expect(result.warnings).toEqual([expect.stringMatching(/^age has no average partial effect/)]);
});

test("an ordered model takes no order from the alphabet or from the reference level", () => {
  const options = { treatment: "arm", covariates: "severity", gps: "ordered-probit" };
  expect(refusal(() => gps(study, options)).message).toMatch(/`levels`/);
  const means = (reference) =>
    effects(study, { ...options, levels, outcome: "y", reference }).select(...levels.map((t) => `mean[${t}]`));
  expectSameFit(means("low"), means("placebo"));
  const cuts = gps(study, { ...options, levels, covariates: "1" }).estimates.map(({ name }) => name);
  expect(cuts).toEqual(["cut[placebo|low]", "cut[low|high]"]);
});

describe("balance", () => {
  const options = { treatment: "arm", levels, covariates: "age + severity + sex" };
  const sum = (rows, f) => rows.reduce((total, row) => total + f(row), 0);
  const mean = (rows, f, w = () => 1) => sum(rows, (row) => w(row) * f(row)) / sum(rows, w);

  test("has the standardised differences of Li and Li, computed by hand", () => {
    const found = balance(study, { ...options, estimand: "ato" });
    const e = Object.values(found.fit.fitted("propensity"));
    const rows = study.map((row, i) => ({
      ...row,
      e: e.map((column) => column[i]),
      h: 1 / sum(e, (column) => 1 / column[i]),
    }));
    const arms = levels.map((level) => rows.filter(({ arm }) => arm === level));
    const x = (row) => row.severity;
    const spread = Math.sqrt(mean(arms, (arm) => sum(arm, (row) => (x(row) - mean(arm, x)) ** 2) / (arm.length - 1)));
    const [{ covariates, effectiveSizes }] = found.targets;
    for (const [when, w, h] of [
      ["before", () => 1, () => 1],
      ["after", (row, t) => row.h / row.e[t], (row) => row.h],
    ]) {
      const means = arms.map((arm, t) => mean(arm, x, (row) => w(row, t)));
      const got = covariates[1][when];
      expectClose(Object.values(got.means), means);
      expectClose(
        Object.values(got.populationDifferences),
        means.map((own) => Math.abs(own - mean(rows, x, h)) / spread),
      );
      expectClose(got.pairwiseDifferences["high - low"], Math.abs(means[2] - means[1]) / spread);
      expectClose(
        effectiveSizes.low[when],
        sum(arms[1], (row) => w(row, 1)) ** 2 / sum(arms[1], (row) => w(row, 1) ** 2),
      );
    }
    const chances = arms[0].map((row) => row.e[2]);
    expectClose(found.levels[0].propensityRanges.high, [Math.min(...chances), Math.max(...chances)]);
  });

  test("with two levels, overlap weights balance the means exactly, under sampling weights too", () => {
    const [{ covariates }] = balance(study, {
      ...options,
      treatment: "treated",
      levels: undefined,
      estimand: "ato",
      weights: "w",
    }).targets;
    expectClose(
      covariates.map(({ after }) => after.pairwiseDifferences["1 - 0"]),
      [0, 0, 0],
      1e-9,
      1,
    );
    expect(covariates[1].before.pairwiseDifferences["1 - 0"]).toBeGreaterThan(0.3);
  });

  test("for att each level is a population, and a covariate can be left out of the model", () => {
    const { targets } = balance(study, { ...options, estimand: "att", gps: "pairwise", gpsCovariates: "age" });
    expect(targets.map(({ treated }) => treated)).toEqual(levels);
    const { before, after } = targets[2].covariates[1];
    expectClose([before.population, after.population, after.means.high], Array(3).fill(before.means.high));
    expect(after.populationDifferences.placebo).toBeGreaterThan(0.3);
  });

  test("the command prints the API's tables", () => {
    const args = ["balance", "examples/study.csv", "--treatment=arm", "--covariates=age", "--trim=optimal"];
    const found = balance(study, { treatment: "arm", covariates: "age", trim: "optimal" });
    expect(mestimate(args).stdout).toBe(`${found}\n`);
    expect(mestimate([...args, "--json"]).stdout).toBe(`${JSON.stringify(found)}\n`);
  });
});
