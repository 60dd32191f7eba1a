import { describe, expect, test } from "vitest";
import { scoreTest } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { MODELS, textbookProblem } from "../support/curves.js";
import { expectClose, fitText, random, rowsOf } from "../support/index.js";

/** The gaps between two fits' estimates, in standard errors, and between their standard errors, in proportion. */
function largestGap(fit, reference) {
  const gaps = reference.estimates.flatMap(({ estimate, stdError }, k) => [
    (fit.estimates[k].estimate - estimate) / stdError,
    fit.estimates[k].stdError / stdError - 1,
  ]);
  expect(gaps.length).toBeGreaterThan(0);
  return Math.max(...gaps.map(Math.abs));
}

describe("with no start and in random units, the fit is the one that the true values lead to", () => {
  const check = (name, seed, rows) => {
    const { unstarted, started, data } = textbookProblem(name, seed, rows);
    const fit = fitText(unstarted, data);
    expect(largestGap(fit, fitText(started, data))).toBeLessThan(1e-5);
    expect(fit.warnings).toEqual([]);
  };

  test.each(Object.keys(MODELS))("%s", (name) => check(name, 1, 200));
  test.each(["GEV with a bounded tail", "a Weibull with a threshold"])("%s, by way of a sample", (name) =>
    check(name, 2, 8000),
  );
});

describe("Box and Cox's model", () => {
  const draw = random(4);
  const data = rowsOf(120, () => ({ y: Math.exp(1 + 0.4 * draw.normal()) }));
  const text = "param lambda, m, s\nmaximize log(dnorm(((y^lambda - 1) / lambda - m) / s) / s) + (lambda - 1) * log(y)";
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;

  test("has the top of its profile likelihood", () => {
    const profile = (lambda) => {
      const z = data.map(({ y }) => Math.expm1(lambda * Math.log(y)) / lambda);
      const centre = mean(z);
      return (
        -Math.log(mean(z.map((value) => (value - centre) ** 2))) / 2 + lambda * mean(data.map(({ y }) => Math.log(y)))
      );
    };
    const { estimate } = fitText(text, data).get("lambda");
    expect(Math.abs(profile(estimate + 1e-4) - profile(estimate - 1e-4))).toBeLessThan(1e-11);
    expect(profile(estimate)).toBeGreaterThan(profile(estimate + 0.01));
  });

  test("has a score test at 0 itself, which is the limit of those beside it", () => {
    const statisticAt = (lambda) => scoreTest(parseModel(text), data, { lambda }).statistic;
    expectClose(statisticAt(0), (statisticAt(1e-3) + statisticAt(-1e-3)) / 2, 1e-4);
  });
});

test("equations for a mean and for its variance function are solved together", () => {
  const draw = random(2);
  const data = rowsOf(96, (i) => {
    const x = 0.005 * 1.6 ** (i % 12);
    const m = (210 * x) / (0.065 + x);
    return { x, y: m + 0.1 * m ** 0.85 * draw.normal() };
  });
  const equations = `
m = top * x / (half + x)
v = s^2 * m^(2 * power)
equation (y - m) / v * x / (half + x)
equation (y - m) / v * top * x / (half + x)^2
equation (y - m)^2 / v - 1
equation ((y - m)^2 / v - 1) * log(m)`;
  const started = fitText(`param top = 210, half = 0.065, s = 0.1, power = 0.85${equations}`, data);
  expect(largestGap(fitText(`param top, half, s, power${equations}`, data), started)).toBeLessThan(1e-5);
});

test("a small group of outliers is a component of a mixture, with a warning", () => {
  const draw = random(3);
  const data = rowsOf(80, (i) => ({ y: i < 3 ? 40 + 1.5 * (i - 1) : 20 + 2 * draw.normal() }));
  const fit = fitText(
    "param p, m1, m2, s1, s2\nmaximize log(p * dnorm((y - m1) / s1) / s1 + (1 - p) * dnorm((y - m2) / s2) / s2)",
    data,
  );
  expectClose([fit.get("m2").estimate, fit.get("p").estimate], [40, 77 / 80], 1e-6);
  expect(fit.warnings.join()).toMatch(/fewer than 5 rows/);
});

test("a wave's centre may start among the data although the formula is 0 / 0 at each row", () => {
  const draw = random(5);
  const data = rowsOf(120, (i) => {
    const angle = 1.36 * (4 + i / 7 - 12.43);
    return { x: 4 + i / 7, y: 17 + 940 * (Math.sin(angle) / angle) ** 2 + 8 * draw.normal() };
  });
  const curve = "\nminimize (y - base - top * (sin(k * (x - centre)) / (k * (x - centre)))^2)^2";
  const started = fitText(`param top = 940, k = 1.36, centre = 12.43, base = 17${curve}`, data);
  const fit = fitText(`param top, k, centre, base${curve}`, data);
  expect(largestGap(fit, started)).toBeLessThan(1e-5);
  expect(fit.warnings.join()).not.toMatch(/infinite/);
});
