// The printed gradients and variances of Li and Li (2019) and Uysal (2015), against the declarations that `effects` runs.
import { describe, expect, test } from "vitest";
import { effects, gps } from "../../../estimating-functions/index.ts";
import { declareEffects } from "../../../estimating-functions/procedures/treatment-effects/effects.ts";
import { settle } from "../../../estimating-functions/procedures/treatment-effects/settings.ts";
import { model, verify } from "../../../src/index.ts";
import { parseModel } from "../../../src/language/index.ts";
import { expectSameFit, fitText, random, read, rowsOf, study } from "../../support/index.js";

const draw = random(6);
const data = rowsOf(1500, () => {
  const [x1, x2] = [draw.normal(), draw.uniform()];
  const t = draw.softmax([0, 0.5 * x1, x2 - 0.4 * x1]);
  return { x1, x2, t, y: 2 * t * x1 + x1 ** 2 + x2 + draw.normal() };
});
const all = [0, 1, 2];

/** The verdicts on claims that are written in the papers' notation. */
function verdicts(options, claims) {
  const [design] = settle({ outcome: "y", treatment: "t", covariates: "x1 + x2", ...options });
  const state = (c, m) => {
    const value = (name) =>
      m.value(name.replace("*", options.treated === undefined ? "" : `(${options.treated} treated)`));
    const [X, D, Y, e] = [m.design("x1 + x2"), m.onehot("t"), m.column("y"), value("propensity")];
    /** The derivative in all of the propensity model's parameters, as one vector. */
    const dot = (x) => m.concat(...[1, 2].map((l) => x.grad(value("delta").at(null, l))));
    const S = m.concat(...[1, 2].map((l) => X.mul(D.at(l).sub(e.at(l)))));
    claims(c, { m, value, X, D, Y, e, S, dot });
  };
  return verify(
    model((m) => declareEffects(m, design)),
    data,
    { claims: state },
  ).claims.map(({ verdict }) => verdict);
}

/** A row for each entry of the vector, holding what `dot` makes of it. */
function jacobianOf(m, vector, dot) {
  const positions = rowsOf(vector.shape[0], (k) => k);
  const unit = (k) => m.constant(positions.map((j) => +(j === k)));
  return positions.map((k) => unit(k).outerProduct(dot(vector.dot(unit(k))))).reduce((a, b) => a.add(b));
}

describe("Li and Li", () => {
  const pairs = all.flatMap((j) => [1, 2].map((l) => [j, l]));

  test.each([
    [
      "ato",
      (w, j, l) =>
        w
          .at(j)
          .mul(w.at(l))
          .sub(w.at(l).mul(+(j === l))),
    ],
    [
      "ate",
      (w, j, l) =>
        w
          .at(j)
          .div(w.at(l))
          .sub(w.at(l).mul(+(j === l))),
    ],
  ])("the score, and the gradient of the weights for %s, are exact", (estimand, printed) => {
    const found = verdicts({ method: "ipw", estimand }, (c, { value, X, D, e, S, dot }) => {
      const w = estimand === "ato" ? X.dot(value("delta")).pad().neg().softmax() : e.reciprocal();
      c.claim(dot(D.dot(e).log()), S);
      c.claim(value("weight"), D.mul(w));
      for (const [j, l] of pairs) c.claim(w.at(j).grad(value("delta").at(null, l)), X.mul(printed(w, j, l)));
    });
    expect(found).toEqual(Array(8).fill("exact"));
  });

  test.each([
    ["li-li", "ato", ["at-root", "wrong"]],
    ["li-li", "ate", ["at-root", "wrong"]],
    ["sandwich", "ato", ["wrong", "at-root"]],
  ])(
    "Theorem 1 has the mean of h where the sandwich has the level's mean weight: %s, %s",
    (variance, estimand, want) => {
      const found = verdicts({ method: "ipw", estimand, variance }, (c, { m, value, Y, S, dot }) => {
        const U = value("weight").mul(Y.sub(value("mu")));
        const information = c.mean(jacobianOf(m, S, dot)).neg();
        const psi = U.at(1).add(
          c
            .mean(dot(U.at(1)))
            .dot(c.inverse(information))
            .dot(S),
        );
        for (const varpi of [estimand === "ato" ? value("tilt") : 1, value("weight").at(1)])
          c.claim(c.variance(value("mu").at(1)), c.mean(psi.square()).div(c.mean(varpi).square()).div(c.count()));
      });
      expect(found).toEqual(want);
    },
  );

  test("the example's claims are exact, and it fits what effects does", () => {
    const result = verify(parseModel(read("examples/li-li.mest")), study);
    result.assert("exact");
    const built = effects(study, {
      outcome: "y",
      treatment: "arm",
      covariates: "age + severity",
      method: "ipw",
      estimand: "ato",
      reference: "placebo",
    });
    expectSameFit(result.fit.select("effect"), built.select("effect[high - placebo]"));
  });
});

describe("Uysal", () => {
  /** Her s, A and e for level 1, with the covariates centred on the target's mean. */
  function formula(c, { m, value, X, D, Y, S }, treated, isWeighted = true) {
    const g = treated === undefined ? m.constant(1) : D.at(treated);
    const Xc = m.concat(1, X.sub(c.mean(g.mul(X)).div(c.mean(g))).rest());
    const [w, predicted] = [value("weight*").at(1), X.dot(value("beta*").at(null, 1))];
    const s = Xc.mul(w).mul(Y.sub(predicted));
    const A = c.mean(Xc.outerProduct(Xc).mul(isWeighted ? w : D.at(1)));
    const residual = s.sub(
      c
        .mean(s.outerProduct(S))
        .dot(c.inverse(c.mean(S.outerProduct(S))))
        .dot(S),
    );
    const mu = value("mu*").at(1);
    const claim = (influence) => c.claim(c.variance(mu), c.mean(influence.square()).div(c.count()));
    const first = (x) => c.inverse(A).dot(x).at("1");
    return { s, claim, first, residual, centring: g.mul(predicted.sub(mu)).div(c.mean(g)) };
  }

  test.each([{}, { estimand: "att", treated: 2 }])(
    "WA.3 and WA.4 are the variance wooldridge, and WA.2 lacks the weights: %j",
    (target) => {
      const found = verdicts({ ...target, variance: "wooldridge" }, (c, notation) => {
        for (const isWeighted of [true, false]) {
          const { claim, first, residual } = formula(c, notation, target.treated, isWeighted);
          claim(first(residual));
        }
      });
      expect(found).toEqual(["at-root", "wrong"]);
    },
  );

  test("the sandwich has a term for the centring mean, which WA.2 to WA.4 leave out", () => {
    const found = verdicts({}, (c, notation) => {
      const { m, S, dot } = notation;
      const { s, claim, first, residual, centring } = formula(c, notation);
      const exact = s.sub(
        c
          .mean(s.outerProduct(S))
          .neg()
          .dot(c.inverse(c.mean(jacobianOf(m, S, dot))))
          .dot(S),
      );
      for (const influence of [first(residual), first(exact), first(exact).add(centring)]) claim(influence);
    });
    expect(found).toEqual(["wrong", "wrong", "at-root"]);
  });

  test.each([
    [{}, ["exact"]],
    [{ estimand: "att", treated: 2 }, ["wrong", "exact"]],
  ])("WA.4's cross-derivative -s c' holds for ate, and for att lacks the numerator's term: %j", (target, want) => {
    const found = verdicts(target, (c, { value, e, S, dot }) => {
      const s = value("beta* score").at("x1", 1);
      c.claim(dot(s), S.mul(s).neg());
      if (target.treated) c.claim(dot(s), dot(e.at(2).log()).sub(S).mul(s));
    });
    expect(found).toEqual(want);
  });

  test("the ordered logit's scores and partial effects are the textbook ones", () => {
    const found = verdicts({ gps: "ordered-logit" }, (c, { m, value, X, D, e }) => {
      const [Z, b, cut, likelihood] = [X.rest(), value("delta"), value("cut"), value("delta likelihood")];
      const F = cut.sub(Z.dot(b)).sigmoid();
      const f = F.mul(F.neg().add(1));
      const [ratio, slope] = [D.div(e), m.concat(f, 0).sub(m.concat(0, f))];
      c.claim(e, m.concat(F, 1).sub(m.concat(0, F)).relabel(all));
      c.claim(likelihood.grad(b), Z.mul(ratio.dot(slope)).neg());
      c.claim(likelihood.grad(cut), f.mul(ratio.gather([0, 1]).sub(ratio.gather([1, 2]))));
      c.claim(e.grad(m.column("x2")), slope.mul(b.at("x2")).neg().relabel(all));
    });
    expect(found).toEqual(Array(4).fill("exact"));
  });

  test("the example fits what effects and gps do", () => {
    const options = {
      treatment: "arm",
      covariates: "age + severity",
      gps: "ordered-logit",
      levels: ["placebo", "low", "high"],
    };
    const want = [
      effects(study, { ...options, outcome: "y" }).get("mean[high]"),
      gps(study, options).get("ape[high, severity]"),
    ];
    expectSameFit(fitText(read("examples/uysal.mest")).select("mu", "ape"), want);
  });
});

test.each(["x1 + x2", "1"])(
  "Wooldridge's variance for att warns of no perfect fit with the covariates %s",
  (covariates) => {
    const options = { outcome: "y", treatment: "t", covariates, estimand: "att", variance: "wooldridge" };
    expect(effects(data, options).warnings.join()).not.toMatch(/zero in every row/);
  },
);
