// Estimators of the mean outcome under each level of a treatment (Zetterqvist and Waernbaum 2020).
// Y is the outcome, D the one-hot treatment, X the outcome model's design and Z the propensity model's.
// Vectors run over the levels t, so each line below is one equation for every level.
import type { ModelBuilder, Tensor } from "../../src/index.ts";
import { multinomialLogit } from "../regression/equations.ts";

/** The population that means are taken over. */
export interface Target {
  /** Tells this target's parameters from another's. */
  readonly tag: string;
  /** The row's share in the population: 1 for everyone, or D_l for those given level l. */
  readonly g: Tensor;
  /** D_t w_t, where the balancing weight w_t makes the rows given level t resemble the population. */
  weights(): Tensor;
}

/** The balancing weights w_t toward those given level l, or toward everyone if there is no l. */
export type Balancing = (l: string | undefined) => Tensor;

/** w_t = e_l / e_t, or 1 / e_t, where e is the generalised propensity score. */
export function multinomialBalancing(m: ModelBuilder, D: Tensor, Z: Tensor): Balancing {
  const e = m.define("propensity", multinomialLogit(m, D, Z));
  return (l) => (l === undefined ? e.reciprocal() : e.at(l).div(e));
}

/** One logistic regression for each pair of levels, on the rows given either. w_t is the odds of l against t. */
export function pairwiseBalancing(m: ModelBuilder, D: Tensor, Z: Tensor): Balancing {
  const declared = new Map<string, Tensor>();
  const logOdds = (l: string, t: string): Tensor => {
    const reverse = declared.get(JSON.stringify([t, l]));
    if (reverse) return reverse.neg();
    const name = `delta(${l} against ${t})`;
    const eta = Z.dot(m.param(name, Z));
    // (D_l + D_t) Z (D_l - logistic(Z'delta))
    m.equation(`${name} score`, D.at(l).add(D.at(t)).mul(Z).mul(D.at(l).sub(eta.sigmoid())));
    declared.set(JSON.stringify([l, t]), eta);
    return eta;
  };
  return (l) => m.concat(...D.labels().map((t) => (l === undefined || t === l ? 1 : logOdds(l, t).exp())));
}

/** The data and designs. A design is declared only if a method asks for it. */
export interface Study {
  readonly m: ModelBuilder;
  readonly Y: Tensor;
  readonly D: Tensor;
  X(): Tensor;
}

/** Given a study, a function that declares the equations for one target's means mu. */
export type Method = (study: Study) => (target: Target, mu: Tensor) => Tensor;

/** Least squares for each level with the weights W_t. Returns every level's prediction X'beta_t. */
function outcomeModel({ m, Y, D, X }: Study, W: Tensor, tag: string): Tensor {
  const beta = m.param(`beta${tag}`, [X(), D]);
  const predicted = X().dot(beta);
  // W_t X (Y - X'beta_t)
  m.equation(`beta${tag} score`, X().outerProduct(W.mul(Y.sub(predicted))));
  return predicted;
}

/** g (X'beta_t - mu_t), with beta_t from ordinary least squares. */
export const regression: Method = (study) => {
  const predicted = outcomeModel(study, study.D, "");
  return ({ g }, mu) => g.mul(predicted.sub(mu));
};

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

/** g (X'beta_t - mu_t), with beta_t from least squares weighted by w_t. It is right if either model is. */
export const wols: Method =
  (study) =>
  ({ g, weights, tag }, mu) =>
    g.mul(outcomeModel(study, weights(), tag).sub(mu));
