// The closed forms of Zetterqvist and Waernbaum (2020), against the declarations that `effects` runs.
import { describe, expect, test } from "vitest";
import { declareEffects } from "../../../estimating-functions/procedures/treatment-effects/effects.ts";
import { settle } from "../../../estimating-functions/procedures/treatment-effects/settings.ts";
import { model, verify } from "../../../src/index.ts";
import { parseModel } from "../../../src/language/index.ts";
import { random, read, rowsOf, study } from "../../support/index.js";

describe.each([
  [3, 2, 1],
  [3, 1, 0],
  [6, 5, 4],
  [6, 0, 3],
])("with %i levels, for level %i against %i", (levels, l, m) => {
  const draw = random(levels);
  const all = rowsOf(levels, (t) => t);
  const data = rowsOf(400, () => {
    const [x1, x2] = [draw.normal(), draw.uniform()];
    const t = draw.softmax(all.map((k) => 0.2 * k * x1 - 0.3 * (k % 2) * x2));
    return { x1, x2, t, y: t * x1 + x2 + draw.normal() };
  });

  /** The paper's notation, from the model's named values. */
  function notation(builder) {
    const [X, D, Y] = [builder.design("x1 + x2"), builder.onehot("t"), builder.column("y")];
    const value = (name) => builder.value(name.replace("*", `(${l} treated)`));
    const psi = value("mu* score");
    return {
      ...{ X, Y, value, XX: X.outerProduct(X), D: (t) => D.at(t) },
      // Their M for gamma = mu_l - mu_m is the difference of our equations for the two means.
      M: psi.at(m).sub(psi.at(l)),
      gamma: value("mu*").at(l),
      r: (t) => value("propensity").at(t),
      delta: (s) => value("delta").at(null, s),
      w: (t) => value("weight*").at(t),
      eta: (t) => X.dot(value("delta")).pad().at(t),
    };
  }

  function judge(method, claims) {
    const [design] = settle({
      outcome: "y",
      treatment: "t",
      covariates: "x1 + x2",
      method,
      estimand: "att",
      treated: l,
    });
    return verify(
      model((builder) => declareEffects(builder, design)),
      data,
      { claims: (c, builder) => claims(c, notation(builder)) },
    );
  }
  const expectExact = (result, count) =>
    expect(result.claims.map(({ verdict }) => verdict)).toEqual(new Array(count).fill("exact"));
  /** x where s is l, -x where s is m, and otherwise 0. */
  const byLevel = (s, x) => (s === l ? x : s === m ? x.neg() : 0);

  test("the OLS gradient of section 4.2", () => {
    const result = judge("regression", (c, { M, gamma, D, X, XX, value }) => {
      c.claim(M.grad(gamma), D(l));
      for (const s of [l, m]) {
        const beta = value("beta").at(null, s);
        c.claim(M.grad(beta), byLevel(s, D(l).mul(X).neg()));
        for (const t of [l, m]) c.claim(value("beta score").at(null, t).grad(beta), s === t ? D(t).mul(XX).neg() : 0);
      }
    });
    expectExact(result, 7);
  });

  test("the IPW gradient of equation 13", () => {
    const result = judge("ipw-unnormalized", (c, { M, gamma, D, X, Y, w, delta, value }) => {
      c.claim(M.grad(gamma), D(l));
      c.claim(value("delta score").grad(gamma), 0);
      for (const s of all.slice(1)) c.claim(M.grad(delta(s)), byLevel(s, X.mul(w(m)).mul(Y)));
    });
    expectExact(result, levels + 1);
  });

  test("the WOLS gradient of equation 14", () => {
    const result = judge("wols", (c, { M, gamma, D, X, XX, Y, w, delta, value }) => {
      const beta = (t) => value("beta*").at(null, t);
      const score = (t) => value("beta* score").at(null, t);
      c.claim(M.grad(gamma), D(l));
      c.claim(M.grad(value("delta")), 0);
      for (const s of [l, m]) c.claim(M.grad(beta(s)), byLevel(s, D(l).mul(X).neg()));
      c.claim(score(l).grad(beta(l)), D(l).mul(XX).neg());
      c.claim(score(l).grad(value("delta")), 0);
      c.claim(score(m).grad(beta(m)), w(m).mul(XX).neg());
      for (const s of all.slice(1))
        c.claim(
          score(m).grad(delta(s)),
          byLevel(
            s,
            w(m)
              .mul(XX)
              .mul(Y.sub(X.dot(beta(m)))),
          ),
        );
    });
    expectExact(result, levels + 6);
  });

  test("Appendix A: the propensities, their logs, the score, its gradient, and the weights", () => {
    const result = judge("ipw", (c, { D, X, XX, r, w, eta, delta, value }) => {
      c.claim(w(m), D(m).mul(eta(l).sub(eta(m)).exp()));
      for (const s of all.slice(1)) {
        const score = value("delta score").at(null, s);
        c.claim(score, X.mul(r(s).sub(D(s))).neg());
        c.claim(w(m).grad(delta(s)), byLevel(s, X.mul(w(m))));
        for (const t of all) {
          c.claim(
            r(t).grad(delta(s)),
            X.mul(r(t))
              .mul(r(s).sub(+(t === s)))
              .neg(),
          );
          c.claim(r(t).log().grad(delta(s)), X.mul(r(s).sub(+(t === s))).neg());
          if (t > 0) c.claim(score.grad(delta(t)), XX.mul(r(s)).mul(r(t).sub(+(t === s))));
        }
      }
    });
    expectExact(result, 1 + (levels - 1) * (3 * levels + 1));
  });

  test("Appendix B: the pair's probability and the odds are right, and the last line's sign is not", () => {
    const { claims } = judge("ipw", (c, { D, r, w, eta }) => {
      const pair = r(m).div(r(m).add(r(l)));
      c.claim(pair, eta(m).sub(eta(l)).sigmoid());
      c.claim(w(m), D(m).mul(pair.neg().add(1)).div(pair));
      c.claim(w(m).log().where(D(m), 0), eta(m).sub(eta(l)).where(D(m), 0));
      c.claim(w(m), D(m).mul(eta(m).sub(eta(l)).exp()));
    });
    expect(claims.slice(0, 3).map(({ verdict, hint }) => hint ?? verdict)).toEqual(["exact", "exact", "sign"]);
    expect(claims[3].verdict).toMatch(/wrong|asymptotic/);
  });
});

test("the example catches Appendix B's sign", () => {
  const { claims } = verify(parseModel(read("examples/appendix-b.mest")), study);
  expect(claims.map(({ verdict }) => verdict)).toEqual(["exact", "wrong", "exact", "exact", "exact", "wrong"]);
});
