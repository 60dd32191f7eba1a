// Outcomes that are missing or censored.
import { type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { type BlockOptions, open, type Scope } from "../../support/scope.ts";
import { familyOf, LINKS, type Link, type LinkName, startAt } from "../regression/families.ts";
import { regress } from "../regression/glm.ts";

export interface WeightOptions extends BlockOptions {
  /** Covariates of a second model, whose chance stabilises the weights. */
  readonly numerator?: Tensor;
}

/** The log of the numerator's chance that `kept` is 1, less that of the chance given X. */
function logWeight(scope: Scope, kept: Tensor, X: Tensor, { numerator }: WeightOptions): Tensor {
  const logChance = (own: Scope, Z: Tensor): Tensor =>
    regress(own, familyOf(own, { family: "binomial" }), kept, Z).mean.log();
  const bottom = logChance(scope, X);
  return numerator === undefined ? bottom.neg() : logChance(scope.inner("numerator"), numerator).sub(bottom);
}

/** 0 where the column y is missing, and elsewhere 1 over the chance that it is not, by logistic regression. The rows are kept. */
export function missingWeights(m: ModelBuilder, y: Tensor, X: Tensor, options: WeightOptions = {}): Tensor {
  const scope = open(m, "missingWeights", options, ["numerator"]);
  const seen = m.missing(scope.column(y, "the outcome")).logicalNot();
  return logWeight(scope, seen, X, options).exp().where(seen, 0);
}

export interface CensoringOptions extends WeightOptions {
  /** With a row for each subject and period, the subject. */
  readonly id?: Tensor;
  /** With `id`, the period. */
  readonly time?: Tensor;
}

const MOST_PERIODS = 100;

/** 0 in a censored row, and elsewhere 1 over the chance of staying uncensored up to and including that row's period. */
export function censoringWeights(m: ModelBuilder, censored: Tensor, X: Tensor, options: CensoringOptions = {}): Tensor {
  const scope = open(m, "censoringWeights", options, ["numerator", "id", "time"]);
  const stays = scope.binary(censored, "the mark of censoring").logicalNot();
  const step = logWeight(scope, stays, X, options).where(scope.within, 0);
  if (options.id === undefined && options.time === undefined) return step.exp().where(stays, 0);
  const [key, time] = [
    scope.column(options.id as Tensor, "the id"),
    m.column(scope.column(options.time as Tensor, "the time")),
  ];
  const period = m.onehot(time);
  if (period.shape[0] > MOST_PERIODS) throw new ModelError(`censoringWeights takes at most ${MOST_PERIODS} periods.`);
  scope.check(time, period.dot(m.groupSum(period, key)).equal(1), `one row for each ${key} and period`);
  const soFar = (value: Tensor): Tensor =>
    m
      .groupSum(period.mul(value), key)
      .where(time.greaterEqual(m.constant(period.labels().map(Number))), 0)
      .sum();
  m.cluster(key);
  return soFar(step).exp().where(soFar(censored).equal(0), 0);
}

export interface SensitivityOptions extends BlockOptions {
  /** The link of the chance of being seen. The default is `"logit"`. */
  readonly link?: LinkName;
}

/** The mean of a column that is missing not at random. `bias` is the supposed term, in y, of the linear predictor of being seen. */
export function sensitivityMean(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  bias: Operand,
  options: SensitivityOptions = {},
): Tensor {
  const scope = open(m, "sensitivityMean", options, ["link"]);
  const link = scope.choose<Link>(LINKS, "the link", options.link ?? "logit");
  const [seen, tilt] = [m.missing(scope.column(y, "the outcome")).logicalNot(), scope.scalar(bias, "the bias")];
  const level =
    scope.average(link.of(m.constant(scope.average(seen)))) - scope.inner("", { subset: seen }).average(tilt);
  const beta = scope.param("beta", X, startAt(scope, scope.vector(X), m.constant(level)));
  const inverse = link.mean(X.dot(beta).add(tilt)).reciprocal();
  scope.equation("beta.score", inverse.where(seen, 0).sub(1).mul(X));
  return scope.mean("", y.mul(inverse).where(seen, 0));
}
