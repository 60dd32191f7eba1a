// The links and families of generalised linear models. A family is its quasi-likelihood (Wedderburn 1974).
import type { Tensor } from "../../../src/index.ts";
import { INTERCEPT, type RegressionOptions, type Scope } from "../../support/scope.ts";

export interface Link {
  /** The linear predictor at a mean. */
  of(mu: Tensor): Tensor;
  mean(eta: Tensor): Tensor;
  /** log(mean) and log(1 - mean), where there is a form that keeps more digits. */
  logs?(eta: Tensor): [Tensor, Tensor];
}

const cloglog = (eta: Tensor): [Tensor, Tensor] => [eta.exp().neg().expm1().neg().log(), eta.exp().neg()];

export const LINKS = {
  identity: { of: (mu) => mu, mean: (eta) => eta },
  log: { of: (mu) => mu.log(), mean: (eta) => eta.exp(), logs: (eta) => [eta, eta.expm1().neg().log()] },
  logit: {
    of: (mu) => mu.logit(),
    mean: (eta) => eta.sigmoid(),
    logs: (eta) => [eta.neg().softplus().neg(), eta.softplus().neg()],
  },
  probit: { of: (mu) => mu.qnorm(), mean: (eta) => eta.pnorm(), logs: (eta) => [eta.logpnorm(), eta.neg().logpnorm()] },
  cloglog: { of: (mu) => mu.neg().log1p().neg().log(), mean: (eta) => eta.exp().neg().expm1().neg(), logs: cloglog },
  loglog: {
    of: (mu) => mu.log().neg().log().neg(),
    mean: (eta) => eta.neg().exp().neg().exp(),
    logs: (eta) => cloglog(eta.neg()).reverse() as [Tensor, Tensor],
  },
  cauchit: {
    of: (mu) => mu.mul(Math.PI).cos().div(mu.mul(Math.PI).sin()).neg(),
    mean: (eta) => eta.atan().div(Math.PI).add(0.5),
  },
  inverse: { of: (mu) => mu.reciprocal(), mean: (eta) => eta.reciprocal() },
  "inverse-square": { of: (mu) => mu.pow(-2), mean: (eta) => eta.pow(-0.5) },
  sqrt: {
    of: (mu) => mu.sqrt(),
    mean: (eta) => eta.square(),
    logs: (eta) => [eta.log().mul(2), eta.square().neg().log1p()],
  },
} satisfies Record<string, Link>;

export type LinkName = keyof typeof LINKS;

function logsOf(link: Link, eta: Tensor): [Tensor, Tensor] {
  return link.logs?.(eta) ?? [link.mean(eta).log(), link.mean(eta).neg().log1p()];
}

/** A family with its link. */
export interface Family {
  readonly link: Link;
  /** Whether the score is X (y - mean), which a start of zero always solves. */
  readonly isCanonical: boolean;
  variance(mu: Tensor): Tensor;
  quasiLikelihood(y: Tensor, eta: Tensor): Tensor;
  /** Refuses an outcome outside the family's range. */
  check(scope: Scope, y: Tensor): Tensor;
}

function binomial(link: Link = LINKS.logit): Family {
  return {
    link,
    isCanonical: link === LINKS.logit,
    variance: (mu) => mu.mul(mu.neg().add(1)),
    quasiLikelihood(y, eta) {
      const [yes, no] = logsOf(link, eta);
      return y.mul(yes).add(y.neg().add(1).mul(no));
    },
    check(scope, y) {
      scope.check(
        y,
        scope.scalar(y, "the outcome").greaterEqual(0).logicalAnd(y.lessEqual(1)),
        "an outcome from 0 to 1",
      );
      return y;
    },
  };
}

/** The variance is the mean to the power p. */
function power(p: number, link: Link = p === 0 ? LINKS.identity : LINKS.log): Family {
  return {
    link,
    isCanonical: (p === 0 && link === LINKS.identity) || (p === 1 && link === LINKS.log),
    variance: (mu) => mu.pow(p),
    quasiLikelihood(y, eta) {
      if (p === 0) return y.sub(link.mean(eta)).square().div(-2);
      const [log] = logsOf(link, eta);
      const integral = (k: number): Tensor => (k === 0 ? log : log.mul(k).exp().div(k));
      return y.mul(integral(1 - p)).sub(integral(2 - p));
    },
    check(scope, y) {
      scope.scalar(y, "the outcome");
      if (p >= 2) scope.check(y, y.greater(0), "an outcome above 0");
      else if (p > 0) scope.check(y, y.greaterEqual(0), "an outcome of 0 or more");
      return y;
    },
  };
}

export const POWERS = {
  gaussian: 0,
  binomial: undefined,
  poisson: 1,
  gamma: 2,
  "inverse-gaussian": 3,
  tweedie: undefined,
};

export interface FamilyOptions<Name extends string = keyof typeof POWERS> extends RegressionOptions {
  /** The default is `"gaussian"`. */
  readonly family?: Name;
  /** The default is `"identity"` for gaussian, `"logit"` for binomial, and `"log"` for all others. */
  readonly link?: LinkName;
  /** For `"tweedie"`: the variance is the mean to this power. */
  readonly power?: number;
}

export const FAMILY_OPTIONS = ["family", "link", "power", "offset"];

export function familyOf(scope: Scope, options: FamilyOptions): Family {
  const own = scope.choose(POWERS, "the family", options.family);
  const link = options.link === undefined ? undefined : scope.choose<Link>(LINKS, "the link", options.link);
  if (options.family === "tweedie") return power(scope.number(options.power, "the power"), link);
  scope.without(options.power, "A power", 'it belongs to the family "tweedie"');
  return own === undefined ? binomial(link) : power(own, link);
}

/** Where coefficients start for a linear predictor that is about `level` in every row. */
export function startAt(scope: Scope, X: Tensor, level: Tensor): number[] | Tensor {
  if (X.labels().includes(INTERCEPT))
    return X.labels().map((label) => (label === INTERCEPT ? scope.average(level) : 0));
  const pilot = scope.pilot();
  const beta = pilot.param("level", X);
  pilot.equation("level.score", level.sub(X.dot(beta)).mul(X));
  return beta;
}

/** Where the coefficients of a mean start: at no effects, which lies inside every link's domain. */
export function startFor(scope: Scope, link: Link, y: Tensor, X: Tensor, offset: Tensor): number[] | Tensor {
  const level = scope.average(link.of(scope.m.constant(scope.average(y))));
  return startAt(scope, X, offset.neg().add(level));
}
