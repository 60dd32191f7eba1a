// Regressions of a categorical outcome, given as a one-hot vector D. Each returns the probability of every level.
import { DataError, type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { type BlockOptions, INTERCEPT, open, type RegressionOptions, Scope } from "../../support/scope.ts";

export interface MultinomialOptions extends BlockOptions {
  /** Added to the linear predictor of every level but the first. It may have an entry for each of those. */
  readonly offset?: Operand;
}

export interface MultinomialLogitOptions extends MultinomialOptions {
  /** For each level, 0 in the rows where its probability is known to be 0. Fit with `singular: "estimable"`. */
  readonly possible?: Tensor;
}

/** A procedure's own use of one of these models: the coefficients are `name`, and the cut points `cut`. */
export function plainScope(m: ModelBuilder, name: string, options?: BlockOptions): Scope {
  return new Scope(m, name, (part) => ({ beta: name, cut: "cut" })[part] ?? `${name} ${part}`, options);
}

/** The outcome as a one-hot vector. A column is made into one. */
function levelsOf(scope: Scope, outcome: Tensor): Tensor {
  if (outcome?.column !== undefined) return scope.m.onehot(outcome);
  const D = scope.vector(outcome, "the outcome");
  scope.check(
    D.sum(),
    D.sum().sub(1).abs().less(1e-9).logicalAnd(D.min().greaterEqual(0)),
    "an outcome whose entries are shares that sum to 1, as those of onehot are",
  );
  return D;
}

function predictorsOf(
  scope: Scope,
  D: Tensor,
  X: Tensor,
  { offset = 0 }: MultinomialOptions,
): [beta: Tensor, eta: Tensor] {
  const beta = scope.param("beta", [scope.vector(X), D.rest()]);
  return [beta, X.dot(beta).add(offset).pad()];
}

/** A linear predictor whose exponential is 0. */
const IMPOSSIBLE = -1e300;

export function declareMultinomialLogit(
  scope: Scope,
  D: Tensor,
  X: Tensor,
  options: MultinomialLogitOptions = {},
): Tensor {
  const [{ possible }, [, eta]] = [options, predictorsOf(scope, D, X, options)];
  const e = (possible ? eta.where(possible, IMPOSSIBLE).relabel(D.labels()) : eta).softmax();
  if (possible && scope.totals(D.dot(possible.equal(0)))[0] > 0)
    throw new DataError("A level occurs in a row where it is declared impossible.");
  // X (D_s - e_s) for each level s but the first
  scope.equation("score", X.outerProduct(D.sub(e).rest()));
  return e;
}

/** Multinomial logistic regression, with the first level as the reference. */
export function multinomialLogit(
  m: ModelBuilder,
  outcome: Tensor,
  X: Tensor,
  options: MultinomialLogitOptions = {},
): Tensor {
  const scope = open(m, "multinomialLogit", options, ["offset", "possible"]);
  return declareMultinomialLogit(scope, levelsOf(scope, outcome), X, options);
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

export function declareMultinomialProbit(scope: Scope, D: Tensor, X: Tensor, options: MultinomialOptions = {}): Tensor {
  const [{ m }, [beta, eta]] = [scope, predictorsOf(scope, D, X, options)];
  scope.maximize(chanceOfHighest(m, eta, D).log(), [beta], "likelihood");
  const levels = D.labels();
  const marker = (t: string): Tensor => m.constant(levels.map((level) => +(level === t)));
  return m.concat(...levels.map((t) => chanceOfHighest(m, eta, marker(t)))).relabel(levels);
}

/** Multinomial probit: each level's utility is its linear predictor plus an independent standard normal error, and the highest wins. */
export function multinomialProbit(
  m: ModelBuilder,
  outcome: Tensor,
  X: Tensor,
  options: MultinomialOptions = {},
): Tensor {
  const scope = open(m, "multinomialProbit", options, ["offset"]);
  return declareMultinomialProbit(scope, levelsOf(scope, outcome), X, options);
}

/** A symmetric distribution F. `between` is F(high) - F(low), in a form that does not cancel in the upper tail. */
interface Latent {
  below(x: Tensor): Tensor;
  between(low: Tensor, high: Tensor): Tensor;
  quantile(p: Tensor): Tensor;
}

export const LOGISTIC: Latent = {
  below: (x) => x.sigmoid(),
  between: (low, high) => high.sigmoid().mul(low.neg().sigmoid()).mul(low.sub(high).expm1().neg()),
  quantile: (p) => p.logit(),
};

export const NORMAL: Latent = {
  below: (x) => x.pnorm(),
  between: (low, high) =>
    low.neg().pnorm().sub(high.neg().pnorm()).where(low.greater(0), high.pnorm().sub(low.pnorm())),
  quantile: (p) => p.qnorm(),
};

/** P(level t or lower) = F(cut_t - X'beta), with the levels in D's order. The cut points replace X's intercept. */
export function declareOrdered(scope: Scope, F: Latent, D: Tensor, X: Tensor, offset = scope.offset({})): Tensor {
  const { m } = scope;
  const levels = D.labels();
  if (levels.length < 2) throw new ModelError("An ordered model needs at least two levels.");
  const slopes = scope
    .vector(X)
    .labels()
    .filter((label) => label !== INTERCEPT);
  const coef = slopes.length > 0 ? [scope.param("beta", X.gather(slopes))] : [];
  const eta = slopes.length > 0 ? X.gather(slopes).dot(coef[0]).add(offset) : offset;
  // The cut points start where they would be with no covariates.
  const counts = scope.totals(D);
  const absent = levels.filter((_, t) => counts[t] === 0);
  if (absent.length > 0)
    throw new DataError(
      `${scope.title} needs every level to occur in its rows, but these do not: ${absent.join(", ")}.`,
    );
  const upTo = (t: number): number => counts.slice(0, t + 1).reduce((a, b) => a + b);
  const borders = levels.slice(1).map((level, t) => `${levels[t]}|${level}`);
  const shares = m.constant(
    borders.map((_, t) => upTo(t) / upTo(levels.length)),
    borders,
  );
  const cut = scope.param("cut", shares, F.quantile(shares).add(scope.average(offset)));
  const a = borders.map((border) => cut.at(border).sub(eta));
  const inner = a.slice(1).map((high, t) => F.between(a[t], high));
  const e = m.concat(F.below(a[0]), ...inner, F.below(a[a.length - 1].neg())).relabel(levels);
  scope.maximize(D.dot(e).log(), [...coef, cut], "likelihood");
  return e;
}

function ordered(
  title: string,
  F: Latent,
  m: ModelBuilder,
  outcome: Tensor,
  X: Tensor,
  options: OrderedOptions,
): Tensor {
  const scope = open(m, title, options, ["levels", "offset"]);
  const levels =
    typeof options.levels === "string" ? options.levels.split(",").map((level) => level.trim()) : options.levels;
  const D = levels ? m.onehot(outcome, { levels }) : levelsOf(scope, outcome);
  if (!levels && outcome.column && D.labels().some((level) => !Number.isFinite(Number(level))))
    throw new ModelError(
      `${title} needs the order of ${outcome.column}'s levels, which are text. Give it from lowest to highest, as in levels = "${D.labels().join(", ")}".`,
    );
  return declareOrdered(scope, F, D, X, scope.offset(options));
}

export interface OrderedOptions extends RegressionOptions {
  /** The outcome's levels from lowest to highest, as a list or as one text with commas. */
  readonly levels?: string | readonly (string | number)[];
}

/** Ordered logistic regression. */
export function orderedLogit(m: ModelBuilder, outcome: Tensor, X: Tensor, options: OrderedOptions = {}): Tensor {
  return ordered("orderedLogit", LOGISTIC, m, outcome, X, options);
}

/** Ordered probit regression. */
export function orderedProbit(m: ModelBuilder, outcome: Tensor, X: Tensor, options: OrderedOptions = {}): Tensor {
  return ordered("orderedProbit", NORMAL, m, outcome, X, options);
}
