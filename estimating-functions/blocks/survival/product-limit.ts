// Estimates of survival that assume no model: the product-limit estimate, and two integrals against it.

import { DataError, expression, type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import { type BlockScope, openBlock } from "../../support/scope.ts";
import { rounded } from "../../support/wording.ts";
import { RISK_SET_OPTIONS, type RiskSetOptions, RiskSets } from "./risk-sets.ts";

/** Stands for log(0) where nobody at risk survives. Its exponential is 0 exactly, and its derivatives stay finite. */
const LOG_OF_ZERO = -1000;

/** S = the product of surviving / (surviving + failing), over the times of events that meet a condition. */
function productLimit(sets: RiskSets, condition: Tensor): Tensor {
  const failing = sets.failing(1);
  const surviving = sets.surviving();
  const logFactor = expression("where(surviving, -log1p(failing / surviving), LOG_OF_ZERO)", {
    surviving,
    failing,
    LOG_OF_ZERO,
  });
  // The events at one time share its factor.
  return sets.overEvents(logFactor.div(failing), condition).exp();
}

/** In the row of an event, the chance of failing then for each unit of its weight: S just before, over the weight at risk. */
function chanceOfEvent(sets: RiskSets): Tensor {
  const before = productLimit(sets, sets.time.less(sets.earliest(sets.time).own()));
  return before.div(sets.atRisk(1));
}

/** Checks that the times to report at are plain numbers, and warns of any that lie past the end of follow-up. */
function reportingTimes(scope: BlockScope, sets: RiskSets, given: Operand, what: string): Tensor {
  const { m, inFit } = scope;
  const times = typeof given === "number" ? m.constant(given) : given;
  if (
    typeof times?.hasParameters !== "boolean" ||
    times.shape.length > 1 ||
    times.hasParameters ||
    m.columnsOf(times).length > 0
  )
    throw new ModelError(`${scope.title} takes a number as ${what}, or a list of them such as [12, 60].`);
  const latest = Math.max(...m.summarize(times).max);
  const onlyInFit = (x: Tensor): Tensor => expression("where(inFit, x, NaN)", { inFit, x });
  const [end] = m.summarize(onlyInFit(sets.time)).max;
  // After everybody has failed, nothing more can happen.
  const [lastCensored] = m.summarize(
    expression("where(event, NaN, time)", { event: sets.event, time: onlyInFit(sets.time) }),
  ).max;
  if (m.summarize(sets.earliest(times)).max.some((asked) => asked > end) && lastCensored === end)
    m.warn(
      `${scope.name()} is asked for the time ${rounded(latest, 6)}, but its follow-up ends at ${rounded(end, 6)}. Nobody is at risk after that, so the estimate takes it that no more events happen.`,
    );
  return times;
}

/**
 * Kaplan and Meier's estimate of the chance of surviving past the time `at`, or past each of several. Its variance is
 * Greenwood's, or with weights the infinitesimal jackknife's.
 *
 *     S(at) = the product, over the times of events up to at, of 1 - failing / atRisk
 *
 * @example
 * kaplanMeier(m, m.column("time"), m.column("event"), 12, { subset: m.column("treat") });
 */
export function kaplanMeier(
  m: ModelBuilder,
  time: Tensor,
  event: Tensor,
  at: Operand,
  options: RiskSetOptions = {},
): Tensor {
  const scope = openBlock(m, "kaplanMeier", options, RISK_SET_OPTIONS);
  const sets = new RiskSets(scope, time, event, options);
  const times = reportingTimes(scope, sets, at, "the time to report at");

  return scope.mean("", productLimit(sets, time.lessEqual(sets.latest(times))));
}

/**
 * The mean of min(time, upTo), which is the area under Kaplan and Meier's curve from 0 to `upTo`.
 *
 *     upTo - the sum, over events, of the chance of each times max(upTo - time, 0)
 */
export function restrictedMean(
  m: ModelBuilder,
  time: Tensor,
  event: Tensor,
  upTo: Operand,
  options: RiskSetOptions = {},
): Tensor {
  const scope = openBlock(m, "restrictedMean", options, RISK_SET_OPTIONS);
  const sets = new RiskSets(scope, time, event, options);
  scope.check(time, time.greaterEqual(0), "times of 0 or more");
  const limit = reportingTimes(scope, sets, upTo, "the time to restrict to");

  const timeLost = sets.overEvents(chanceOfEvent(sets), expression("max(limit - time, 0)", { limit, time }));
  return scope.mean("", limit.sub(timeLost));
}

export interface CumulativeIncidenceOptions extends RiskSetOptions {
  /** The status whose incidence is wanted. The default is 1. */
  readonly cause?: number | string;
  /** The status of a time that is censored. The default is 0. Every other status is an event of some cause. */
  readonly censored?: number | string;
}

/**
 * Aalen and Johansen's estimate of the chance of failing from one cause by the time `at`, where other causes compete.
 *
 *     the sum, over that cause's events up to at, of S(time-) / atRisk, where S is the chance of no event of any cause
 */
export function cumulativeIncidence(
  m: ModelBuilder,
  time: Tensor,
  status: Tensor,
  at: Operand,
  options: CumulativeIncidenceOptions = {},
): Tensor {
  const scope = openBlock(m, "cumulativeIncidence", options, ["cause", "censored", ...RISK_SET_OPTIONS]);
  const { cause = 1, censored = 0 } = options;
  if (typeof cause === "string" && options.censored === undefined)
    throw new ModelError(
      `${scope.name()} has a cause that is text, so it needs the status of a censored time too, as in censored = "alive".`,
    );
  const isCause = status.equal(cause);
  if (cause === censored || total(scope, scope.scalar(isCause, "the status")) === 0)
    throw new DataError(
      `${scope.name()} has no event of the cause ${cause}. Name the status that you mean with cause.`,
    );
  const sets = new RiskSets(scope, time, status.notEqual(censored), options);
  if (options.censored === undefined && total(scope, sets.event.logicalNot()) === 0)
    m.warn(
      `No row of ${scope.name()} has the status 0, so every status is taken as an event. If one of them marks censoring, name it with censored.`,
    );
  const times = reportingTimes(scope, sets, at, "the time to report at");

  return scope.mean("", sets.overEvents(chanceOfEvent(sets), time.lessEqual(sets.latest(times)).mul(isCause)));
}
