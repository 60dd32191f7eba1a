// The links of generalised linear models: mu is the mean, and eta the linear predictor.
import { expression, type Tensor } from "../../../src/index.ts";

export interface Link {
  /** eta, given mu. */
  predictor(mu: Tensor): Tensor;
  /** mu, given eta. */
  mean(eta: Tensor): Tensor;
  /** log(mu), given eta. */
  logMean(eta: Tensor): Tensor;
  /** log(1 - mu), given eta. */
  logComplement(eta: Tensor): Tensor;
}

/** The two logs are written out only where some form keeps more digits than the log of the mean would. */
function link(formulas: { eta: string; mu: string; logMean?: string; logComplement?: string }): Link {
  const pi = Math.PI;
  const { logMean = `log(${formulas.mu})`, logComplement = `log1p(-(${formulas.mu}))` } = formulas;
  return {
    predictor: (mu) => expression(formulas.eta, { mu, pi }),
    mean: (eta) => expression(formulas.mu, { eta, pi }),
    logMean: (eta) => expression(logMean, { eta, pi }),
    logComplement: (eta) => expression(logComplement, { eta, pi }),
  };
}

export const LINKS = {
  identity: link({ eta: "mu", mu: "eta" }),
  log: link({ eta: "log(mu)", mu: "exp(eta)", logMean: "eta", logComplement: "log(-expm1(eta))" }),
  logit: link({ eta: "logit(mu)", mu: "sigmoid(eta)", logMean: "-softplus(-eta)", logComplement: "-softplus(eta)" }),
  probit: link({ eta: "qnorm(mu)", mu: "pnorm(eta)", logMean: "logpnorm(eta)", logComplement: "logpnorm(-eta)" }),
  cloglog: link({ eta: "log(-log1p(-mu))", mu: "-expm1(-exp(eta))", logComplement: "-exp(eta)" }),
  loglog: link({
    eta: "-log(-log(mu))",
    mu: "exp(-exp(-eta))",
    logMean: "-exp(-eta)",
    logComplement: "log(-expm1(-exp(-eta)))",
  }),
  cauchit: link({ eta: "-cos(pi * mu) / sin(pi * mu)", mu: "atan(eta) / pi + 1/2" }),
  inverse: link({ eta: "1 / mu", mu: "1 / eta" }),
  "inverse-square": link({ eta: "mu^-2", mu: "eta^-0.5" }),
  // log(eta) has no value below 0, which keeps the search on the branch where eta is the root of mu.
  sqrt: link({ eta: "sqrt(mu)", mu: "eta^2", logMean: "2 * log(eta)" }),
};

export type LinkName = keyof typeof LINKS;
