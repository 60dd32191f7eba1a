// The families of generalised linear models. A family is its variance function V, and its quasi-likelihood is the
// integral in mu of (y - mu) / V(mu) (Wedderburn 1974).
import { expression, type Tensor } from "../../../src/index.ts";
import type { BlockScope, RegressionOptions } from "../../support/scope.ts";
import { LINKS, type Link, type LinkName } from "./links.ts";

/** A family with its link. */
export interface Family {
  readonly link: Link;
  /** Whether the score is X (y - mu), whose root is found from a start of zero. */
  readonly isCanonical: boolean;
  variance(mu: Tensor): Tensor;
  quasiLikelihood(y: Tensor, eta: Tensor): Tensor;
  /** Refuses an outcome that is not a scalar in the family's range. */
  checkOutcome(scope: BlockScope, y: Tensor): void;
}

/** V = mu (1 - mu) */
function binomialFamily(link: Link): Family {
  return {
    link,
    isCanonical: link === LINKS.logit,
    variance: (mu) => expression("mu * (1 - mu)", { mu }),
    quasiLikelihood(y, eta) {
      const logMean = link.logMean(eta);
      const logComplement = link.logComplement(eta);
      return expression("y * logMean + (1 - y) * logComplement", { y, logMean, logComplement });
    },
    checkOutcome(scope, y) {
      scope.scalar(y, "the outcome");
      scope.check(y, expression("y >= 0 & y <= 1", { y }), "an outcome from 0 to 1");
    },
  };
}

/** V = mu^p. The quasi-likelihood is y mu^(1 - p) / (1 - p) - mu^(2 - p) / (2 - p), with log(mu) for mu^0 / 0. */
function powerFamily(p: number, link: Link): Family {
  return {
    link,
    isCanonical: (p === 0 && link === LINKS.identity) || (p === 1 && link === LINKS.log),
    variance: (mu) => expression("mu^p", { mu, p }),
    quasiLikelihood(y, eta) {
      if (p === 0) return expression("-(y - mu)^2 / 2", { y, mu: link.mean(eta) });
      const logMean = link.logMean(eta);
      /** mu^k / k */
      const term = (k: number): Tensor => (k === 0 ? logMean : expression("exp(k * logMean) / k", { k, logMean }));
      return expression("y * first - second", { y, first: term(1 - p), second: term(2 - p) });
    },
    checkOutcome(scope, y) {
      scope.scalar(y, "the outcome");
      if (p >= 2) scope.check(y, y.greater(0), "an outcome above 0");
      else if (p > 0) scope.check(y, y.greaterEqual(0), "an outcome of 0 or more");
    },
  };
}

/** Each family, with the link that it has if none is given. */
export const FAMILIES = {
  gaussian: (link: Link = LINKS.identity) => powerFamily(0, link),
  binomial: (link: Link = LINKS.logit) => binomialFamily(link),
  poisson: (link: Link = LINKS.log) => powerFamily(1, link),
  gamma: (link: Link = LINKS.log) => powerFamily(2, link),
  "inverse-gaussian": (link: Link = LINKS.log) => powerFamily(3, link),
  tweedie: (link: Link = LINKS.log, power?: number) => powerFamily(power as number, link),
};

export type FamilyName = keyof typeof FAMILIES;

export interface FamilyOptions<Name extends string = FamilyName> extends RegressionOptions {
  /** The default is `"gaussian"`. */
  readonly family?: Name;
  /** The default is `"identity"` for gaussian, `"logit"` for binomial, and `"log"` for all others. */
  readonly link?: LinkName;
  /** For `"tweedie"`: the variance is the mean to this power. */
  readonly power?: number;
}

export const FAMILY_OPTIONS = ["family", "link", "power", "offset"];

/** The family that a block's options name. */
export function familyOf(scope: BlockScope, options: FamilyOptions): Family {
  const withLink = scope.choice(options.family, "the family", FAMILIES);
  const link = options.link === undefined ? undefined : scope.choice(options.link, "the link", LINKS);
  if (options.family === "tweedie") return withLink(link, scope.number(options.power, "the power", { above: 0 }));
  scope.refuse(options.power, "A power", 'it belongs to the family "tweedie"');
  return withLink(link);
}
