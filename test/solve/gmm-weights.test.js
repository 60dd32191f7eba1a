import { describe, expect, test } from "vitest";
import { expectClose, expectSameFit, fitText, random, reference, refusal, rowsOf, study } from "../support/index.js";

const gmm = "two-step";
const IV = "equation (y - a - b * severity) * design(age + severity + treated)";

describe("two-step GMM", () => {
  test.each(["a, b", "a = 1, b", "a = 0, b = 0"])(
    "with the start %s takes two-stage least squares as its first step",
    (parameters) => {
      const want = reference("inference").twoStep;
      const result = fitText(`param ${parameters}\n${IV}`, study, { gmm });
      expectClose([result.estimates.map(({ estimate }) => estimate), result.statistics.J], [want.estimate, want.J]);
    },
  );

  test("has a first step free of units where the equations share no residual", () => {
    const inUnits = (unit) =>
      fitText(`param m\nequation visits - m\nequation ${unit} * ((visits - m)^2 - m)`, study, { gmm });
    expectSameFit(inUnits(1e9), inUnits(1));
    expectClose(inUnits(1e9).statistics.J, inUnits(1).statistics.J);
    expectClose(
      inUnits(1).statistics.J,
      fitText("param m\nequation visits - m\nequation (visits - m)^2 - m").statistics.J,
      0.2,
    );
  });

  test("takes its weights at a pilot's estimate, even a nonlinear one declared later", () => {
    const pilot = "param p, q\nparam a = exp(p), b = q\nequation (y - exp(p) - q * severity) * design(age)";
    const result = fitText(`${pilot}\n${IV}`, study, { gmm });
    const start = { a: Math.exp(result.get("p").estimate), b: result.get("q").estimate };
    expectSameFit(result.select("a", "b"), fitText(`param a, b\n${IV}`, study, { gmm, start }));
  });

  test("warns if a given start makes J mislead", () => {
    const { statistics, warnings } = fitText(`param a = 1, b = 1\n${IV}`, study, { gmm });
    expect(statistics.J).toBeLessThan(reference("inference").twoStep.J / 2);
    expect(warnings).toEqual([expect.stringMatching(/far from the efficient ones.*J would be/)]);
  });
});

test("the bootstrap recentres over-identified equations", () => {
  // The two means disagree. Without recentring, the random weights would turn that gap into noise in every resample.
  const draw = random(5);
  const data = rowsOf(200, () => ({ u: draw.normal(), v: 3 + draw.normal() }));
  const [mean, spread] = [0, 1].map(
    (k) => (values) => values.reduce((sum, x) => sum + (k ? (x - mean(values)) ** 2 : x), 0) / values.length,
  );
  const [u, v] = ["u", "v"].map((name) => data.map((row) => row[name]));
  const across = mean(u.map((x, i) => (x - mean(u)) * (v[i] - mean(v))));
  const efficient = Math.sqrt((spread(u) * spread(v) - across ** 2) / (spread(u) + spread(v) - 2 * across) / 200);
  const result = fitText("param mu\nequation u - mu\nequation v - mu", data, { gmm: "cue", bootstrap: 300 });
  expectClose(result.get("mu").stdError, efficient, 0.12);
});

test("a meat that only the clusters make singular is not blamed on the equations", () => {
  const text =
    "param a, b\nequation (y - a - b * severity) * design(severity + age + I(site == 3) + I((site == 3) * age) + I((site == 3) * severity))";
  expect(refusal(() => fitText(text, study, { cluster: "site" })).message).toMatch(/totals over the clusters of site/);
});
