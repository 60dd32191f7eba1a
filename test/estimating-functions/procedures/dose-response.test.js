import { describe, expect, test } from "vitest";
import { doseResponse, printModel } from "../../../estimating-functions/index.ts";
import { fitCurve } from "../../../estimating-functions/procedures/dose-response/dose-response.ts";
import { LEE_CURVES, leeDoses } from "../../../examples/papers/designs.js";
import { Random } from "../../../src/index.ts";
import { expectClose, expectSameFit, fitText, mestimate, ols, read, refusal, rowsOf } from "../../support/index.js";

const data = leeDoses(new Random(1), 300);
const base = { outcome: "y", treatment: "a", covariates: "x2 + x5", at: [4, 6, 8] };
const sum = (rows, f) => rows.reduce((total, row, i) => total + f(row, i), 0);
const kernel = (d, h) => (0.75 * Math.max(0, 1 - (d / h) ** 2)) / h;
const values = (result) => result.estimates.map(({ estimate }) => estimate);

/** The normal density by least squares, as a function of a dose and a row. */
const normal =
  ([g0, g2, g5], v) =>
  (a, row) =>
    Math.exp(-((a - g0 - g2 * row.x2 - g5 * row.x5) ** 2) / (2 * v)) / Math.sqrt(2 * Math.PI * v);
const gamma = values(fitText(ols("x2 + x5", "a"), data));
const pi = normal(
  gamma,
  sum(data, (row) => (row.a - gamma[0] - gamma[1] * row.x2 - gamma[2] * row.x5) ** 2) / data.length,
);

/** The intercept of a weighted regression on the distance from a, and the first row of the inverse Gram matrix. */
function localLinear(rows, a, weight, y) {
  const [s0, s1, s2] = [0, 1, 2].map((p) => sum(rows, (row) => weight(row) * (row.a - a) ** p));
  const [r0, r1] = [0, 1].map((p) => sum(rows, (row) => weight(row) * (row.a - a) ** p * y(row)));
  const det = s0 * s2 - s1 * s1;
  return { level: (s2 * r0 - s1 * r1) / det, slope: (s0 * r1 - s1 * r0) / det, first: (d) => (s2 - s1 * d) / det };
}

test("the doubly robust curve and its covariance are those of Kennedy et al., written out", () => {
  const b = values(fitText(ols("a * x2"), data));
  const m = (a, row) => b[0] + b[1] * a + b[2] * row.x2 + b[3] * a * row.x2;
  const mean = (f, a) => sum(data, (row) => f(a, row)) / data.length;
  const rows = data.map((row) => ({
    ...row,
    mbar: mean(m, row.a),
    xi: ((row.y - m(row.a, row)) * mean(pi, row.a)) / pi(row.a, row) + mean(m, row.a),
  }));
  const fits = base.at.map((a) => {
    const k = (row) => kernel(row.a - a, 2);
    const { level, slope, first } = localLinear(rows, a, k, (row) => row.xi);
    const own = (row) => k(row) * first(row.a - a) * (row.xi - level - slope * (row.a - a));
    return {
      level,
      influence: rows.map(
        (row) =>
          own(row) + sum(rows, (other) => k(other) * first(other.a - a) * (m(other.a, row) - other.mbar)) / rows.length,
      ),
    };
  });
  const result = doseResponse(data, { ...base, basis: "a * x2", bandwidth: 2, contrasts: ["8 - 4"] });
  expectClose(values(result), [...fits.map(({ level }) => level), fits[2].level - fits[0].level]);
  expectClose(
    result.select("response").covariance,
    fits.map((u) => fits.map((v) => sum(u.influence, (x, i) => x * v.influence[i]))),
    1e-8,
    1e-3,
  );
});

test.each(["cv", "oscv"])("%s picks the bandwidth that a direct search picks", (bandwidth) => {
  const sorted = data.map((row) => ({ ...row, w: 1 / pi(row.a, row) })).sort((u, v) => u.a - v.a);
  const centre = sum(data, (row) => row.a) / data.length;
  const s = Math.sqrt(sum(data, (row) => (row.a - centre) ** 2) / (data.length - 1));
  const loss = (h) =>
    sum(sorted.slice(15, -15), (row) => {
      const width = bandwidth === "cv" ? h : h / 0.5371336307;
      const near = sorted.filter(
        (other) => (bandwidth === "cv" ? other !== row : other.a < row.a) && Math.abs(other.a - row.a) < width,
      );
      const { level } = localLinear(
        near,
        row.a,
        (other) => other.w * kernel(other.a - row.a, width),
        (other) => other.x4 + Math.sin(2 * other.a),
      );
      return near.length < 3 ? Number.POSITIVE_INFINITY : row.w * (row.x4 + Math.sin(2 * row.a) - level) ** 2;
    });
  const grid = rowsOf(25, (k) => s * 2 ** ((k - 24) / 8));
  const losses = grid.map(loss);
  const wavy = data.map((row) => ({ ...row, y: row.x4 + Math.sin(2 * row.a) }));
  const { statistics, warnings } = doseResponse(wavy, { ...base, method: "ipw", bandwidth });
  expectClose(statistics.bandwidth, grid[losses.indexOf(Math.min(...losses))]);
  expect(warnings.join()).not.toMatch(/Cross-validation chose/);
});

test("the balanced density minimises equation 11 as it is written out", () => {
  const options = { ...base, method: "balancing", basis: "x2 + x5", balanceBandwidth: 1, bandwidth: 2 };
  const result = doseResponse(data, options);
  // The printed file shows the density's coefficients, which are those of the standardised dose.
  const shown = fitText(printModel(result).replace(/^select .*/m, "select density, `log dispersion`"), data);
  const [g0, g2, g5, logPhi] = values(shown);
  const centre = sum(data, (row) => row.a) / data.length;
  const s = Math.sqrt(sum(data, (row) => (row.a - centre) ** 2) / (data.length - 1));
  const found = [centre + s * g0, s * g2, s * g5, logPhi + 2 * Math.log(s)];
  const doses = data.map(({ a }) => a);
  const weights = doses.map((a) => sum(data, (row) => kernel(row.a - a, 1)));
  const basis = [() => 1, (row) => row.x2, (row) => row.x5];
  const criterion = (theta) => {
    const density = normal(theta, Math.exp(theta[3]));
    return sum(
      doses,
      (a, j) =>
        weights[j] * sum(basis, (f) => sum(data, (row) => (kernel(row.a - a, 1) / density(a, row) - 1) * f(row)) ** 2),
    );
  };
  for (const k of [0, 1, 2, 3]) {
    const [low, middle, high] = [-1e-4, 0, 1e-4].map((step) => criterion(found.with(k, found[k] + step)));
    expect(Math.abs(high - low) / (high + low - 2 * middle)).toBeLessThan(1e-3);
    expect(high).toBeGreaterThan(middle);
  }
  const density = normal(found, Math.exp(found[3]));
  const want = localLinear(
    data,
    6,
    (row) => kernel(row.a - 6, 2) / density(row.a, row),
    (row) => row.y,
  ).level;
  expectClose(result.get("response[6]").estimate, want, 1e-7);
});

test("a density and a basis of over 40 columns are balanced to their known curve", () => {
  const rows = leeDoses(new Random(2), 1000).map((row, i) => ({ ...row, site: `s${i % 40}` }));
  const result = doseResponse(rows, { ...base, covariates: "x2 + x5 + site", method: "balancing", bandwidth: 2 });
  expectClose(values(result), [0.778479356191567, 0.7002599946938628, 0.6231327190426034], 1e-9);
});

describe.each(["aipw", "balancing", "ipw", "ipw-kennedy"])("%s", (method) => {
  test.each(["normal", "beta"])(
    "with the %s density has no default that depends on units, and takes frequencies as rows",
    (gps) => {
      const options = (unit, origin) => ({
        ...base,
        at: undefined,
        method,
        gps,
        range: gps === "beta" ? [origin, origin + 20 * unit] : undefined,
      });
      const counted = data.slice(0, 200).map((row, i) => ({ ...row, f: 1 + (i % 3) }));
      const moved = counted.map((row) => ({ ...row, a: 1e4 * row.a - 5e5, x2: 1e-6 * row.x2, x5: row.x5 + 2000 }));
      const repeated = doseResponse(
        counted.flatMap((row) => Array(row.f).fill(row)),
        options(1, 0),
      );
      expectSameFit(doseResponse(moved, { ...options(1e4, -5e5), frequency: "f" }), repeated, 1e-6);
      expect(repeated.estimates.length).toBe(19);
    },
  );

  test("has the estimate of frequencies under sampling weights, and their variance when copies are clustered", () => {
    const options = {
      ...base,
      method,
      bandwidth: 2,
      ...(!method.startsWith("ipw") && { basis: "x2 + I(a / 10)" }),
      ...(method === "balancing" && { balanceBandwidth: 1 }),
    };
    const rows = data.map((row, id) => ({
      ...row,
      id: `unit ${id}`,
      f: 1 + (id % 2),
      w: 0.1 * (1 + (id % 2)),
      x2: id === 7 ? null : row.x2,
    }));
    const copies = doseResponse(
      rows.flatMap((row) => Array(row.f).fill(row)),
      { ...options, cluster: "id" },
    );
    expectSameFit(doseResponse(rows, { ...options, weights: "w", cluster: "id" }), copies, 1e-6);
  });
});

describe("in large data", () => {
  const large = leeDoses(new Random(2), 1500);
  const SEPARATE = "x2 * ns(I(a / 20), 3) + x5";
  const ENTANGLED = "ns(I(a / 20), 2) + I(exp(x2 * a / 20)) + x5";

  test.each([
    [{ method: "aipw", basis: SEPARATE }, /interpolated between/],
    [{ method: "aipw", basis: ENTANGLED, gps: "beta", range: [0, 20] }, /interpolated between/],
    [{ method: "ipw-kennedy" }, /interpolated between/],
    [{ method: "balancing", basis: ENTANGLED }, /bins of doses.*interpolated between/],
  ])("the approximations change little, and the output says so: %j", (more, note) => {
    const options = { ...base, bandwidth: 1.5, ...more };
    const exact = fitCurve(large, options);
    const coarse = fitCurve(large, options, { pairs: 0, points: 0 });
    const tolerance = options.method === "balancing" ? 1e-2 : 1e-6;
    expectSameFit(coarse, exact, tolerance);
    expectSameFit(fitText(printModel(coarse), large), coarse, tolerance);
    expect([exact.statistics.gridError, exact.statistics.binningError]).toEqual([undefined, undefined]);
    expect(coarse.statistics.gridError).toBeGreaterThan(0);
    expect(coarse.notes.join()).toMatch(note);
  });

  test("a basis whose terms are products needs no interpolation, and so may jump", () => {
    const options = { ...base, bandwidth: 1.5, basis: "x2 * I(a > 6) + log(a)" };
    expectSameFit(fitCurve(large, options, { pairs: 0 }), fitCurve(large, options), 1e-6);
    const balanced = fitCurve(data, { ...options, method: "balancing" }, { pairs: 0 });
    expect(balanced.statistics.gridError).toBe(0);
    expect(balanced.notes.join()).not.toMatch(/interpolated/);
  });
});

describe.each(["aipw", "ipw-kennedy"])("%s with its means held as data", (method) => {
  const rows = data.map((row, i) => ({ ...row, w: 1 + (i % 3), f: 1 + (i % 2), x2: i === 7 ? null : row.x2 }));
  const options = { ...base, method, bandwidth: 2 };

  test.each(["local-linear", "local-constant"])("has the same sandwich: %s", (smoother) => {
    const weighted = { ...options, smoother, weights: "w", frequency: "f" };
    const held = doseResponse(rows, { ...weighted, df: "satterthwaite" });
    expectSameFit(held, doseResponse(rows, weighted));
    expect(refusal(() => printModel(held)).message).toMatch(/^With this `df`.* Print the model without it/);
  });

  test("takes a correction for leverage, and resampling", () => {
    const errorOf = (more) => doseResponse(rows, { ...options, ...more }).get("response[6]").stdError;
    const plain = errorOf({});
    expect(errorOf({ correction: "hc2" })).toBeGreaterThan(plain);
    expect(errorOf({ correction: "hc3" })).toBeGreaterThan(errorOf({ correction: "hc2" }));
    const REPLICATES = 200;
    const threeMonteCarloErrors = 3 / Math.sqrt(2 * REPLICATES);
    expectClose(errorOf({ bootstrap: REPLICATES }) / plain, 1, threeMonteCarloErrors);
  });
});

test("a dose in a gap of the data is null, with its contrasts, and one beyond them is refused", () => {
  const gappy = data.filter(({ a }) => a < 5 || a > 7.5);
  const result = doseResponse(gappy, { ...base, bandwidth: 1.3, contrasts: ["8 - 6", "8 - 4"] });
  expect(values(result).map((value) => value === null)).toEqual([false, true, false, true, false]);
  expect(result.warnings.join()).toMatch(/no estimate at 6/);
  expect(refusal(() => doseResponse(data, { ...base, at: [4, 25] })).message).toMatch(/25, outside the observed doses/);
});

test("a basis with columns of very different sizes gets a warning", () => {
  expect(
    doseResponse(data, { ...base, method: "balancing", basis: "x2 + I(a^3)", bandwidth: 2 }).warnings.join(),
  ).toMatch(/I\(a\^3\) is over 100 times/);
});

test.each([
  [{ gps: "beta" }, /needs `range`/],
  [{ gps: "beta", range: [2, 20] }, /strictly between/],
  [{ smoother: "ipw" }, /`smoother: "ipw"` does not apply/],
  [{ variance: "paper" }, /`variance: "paper"` does not apply/],
  [{ method: "ipw", basis: "a" }, /`basis` does not apply/],
  [{ method: "ipw-kennedy", basis: "a" }, /`basis` does not apply/],
  [{ method: "ipw-kennedy", smoother: "ipw" }, /`smoother: "ipw"` does not apply/],
  [{ method: "ipw-kennedy", variance: "paper" }, /`variance: "paper"` does not apply/],
  [{ covariates: "x2 + a" }, /cannot be among the covariates/],
  [{ bandwidth: 0 }, /above 0/],
  [{ treatment: "y", outcome: "a" }, /only 2 distinct values/],
])("%j is refused", (options, message) => {
  expect(refusal(() => doseResponse(data, { ...base, ...options })).message).toMatch(message);
});

test("the default curve's intervals cover", () => {
  const [replicates, at] = [Number(process.env.REPLICATES ?? 40), [4, 6, 8, 10]];
  for (const outcome of ["y", "linear"]) {
    const hits = at.map(() => 0);
    for (let seed = 0; seed < replicates; seed++) {
      const { estimates } = doseResponse(leeDoses(new Random(100 + seed), 500), {
        outcome,
        treatment: "a",
        covariates: "x2 + x3 + x4 + x5",
        at,
      });
      for (const [k, { lower, upper }] of estimates.entries())
        hits[k] += +(lower < LEE_CURVES[outcome](at[k]) && LEE_CURVES[outcome](at[k]) < upper);
    }
    if (process.env.REPLICATES)
      console.log(
        outcome,
        hits.map((count) => count / replicates),
      );
    expect(sum(hits, (count) => count) / (4 * replicates)).toBeGreaterThan(0.87);
  }
}, 900_000);

test("the manual shows what the command prints", () => {
  const { stdout } = mestimate([
    "dose-response",
    "examples/bmi.csv",
    "--outcome=decline",
    "--treatment=bmi",
    "--covariates=age + sex + education + smokes",
    "--gps=beta",
    "--range=15,55",
    "--at=20,23,26,29,32,35",
    "--contrast=32 - 23",
  ]);
  expect(stdout).toContain("response[35]");
  expect(read("docs/dose-response.md")).toContain(stdout);
});
