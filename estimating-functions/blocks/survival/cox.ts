// Cox's proportional hazards model, by partial likelihood.

import { DataError, expression, type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { average } from "../../support/descriptives.ts";
import { slopeLabels } from "../../support/design.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { estimableColumns, offsetWithoutIntercept } from "../regression/estimable.ts";
import { survivalAtAnyTime } from "./events.ts";
import { RISK_SET_OPTIONS, type RiskSetOptions, RiskSets } from "./risk-sets.ts";
import { ofSubjects } from "./subjects.ts";

export interface CoxOptions extends RegressionOptions, RiskSetOptions {
  /** How events at one time are dealt with. The default is `"efron"`. */
  readonly ties?: "efron" | "breslow";
  /** Each value of this has a baseline hazard of its own. */
  readonly strata?: Tensor;
}

/** In the row of an event: the log of its denominator in the partial likelihood, and its step in the baseline hazard. */
type Denominator = (sets: RiskSets, risk: Tensor) => { logS0: Tensor; step: Tensor };

/** Every event at one time has the whole risk set. */
const breslow: Denominator = (sets, risk) => {
  const S0 = sets.atRisk(risk);
  return { logS0: S0.log(), step: S0.reciprocal() };
};

/**
 * The k-th of d events at one time has S0 - (k / d) D0, for k from 0 to d - 1, where D0 is their own part of S0. Each row takes
 * the mean over k. In units of D0 / d those denominators are u, u + 1, ..., u + d - 1.
 */
const efron: Denominator = (sets, risk) => {
  const d = sets.tiedEvents();
  const D0 = sets.failing(risk);
  const u = expression("d * S0 / D0 - d + 1", { d, S0: sets.atRisk(risk), D0 });
  return {
    logS0: expression("log(D0 / d) + logRising(u, d) / d", { D0, d, u }),
    step: expression("logRisingSlope(1, u, d) / D0", { u, d, D0 }),
  };
};

/** A column that is constant within strata still differs from their means by rounding, up to this share of its size. */
const ROUNDING = 1e-11;

/** For each column of X, whether the baseline hazards and the earlier columns determine it. */
function determinedByBaseline({ m, inFit }: BlockScope, X: Tensor, sameStratum: Tensor | undefined): boolean[] {
  if (!sameStratum) return m.aliased(m.concat(1, X), inFit).slice(1);
  const centred = expression("X - mean(sameStratum * where(inFit, X, 0)) / mean(sameStratum * inFit)", {
    X,
    sameStratum,
    inFit,
  });
  const excess = expression("where(inFit, abs(centred) - ROUNDING * abs(X), 0)", { inFit, centred, ROUNDING, X });
  const varies = m.summarize(excess).max.map((most) => +(most > 0));
  return m.aliased(centred.mul(m.constant(varies)), inFit);
}

/** The labels of the columns that can have a coefficient. A warning names those that cannot, but for the intercept. */
function labelsBesideBaseline(scope: BlockScope, X: Tensor, sameStratum: Tensor | undefined): string[] {
  const labels = slopeLabels(X);
  const isDetermined =
    labels.length > 0 && !X.hasParameters ? determinedByBaseline(scope, X.gather(labels), sameStratum) : [];
  const dropped = labels.filter((_, k) => isDetermined[k]);
  if (dropped.length === labels.length)
    throw new DataError(
      "cox needs a covariate that varies within strata. For survival with no covariate use kaplanMeier.",
    );
  if (dropped.length > 0)
    scope.m.warn(
      `Dropped from ${scope.name()}, since the baseline hazard and earlier columns determine them: ${dropped.join(", ")}.`,
    );
  return labels.filter((label) => !dropped.includes(label));
}

/** X less the mean of each column that is not always near 0. That changes no estimate, and keeps exp(X'beta) in range. */
function nearZero(scope: BlockScope, X: Tensor): Tensor {
  if (X.hasParameters) return X;
  const { min, max } = scope.m.summarize(X);
  const centres = X.labels().map((label, k) => (min[k] > 0 || max[k] < 0 ? average(scope, X.at(label)) : 0));
  return X.sub(scope.m.constant(centres));
}

/** A covariate is read once in each row. One made from the time is then the row's last time, and not that of each risk set. */
function checkTimeInPredictor(scope: BlockScope, sets: RiskSets, eta: Tensor, hasEntry: boolean): void {
  const { m, inFit } = scope;
  if (!m.uses(eta, sets.time)) return;
  const fault = `${scope.name()} has ${m.settable(sets.time)} in its covariates or offset`;
  if (!hasEntry)
    throw new ModelError(
      `${fault}, where it is the subject's last time, and so the outcome. For an effect that changes with time, give each subject a row for each interval, with entry and id.`,
    );
  const outlasting = sets.outlasts.mul(sets.sameStratum).mul(inFit).countRows();
  if (m.summarize(outlasting.mul(sets.event).where(inFit, 0)).max[0] > 0)
    m.warn(
      `${fault}, where it is the end of the row's interval, and other rows' events fall within intervals. Unless those terms are constant over each interval, the estimates are biased: cut the rows at every time of an event.`,
    );
}

/**
 * Cox's model, with the log hazard ratios `beta`. Returns the chance of surviving past the row's time, so that `given` can set
 * another. The standard errors are robust, as those of Lin and Wei.
 *
 *     maximize event (eta - log S0), where eta = X'beta + offset, and S0 is the mean of exp(eta) over the rows at risk
 *
 * @example
 * const survival = cox(m, m.column("time"), m.column("event"), m.design("treat + age"), { strata: m.column("site") });
 * gFormula(m, m.column("treat"), m.given(survival, { time: 12 }));
 */
export function cox(
  m: ModelBuilder,
  time: Tensor,
  event: Tensor,
  covariates: Tensor,
  options: CoxOptions = {},
): Tensor {
  const scope = openBlock(m, "cox", options, ["ties", "strata", "offset", ...RISK_SET_OPTIONS]);
  const { strata } = options;
  if (strata !== undefined && strata.column === undefined) scope.scalar(strata, "the strata");
  const sets = new RiskSets(scope, time, event, options, strata);
  const chosen = scope.choice(options.ties, "the rule for ties", { efron, breslow });
  const denominator = chosen === efron && m.summarize(sets.tiedEvents()).max[0] > 1 ? efron : breslow;
  const estimable = estimableColumns(scope, covariates);
  const labels = labelsBesideBaseline(scope, estimable, strata && sets.sameStratum);
  const X = nearZero(scope, estimable.gather(labels));
  const offset = offsetWithoutIntercept(estimable, scope.offset(options));

  const beta = scope.param("beta", X);
  const eta = expression("dot(X, beta) + offset", { X, beta, offset });
  checkTimeInPredictor(scope, sets, eta, options.entry !== undefined);
  if (options.id) ofSubjects(m, beta, scope.column(options.id, "the id"));
  const { logS0, step } = denominator(sets, eta.exp());
  scope.maximize("objective", expression("where(event, eta - logS0, 0)", { event: sets.event, eta, logS0 }), [beta]);
  scope.predictor(expression("dot(X, beta) + offset", { X: estimable.gather(labels), beta, offset }));

  const H0 = sets.overEvents(step, time.lessEqual(sets.latest(time).own()));
  // A stratum that is wholly outside the subset has no baseline.
  const hasBaseline = strata && scope.leavesOutRows ? sets.sameStratum.mul(scope.inFit).countRows() : 1;
  const survival = expression("where(hasBaseline, exp(-H0 * exp(eta)), NaN)", { hasBaseline, H0, eta });
  return survivalAtAnyTime(scope, time, survival, "stays as it was then");
}
