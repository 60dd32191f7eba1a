import { DataError, expression, type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import { slopeLabels } from "../../support/design.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { estimableColumns, offsetWithoutIntercept } from "../regression/estimable.ts";
import { linearPredictor } from "../regression/regress.ts";
import { checkEvents, survivalAtAnyTime } from "./events.ts";

export interface PooledLogisticOptions extends RegressionOptions {
  /** A design in the time, and in any covariates whose effect changes with it, for the log odds of periods 1, 2, 3 and so on. By default each time of an event has its own. */
  readonly baseline?: Tensor;
}

/** Each period costs a term in every row. */
const MOST_PERIODS = 1000;

function checkPeriodCount(time: Tensor, count: number): void {
  if (count > MOST_PERIODS)
    throw new DataError(
      `pooledLogistic takes at most ${MOST_PERIODS} periods, but ${time.column ?? "the time"} has ${count}. Give it a column that counts longer periods: 1, 2, 3 and so on.`,
    );
}

/** The periods: the values above 0 that `marked` takes, or with a baseline every whole number up to the last of those. */
function periodsOf(scope: BlockScope, time: Tensor, marked: Tensor, hasBaseline: boolean): number[] {
  if (!hasBaseline) {
    const values = scope.m.onehot(marked).labels().map(Number);
    const times = values.filter((t) => t > 0);
    checkPeriodCount(time, times.length);
    return times;
  }
  const [last] = scope.m.summarize(marked).max;
  checkPeriodCount(time, last);
  const isWhole = expression("marked == floor(marked)", { marked });
  scope.check(time, isWhole, "whole numbers of periods when it has a baseline");
  return Array.from({ length: last }, (_, k) => k + 1);
}

/** The last period, if everybody at risk in it has the event. Its hazard is then 1, which has no log odds. */
function fatalPeriod(scope: BlockScope, time: Tensor, event: Tensor, periods: readonly number[]): number | undefined {
  const last = periods[periods.length - 1];
  const survives = expression("time > last | (time == last & !event)", { time, last, event });
  if (total(scope.among(scope.inFit), survives) > 0) return undefined;
  if (periods.length === 1)
    throw new DataError(
      `Everybody at risk at ${last} has the event, and nobody has it before, so there is no hazard to fit.`,
    );
  scope.m.warn(
    `In ${scope.name()}, everybody at risk at ${last} has the event. That period's hazard is 1 and has no parameter, and survival is 0 from then on.`,
  );
  return last;
}

/** The baseline's design in the period t. */
function baselineAt(m: ModelBuilder, baseline: Tensor, time: Tensor, t: number): Tensor {
  if (!m.uses(baseline, time)) return baseline;
  // A period need not be any row's last. With the time itself beside the design, given does not take t for a wrong code.
  const withTime = m.concat(time, baseline).relabel(["the period", ...baseline.labels()]);
  return m.given(withTime, { [m.settable(time)]: t }).rest();
}

/** The baseline, without the columns that a subset cannot estimate. One in the time alone is the same for any subset. */
function estimableBaseline(scope: BlockScope, baseline: Tensor, time: Tensor, last: number): Tensor {
  if (!scope.leavesOutRows || baseline.hasParameters) return baseline;
  const { min, max } = scope.m.summarize(baselineAt(scope.m, baseline, time, last));
  return min.every((least, k) => least === max[k]) ? baseline : estimableColumns(scope, baseline, "the baseline");
}

/** Each column of the baseline's design B, as a vector over the periods. */
function baselineColumns(m: ModelBuilder, baseline: Tensor, time: Tensor, periods: readonly number[]): Tensor[] {
  const rows = periods.map((t) => baselineAt(m, baseline, time, t));
  return baseline.labels().map((label) => m.concat(...rows.map((row) => row.at(label))));
}

/** Outside the baseline the time is the subject's last, which is the outcome, and not the period. */
function refuseTime(m: ModelBuilder, value: Tensor, time: Tensor, what: string): void {
  if (!m.uses(value, time)) return;
  const name = m.settable(time);
  const fault =
    time.column === undefined
      ? `${m.columnsOf(time).join(", ")} in ${what}, and its time is computed from that. There it tells`
      : `${name} in ${what}, where it is`;
  const isPlainName = /^[\p{L}\p{N}_.]+$/u.test(name);
  const example = time.column !== undefined || isPlainName ? `${name} + x:${name})` : "t + x:t) if the time is named t";
  throw new ModelError(
    `pooledLogistic has ${fault} the subject's last time and not the period. Put the terms that change with time in the baseline, as in baseline = design(${example}.`,
  );
}

/** X without its intercept, whose place the baseline takes. Undefined if that leaves nothing. */
function withoutIntercept({ m }: BlockScope, X: Tensor): Tensor | undefined {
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
  covariates: Tensor,
  options: PooledLogisticOptions = {},
): Tensor {
  const scope = openBlock(m, "pooledLogistic", options, ["baseline", "offset"]);
  checkEvents(scope, time, event);
  if (time.hasParameters) throw new ModelError("The time of pooledLogistic cannot depend on parameters.");
  refuseTime(m, scope.vector(covariates, "the covariates"), time, "its covariates");
  refuseTime(m, scope.offset(options), time, "its offset");
  const X = estimableColumns(scope, covariates);
  const V = withoutIntercept(scope, X);
  const offset = offsetWithoutIntercept(X, scope.offset(options));
  const design = options.baseline ? scope.vector(options.baseline, "the baseline") : undefined;

  // The time in the rows that decide the periods, and 0 in the others. Since the equations use it too, fitFromSums
  // refuses a sample that lacks a period with a parameter of its own.
  const marked = time.where(scope.inFit.logicalAnd(design ? 1 : event), 0);
  const allPeriods = periodsOf(scope, time, marked, design !== undefined);
  const fatal = design ? undefined : fatalPeriod(scope, time, event, allPeriods);
  const periods = allPeriods.filter((period) => period !== fatal);
  const baseline = design && estimableBaseline(scope, design, time, periods[periods.length - 1]);
  const B = baseline && baselineColumns(m, baseline, time, periods);

  // From here on, vectors run over the periods t.
  const t = m.constant(periods, periods);
  const alpha = scope.param("baseline", baseline ?? t);
  const labels = alpha.labels();
  const terms = B?.map((column, k) => expression("B * alpha", { B: column, alpha: alpha.at(labels[k]) }));
  const baselineLogOdds = terms?.reduce((a, b) => a.add(b)) ?? alpha;
  const shift = scope.predictor(V ? linearPredictor(V, scope.param("beta", V), offset) : offset);
  const eta = expression("baselineLogOdds + shift", { baselineLogOdds, shift });
  const values = { time, t, marked, event, eta };
  const residual = expression("where(time >= t, (marked == t) * event - sigmoid(eta), 0)", values).relabel(periods);
  if (V) scope.equation("score", expression("sum(residual) * V", { residual, V }));
  const scores = B && m.concat(...B.map((column) => column.dot(residual))).relabel(labels);
  scope.equation("baseline.score", scores ?? residual);
  // The product of 1 - hazard_t, whose log is -softplus(eta_t)
  const product = expression("exp(-sum(where(time >= t, softplus(eta), 0)))", values);
  const survival = fatal === undefined ? product : product.where(time.less(fatal), 0);
  return survivalAtAnyTime(scope, time, survival, "is only that at the end of follow-up");
}
