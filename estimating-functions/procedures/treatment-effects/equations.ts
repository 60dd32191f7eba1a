// Estimators of the mean outcome under each level of a treatment (Uysal 2015; Li and Li 2019; Zetterqvist and
// Waernbaum 2020). Y is the outcome, D the one-hot treatment, e the generalised propensity score, X the outcome
// model's design and Z the propensity model's. Vectors run over the levels t, so a line is one equation for each level.
import type { ModelBuilder, Tensor } from "../../../src/index.ts";

/** A population, as how much each row counts given its propensities. Its balancing weights are w_t = h / e_t. */
export type Tilt = (e: Tensor) => Tensor;

export const TILTS = {
  /** h = 1 / sum_k (1 / e_k) */
  ato: (e) => e.reciprocal().sum().reciprocal(),
  /** h = min_k e_k */
  matching: (e) => e.min(),
  /** h = -sum_k e_k log e_k */
  entropy: (e) => e.dot(e.log()).neg(),
} satisfies Record<string, Tilt>;

/** One logistic regression for each pair of levels, on the rows given either. Returns the odds of l against t. */
export function pairwiseOdds(m: ModelBuilder, D: Tensor, Z: Tensor): (l: string, t: string) => Tensor {
  const declared = new Map<string, Tensor>();
  return (l, t) => {
    const reverse = declared.get(JSON.stringify([t, l]));
    if (reverse) return reverse.neg().exp();
    const name = `delta(${l} against ${t})`;
    const eta = Z.dot(m.param(name, Z));
    // (D_l + D_t) Z (D_l - logistic(Z'delta))
    m.equation(`${name} score`, D.at(l).add(D.at(t)).mul(Z).mul(D.at(l).sub(eta.sigmoid())));
    declared.set(JSON.stringify([l, t]), eta);
    return eta.exp();
  };
}

/** The balancing conditions of Lee, Ma and de Luna (2021), given each level's D_t / e_t and the basis B. */
export const CONDITIONS = {
  /** Equation 4: (D_t / e_t - D_0 / e_0) B for each level but the first */
  between: (W, B) => B.outerProduct(W.rest().sub(W.at(W.labels()[0]))),
  /** Equation 5: (D_t / e_t - 1) B for every level */
  sample: (W, B) => B.outerProduct(W.sub(1)),
} satisfies Record<string, (W: Tensor, B: Tensor) => Tensor>;

/** Their equation 7: e_t = B'delta_t maximises D_t log e_t - e_t, whose gradient is equation 5. It starts at the level's share. */
export function linearPropensities(m: ModelBuilder, D: Tensor, B: Tensor): Tensor {
  const counts = m.summarize(D).sum;
  const rows = counts.reduce((a, b) => a + b);
  const e = D.labels().map((t, k) => {
    const delta = m.param(`delta(${t})`, B, { start: B.labels().map((_, j) => (j === 0 ? counts[k] / rows : 0)) });
    m.maximize(B.dot(delta).log().where(D.at(t), 0).sub(B.dot(delta)), { over: [delta] });
    return B.dot(delta);
  });
  return m.concat(...e).relabel(D.labels());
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

/** A regression for each level with the weights W_t. Returns every level's prediction m_t. */
function outcomeModel({ m, Y, X, family }: Study, W: Tensor, tag: string): Tensor {
  const predicted = family(X().dot(m.param(`beta${tag}`, [X(), W])));
  // W_t X (Y - m_t)
  m.equation(`beta${tag} score`, X().outerProduct(W.mul(Y.sub(predicted))));
  return predicted;
}

/** A method on one unweighted regression for each level, which all targets share. */
function onRegression(psi: (study: Study, target: Target, mu: Tensor, predicted: Tensor) => Tensor): Method {
  return (study) => {
    const predicted = outcomeModel(study, study.D, "");
    return (target, mu) => psi(study, target, mu, predicted.gather(mu.labels()));
  };
}

/** g (m_t - mu_t) */
export const regression = onRegression((_, { g }, mu, predicted) => g.mul(predicted.sub(mu)));

/** g (m_t - mu_t) + D_t w_t (Y - m_t) */
export const aipw = onRegression(({ Y }, { g, weights }, mu, predicted) =>
  g.mul(predicted.sub(mu)).add(weights().mul(Y.sub(predicted))),
);

/** g (m_t + r_t - mu_t), where r_t is the level's weighted mean residual: D_t w_t (Y - m_t - r_t) */
export const aipwNormalized = onRegression(({ m, Y }, { g, weights, tag }, mu, predicted) => {
  const corrected = predicted.add(m.param(`residual${tag}`, mu));
  m.equation(`residual${tag} score`, weights().mul(Y.sub(corrected)));
  return g.mul(corrected.sub(mu));
});

/** D_t w_t (Y - mu_t) */
export const ipw: Method =
  ({ Y }) =>
  ({ weights }, mu) =>
    weights().mul(Y.sub(mu));

/** D_t w_t Y - g mu_t */
export const ipwUnnormalized: Method =
  ({ Y }) =>
  ({ g, weights }, mu) =>
    weights().mul(Y).sub(g.mul(mu));

/** g (m_t - mu_t), with m_t from a regression weighted by w_t. It is right if either model is. */
export const wols: Method =
  (study) =>
  ({ g, weights, tag }, mu) =>
    g.mul(outcomeModel(study, weights(), tag).sub(mu));

/** `ipw` with the variance of Li and Li, whose bread for mu_t is the mean of h in place of the mean of D_t w_t. */
export const ipwLiLi: Method =
  ({ Y }) =>
  ({ g: h, weights }, mu) =>
    weights()
      .mul(Y.sub(mu.known()))
      .sub(h.known().mul(mu.sub(mu.known())));

/**
 * `wols` with the variance of Wooldridge (2007), as in Uysal's WA.2 to WA.4. It takes the weights and the covariates'
 * mean as known, and replaces each score s by its residual on the propensity score's, c. Stacking c (1 - c'u), whose root is
 * u = 0, with s (1 - c'u) gives just that residual.
 */
export const wolsWooldridge: Method = (study) => {
  const { m, X } = study;
  const scores = study.scores().map((c) => c.known());
  const projection = scores.reduce((total, c, k) => {
    const products = c.transpose().dot(m.param(`u${k + 1}`, c));
    return total.add(c.shape.length > 1 ? products.diag().sum() : products);
  }, m.constant(0));
  const left = projection.neg().add(1);
  for (const c of scores) m.equation(c.mul(left));
  return ({ g, weights, tag }, mu) => {
    const centre = m.param(`centre${tag}`, X());
    m.equation(g.mul(X().sub(centre)));
    outcomeModel(study, weights().known().mul(left), tag);
    return centre
      .known()
      .dot(m.value(`beta${tag}`))
      .sub(mu);
  };
};
