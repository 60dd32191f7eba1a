import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { type BlockOptions, openBlock } from "../../support/scope.ts";
import { LINKS } from "../regression/links.ts";
import { startAtMean } from "../regression/starts.ts";

export interface GEstimationOptions extends BlockOptions {
  /** Whether the treatment adds to the mean (`"identity"`, the default) or multiplies it (`"log"`). */
  readonly link?: "identity" | "log";
  /** An instrument. The propensity is then its fitted mean, not the treatment's. */
  readonly instrument?: Tensor;
  /** Covariates for a model of the outcome without treatment, which makes the estimate doubly robust. */
  readonly baseline?: Tensor;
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
  V: Tensor,
  treatment: Tensor,
  propensity: Tensor,
  options: GEstimationOptions = {},
): Tensor {
  const scope = openBlock(m, "gEstimation", options, ["link", "instrument", "baseline"]);
  const link = scope.choice(options.link, "the link", { identity: LINKS.identity, log: LINKS.log });
  scope.scalar(y, "the outcome");
  if (link === LINKS.log) scope.check(y, y.greaterEqual(0), "an outcome of 0 or more");
  scope.vector(V, "the effect's modifiers");
  const a = scope.scalar(treatment, "the treatment");
  const z = scope.scalar(options.instrument ?? a, "the instrument");
  const p = scope.scalar(propensity, "the propensity");
  const X = options.baseline === undefined ? undefined : scope.vector(options.baseline, "the baseline");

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
