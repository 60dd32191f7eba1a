import { describe, expect, test } from "vitest";
import { doseResponse } from "../../../estimating-functions/index.ts";
import { Random } from "../../../src/index.ts";
import { expectClose, expectSameFit, reference, rowsIn, rowsOf } from "../../support/index.js";

const inR = reference("dose-response");
const bmi = rowsIn("examples/bmi.csv").slice(0, 200);
const base = { outcome: "decline", treatment: "bmi", covariates: "age + smokes", at: [23, 25, 32], bandwidth: 4 };
const values = (result) => result.estimates.map(({ estimate }) => estimate);
const mean = (numbers) => numbers.reduce((a, b) => a + b) / numbers.length;

describe("the weighting estimator of Kennedy et al.", () => {
  test.each(inR.kennedy)("has R's curve and infinitesimal jackknife: $gps, $smoother", ({ gps, smoother, ...want }) => {
    const range = gps === "beta" ? [15, 55] : undefined;
    const result = doseResponse(bmi, { ...base, method: "ipw-kennedy", gps, range, smoother });
    expectClose(values(result), want.estimate);
    // R's derivatives are central differences, which are good to about 1e-8 of a variance.
    expectClose(result.covariance, want.covariance, 1e-7, want.covariance[0][0]);
  });

  test("with no covariates has weights of 1, and is the plain local fit with its sandwich", () => {
    const result = doseResponse(bmi, { ...base, covariates: "1", method: "ipw-kennedy" });
    expectSameFit(result, doseResponse(bmi, { ...base, covariates: "1", method: "aipw", basis: "1" }));
  });
});

describe("the paper's variance", () => {
  const paper = { ...base, method: "ipw", smoother: "ipw", variance: "paper" };

  test("has R's covariance between doses, in its contrasts and tests too", () => {
    const { estimate, covariance: V } = inR.paper;
    const result = doseResponse(bmi, { ...paper, contrasts: ["25 - 23", "32 - 23"] });
    expectClose(result.select("response").covariance, V, 1e-8, V[0][0]);
    for (const [j, name] of ["effect[25 - 23]", "effect[32 - 23]"].entries()) {
      const k = j + 1;
      const own = result.get(name);
      expectClose([own.estimate, own.stdError ** 2], [estimate[k] - estimate[0], V[0][0] + V[k][k] - 2 * V[0][k]]);
    }
    const tests = { rise: (e) => e("response[25]").sub(e("response[23]")) };
    const { statistics } = doseResponse(bmi, { ...paper, tests, select: ["response[32]"] });
    expectClose(statistics.rise, (estimate[1] - estimate[0]) ** 2 / (V[0][0] + V[1][1] - 2 * V[0][1]));
    expect(result.warnings).toEqual([]);
    expect(result.summary).toMatch(/Variance: A.2.4 and Theorem 4/);
  });

  test("has in the limit the correlations of Theorem 4's integral, taken from -1 to 1", () => {
    // The doses are evenly spread and the outcome is constant, so only the kernel's part of the theorem varies.
    const rows = rowsOf(4000, (i) => ({ a: (i + 0.5) / 4000, y: 1 }));
    const h = 0.02;
    const gaps = [0, 0.5, 1, 1.5, 2.5];
    const at = gaps.map((c) => 0.5 + c * h);
    const options = { ...paper, outcome: "y", treatment: "a", covariates: "1", at, bandwidth: h };
    const { covariance: V } = doseResponse(rows, options);
    const K = (t) => 0.75 * Math.max(0, 1 - t * t);
    const integral = (c) => 2 * mean(rowsOf(2000, (i) => K((i + 0.5) / 1000 - 1) * K((i + 0.5) / 1000 - 1 + c)));
    expectClose(
      gaps.map((_, k) => V[0][k] / Math.sqrt(V[0][0] * V[k][k])),
      gaps.map((c) => integral(c) / integral(0)),
      // A sum over 160 rows stands for the integral.
      1e-4,
      1,
    );
  });

  test("gives contrasts the spread that they have in repeated samples", () => {
    // The theorem is a limit in h, so h is small beside the dose's standard deviation.
    const design = { outcome: "y", treatment: "a", covariates: "x", at: [0, 0.1, 0.8], bandwidth: 0.2 };
    const options = { ...paper, ...design, contrasts: ["0.1 - 0", "0.8 - 0"] };
    const random = new Random(1);
    const row = () => {
      const x = random.normal();
      const a = random.normal(0.3 * x, 1);
      return { x, a, y: random.normal(1 + 0.2 * a + 0.5 * x, 1) };
    };
    const REPLICATES = 100;
    const fits = rowsOf(REPLICATES, () => doseResponse(rowsOf(400, row), options).select("effect"));
    for (const k of [0, 1]) {
      const estimates = fits.map((fit) => fit.estimates[k].estimate);
      const spread = Math.sqrt(mean(estimates.map((x) => (x - mean(estimates)) ** 2)));
      const threeMonteCarloErrors = 3 / Math.sqrt(2 * REPLICATES);
      expectClose(mean(fits.map((fit) => fit.estimates[k].stdError)), spread, threeMonteCarloErrors);
    }
  });

  test("takes frequencies as rows", () => {
    const counted = bmi.map((row, i) => ({ ...row, f: 1 + (i % 3) }));
    const repeated = counted.flatMap((row) => Array(row.f).fill(row));
    const { covariance: V } = doseResponse(repeated, paper);
    expectClose(doseResponse(counted, { ...paper, frequency: "f" }).covariance, V, 1e-8, V[0][0]);
  });

  test("leaves null a dose in a gap with its contrasts, and gives no variance where every outcome is 0", () => {
    const rows = bmi
      .filter((row) => row.bmi < 24 || row.bmi > 27)
      .map((row) => ({ ...row, decline: row.bmi < 24 ? 0 : row.decline }));
    const options = { ...paper, at: [22, 25.5, 30], bandwidth: 1.4, contrasts: ["30 - 25.5", "30 - 22"] };
    const errors = doseResponse(rows, options).estimates.map(({ stdError }) => stdError);
    expect(errors[2]).toBeGreaterThan(0);
    expect(errors).toEqual([0, null, errors[2], null, errors[2]]);
  });

  test("warns that it does not suit a local fit", () => {
    expect(doseResponse(bmi, { ...paper, smoother: "local-linear" }).warnings.join()).toMatch(/too large/);
  });
});
