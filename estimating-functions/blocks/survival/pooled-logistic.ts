import { DataError, expression, type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { slopeLabels } from "../../support/design.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { linearPredictor } from "../regression/regress.ts";
import { checkEvents } from "./events.ts";

export interface PooledLogisticOptions extends RegressionOptions {
  /** A design in the time column alone, for the log odds of periods 1, 2, 3 and so on. By default each time of an event has its own. */
  readonly baseline?: Tensor;
}

/** Each period costs a term in every row. */
const MOST_PERIODS = 1000;

/** The periods: the values above 0 that `marked` takes, or with a baseline every whole number up to the last of those. */
function periodsOf(scope: BlockScope, time: Tensor, marked: Tensor, hasBaseline: boolean): number[] {
  const values = scope.m.onehot(marked).labels().map(Number);
  const times = values.filter((t) => t > 0);
  const count = hasBaseline ? Math.max(...times) : times.length;
  if (count > MOST_PERIODS)
    throw new DataError(
      `pooledLogistic takes at most ${MOST_PERIODS} periods, but ${time.column} has ${count}. Give it a column that counts longer periods: 1, 2, 3 and so on.`,
    );
  if (!hasBaseline) return times;
  const fraction = times.find((t) => !Number.isInteger(t));
  if (fraction !== undefined)
    scope.check(time, time.notEqual(fraction), "whole numbers of periods when it has a baseline");
  return Array.from({ length: count }, (_, k) => k + 1);
}

/** Each column of the baseline's design B, as a vector over the periods. */
function baselineColumns(m: ModelBuilder, baseline: Tensor, time: string, periods: readonly number[]): Tensor[] {
  const usesTime = m.variablesOf(baseline).some(({ name }) => name === time);
  const rows = periods.map((t) => (usesTime ? m.given(baseline, { [time]: t }) : baseline));
  return baseline.labels().map((label) => m.concat(...rows.map((row) => row.at(label))));
}

/** X without its intercept, whose place the baseline takes. Undefined if that leaves nothing. */
function withoutIntercept(m: ModelBuilder, X: Tensor): Tensor | undefined {
  const labels = slopeLabels(X);
  if (labels.length === 0) return undefined;
  const V = X.gather(labels);
  if (m.aliased(m.concat(1, V)).includes(true))
    throw new ModelError(
      "The baseline of pooledLogistic has the intercept, so write its covariates with their own, not with 0 +.",
    );
  return V;
}

/**
 * Logistic regression of the hazard in each period t, from one row for each subject (D'Agostino and others 1990). Returns
 * the chance of surviving past the row's own time. The baseline B_t takes the place of X's intercept, and by default is
 * the indicator of the period.
 *
 *     psi = sum over t <= time of (X, B_t) (event in t - hazard_t), with logit(hazard_t) = B_t'baseline + X'beta + offset
 */
export function pooledLogistic(
  m: ModelBuilder,
  time: Tensor,
  event: Tensor,
  X: Tensor,
  options: PooledLogisticOptions = {},
): Tensor {
  const scope = openBlock(m, "pooledLogistic", options, ["baseline", "offset"]);
  const timeName = scope.column(time, "the time");
  checkEvents(scope, time, event);
  const V = withoutIntercept(m, scope.vector(X, "the covariates"));
  const baseline = options.baseline ? scope.vector(options.baseline, "the baseline") : undefined;
  const offset = scope.offset(options);

  // The time in the rows that decide the periods, and 0 in the others. Since the equations use it too, fitFromSums
  // refuses a sample that lacks a period.
  const marked = time.where(scope.inSubset.logicalAnd(baseline ? 1 : event), 0);
  const periods = periodsOf(scope, time, marked, baseline !== undefined);
  const B = baseline && baselineColumns(m, baseline, timeName, periods);

  // From here on, vectors run over the periods t.
  const t = m.constant(periods, periods);
  const alpha = scope.param("baseline", baseline ?? t);
  const labels = alpha.labels();
  const terms = B?.map((column, k) => expression("B * alpha", { B: column, alpha: alpha.at(labels[k]) }));
  const baselineLogOdds = terms?.reduce((a, b) => a.add(b)) ?? alpha;
  const shift = V ? linearPredictor(V, scope.param("beta", V), offset) : offset;
  const eta = expression("baselineLogOdds + shift", { baselineLogOdds, shift });
  const values = { time, t, marked, event, eta };
  const residual = expression("where(time >= t, (marked == t) * event - sigmoid(eta), 0)", values).relabel(periods);
  if (V) scope.equation("score", expression("sum(residual) * V", { residual, V }));
  const scores = B && m.concat(...B.map((column) => column.dot(residual))).relabel(labels);
  scope.equation("baseline.score", scores ?? residual);
  // The product of 1 - hazard_t, whose log is -softplus(eta_t)
  return expression("exp(-sum(where(time >= t, softplus(eta), 0)))", values);
}
