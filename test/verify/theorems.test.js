import { describe, expect, test } from "vitest";
import { PROPENSITIES, threeLevels } from "../../examples/papers/designs.js";
import { ROWS, THEOREMS, textOf } from "../../examples/papers/theorems.js";
import { Random, verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { expectClose, fitText, rowsOf } from "../support/index.js";

function verdictsOf(name, side) {
  const data = threeLevels(new Random(1), ROWS, THEOREMS[name][side]);
  return verify(parseModel(textOf(name)), data, THEOREMS[name].options).claims.map(({ verdict }) => verdict);
}

test.each([
  ["lee-corollary-1", "holds", ["asymptotic"]],
  ["lee-corollary-1", "fails", ["wrong"]],
  ["lee-corollary-2", "holds", ["asymptotic", "asymptotic"]],
  ["lee-corollary-2", "fails", ["wrong", "wrong"]],
  ["li-li-proposition-2", "holds", ["asymptotic", "asymptotic"]],
  ["li-li-proposition-2", "fails", ["wrong", "wrong"]],
  ["li-li-proposition-3", "holds", ["exact", "asymptotic"]],
  // The first claim is the inequality of Cauchy and Schwarz, which no data can break.
  ["li-li-proposition-3", "fails", ["exact", "wrong"]],
])("%s, on data in which it %s, is judged %j", (name, side, verdicts) => {
  expect(verdictsOf(name, side)).toEqual(verdicts);
});

test("with more conditions than parameters, balancing misses the bound of Corollary 2", () => {
  const bound = "mean(diag(v / e) + outer(m - mean(m), m - mean(m)))";
  // Both models are right, and the logit's covariates are the basis.
  const text = textOf("lee-corollary-1").replace("z = x > 0", "z = x").replace("~ Sigma", `~ ${bound}`);
  const { claims } = verify(parseModel(text), threeLevels(new Random(1), ROWS), { gmm: "cue" });
  expect(claims.map(({ verdict }) => verdict)).toEqual(["wrong"]);
  expect(claims[0].worst.left).toBeGreaterThan(2 * claims[0].worst.right);
});

describe("Li and Li's limit Q", () => {
  const a = [1, -0.5, -0.5];
  const sum = (terms) => terms.reduce((x, y) => x + y);
  const TILTS = {
    "1 / sum(a^2 / e)": (e) => 1 / sum(a.map((own, t) => own ** 2 / e[t])),
    "e[1]": (e) => e[1],
  };
  const data = threeLevels(new Random(2), ROWS);
  const limitOf = (tilt) => fitText(textOf("li-li-proposition-2").replace(/^h = .*/m, `h = ${tilt}`), data).get("Q");

  /** n times the variance of the weighted contrast, over samples whose outcome is pure noise. The propensities are true. */
  function simulated(h, replicates, n = 300) {
    const random = new Random(3);
    const squares = rowsOf(replicates, () => {
      const weights = [0, 0, 0];
      const totals = [0, 0, 0];
      for (let i = 0; i < n; i++) {
        const e = PROPENSITIES.logit(random.uniform(-1, 1));
        const t = random.categorical(e);
        weights[t] += h(e) / e[t];
        totals[t] += (h(e) / e[t]) * random.normal();
      }
      return sum(a.map((own, t) => (own * totals[t]) / weights[t])) ** 2;
    });
    return (n * sum(squares)) / replicates;
  }

  test.each(Object.keys(TILTS))("is what simulation gives for the tilt %s", (tilt) => {
    const REPLICATES = 1500;
    const { estimate, stdError } = limitOf(tilt);
    const threeErrors = 3 * Math.hypot(Math.sqrt(2 / REPLICATES), stdError / estimate);
    expectClose(simulated(TILTS[tilt], REPLICATES), estimate, threeErrors);
  });

  test("is least for the tilt of Proposition 3", () => {
    const [best, ...others] = ["1 / sum(a^2 / e)", "1 / sum(1 / e)", "min(e)", "1", "e[1]"].map(limitOf);
    expect(best.estimate).toBeLessThan(Math.min(...others.map(({ estimate }) => estimate)));
  });
});
