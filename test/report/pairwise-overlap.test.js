import { expect, test } from "vitest";
import { effects } from "../../estimating-functions/index.ts";
import { plots, report } from "../../src/report/index.ts";
import { expectClose, fitText, logistic, random, rowsOf, study } from "../support/index.js";

const att = { outcome: "y", treatment: "arm", covariates: "age + severity", estimand: "att", method: "ipw" };
const pairsIn = (result) => plots(result).filter(({ name }) => name.startsWith("overlap("));

/** The share of the values in each of so many equal bins, which span `all`. */
function sharesOf(values, all, bins) {
  const low = Math.min(...all);
  const width = (Math.max(...all) - low) / bins;
  const binOf = (x) => Math.min(bins - 1, Math.floor((x - low) / width));
  return rowsOf(bins, (bin) => values.filter((x) => binOf(x) === bin).length / values.length);
}

/** The shares that each outline in a plot draws. An outline starts and ends on the axis, with two corners for each bin. */
function drawnShares(svg) {
  return [...svg.matchAll(/aria-label="line"[^>]*><path d="M([^"]*)"/g)].map(([, path]) => {
    const [axis, ...corners] = path.split("L").map((point) => Number(point.split(",")[1]));
    const heights = corners.slice(0, -1).flatMap((y, k) => (k % 2 === 0 ? [axis - y] : []));
    const total = heights.reduce((a, b) => a + b);
    return heights.map((height) => height / total);
  });
}

const pair = study.filter(({ arm }) => arm !== "placebo");

/** For each model, P(T = low | T is high or low, X) in each row of that pair. */
const CONDITIONAL = {
  pairwise() {
    const rows = pair.map((row) => ({ ...row, isLow: +(row.arm === "low") }));
    const result = fitText(logistic("age + severity", "isLow"), rows);
    const [b0, b1, b2] = result.estimates.map(({ estimate }) => estimate);
    return pair.map((row) => 1 / (1 + Math.exp(-b0 - b1 * row.age - b2 * row.severity)));
  },
  "multinomial-logit"(result) {
    const { "propensity[low]": low, "propensity[high]": high } = result.fitted("propensity");
    return study.flatMap(({ arm }, i) => (arm === "placebo" ? [] : [low[i] / (low[i] + high[i])]));
  },
};

test.each(Object.keys(CONDITIONAL))("the %s model's plot has a pair's probability and its complement", (gps) => {
  const result = effects(study, { ...att, gps, treated: "high" });
  const pairs = pairsIn(result);
  expect(pairs.map(({ name }) => name)).toEqual(["overlap(low, high)", "overlap(placebo, high)"]);
  const drawn = drawnShares(pairs[0].svg);
  const p = CONDITIONAL[gps](result);
  const wanted = [p, p.map((x) => 1 - x)].flatMap((all) =>
    ["low", "high"].map((level) =>
      sharesOf(
        all.filter((_, i) => pair[i].arm === level),
        all,
        drawn[0].length,
      ),
    ),
  );
  // A path is drawn to a tenth of a pixel.
  expectClose(drawn, wanted, 1e-3, 1);
  expect(report(result)).toContain("Overlap of low and high, among those given either");
});

test("only the pairs that an effect on the treated compares are plotted, each once", () => {
  expect(pairsIn(effects(study, att)).length).toBe(3);
  expect(pairsIn(effects(study, { ...att, treated: "high", contrasts: ["high - low"] })).length).toBe(1);
  expect(pairsIn(effects(study, { ...att, estimand: "ate" }))).toEqual([]);
});

test("with five levels treated in turn, the pairs crowd out no other plot of the report", () => {
  const draw = random(1);
  const rows = rowsOf(500, (i) => ({ arm: i % 5, x: draw.normal(), y: draw.normal() }));
  const page = report(effects(rows, { ...att, covariates: "x" }));
  expect(page.includes("Weights toward those given 4")).toBe(true);
  expect(page.match(/among those given either<\/h3>/g).length).toBe(10);
  expect(page.includes("plots are left out")).toBe(false);
});
