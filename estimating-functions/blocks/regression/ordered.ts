// Regressions of an outcome whose levels have an order (McCullagh 1980). D is the one-hot outcome, from the lowest level
// to the highest, and e has each level's probability.

import { DataError, expression, type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { average, totals } from "../../support/descriptives.ts";
import { slopeLabels } from "../../support/design.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { oneHotOutcome } from "./categorical-outcome.ts";
import { estimableColumns, levelsInFit, offsetWithoutIntercept } from "./estimable.ts";
import { fittedTo } from "./outcomes.ts";
import { linearPredictor } from "./regress.ts";

export interface OrderedOptions extends RegressionOptions {
  /** The outcome's levels from lowest to highest, as a list or as one text with commas. */
  readonly levels?: string | readonly (string | number)[];
}

/** A distribution F that is symmetric about 0. */
interface Distribution {
  cdf(x: Tensor): Tensor;
  /** F(high) - F(low), in a form that does not cancel in the upper tail. `width` is high - low. */
  between(low: Tensor, high: Tensor, width: Tensor): Tensor;
  quantile(p: Tensor): Tensor;
}

const LOGISTIC: Distribution = {
  cdf: (x) => x.sigmoid(),
  between: (low, high, width) => expression("F * sigmoid(-low) * -expm1(-width)", { F: high.sigmoid(), low, width }),
  quantile: (p) => p.logit(),
};

const NORMAL: Distribution = {
  cdf: (x) => x.pnorm(),
  between: (low, high) =>
    expression("where(low > 0, pnorm(-low) - pnorm(-high), pnorm(high) - pnorm(low))", { low, high }),
  quantile: (p) => p.qnorm(),
};

/** Whether the levels are numbers, whose order is that of their values. The alphabet tells nothing of the order of texts. */
export function hasNumericLevels(D: Tensor): boolean {
  return D.labels().every((level) => Number.isFinite(Number(level)));
}

/** The share of rows below each cut point, which is labelled by the levels on its two sides, as `low|high`. */
function cumulativeShares(scope: BlockScope, D: Tensor): Tensor {
  const levels = D.labels();
  if (levels.length < 2) throw new ModelError("An ordered model needs at least two levels.");
  const counts = totals(scope, D);
  const absent = levels.filter((_, t) => counts[t] === 0);
  if (absent.length > 0)
    throw new DataError(
      `${scope.title} needs every level to occur in its rows, but these do not: ${absent.join(", ")}.`,
    );
  const rowsUpTo = (t: number): number => counts.slice(0, t + 1).reduce((a, b) => a + b);
  const cuts = levels.slice(1).map((level, t) => `${levels[t]}|${level}`);
  const shares = cuts.map((_, t) => rowsUpTo(t) / rowsUpTo(levels.length - 1));
  return scope.m.constant(shares, cuts);
}

/** P(level t or lower) = F(cut_t - eta), by maximum likelihood. The cut points take the place of X's intercept. */
function declareOrdered(
  scope: BlockScope,
  F: Distribution,
  D: Tensor,
  X: Tensor,
  offset = scope.m.constant(0),
): Tensor {
  const shares = cumulativeShares(scope, D);

  const slopes = slopeLabels(X);
  const beta = slopes.length > 0 ? scope.param("beta", X.gather(slopes)) : undefined;
  const eta = scope.predictor(
    beta ? linearPredictor(X.gather(slopes), beta, offset) : offsetWithoutIntercept(X, offset),
  );
  // The cut points start where they would be with no covariates.
  const cut = scope.param("cut", shares, { start: F.quantile(shares).add(average(scope, offset)) });
  const cuts = cut.labels().map((label) => cut.at(label));
  const z = cuts.map((point) => point.sub(eta));
  const lowest = F.cdf(z[0]);
  // The width comes from the cut points alone. As a difference of two z, it would lose digits to a covariate far from 0.
  const middle = z.slice(1).map((high, t) => F.between(z[t], high, cuts[t + 1].sub(cuts[t])));
  const highest = F.cdf(z[z.length - 1].neg());
  const e = scope.m.concat(lowest, ...middle, highest).relabel(D.labels());
  const parameters = beta ? [beta, cut] : [cut];
  scope.maximize("likelihood", expression("log(dot(D, e))", { D, e }), parameters);
  return e;
}

/** The one-hot outcome, from its lowest level to its highest. */
function orderedOutcome(scope: BlockScope, outcome: Tensor, { levels }: OrderedOptions): Tensor {
  const listed = typeof levels === "string" ? levels.split(",").map((level) => level.trim()) : levels;
  if (listed) return scope.m.onehot(outcome, { levels: listed });
  const D = oneHotOutcome(scope, outcome);
  if (outcome.column && !hasNumericLevels(D))
    throw new ModelError(
      `${scope.title} needs the order of ${outcome.column}'s levels, which are text. Give it from lowest to highest, as in levels = "${D.labels().join(", ")}".`,
    );
  return D;
}

/**
 * Ordered logistic regression, by maximum likelihood. Returns each level's probability.
 *
 *     logit P(level t or lower) = cut_t - X'beta - offset
 */
export function orderedLogit(
  m: ModelBuilder,
  outcome: Tensor,
  covariates: Tensor,
  options: OrderedOptions = {},
): Tensor {
  const scope = openBlock(m, "orderedLogit", options, ["levels", "offset"]);
  const D = levelsInFit(scope, orderedOutcome(scope, outcome, options), "the outcome");
  const X = estimableColumns(scope, covariates);

  return fittedTo(outcome, declareOrdered(scope, LOGISTIC, D, X, scope.offset(options)));
}

/**
 * Ordered probit regression, by maximum likelihood. Returns each level's probability.
 *
 *     P(level t or lower) = Phi(cut_t - X'beta - offset)
 */
export function orderedProbit(
  m: ModelBuilder,
  outcome: Tensor,
  covariates: Tensor,
  options: OrderedOptions = {},
): Tensor {
  const scope = openBlock(m, "orderedProbit", options, ["levels", "offset"]);
  const D = levelsInFit(scope, orderedOutcome(scope, outcome, options), "the outcome");
  const X = estimableColumns(scope, covariates);

  return fittedTo(outcome, declareOrdered(scope, NORMAL, D, X, scope.offset(options)));
}
