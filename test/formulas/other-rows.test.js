// `show` for models that see other rows. What it prints must paste back as claims that pass.
import { describe, expect, test } from "vitest";
import { verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { report } from "../../src/report/index.ts";
import { panelRows, survivalRows } from "../support/other-rows.js";
import { expectToPasteBack, showText, textsOf } from "./support.js";

const survival = survivalRows(90, 1);
const panel = panelRows(40, 2);

const LINEAR = "X = design(0 + treat + x)\nparam beta[X]\neta = dot(X, beta)";
const COX = `${LINEAR}\nS0 = mean((time >= own(time)) * exp(eta))\nmaximize ll = event * (eta - log(S0))`;
const RANDOM_INTERCEPT = `random u per id\nparam a, b, sd = 1\neta = a + b * L + sd * u
maximize ll = marginal(cured * eta - softplus(eta))`;

describe("Cox's model", () => {
  const derivation = showText(COX, survival);

  test("has the risk set's covariance for its bread, and Lin and Wei's residual for its score", () => {
    expect(derivation.shorthands.map(({ text }) => text)).toEqual(["u1 = mean((time >= own(time)) * exp(eta) * X)"]);
    expect(textsOf(derivation.blocks)).toEqual([
      "d(d(ll, beta), beta) = event / S0^2 * outer(u1, u1) - event / S0 * mean((time >= own(time)) * exp(eta) * outer(X, X))",
    ]);
    expect(textsOf(derivation.scores)).toEqual([
      "score = d(ll, beta) - exp(eta) * (mean(event * (time <= own(time)) / S0) * X - mean(event * (time <= own(time)) * u1 / S0^2))",
    ]);
  });

  test("takes its influence function and its meat from the score", () => {
    expect(textsOf([...derivation.influence, ...derivation.meat])).toEqual([
      "influence(beta) = -dot(inv(A), score)",
      "B = mean(outer(score, score))",
    ]);
  });

  test("has the score in every format", () => {
    expect(derivation.toLatex()).toContain("\\text{score} &= ");
    expect(derivation.toJSON().scores).toMatchObject([{ equation: "ll" }]);
    expect(derivation.records().filter(({ part }) => part === "score")).toMatchObject([{ equation: "ll" }]);
    expect(report(derivation)).toContain("The scores");
  });

  test("pastes back in a fit with sampling weights and clusters", () => {
    const { claims } = verify(parseModel(`${COX}\n${derivation}`), survival, { weights: "w", cluster: "site" });
    expect(claims.map(({ verdict }) => verdict)).toEqual(["exact", "exact"]);
  });
});

test.each(
  Object.entries({
    "Cox's objective": COX,
    "Cox's score equation": `${LINEAR}\nR = time >= own(time)
equation U = event * (X - mean(R * exp(eta) * X) / mean(R * exp(eta)))`,
    "Efron's ties, with strata and late entry":
      "b = cox(time, event, design(treat + x), strata = ward, entry = entry, subset = x > -1)",
    "estimated weights in a risk set":
      "p = logistic(treat, design(x))\nb = cox(time, event, design(treat), weight = where(treat, 1 / p, 1 / (1 - p)))",
    "a survival curve": "s = kaplanMeier(time, event, [10, 20], entry = entry)",
    "means in a derived value": "derive gini = mean(mean(abs(time - own(time)))) / (2 * mean(time))",
    "an objective that is itself a mean": "param mu\nminimize mean((time - mu)^2)",
    "a parameter within own": `${LINEAR}\nminimize mean((time > own(time)) * softplus(own(eta) - eta))`,
    "a kernel in a vector": `Z = concat(x, w)\nK = exp(-sum((Z - own(Z))^2))\nparam b
equation (treat - mean(K * treat) / mean(K)) * (time - b * treat)`,
    "a design with a mean in it": "centred = x - mean(x)\nb = logistic(event, design(centred * treat))",
    "a matrix of equations": `X = design(x)\nY = concat(time, w)\nparam B[X, Y]
equation outer(X, Y - mean(Y * (site == own(site))) - dot(X, B))`,
    "more equations than parameters": `param mu, s\nequation a = time / mean(w) - mu
equation (time / mean(w) - mu) * w\nequation s - w * mu`,
    "a mean within the running total of one series": "param a\nequation time - a * cumsum(x - mean(x), day)^2",
  }),
)("the derivation pastes back and covers the bread for %s", (_, text) => {
  expectToPasteBack(text, survival);
});

test.each(
  Object.entries({
    "a lag of a lag": "param rho\nequation lag(lag(y, visit, id), visit, id) * (y - rho * lag(y, visit, id))",
    "a lag of a running total": `param a, k = 0.1\nc = cumsum(exp(k * L), visit, id)
minimize (y - a * lag(c, visit, id, first = 0))^2`,
    "a running total of a linear predictor":
      "X = design(L + A)\nparam b[X]\nminimize (y - cumsum(dot(X, b), visit, id))^2",
    "a running product that reaches 0": `p = logistic(A, design(L))\nparam mu
equation cumprod(A / p, visit, id) * (y - mu)`,
    "a mean within a running product": `p = logistic(A, design(L))\ndose = cumsum(A, visit, id)
b = linear(y, design(dose), weight = cumprod(where(A, mean(A) / p, (1 - mean(A)) / (1 - p)), visit, id))`,
    "a mean within a sum over a group": "param b\nequation groupsum(L - mean(L), id) * (y - b * L)",
    "an expected value": `random u per id\nX = design(L)\nparam b[X]
equation (cured - expected(sigmoid(dot(X, b) + u))) * X`,
  }),
)("the derivation pastes back and covers the bread for %s", (_, text) => {
  expectToPasteBack(text, panel);
});

test("a score is written for the rows that its equation has", () => {
  const rows = panel.map((row, i) => ({ ...row, y: i % 5 === 0 ? null : row.y }));
  const text = 'option missing = "available"\nparam a, b\nequation U = y / mean(L^2) - a\nequation V = L - a - b';
  expectToPasteBack(text, rows);
});

test("a lag has the model's name for it, and an equation with no mean has no score of its own", () => {
  const derivation = showText("before = lag(y, visit, id)\nparam rho\nequation U = before * (y - rho * before)", panel);
  expect(textsOf(derivation.blocks)).toEqual(["d(U, rho) = -before^2"]);
  expect(derivation).toMatchObject({ scores: [], notes: [] });
});

test.each([
  ["param b\nequation U = groupsum(L - mean(L), id) * (y - b * L)", /^U has a mean within .* no sampling weights/],
  ["param b\nequation U = L * mean(y - b * L < own(y - b * L))", /^U compares rows .* a fit refuses it/],
])("a note says where the formulas of %s hold only in part", (text, note) => {
  expect(showText(text, panel).notes).toEqual([expect.stringMatching(note)]);
});

describe("an integral over random effects", () => {
  test("is named as not shown, and its influence functions paste back", () => {
    const text = `${RANDOM_INTERCEPT}\nderive average = expected(sigmoid(a + sd * u))`;
    const derivation = showText(text, panel);
    expect(derivation.notes).toEqual([expect.stringMatching(/^ll has a marginal, .* not shown/)]);
    expect(derivation.blocks.map(({ parameter }) => parameter)).toEqual(["a", "b", "sd"]);
    expect(textsOf([...derivation.equations, ...derivation.blocks, ...derivation.meat])).toEqual([]);
    expect(`${derivation}${derivation.toLatex()}`).not.toMatch(/posterior|rowweight|random\(/);
    expect(textsOf(derivation.influence)).toHaveLength(2);
    expectToPasteBack(text, panel, derivation);
  });

  test("has no influence function shown if it has a mean too", () => {
    const [{ note, formulas }] = showText(RANDOM_INTERCEPT.replace("b * L", "b * (L - mean(L))"), panel).influence;
    expect(note).toMatch(/of a, b and sd is not shown, since ll has both a marginal and a mean/);
    expect(formulas).toEqual([]);
  });
});
