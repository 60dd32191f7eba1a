import { DataError, type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { INTERCEPT, open, type RegressionOptions } from "../../support/scope.ts";
import { countEvents } from "./parametric.ts";

export interface PooledLogisticOptions extends RegressionOptions {
  /** A design in the time column alone, for the log odds of periods 1, 2, 3 and so on. By default each time of an event has its own. */
  readonly baseline?: Tensor;
}

const MOST_PERIODS = 1000;

/**
 * Logistic regression of the hazard in each period, from one row for each subject. Returns the chance of surviving past the
 * row's own time. The baseline takes the place of X's intercept.
 */
export function pooledLogistic(
  m: ModelBuilder,
  time: Tensor,
  event: Tensor,
  X: Tensor,
  options: PooledLogisticOptions = {},
): Tensor {
  const scope = open(m, "pooledLogistic", options, ["baseline", "offset"]);
  const [name, { baseline }] = [scope.column(time, "the time"), options];
  countEvents(scope, time, event);
  const times = m
    .onehot(time.where(scope.within.logicalAnd(baseline ? 1 : event), 0))
    .labels()
    .map(Number)
    .filter((t) => t > 0);
  const count = baseline ? Math.max(...times) : times.length;
  if (count > MOST_PERIODS)
    throw new DataError(
      `pooledLogistic takes at most ${MOST_PERIODS} periods, but ${name} has ${count}. Round it to coarser ones.`,
    );
  if (baseline) {
    const odd = times.find((t) => !Number.isInteger(t));
    if (odd !== undefined) scope.check(time, time.notEqual(odd), "whole numbers of periods when it has a baseline");
  }
  const periods = baseline ? Array.from({ length: count }, (_, k) => k + 1) : times;
  const t = m.constant(periods, periods);
  const alpha = scope.param("baseline", baseline ? scope.vector(baseline, "the baseline") : t);
  const rows =
    baseline &&
    periods.map((period) => {
      if (!m.variablesOf(baseline).some((variable) => variable.name === name)) return baseline;
      return m.given(baseline, { [name]: period });
    });
  const labels = scope
    .vector(X)
    .labels()
    .filter((label) => label !== INTERCEPT);
  if (labels.length > 0 && m.aliased(m.concat(1, X.gather(labels))).includes(true))
    throw new ModelError(
      "The baseline of pooledLogistic has the intercept, so write its covariates with their own, not with 0 +.",
    );
  const covariates = labels.length > 0 ? X.gather(labels) : undefined;
  const shift = (covariates?.dot(scope.param("beta", covariates)) ?? m.constant(0)).add(scope.offset(options));
  const eta = (rows ? m.concat(...rows.map((row) => row.dot(alpha))) : alpha).add(shift);
  const atRisk = time.greaterEqual(t);
  const residual = time.equal(t).mul(event).sub(eta.sigmoid()).where(atRisk, 0).relabel(periods);
  if (covariates) scope.equation("score", residual.sum().mul(covariates));
  scope.equation(
    "baseline.score",
    rows?.map((row, k) => row.mul(residual.at(periods[k]))).reduce((a, b) => a.add(b)) ?? residual,
  );
  return eta.softplus().where(atRisk, 0).sum().neg().exp();
}
