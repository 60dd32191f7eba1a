// The dose-response curve of Lee, Ma and de Luna (2021), and the doubly robust one of Kennedy et al. (2017).
// A is the dose, Y the outcome, Z the covariates' design, and B the basis, which has the dose in it too.
import type { ModelBuilder, Operand, Tensor } from "../../../src/index.ts";

/** The Epanechnikov kernel with half-width h. */
export function kernel(distance: Tensor, h: number): Tensor {
  return distance
    .div(h)
    .square()
    .neg()
    .add(1)
    .maximum(0)
    .mul(0.75 / h);
}

/** The log density of a dose that has been mapped to u, given a linear predictor and the log of a dispersion. */
export const DENSITIES = {
  /** u is normal with mean eta and variance exp(spread). */
  normal: (u, eta, spread) =>
    u
      .sub(eta)
      .square()
      .mul(spread.neg().exp())
      .add(spread)
      .add(Math.log(2 * Math.PI))
      .div(-2),
  /** u is Beta(phi m, phi (1 - m)), with logit m = eta and phi = exp(spread). */
  beta: (u, eta, spread) => {
    const phi = spread.exp();
    const [a, b] = [phi.mul(eta.sigmoid()), phi.mul(eta.neg().sigmoid())];
    const logBeta = a.lgamma().add(b.lgamma()).sub(phi.lgamma());
    return a.sub(1).mul(u.log()).add(b.sub(1).mul(u.neg().log1p())).sub(logBeta);
  },
} satisfies Record<string, (u: Tensor, eta: Tensor, spread: Tensor) => Tensor>;

/** log pi(a, X) for the row's covariates, at any dose a. */
export type LogDensity = (a: Tensor) => Tensor;

/** The part of equation 11 that runs over pairs: K_l(A - a) / pi(a, X) B(a, X). It is to match the sum of B(a, X). */
export function balancingTerm(A: Tensor, a: Tensor, l: number, logDensity: LogDensity, B: Tensor): Tensor {
  return B.mul(kernel(A.sub(a), l).mul(logDensity(a).neg().exp()));
}

/** What a smoother needs to estimate the curve at the dose a. */
export interface Neighbourhood {
  readonly m: ModelBuilder;
  /** Tells this dose's parameters from another's. */
  readonly tag: string;
  /** (A - a) / h, and the kernel's value there. */
  readonly distance: Tensor;
  readonly k: Tensor;
  readonly Y: Tensor;
  /** 1 / pi(A, X), or 1 if Y is a pseudo-outcome. */
  readonly W: Operand;
  /** 1 / pi(a, X) */
  inverseDensity(): Tensor;
  /** Terms that sum to zero, and add to the meat alone. */
  extra(z: Tensor): Operand;
}

/** W k z (Y - z'c), of which c's first entry is the estimate. */
function local({ m, tag, k, Y, W, extra }: Neighbourhood, z: Tensor): Tensor {
  const c = m.param(`local fit${tag}`, z);
  m.equation(
    `local fit${tag} score`,
    z
      .mul(
        k
          .mul(W)
          .mul(Y.sub(z.dot(c)))
          .where(k, 0),
      )
      .add(extra(z)),
  );
  return c.at("level");
}

export const SMOOTHERS = {
  "local-linear": (near) => local(near, near.m.concat(1, near.distance).relabel(["level", "slope"])),
  "local-constant": (near) => local(near, near.m.constant([1], ["level"])),
  /** Equation 12: k Y / pi(a, X) - theta */
  ipw: ({ m, tag, k, Y, inverseDensity }) => {
    const theta = m.param(`weighted mean${tag}`);
    m.equation(`weighted mean${tag} score`, k.mul(Y).mul(inverseDensity()).where(k, 0).sub(theta));
    return theta;
  },
} satisfies Record<string, (near: Neighbourhood) => Tensor>;
