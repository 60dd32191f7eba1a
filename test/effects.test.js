import { expect, test } from "vitest";
import { effects } from "../estimating-functions/index.ts";
import { OptionError } from "../src/index.ts";
import { expectClose, expectSameFit, reference, refusal, study } from "./support/index.js";

const base = { outcome: "y", treatment: "arm", covariates: "age + severity" };
const names = (result) => result.estimates.map(({ name }) => name);

test.each(reference("effects"))("$method, $estimand, $gps matches the stack written out in R", (want) => {
  const { method, estimand } = want;
  const result = effects(study, {
    ...base,
    method,
    estimand,
    treated: estimand === "att" ? "high" : undefined,
    gps: method === "regression" ? undefined : want.gps,
    outcomeCovariates: method.startsWith("ipw") ? undefined : "severity + sex",
  }).select("mean");
  expectClose(
    result.estimates.map(({ estimate }) => estimate),
    want.means,
    1e-10,
  );
  expectClose(result.covariance, want.covariance, 1e-8, 0.01);
});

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
])("the option %j is refused, not ignored", (options) => {
  expect(refusal(() => effects(study, { ...base, ...options }))).toBeInstanceOf(OptionError);
});
