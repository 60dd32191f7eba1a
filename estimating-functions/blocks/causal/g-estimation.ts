import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { average } from "../../support/descriptives.ts";
import { type BlockOptions, type BlockScope, openBlock } from "../../support/scope.ts";
import { estimableColumns } from "../regression/estimable.ts";
import { LINKS } from "../regression/links.ts";
import { outcomeOf } from "../regression/outcomes.ts";
import { startAtMean } from "../regression/starts.ts";
import { asNumber, twoLevelsOf, warnOfWrongLevel } from "./coding.ts";

export interface GEstimationOptions extends BlockOptions {
  /** Whether the treatment adds to the mean (`"identity"`, the default) or multiplies it (`"log"`). */
  readonly link?: "identity" | "log";
  /** An instrument. The propensity is then its fitted mean, not the treatment's. */
  readonly instrument?: Tensor;
  /** Covariates for a model of the outcome without treatment, which makes the estimate doubly robust. */
  readonly baseline?: Tensor;
}

/**
 * The treatment or the instrument, coded so that p is its mean. If it has two levels and p is a chance, it is 1 at the second
 * and 0 at the first. If p is the mean of its own numbers, as for a dose, it stays as it is.
 */
function onScaleOf(scope: BlockScope, p: Tensor, value: Tensor, what: string): Tensor {
  const { m } = scope;
  const outcome = outcomeOf(p);
  const levels = outcome === value ? undefined : twoLevelsOf(scope, value, what);
  if (!levels) return scope.scalar(value, what);
  const { labels, isSecond, codes } = levels;
  const withFirst = (second: Tensor): Tensor => m.concat(expression("1 - second", { second }), second).relabel(labels);
  if (!codes || (codes[0] === 0 && codes[1] === 1)) {
    warnOfWrongLevel(scope, withFirst(isSecond), withFirst(p), p, "the propensity");
    return isSecond;
  }

  // p is a chance if its mean is nearer to a level's share than to the mean of the codes. That mean is known only after a fit.
  const meanOfP = outcome ?? p;
  const center = meanOfP.hasParameters ? scope.pilot("propensity").mean("", p) : average(scope, meanOfP);
  const share = average(scope, isSecond);
  const values = { center, share, meanCode: average(scope, value) };
  const isChance = expression("min(abs(center - share), abs(center - (1 - share))) < abs(center - meanCode)", values);
  const chance = p.where(isChance, expression("(p - low) / (high - low)", { p, low: codes[0], high: codes[1] }));
  warnOfWrongLevel(scope, withFirst(isSecond), withFirst(chance), p, "the propensity");
  return isSecond.where(isChance, value);
}

/**
 * A structural mean model in which the treatment a has the effect a V'beta (Robins 1994). Returns H, the outcome with that
 * effect removed: y - a V'beta, or with the log link y exp(-a V'beta).
 *
 *     psi = V (a - propensity) H
 *
 * An instrument takes the place of a in a - propensity. With a baseline, H less its fitted mean takes the place of H.
 */
export function gEstimation(
  m: ModelBuilder,
  y: Tensor,
  modifiers: Tensor,
  treatment: Tensor,
  propensity: Tensor,
  options: GEstimationOptions = {},
): Tensor {
  const scope = openBlock(m, "gEstimation", options, ["link", "instrument", "baseline"]);
  const link = scope.choice(options.link, "the link", { identity: LINKS.identity, log: LINKS.log });
  scope.scalar(y, "the outcome");
  if (link === LINKS.log) scope.check(y, y.greaterEqual(0), "an outcome of 0 or more");
  const V = estimableColumns(scope, modifiers, "the effect's modifiers");
  const p = scope.scalar(propensity, "the propensity");
  const { instrument } = options;
  const z = onScaleOf(scope, p, instrument ?? treatment, instrument === undefined ? "the treatment" : "the instrument");
  const a = instrument === undefined ? z : asNumber(scope, treatment, "the treatment");
  const X = options.baseline === undefined ? undefined : estimableColumns(scope, options.baseline, "the baseline");

  const beta = scope.param("beta", V);
  const effect = expression("dot(V, beta) * a", { V, beta, a });
  const H = expression(link === LINKS.log ? "y * exp(-effect)" : "y - effect", { y, effect });
  let residual = H;
  if (X) {
    const alpha = scope.param("baseline", X, { start: startAtMean(scope, link, y, X, m.constant(0)) });
    residual = expression("H - mu", { H, mu: link.mean(X.dot(alpha)) });
    scope.equation("baseline.score", expression("residual * X", { residual, X }));
  }
  scope.equation("score", expression("(z - p) * residual * V", { z, p, residual, V }));
  return H;
}
