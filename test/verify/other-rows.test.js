// Claims about models that see other rows. The right ones are textbook formulas, written with no help from the engine.
import { describe, expect, test } from "vitest";
import { blocks } from "../../estimating-functions/index.ts";
import { verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { verifyAgainstTfjs } from "../../src/tfjs/index.ts";
import { expectClose, fitText, rowsOf } from "../support/index.js";
import { panelRows, survivalRows } from "../support/other-rows.js";

const survival = survivalRows(300, 3);
const panel = panelRows(60, 4);

function verifyClaims(head, claims, data, options) {
  return verify(parseModel([head, ...claims].join("\nclaim "), { blocks }), data, options);
}

/** `wanted` has each claim with its verdict, and its hint after a colon. */
function expectVerdicts(head, wanted, data = survival, options = {}) {
  const { claims } = verifyClaims(head, Object.keys(wanted), data, options);
  const found = claims.map(({ text, verdict, hint }) => [text, hint ? `${verdict}:${hint}` : verdict]);
  expect(Object.fromEntries(found)).toEqual(wanted);
}

describe("Cox's model", () => {
  const COX = `X = design(0 + treat + x)\nparam beta[X]\neta = dot(X, beta)
atRisk = (time >= own(time)) * (entry < own(time))
wasAtRisk = (time <= own(time)) * (time > own(entry))
S0 = mean(atRisk * exp(eta))
E = mean(atRisk * exp(eta) * X) / S0
V = mean(atRisk * exp(eta) * outer(X, X)) / S0 - outer(E, E)
H = mean(wasAtRisk * event / S0)
Q = inv(mean(event * V))
residual = event * (X - E) - exp(eta) * (H * X - mean(wasAtRisk * event * E / S0))`;
  const OBJECTIVE = `${COX}\nmaximize ll = event * (eta - log(S0))`;

  describe.each([
    ["an objective", OBJECTIVE, "d(ll, beta)"],
    ["a score equation", `${COX}\nequation U = event * (X - E)`, "U"],
  ])("as %s", (_, head, psi) => {
    test("has the risk set's covariance for its information", () => {
      expectVerdicts(head, {
        [`d(${psi}, beta) = -event * V`]: "exact",
        [`d(mean(${psi}), beta) = -mean(event * V)`]: "exact",
        [`d(${psi}, beta) = event * outer(E, E) - exp(eta) * H * outer(X, X)`]: "at-root",
        [`d(${psi}, beta) = event * V`]: "wrong:sign",
        [`d(${psi}, beta) = -event * (V + outer(E, E))`]: "wrong",
      });
    });

    test("has Lin and Wei's residual in its influence function, which no other form of the score can replace", () => {
      expectVerdicts(head, {
        "influence(beta) = dot(Q, residual)": "exact",
        "variance(beta) = dot(Q, dot(mean(outer(residual, residual)), Q)) / count()": "at-root",
        [`influence(beta) = dot(Q, ${psi})`]: "wrong",
        "influence(beta) = dot(Q, (event - exp(eta) * H) * X)": "wrong",
        [`${psi} = (event - exp(eta) * H) * X`]: "wrong",
      });
    });

    test("has its bread covered only by a claim about it", () => {
      const uncoveredBy = (claim) => verifyClaims(head, [claim], survival).uncovered.map(({ parameter }) => parameter);
      expect(uncoveredBy(`d(mean(${psi}), beta) = -mean(event * V)`)).toEqual([]);
      expect(uncoveredBy("influence(beta) = dot(Q, residual)")).toEqual(["beta"]);
    });
  });

  test.each([
    ["sampling weights and clusters", survival, { weights: "w", cluster: "site" }],
    ["frequencies", survival.map((row, i) => ({ ...row, f: i % 3 })), { frequency: "f" }],
    ["a covariate far from 0", survival.map((row) => ({ ...row, x: 2000 + 10 * row.x })), {}],
  ])("is judged alike with %s", (_, data, options) => {
    const wanted = {
      "d(d(ll, beta), beta) = -event * V": "exact",
      "influence(beta) = dot(Q, residual)": "exact",
      "influence(beta) = 1.0001 * dot(Q, residual)": "wrong:factor",
      "influence(beta) = dot(Q, d(ll, beta))": "wrong",
    };
    expectVerdicts(OBJECTIVE, wanted, data, options);
  });

  test("gives the engine's formula under a wrong block", () => {
    const [claim] = verifyClaims(OBJECTIVE, ["d(d(ll, beta), beta) = -event * outer(X, X)"], survival).claims;
    expect(claim.expression).toMatch("mean(atRisk * exp(eta) * outer(X, X))");
  });
});

test("the variance of Kaplan and Meier's estimate is Greenwood's", () => {
  const head = `s = kaplanMeier(time, event, 20)
r = mean(time >= own(time))\nq = mean(event * (time == own(time)))\ncounted = event * (time <= 20)`;
  expectVerdicts(head, {
    "variance(s) = s^2 * mean(where(counted, 1 / (r * (r - q)), 0)) / count()": "at-root",
    "variance(s) = s^2 * mean(counted / r^2) / count()": "wrong",
    "variance(s) = s * (1 - s) / count()": "wrong",
  });
});

test("the influence on the area under the curve is Hoeffding's projection", () => {
  const head = `param auc\nshare = mean(treat)
F0 = mean((1 - treat) * (x < own(x))) / (1 - share)\nF1 = mean(treat * (x > own(x))) / share
equation U = treat * (F0 - auc)`;
  expectVerdicts(head, {
    "influence(auc) = treat * (F0 - auc) / share + (1 - treat) * (F1 - auc) / (1 - share)": "at-root",
    "influence(auc) = U / share": "wrong",
    "influence(auc) ~ U / share": "wrong",
    "d(U, auc) = -share": "at-root",
    // An equation must agree in every row, although a plain mean stands in it.
    "U = mean(U)": "wrong",
  });
});

test("the noise of a limit counts that of the means over other rows", () => {
  const wanted = { "mean(x <= own(x)) ~ pnorm(x)": "asymptotic", "mean(x <= own(x)) ~ pnorm(x - 0.5)": "wrong" };
  expectVerdicts("param mu\nequation time - mu", wanted, survivalRows(1000, 5));
});

test("the rounding of a long running sum is allowed for, and no more", () => {
  const whole = "mean(x >= own(x)) + mean(x < own(x))";
  const wanted = { [`${whole} = 1`]: "exact", [`${whole} = 1 + 1e-9 * (x == 0)`]: "wrong" };
  const rows = rowsOf(30_000, (i) => ({ x: i }));
  expectVerdicts("param mu\nequation x - mu", wanted, rows);
});

test("a running product is differentiated through the unit's history", () => {
  const head = `X = design(L)\nparam g[X], mu\np = sigmoid(dot(X, g))\nequation S = (A - p) * X
W = cumprod(0.5 / where(A, p, 1 - p), visit, id)\nequation U = W * (cumsum(A, visit, id) - mu)`;
  const wanted = { "d(U, g) = -U * cumsum(S, visit, id)": "exact", "d(U, g) = -U * S": "wrong" };
  expectVerdicts(head, wanted, panelRows(300, 6));
});

test("integrals over random effects meet their closed forms", () => {
  const head = `random u per id\nparam mu, s = 1, t = 1\nmaximize ll = marginal(logdnorm(y, mu + t * u, s))
v = s^2 + 4 * t^2\nderive m = expected(exp(mu + t * u))`;
  const wanted = {
    "d(ll, mu) = (groupmean(y, id) - mu) / v": "exact",
    "d(d(ll, mu), mu) = -1 / v": "exact",
    "d(d(ll, mu), mu) = -1.0001 / v": "wrong:factor",
    "influence(mu) = groupmean(y, id) - mu": "at-root",
    "m - exp(mu + t^2 / 2) = 0": "exact",
    "m = exp(mu + t^2 / 2) + 1e-5": "wrong",
    "expected(pnorm(L + t * u)) = pnorm(L / sqrt(1 + t^2))": "exact",
  };
  expectVerdicts(head, wanted, panel);
});

test("a mean may stand in an equation", () => {
  const [{ estimate, stdError }] = fitText("param mu\nequation mean(x) - mu", { x: [1, 2, 6] }).estimates;
  expectClose([estimate, stdError], [3, Math.sqrt(14) / 3]);
});

describe("TensorFlow.js", () => {
  test("judges a model whose means and lags have no parameters in them", async () => {
    const text = "param b\nequation mean(L <= own(L)) * (y - exp(b) - lag(L, visit, id))";
    expect((await verifyAgainstTfjs(parseModel(text), panel)).against.agrees).toBe(true);
  });

  test.each([
    ["param b\nminimize mean((y - own(y) - b * (L - own(L)))^2)", "a mean"],
    ["param b\nequation y - cumsum(exp(b + L), visit, id)", "a cumsum"],
    ["random u per id\nparam mu\nmaximize marginal(logdnorm(y, mu + u, 1))", "an integral"],
  ])("refuses %s by name", async (text, name) => {
    await expect(verifyAgainstTfjs(parseModel(text), panel)).rejects.toThrow(`no second opinion on ${name}`);
  });
});
