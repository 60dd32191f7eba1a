// Regressions of an outcome whose levels have no order. D is the one-hot outcome, and e has each level's probability.
// The first level is the reference: its linear predictor is 0, and each other level t has eta_t = X'beta_t + offset.

import { DataError, expression, type ModelBuilder, type Operand, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import { type BlockOptions, type BlockScope, openBlock } from "../../support/scope.ts";
import { oneHotOutcome } from "./categorical-outcome.ts";
import { estimableColumns, levelsInFit } from "./estimable.ts";
import { fittedTo } from "./outcomes.ts";

export interface MultinomialOptions extends BlockOptions {
  /** Added to the linear predictor of every level but the first. It may have an entry for each of those. */
  readonly offset?: Operand;
}

export interface MultinomialLogitOptions extends MultinomialOptions {
  /** For each level, 0 in the rows where its probability is known to be 0. Fit with `singular: "estimable"`. */
  readonly possible?: Tensor;
}

/** Declares beta, and gives every level's eta. `rest` drops the first level, and `pad` puts it back as 0. */
function declarePredictors(
  scope: BlockScope,
  D: Tensor,
  X: Tensor,
  offset: Operand = 0,
): { beta: Tensor; eta: Tensor } {
  const beta = scope.param("beta", [X, D.rest()]);
  return { beta, eta: scope.predictor(X.dot(beta).add(offset).pad()) };
}

/** A linear predictor whose exponential is 0. It is finite, so that differences from it are not NaN. */
const IMPOSSIBLE = -1e300;

/**
 * Multinomial logistic regression, with the first level as the reference (McFadden 1974). Returns each level's probability e.
 *
 *     psi_t = X (D_t - e_t) for each level t but the first, with e_t = exp(eta_t) / sum_k exp(eta_k)
 */
export function multinomialLogit(
  m: ModelBuilder,
  outcome: Tensor,
  covariates: Tensor,
  options: MultinomialLogitOptions = {},
): Tensor {
  const scope = openBlock(m, "multinomialLogit", options, ["offset", "possible"]);
  const all = oneHotOutcome(scope, outcome);
  // `possible` says itself which levels cannot occur.
  const D = options.possible ? all : levelsInFit(scope, all, "the outcome");
  const X = estimableColumns(scope, covariates);

  const { offset, possible } = options;
  if (possible && total(scope, D.dot(possible.equal(0))) > 0)
    throw new DataError("A level occurs in a row where it is declared impossible.");

  const { eta } = declarePredictors(scope, D, X, offset);
  // Adding to zeros gives the conditions the labels of the levels, and their order.
  const levels = D.labels();
  const zeros = m.constant(new Array(levels.length).fill(0), levels);
  const allowed = possible ? eta.where(zeros.add(possible), IMPOSSIBLE) : eta;
  const e = allowed.softmax();
  scope.equation("score", expression("outer(X, rest(D - e))", { X, D, e }));
  return fittedTo(outcome, e);
}

/**
 * Multinomial probit, by maximum likelihood (Hausman and Wise 1978). Each level's utility is its linear predictor plus an
 * independent standard normal error, and the highest wins. Returns each level's probability e.
 *
 *     e_t = integral of phi(u) prod_{k other than t} Phi(u + eta_t - eta_k) du
 */
export function multinomialProbit(
  m: ModelBuilder,
  outcome: Tensor,
  covariates: Tensor,
  options: MultinomialOptions = {},
): Tensor {
  const scope = openBlock(m, "multinomialProbit", options, ["offset"]);
  const D = levelsInFit(scope, oneHotOutcome(scope, outcome), "the outcome");
  const X = estimableColumns(scope, covariates);

  const { beta, eta } = declarePredictors(scope, D, X, options.offset);
  scope.maximize("likelihood", expression("log(probitmax(eta, D))", { eta, D }), [beta]);
  return fittedTo(outcome, expression("probitmax(eta)", { eta }).relabel(D.labels()));
}
