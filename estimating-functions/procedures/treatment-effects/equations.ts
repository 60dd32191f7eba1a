// Estimators of the mean outcome under each level of a treatment (Uysal 2015; Li and Li 2019; Zetterqvist and
// Waernbaum 2020). Y is the outcome, D the one-hot treatment, e the generalised propensity score, X the outcome
// model's design and Z the propensity model's. Vectors run over the levels t, so a line is one equation for each level.
// In the formulas in quotes, W_t is D_t w_t: the balancing weight in the rows given level t, and 0 in the others.
import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";

/** A population, as how much each row counts given its propensities. Its balancing weights are w_t = h / e_t. */
export type Tilt = (e: Tensor) => Tensor;

/** The tilt h of each named population. */
export const TILTS = {
  ato: (e) => expression("1 / sum(1 / e)", { e }),
  matching: (e) => expression("min(e)", { e }),
  entropy: (e) => expression("-dot(e, log(e))", { e }),
} satisfies Record<string, Tilt>;

/** One logistic regression for each pair of levels, on the rows given either. Returns the odds of l against t. */
export function pairwiseOdds(m: ModelBuilder, D: Tensor, Z: Tensor): (l: string, t: string) => Tensor {
  const logOdds = new Map<string, Tensor>();
  return (l, t) => {
    // The odds of t against l come from the same regression.
    const reverse = logOdds.get(JSON.stringify([t, l]));
    if (reverse) return expression("exp(-reverse)", { reverse });
    const name = `delta(${l} against ${t})`;
    const eta = Z.dot(m.param(name, Z));
    m.equation(
      `${name} score`,
      expression("(Dl + Dt) * Z * (Dl - sigmoid(eta))", { Dl: D.at(l), Dt: D.at(t), Z, eta }),
    );
    logOdds.set(JSON.stringify([l, t]), eta);
    return eta.exp();
  };
}

/** The balancing conditions of Lee, Ma and de Luna (2021), given each level's W_t = D_t / e_t and the basis B. */
export const CONDITIONS = {
  /** Equation 4: (D_t / e_t - D_0 / e_0) B for each level but the first */
  between: (W, B) => expression("outer(B, rest(W) - W0)", { B, W, W0: W.at(W.labels()[0]) }),
  /** Equation 5: (D_t / e_t - 1) B for every level */
  sample: (W, B) => expression("outer(B, W - 1)", { B, W }),
} satisfies Record<string, (W: Tensor, B: Tensor) => Tensor>;

/** Their equation 7: e_t = B'delta_t maximises D_t log e_t - e_t, whose gradient is equation 5. B's first column is 1. */
export function linearPropensities(m: ModelBuilder, D: Tensor, B: Tensor): Tensor {
  const counts = m.summarize(D).sum;
  const rows = counts.reduce((a, b) => a + b);
  const propensities = D.labels().map((t, k) => {
    // e_t starts at the level's share of the rows.
    const start = B.labels().map((_, j) => (j === 0 ? counts[k] / rows : 0));
    const delta = m.param(`delta(${t})`, B, { start });
    const e = B.dot(delta);
    m.maximize(expression("where(Dt, log(e), 0) - e", { Dt: D.at(t), e }), { over: [delta] });
    return e;
  });
  return m.concat(...propensities).relabel(D.labels());
}

/** The outcome's mean, given its linear predictor. Each link is canonical. */
export const FAMILIES = {
  gaussian: (eta) => eta,
  binomial: (eta) => eta.sigmoid(),
  poisson: (eta) => eta.exp(),
} satisfies Record<string, (eta: Tensor) => Tensor>;

/** The data and models. A design is declared only if a method asks for it. */
export interface Study {
  readonly m: ModelBuilder;
  readonly Y: Tensor;
  /** Over the levels that some target needs. */
  readonly D: Tensor;
  readonly family: (eta: Tensor) => Tensor;
  X(): Tensor;
  /** The propensity model's score, in parts. */
  scores(): readonly Tensor[];
}

/** A population that means are taken over. */
export interface Target {
  /** Tells this target's parameters from another's. */
  readonly tag: string;
  /** The row's share in the population: 1 for everyone, D_l for those given level l, or a tilt h. */
  readonly g: Tensor;
  /** D_t w_t, where the balancing weight w_t makes the rows given level t resemble the population. */
  weights(): Tensor;
}

/** Given a study, a function that returns the equations for one target's means mu. */
export type Method = (study: Study) => (target: Target, mu: Tensor) => Tensor;

/** A regression for each level with the weights W_t. Returns its coefficients, and every level's prediction m_t. */
function outcomeModel(study: Study, W: Tensor, tag: string): { beta: Tensor; predicted: Tensor } {
  const { m, Y, family } = study;
  const X = study.X();
  const beta = m.param(`beta${tag}`, [X, W]);
  const predicted = family(X.dot(beta));
  // W_t X (Y - m_t)
  m.equation(`beta${tag} score`, expression("outer(X, W * (Y - predicted))", { X, W, Y, predicted }));
  return { beta, predicted };
}

/** A method on one unweighted regression for each level, which all targets share. */
function onRegression(psi: (study: Study, target: Target, mu: Tensor, predicted: Tensor) => Tensor): Method {
  return (study) => {
    const { predicted } = outcomeModel(study, study.D, "");
    return (target, mu) => psi(study, target, mu, predicted.gather(mu.labels()));
  };
}

/** g (m_t - mu_t) */
export const regression = onRegression((_, { g }, mu, predicted) =>
  expression("g * (predicted - mu)", { g, predicted, mu }),
);

/** g (m_t - mu_t) + D_t w_t (Y - m_t) */
export const aipw = onRegression(({ Y }, { g, weights }, mu, predicted) =>
  expression("g * (predicted - mu) + W * (Y - predicted)", { g, predicted, mu, W: weights(), Y }),
);

/** g (m_t + r_t - mu_t), where r_t is the level's weighted mean residual: D_t w_t (Y - m_t - r_t) */
export const aipwNormalized = onRegression(({ m, Y }, { g, weights, tag }, mu, predicted) => {
  const r = m.param(`residual${tag}`, mu);
  m.equation(`residual${tag} score`, expression("W * (Y - (predicted + r))", { W: weights(), Y, predicted, r }));
  return expression("g * (predicted + r - mu)", { g, predicted, r, mu });
});

/** D_t w_t (Y - mu_t) */
export const ipw: Method =
  ({ Y }) =>
  ({ weights }, mu) =>
    expression("W * (Y - mu)", { W: weights(), Y, mu });

/** D_t w_t Y - g mu_t */
export const ipwUnnormalized: Method =
  ({ Y }) =>
  ({ g, weights }, mu) =>
    expression("W * Y - g * mu", { W: weights(), Y, g, mu });

/** g (m_t - mu_t), with m_t from a regression weighted by w_t. It is right if either model is. */
export const wols: Method =
  (study) =>
  ({ g, weights, tag }, mu) => {
    const { predicted } = outcomeModel(study, weights(), tag);
    return expression("g * (predicted - mu)", { g, predicted, mu });
  };

/**
 * `ipw` with the variance of Li and Li, whose bread for mu_t is the mean of h in place of the mean of D_t w_t. known(x) is x
 * with no derivative, so the second term is 0 and only adds that bread.
 */
export const ipwLiLi: Method =
  ({ Y }) =>
  ({ g: h, weights }, mu) =>
    expression("W * (Y - known(mu)) - known(h) * (mu - known(mu))", { W: weights(), Y, mu, h });

/** The sum of the products of the entries of two vectors, or of two matrices. */
function innerProduct(a: Tensor, b: Tensor): Tensor {
  return expression(a.shape.length > 1 ? "sum(diag(dot(transpose(a), b)))" : "dot(a, b)", { a, b });
}

/**
 * `wols` with the variance of Wooldridge (2007), as in Uysal's WA.2 to WA.4. It takes the weights and the covariates'
 * mean as known, and replaces each score s by its residual on the propensity score's, c. Stacking c (1 - c'u), whose root is
 * u = 0, with s (1 - c'u) gives just that residual.
 */
export const wolsWooldridge: Method = (study) => {
  const { m } = study;
  const scores = study.scores().map((c) => c.known());
  let cu = m.constant(0);
  for (const [k, c] of scores.entries()) cu = cu.add(innerProduct(c, m.param(`u${k + 1}`, c)));
  for (const c of scores) m.equation(expression("c * (1 - cu)", { c, cu }));
  return ({ g, weights, tag }, mu) => {
    const X = study.X();
    const centre = m.param(`centre${tag}`, X);
    m.equation(expression("g * (X - centre)", { g, X, centre }));
    const { beta } = outcomeModel(study, expression("known(W) * (1 - cu)", { W: weights(), cu }), tag);
    return expression("dot(known(centre), beta) - mu", { centre, beta, mu });
  };
};
