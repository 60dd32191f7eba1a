// Regressions. Each declares its parameters and their equations, and returns its fitted values.
// X is a design, and D a one-hot outcome.
import { DataError, type ModelBuilder, ModelError, type Operand, type Tensor } from "../../src/index.ts";

export interface BlockOptions {
  /** The name of the block's parameter. */
  readonly name?: string;
}

export interface MultinomialOptions extends BlockOptions {
  /** A value that multiplies the row's equations, such as 1 in a subset and 0 outside it. */
  readonly weight?: Operand;
  /** For each level, 0 in the rows where its probability is known to be 0. Fit with `singular: "estimable"`. */
  readonly possible?: Tensor;
}

/** A linear predictor whose exponential is 0. */
const IMPOSSIBLE = -1e300;

/**
 * Multinomial logistic regression of the one-hot vector D on the design X, with D's first level as the reference.
 * Declares the parameter `delta[X, rest(D)]` and its score, and returns the probability of each level.
 */
export function multinomialLogit(m: ModelBuilder, D: Tensor, X: Tensor, options: MultinomialOptions = {}): Tensor {
  const { name = "delta", weight = 1, possible } = options;
  const eta = X.dot(m.param(name, [X, D.rest()])).pad();
  const e = (possible ? eta.where(possible, IMPOSSIBLE).relabel(D.labels()) : eta).softmax();
  if (possible && m.summarize(D.dot(possible.equal(0)).mul(weight)).max[0] > 0)
    throw new DataError("A level occurs in a row where it is declared impossible.");
  // X (D_s - e_s) for each level s but the first
  m.equation(`${name} score`, X.outerProduct(D.sub(e).rest().mul(weight)));
  return e;
}

/** The trapezoid rule for a normal mean. It converges geometrically here, and reaches far right for small chances. */
const STEP = 0.4;
const NODES = Array.from({ length: 40 }, (_, k) => -6 + STEP * k);

/** The chance that the level marked by `own` has the highest utility: the mean of prod_k Phi(u + eta_own - eta_k). */
function chanceOfHighest(m: ModelBuilder, eta: Tensor, own: Tensor): Tensor {
  const leads = own.dot(eta).sub(eta);
  const products = NODES.map((u) => own.logicalNot().mul(leads.add(u).logpnorm()).sum().exp());
  return m.concat(...products).dot(m.constant(NODES).dnorm().mul(STEP));
}

/** Multinomial probit: level t has the utility X'delta_t plus an independent standard normal error, and the highest wins. */
export function multinomialProbit(
  m: ModelBuilder,
  D: Tensor,
  X: Tensor,
  { name = "delta" }: BlockOptions = {},
): Tensor {
  const delta = m.param(name, [X, D.rest()]);
  const eta = X.dot(delta).pad();
  m.maximize(m.define(`${name} likelihood`, chanceOfHighest(m, eta, D).log()), { over: [delta] });
  const levels = D.labels();
  const marker = (t: string): Tensor => m.constant(levels.map((level) => +(level === t)));
  return m.concat(...levels.map((t) => chanceOfHighest(m, eta, marker(t)))).relabel(levels);
}

/** A symmetric distribution F. `between` is F(high) - F(low), in a form that does not cancel in the upper tail. */
interface Latent {
  below(x: Tensor): Tensor;
  between(low: Tensor, high: Tensor): Tensor;
  quantile(p: Tensor): Tensor;
}

const LOGISTIC: Latent = {
  below: (x) => x.sigmoid(),
  between: (low, high) => high.sigmoid().mul(low.neg().sigmoid()).mul(low.sub(high).expm1().neg()),
  quantile: (p) => p.logit(),
};

const NORMAL: Latent = {
  below: (x) => x.pnorm(),
  between: (low, high) =>
    low.neg().pnorm().sub(high.neg().pnorm()).where(low.greater(0), high.pnorm().sub(low.pnorm())),
  quantile: (p) => p.qnorm(),
};

export interface OrderedOptions extends BlockOptions {
  /** The name of the cut points. */
  readonly cuts?: string;
}

/** P(level t or lower) = F(cut_t - X'coef), with the levels in D's order. The cut points replace X's intercept. */
function ordered(
  F: Latent,
  m: ModelBuilder,
  D: Tensor,
  X: Tensor,
  { name = "coef", cuts = "cut" }: OrderedOptions,
): Tensor {
  const levels = D.labels();
  if (levels.length < 2) throw new ModelError("An ordered model needs at least two levels.");
  const slopes = X.labels().filter((label) => label !== "(Intercept)");
  const coef = slopes.length > 0 ? [m.param(name, X.gather(slopes))] : [];
  const eta = slopes.length > 0 ? X.gather(slopes).dot(coef[0]) : 0;
  // The cut points start where they would be with no covariates.
  const counts = m.summarize(D).sum;
  const upTo = (t: number): number => counts.slice(0, t + 1).reduce((a, b) => a + b);
  const borders = levels.slice(1).map((level, t) => `${levels[t]}|${level}`);
  const shares = m.constant(
    borders.map((_, t) => upTo(t) / upTo(levels.length)),
    borders,
  );
  const cut = m.param(cuts, shares, { start: F.quantile(shares) });
  const a = borders.map((border) => cut.at(border).sub(eta));
  const inner = a.slice(1).map((high, t) => F.between(a[t], high));
  const e = m.concat(F.below(a[0]), ...inner, F.below(a[a.length - 1].neg())).relabel(levels);
  m.maximize(m.define(`${name} likelihood`, D.dot(e).log()), { over: [...coef, cut] });
  return e;
}

/** Ordered logistic regression. Returns the probability of each level. */
export function orderedLogit(m: ModelBuilder, D: Tensor, X: Tensor, options: OrderedOptions = {}): Tensor {
  return ordered(LOGISTIC, m, D, X, options);
}

/** Ordered probit regression. Returns the probability of each level. */
export function orderedProbit(m: ModelBuilder, D: Tensor, X: Tensor, options: OrderedOptions = {}): Tensor {
  return ordered(NORMAL, m, D, X, options);
}
