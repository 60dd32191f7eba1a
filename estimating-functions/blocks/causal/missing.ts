// Outcomes that are missing or censored.

import { expression, type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { average } from "../../support/descriptives.ts";
import { type BlockOptions, type BlockScope, openBlock } from "../../support/scope.ts";
import { estimableColumns } from "../regression/estimable.ts";
import { LINKS, type LinkName } from "../regression/links.ts";
import { logisticRegression } from "../regression/regress.ts";
import { linkOfMean, startAtLevel } from "../regression/starts.ts";

export interface WeightOptions extends BlockOptions {
  /** Covariates of a second model, whose chance stabilises the weights. */
  readonly numerator?: Tensor;
}

/** log(P(kept | numerator) / P(kept | X)), by logistic regressions. With no numerator its chance is 1. */
function logWeightOf(scope: BlockScope, kept: Tensor, covariates: Tensor, { numerator }: WeightOptions): Tensor {
  const X = estimableColumns(scope, covariates);
  const V = numerator === undefined ? undefined : estimableColumns(scope, numerator, "the numerator");

  const p = logisticRegression(scope, kept, X).mean;
  const stabiliser = V ? logisticRegression(scope.inner("numerator"), kept, V).mean : 1;
  return expression("log(stabiliser) - log(p)", { stabiliser, p });
}

/**
 * Weights for a column y that has missing values (Robins, Rotnitzky and Zhao 1994). The rows that lack y are kept.
 *
 *     weight = seen / P(seen | X), by logistic regression
 */
export function missingWeights(m: ModelBuilder, y: Tensor, X: Tensor, options: WeightOptions = {}): Tensor {
  const scope = openBlock(m, "missingWeights", options, ["numerator"]);
  const seen = m.missing(scope.column(y, "the outcome")).logicalNot();

  const logWeight = logWeightOf(scope, seen, X, options);
  return expression("where(seen, exp(logWeight), 0)", { seen, logWeight });
}

export interface CensoringOptions extends WeightOptions {
  /** With a row for each subject and period, the subject. */
  readonly id?: Tensor;
  /** With `id`, the period. */
  readonly time?: Tensor;
}

/** A running sum costs a sum over the subject's rows for each period. */
const MOST_PERIODS = 100;

/** The function that sums a value over the subject's rows up to and including this row's period. It clusters by subject. */
function runningSums(scope: BlockScope, options: CensoringOptions): (value: Tensor) => Tensor {
  const { m } = scope;
  const id = scope.column(options.id, "the id");
  const time = m.column(scope.column(options.time, "the time"));
  const inPeriod = m.onehot(time);
  if (inPeriod.shape[0] > MOST_PERIODS) throw new ModelError(`censoringWeights takes at most ${MOST_PERIODS} periods.`);
  const rowsInOwnPeriod = inPeriod.dot(m.groupSum(inPeriod, id));
  scope.check(time, rowsInOwnPeriod.equal(1), `one row for each ${id} and period`);

  m.cluster(id);
  const periods = m.constant(inPeriod.labels().map(Number));
  return (value) => {
    const byPeriod = m.groupSum(inPeriod.mul(value), id);
    return expression("sum(where(time >= periods, byPeriod, 0))", { time, periods, byPeriod });
  };
}

/**
 * Weights for censoring (Robins and Finkelstein 2000). The chance of staying uncensored in a row is by logistic regression.
 * With `id` and `time` the product runs over the subject's periods so far, and otherwise it has this row alone.
 *
 *     weight = prod (1 - censored) / P(not censored | X)
 */
export function censoringWeights(m: ModelBuilder, censored: Tensor, X: Tensor, options: CensoringOptions = {}): Tensor {
  const scope = openBlock(m, "censoringWeights", options, ["numerator", "id", "time"]);
  scope.binary(censored, "the mark of censoring");
  const hasPeriods = options.id !== undefined || options.time !== undefined;
  const sumSoFar = hasPeriods ? runningSums(scope, options) : (value: Tensor) => value;

  const logWeightOfRow = logWeightOf(scope, censored.logicalNot(), X, options).where(scope.inSubset, 0);
  const logWeight = sumSoFar(logWeightOfRow);
  const timesCensored = sumSoFar(censored);
  return expression("where(timesCensored == 0, exp(logWeight), 0)", { timesCensored, logWeight });
}

export interface SensitivityOptions extends BlockOptions {
  /** The link of the chance of being seen. The default is `"logit"`. */
  readonly link?: LinkName;
}

/**
 * The mean theta of a column y that is missing not at random (Robins, Rotnitzky and Scharfstein 2000). `bias` is the
 * supposed term, in y, of the linear predictor of being seen: link(p) = X'beta + bias.
 *
 *     psi = X (seen / p - 1), and seen y / p - theta
 */
export function sensitivityMean(
  m: ModelBuilder,
  y: Tensor,
  covariates: Tensor,
  bias: Operand,
  options: SensitivityOptions = {},
): Tensor {
  const scope = openBlock(m, "sensitivityMean", options, ["link"]);
  const seen = m.missing(scope.column(y, "the outcome")).logicalNot();
  const X = estimableColumns(scope, covariates);
  const supposed = scope.scalar(bias, "the bias");
  const link = scope.choice(options.link ?? "logit", "the link", LINKS);

  // The search starts where p is about the share that is seen.
  const level = linkOfMean(scope, link, seen) - average(scope.among(seen), supposed);
  const beta = scope.param("beta", X, { start: startAtLevel(scope, X, m.constant(level)) });
  const p = link.mean(scope.predictor(expression("dot(X, beta) + bias", { X, beta, bias })));
  scope.equation("beta.score", expression("(where(seen, 1 / p, 0) - 1) * X", { seen, p, X }));
  return scope.mean("", expression("where(seen, y * (1 / p), 0)", { seen, y, p }));
}
