// The dose-response curve of Lee, Ma and de Luna (2021), whose equation numbers these are, and the two of
// Kennedy et al. (2017). A is the dose, Y the outcome, and pi(a, X) the density of the dose a given the row's covariates.
// B is the basis, a function of both the dose and the covariates. The sums over pairs of rows are in pseudo-outcome.ts
// and balancing.ts.
import { expression, type ModelBuilder, type Operand, type Tensor } from "../../../src/index.ts";

/** The height of the Epanechnikov kernel with half-width 1, at which its area is 1. */
export const KERNEL_HEIGHT = 3 / 4;
/** The integral of that kernel's square. */
export const KERNEL_ROUGHNESS = 3 / 5;

/** K_h(x): the Epanechnikov kernel with half-width h. */
export function kernel(x: Tensor, h: number): Tensor {
  return expression("KERNEL_HEIGHT / h * max(1 - (x / h)^2, 0)", { KERNEL_HEIGHT, h, x });
}

/** The log density of a dose that has been mapped to u, given a linear predictor eta and the log of a dispersion phi. */
export const DENSITIES = {
  /** u is normal with mean eta and variance phi. */
  normal: (u, eta, logPhi) =>
    expression("-((u - eta)^2 * exp(-logPhi) + logPhi + log(2 * pi)) / 2", { u, eta, logPhi, pi: Math.PI }),
  /** u is Beta(phi mu, phi (1 - mu)), with logit(mu) = eta. */
  beta: (u, eta, logPhi) => {
    const phi = logPhi.exp();
    const a = expression("phi * sigmoid(eta)", { phi, eta });
    const b = expression("phi * sigmoid(-eta)", { phi, eta });
    const logBeta = expression("lgamma(a) + lgamma(b) - lgamma(phi)", { a, b, phi });
    return expression("(a - 1) * log(u) + (b - 1) * log1p(-u) - logBeta", { a, b, u, logBeta });
  },
} satisfies Record<string, (u: Tensor, eta: Tensor, logPhi: Tensor) => Tensor>;

/** log pi(a, X) for the row's covariates, at any dose a. */
export type LogDensity = (a: Tensor) => Tensor;

/** 1 / pi(a, X) */
export function inverseDensity(logDensity: LogDensity, a: Tensor): Tensor {
  return expression("exp(-logPi)", { logPi: logDensity(a) });
}

/** The stabilised weight pibar(A) / pi(A, X), where pibar(a) is the mean of pi(a, X) over all rows' covariates. */
export function stabilisedWeight(logDensity: LogDensity, A: Tensor, logPibar: Tensor): Tensor {
  return expression("exp(logPibar - logPi)", { logPibar, logPi: logDensity(A) });
}

/** The part of equation 11 that runs over pairs: K_l(A - a) / pi(a, X) B(a, X). It is to match the sum of B(a, X). */
export function balancingTerm(A: Tensor, a: Tensor, l: number, logDensity: LogDensity, B: Tensor): Tensor {
  return expression("B * (K * inverse)", { B, K: kernel(A.sub(a), l), inverse: inverseDensity(logDensity, a) });
}

/** What a smoother needs to estimate the curve at the dose a. */
export interface Neighbourhood {
  readonly m: ModelBuilder;
  /** Tells this dose's parameters from another's. */
  readonly tag: string;
  /** (A - a) / h */
  readonly distance: Tensor;
  /** K_h(A - a) */
  readonly K: Tensor;
  /** The outcome, or the pseudo-outcome of Kennedy et al. */
  readonly Y: Tensor;
  /** 1 / pi(A, X), or 1 for a pseudo-outcome. */
  readonly W: Operand;
  /** 1 / pi(a, X) */
  inverseDensityAtDose(): Tensor;
  /** For a pseudo-outcome, the terms for its averaging over the covariates. They sum to zero, and add to the meat alone. */
  averaging(z: Tensor): Operand;
}

/** Weighted least squares on the local regressors z: W K z (Y - z'c). The estimate is c's first entry. */
function localRegression({ m, tag, K, Y, W, averaging }: Neighbourhood, z: Tensor): Tensor {
  const c = m.param(`local fit${tag}`, z);
  // Outside the kernel the term is 0, even if W is infinite there.
  const score = expression("z * where(K, K * W * (Y - dot(z, c)), 0) + extra", { z, K, W, Y, c, extra: averaging(z) });
  m.equation(`local fit${tag} score`, score);
  return c.at("level");
}

/** Each smoother declares its equations at one dose, and returns the curve's value there. */
export const SMOOTHERS = {
  /** z = (1, (A - a) / h) */
  "local-linear": (near) => localRegression(near, near.m.concat(1, near.distance).relabel(["level", "slope"])),
  /** z = 1 */
  "local-constant": (near) => localRegression(near, near.m.constant([1], ["level"])),
  /** Equation 12: K Y / pi(a, X) - theta */
  ipw: ({ m, tag, K, Y, inverseDensityAtDose }) => {
    const theta = m.param(`weighted mean${tag}`);
    const score = expression("where(K, K * Y * inverse, 0) - theta", { K, Y, inverse: inverseDensityAtDose(), theta });
    m.equation(`weighted mean${tag} score`, score);
    return theta;
  },
} satisfies Record<string, (near: Neighbourhood) => Tensor>;
