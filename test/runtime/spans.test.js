// Means over other rows against a loop over all pairs, and the numerical pieces under them.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { expectations, rulesFor } from "../../src/base/gauss-hermite.ts";
import { ranksOf } from "../../src/base/ranks.ts";
import { logRising } from "../../src/base/rising-factorial.ts";
import { expectClose, fitText, random, refusal, rowsOf } from "../support/index.js";

/** Each factor of a summand, as text and as a function of the other row and the own row. */
const FACTORS = [
  ["(a < own(a))", (j, i) => j.a < i.a],
  ["(own(b) <= a)", (j, i) => i.b <= j.a],
  ["(b > own(b))", (j, i) => j.b > i.b],
  ["(x - own(x) <= 0)", (j, i) => j.x <= i.x],
  ["(x >= own(x) - 1)", (j, i) => j.x >= i.x - 1],
  ["(g == own(g))", (j, i) => j.g === i.g],
  ["(a == own(b))", (j, i) => j.a === i.b],
  ["(b != own(b))", (j, i) => j.b !== i.b],
  ["(not (a > own(a) and g == own(g)) or x > 1)", (j, i) => !(j.a > i.a && j.g === i.g) || j.x > 1],
  ["abs(x - own(x))", (j, i) => Math.abs(j.x - i.x)],
  ["sign(own(a) - b)", (j, i) => Math.sign(i.a - j.b)],
  ["min(x, own(a))", (j, i) => Math.min(j.x, i.a)],
  ["where(a > own(a), x, own(x))", (j, i) => (j.a > i.a ? j.x : i.x)],
  ["where(x > 0, log(x) * own(a), 1)", (j, i) => (j.x > 0 ? Math.log(j.x) * i.a : 1)],
  ["(x - own(x))^2", (j, i) => (j.x - i.x) ** 2],
  ["cos(a * own(b))", (j, i) => Math.cos(j.a * i.b)],
  ["(x / (own(a)^2 + 1) - 1 / (b^2 + own(b)^2 + 1))", (j, i) => j.x / (i.a ** 2 + 1) - 1 / (j.b ** 2 + i.b ** 2 + 1)],
];

test("a mean of any product of comparisons and other factors is what a loop over the pairs gives", async () => {
  const factors = fc.array(fc.constantFrom(...FACTORS), { minLength: 1, maxLength: 5 });
  const property = fc.property(factors, fc.nat(1000), (chosen, seed) => {
    const draw = random(seed);
    const whole = () => Math.round(2 * draw.normal());
    const rows = rowsOf(45, () => ({
      a: whole(),
      b: whole(),
      x: draw.normal(),
      g: draw.pick(["p", "q", "r"]),
      w: 0.2 + draw.uniform(),
      f: draw.pick([1, 3]),
    }));
    const text = `m = meanOf(x + a + b + (g == "p"))\nv = mean(${chosen.map(([written]) => written).join(" * ")})`;
    const { v } = fitText(text, rows, { weights: "w", frequency: "f" }).fitted("v");
    const total = (of) => rows.reduce((sum, j) => sum + j.w * j.f * of(j), 0);
    const wanted = rows.map(
      (i) => total((j) => chosen.reduce((product, [, factor]) => product * factor(j, i), 1)) / total(() => 1),
    );
    expectClose(v, wanted, 1e-11, Math.max(1, ...wanted.map(Math.abs)));
  });
  await fc.assert(property, { seed: 7, numRuns: 200 });
});

test("a small sum keeps its digits beside huge ones, with late entry too", () => {
  const rows = rowsOf(50, (k) => ({ entry: k, time: k + 1, risk: k % 2 ? 1e30 : 1 + k }));
  const { v } = fitText(
    "m = meanOf(time)\nv = 50 * mean((entry < own(time)) * (time >= own(time)) * risk)",
    rows,
  ).fitted("v");
  expectClose(
    v,
    rows.map(({ risk }) => risk),
    1e-14,
  );
});

test("a squared difference loses no digits to an offset", () => {
  const rows = (offset) => rowsOf(40, (k) => ({ x: offset + (k % 7) }));
  const spread = (offset) => fitText("derive v = mean(mean((x - own(x))^2))", rows(offset)).get("v").estimate;
  expectClose(spread(1e9), spread(0), 1e-12);
});

test("comparisons have no limit on the rows, and other pairs are refused past theirs", () => {
  const draw = random(1);
  const data = { x: Float64Array.from({ length: 50_000 }, draw.uniform) };
  const { estimate, stdError } = fitText("derive g = mean(mean(abs(x - own(x))))", data).get("g");
  expect(Math.abs(estimate - 1 / 3)).toBeLessThan(4 * stdError);
  expect(refusal(() => fitText("derive k = mean(mean(dnorm(x - own(x))))", data)).message).toContain(
    "2,500 million pairs",
  );
});

test("ranks order any doubles, and leave out NaN", async () => {
  const values = fc.array(fc.oneof(fc.double(), fc.integer({ min: -3, max: 3 }), fc.constantFrom(-0, Number.NaN)), {
    maxLength: 60,
  });
  const property = fc.property(values, (all) => {
    const { distinct, ranks } = ranksOf(Float64Array.from(all));
    const sorted = [...new Set(all)].filter((x) => !Number.isNaN(x)).sort((a, b) => a - b);
    expect([...distinct].map((x) => x + 0)).toEqual(sorted);
    expect([...ranks]).toEqual(all.map((x) => sorted.indexOf(x)));
  });
  await fc.assert(property, { seed: 1 });
});

test("logRising and its derivatives are the sums over the factors, for any size", () => {
  const derivatives = [Math.log, (x) => 1 / x, (x) => -1 / x ** 2, (x) => 2 / x ** 3];
  for (const [n, derivative] of derivatives.entries())
    for (const x of [0.3, 1, 19.5, 400, 1e12])
      for (const k of [1, 8, 9, 300])
        expectClose(
          logRising(n, x, k),
          rowsOf(k, (j) => derivative(x + j)).reduce((a, b) => a + b),
          1e-13,
        );
});

test("each rule of quadrature has the moments of a normal, and a step has no mean", () => {
  for (const dimensions of [1, 2, 3]) {
    for (const { points, logWeights } of rulesFor(dimensions)) {
      const moment = (power) => points.reduce((sum, [z], q) => sum + Math.exp(logWeights[q]) * z ** power, 0);
      expectClose([0, 2, 4].map(moment), [1, 1, 3], 1e-9);
    }
  }
  const [smooth, step] = expectations(1, 2, ([z]) => [Math.exp(2 * z), +(z > 0.3)]);
  expectClose(smooth, Math.exp(2));
  expect(step).toBeNaN();
});
