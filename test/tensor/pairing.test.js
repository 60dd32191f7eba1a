import { expect, test } from "vitest";
import { blocks } from "../../estimating-functions/index.ts";
import { verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { expectClose, expectSameFit, fitText, refusal, study } from "../support/index.js";

const SORTED = "D = onehot(arm)";
const SHUFFLED = 'onehot(arm, levels = c("placebo", "high", "low"))';
const derived = (lines) => fitText(`param m\nequation y - m\n${lines}`).estimates.slice(1);
const ratios = (lines) => {
  const mean = fitText("param m\nequation y - m").get("m").estimate;
  return derived(lines).map(({ estimate }) => Number((estimate / mean).toFixed(9)));
};

test.each([
  "E * (y - mu)",
  "where(E, y - mu, 0)",
  "D * (y - dot(E, mu))",
  "D * (y - dot(mu, E))",
  "D * y - dot(outer(D, E), mu)",
  "diag(outer(D, E)) * (y - mu)",
  "diag(outer(D, D) * outer(E, E)) * (y - mu)",
  "concat(1, 1, 1) * E * (y - mu)",
  "min(D, E) * (y - mu)",
])("the order of levels does not matter in %s", (psi) => {
  const fitWith = (E) => fitText(`${SORTED}\nE = ${E}\nparam mu[D]\nequation ${psi}`);
  const shuffled = fitWith(SHUFFLED);
  expectSameFit(shuffled, fitWith("D"));
  expect(shuffled.warnings).toEqual([]);
});

test("a start pairs by label", () => {
  const result = fitText(`${SORTED}\nparam s[D] = concat(placebo = -1, high = 1, low = 1)\nequation D * (age - s^2)`);
  expect(result.estimates.map(({ estimate }) => Math.sign(estimate))).toEqual([1, 1, -1]);
});

test("the sides of a claim pair by label, whichever is the derivative", () => {
  const means = fitText(`${SORTED}\nparam mu[D]\nequation D * (y - mu)`).estimates.map(({ estimate }) => estimate);
  const text = `${SORTED}\nE = ${SHUFFLED}\nparam mu[D]\nequation psi = D * (y - mu)
claim psi = E * (y - mu)
claim d(psi, mu) = -outer(E, E)
claim -outer(E, E) = d(psi, mu)
claim d(E * (y - mu)^2, mu) = -2 * outer(D * (y - mu), D)
claim mu = concat(placebo = ${means[2].toFixed(1)}, high = ${means[0].toFixed(5)}, low = ${means[1].toFixed(3)})
claim psi = E * (y + mu)`;
  const { claims } = verify(parseModel(text, { blocks }), study);
  expect(claims.map(({ verdict }) => verdict === "wrong")).toEqual([false, false, false, false, false, true]);
});

test("an axis that is only numbered pairs by position, even with levels called 1, 2 and 3", () => {
  const levels = 'v = concat("2" = m, "1" = 2 * m, "3" = 3 * m)';
  expect(ratios(`${levels}\nderive a = dot(v, concat(1, 10, 100))`)).toEqual([321]);
  expect(ratios("v = concat(1 * m, 2 * m)\nderive a = pick(v, 2, 1) - v")).toEqual([1, -1]);
  expect(ratios(`${levels}\nderive a = dot(v, [1, 2, 3])`)).toEqual([13]);
});

test("a vector less its own entries in another order gives contrasts, and less any other pairs by label", () => {
  const v = "v = concat(a = m, b = 3 * m)";
  expect(ratios(`${v}\nderive c = v - pick(v, "b", "a")`)).toEqual([-2, 2]);
  expect(ratios(`${v}\nderive c = dot(v, pick(v, "b", "a")) / m`)).toEqual([6]);
  expect(ratios(`${v}\nderive c = 2 * v - pick(v, "b", "a")`)).toEqual([1, 3]);
});

test("a multinomial block's possible levels pair by label", () => {
  const fitWith = (possible) =>
    fitText(`low = arm == "low" or age > 50\np = multinomialLogit(arm, design(severity), possible = ${possible})`);
  expectSameFit(fitWith("concat(low = low, placebo = 1, high = 1)"), fitWith("concat(1, low + 0, 1)"));
});

test("what cannot pair by label is refused", () => {
  const repeated = "X = design(age)\nZ = design(severity)\nparam b[concat(X, Z)]\nequation concat(Z, X) * (y - b)";
  expect(refusal(() => fitText(repeated)).message).toMatch(/"\(Intercept\)" is repeated/);
  const references = `${SORTED}\nparam mu[rest(D)]\nequation rest(${SHUFFLED}) * (y - mu)`;
  expect(refusal(() => fitText(references)).message).toMatch(/dropped "placebo" from one value and "high"/);
  const [same] = derived("v = concat(a = m, a = 2 * m, b = m)\nderive s = dot(v, v) / m^2");
  expectClose(same.estimate, 6);
});

test.each([
  ["param m\nequation dot(concat(y, age), concat(age, y)) - m", /each entry meets itself/],
  ["param m\nequation dot(onehot(treated), [1, 0]) - m", /pair by label/],
  ["param mu[2]\nequation onehot(treated + 1, reference = 2) * (y - mu)", /param mu\[D\]/],
])("a pairing that may not be meant gets a warning: %#", (text, warning) => {
  expect(fitText(text).warnings.join()).toMatch(warning);
});
