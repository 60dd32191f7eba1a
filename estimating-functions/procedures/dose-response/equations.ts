// The dose-response curve of Lee, Ma and de Luna (2021), whose equation numbers these are, and the two of
// Kennedy et al. (2017), as text in the model language. A is the dose, Y the outcome and Z the covariates. B is the basis,
// a function of both the dose and the covariates. p is the density of the row's dose given its covariates.
import { less, name } from "../../support/syntax.ts";
import type { Settings } from "./settings.ts";

/** The integral of the square of the Epanechnikov kernel with half-width 1. */
export const KERNEL_ROUGHNESS = 3 / 5;

export const KERNEL = `
  # The Epanechnikov kernel with half-width h.
  block kernel(x, h)
  return 0.75 / h * max(1 - (x / h)^2, 0)`;

/** The names of the first stage's parameters. */
export const DENSITY_SLOPES = "density";
export const LOG_DISPERSION = "log dispersion";
export const OUTCOME_SLOPES = "outcome model";

const logPhi = name(LOG_DISPERSION);
const beta = name(OUTCOME_SLOPES);

/** How the dose is put on a scale with no units: u = (A - origin) / unit. */
export interface DoseScale {
  readonly origin: number;
  readonly unit: number;
}

export function scaled(dose: string, { origin, unit }: DoseScale): string {
  return origin === 0 ? `${dose} / ${unit}` : `(${less(dose, origin)}) / ${unit}`;
}

const LOG_DENSITIES: Readonly<Record<Settings["gps"], string>> = {
  normal: `
    # u is normal, with mean eta and variance phi.
    logDensity = logdnorm(u, eta, sqrt(phi))`,
  beta: `
    # u is Beta(phi mu, phi (1 - mu)), with logit(mu) = eta.
    shape1 = phi * sigmoid(eta)
    shape2 = phi * sigmoid(-eta)
    logBeta = lgamma(shape1) + lgamma(shape2) - lgamma(phi)
    logDensity = (shape1 - 1) * log(u) + (shape2 - 1) * log1p(-u) - logBeta`,
};

export const DENSITY_PARAMETERS = `
  # The parameters of the dose's density.
  param density[Z], ${logPhi}`;

export function density(gps: Settings["gps"], scale: DoseScale): string {
  return `
    # The density is that of u, the dose on a scale with no units.
    u = ${scaled("A", scale)}
    eta = dot(Z, density)
    phi = exp(${logPhi})
    ${LOG_DENSITIES[gps]}

    # The density of the dose itself, and its inverse.
    logP = logDensity - log(${scale.unit})
    p = exp(logP)
    inverse = exp(-logP)`;
}

export const LIKELIHOOD = `
  # The density is fitted by maximum likelihood.
  maximize logP over density, ${logPhi}`;

export const LIKELIHOOD_AS_PILOT = `
  # Maximum likelihood only gives the start.
  pilot maximize logP over density, ${logPhi}`;

export const OUTCOME_MODEL = `
  # The outcome model, by least squares.
  param ${beta}[B]
  equation \`outcome model score\` = B * (Y - dot(B, ${beta}))`;

/** The values that are averaged over the covariates: the density, the basis, and the outcome model's prediction. */
export type Averaged = "p" | "B" | "m";

/** Writes a value as it would be at another dose. */
export interface AtDose {
  /** The value at the dose, with this row's covariates. */
  given(value: Averaged | "inverse" | "W", dose: string): string;
  /** Its mean over all rows' covariates, at a dose of this row's. */
  mean(value: Averaged, dose: string): string;
}

/** Where a row checks the balance. */
export interface Checkpoint {
  readonly dose: string;
  /** That dose or one near it, with no mean in it. The basis is taken there, since it may jump, and a mean must not move a jump. */
  readonly centre: string;
  /** Every row within l of the dose is within this of the centre. */
  readonly reach: string;
}

export const AT_OWN_DOSE: Checkpoint = { dose: "A", centre: "a", reach: "l" };

/** Equation 11 as `criterion`. The tag ends each name, so that a file can hold several. */
export function balancingCriterion(atDose: AtDose, { dose, centre, reach }: Checkpoint, tag = ""): string {
  const a = `own(a${tag})`;
  return `
    # Equation 11. At each row's dose a, the rows within l of it are weighted by the kernel over their density at a.
    # The basis at a should then have the mean that it has over all rows. The comparisons only save time, by ruling out
    # the pairs whose kernel is 0.
    a${tag} = ${dose}
    K${tag} = (A > own(${centre}) - ${reach}) * (A < own(${centre}) + ${reach}) * kernel(A - ${a}, l)
    weighted${tag} = mean(${atDose.given("B", `own(${centre})`)} * (K${tag} * ${atDose.given("inverse", a)}))
    unweighted${tag} = ${atDose.mean("B", centre)}
    criterion${tag} = mean(K${tag}) * sum((weighted${tag} - unweighted${tag})^2)`;
}

export const BALANCE = `minimize criterion over density, ${logPhi}`;

const PREDICTION = `
  # The outcome model's prediction, which the variance takes as known.
  m = dot(B, known(${beta}))`;

/** The means over all rows' covariates that a pseudo-outcome needs. */
export function averages({ method }: Settings, atDose: AtDose): string {
  const pbar = `
    # A bar marks a mean over all rows' covariates, at this row's dose.
    pbar = ${atDose.mean("p", "A")}`;
  return method === "aipw" ? `${PREDICTION}\n${pbar}\nmbar = ${atDose.mean("m", "A")}` : pbar;
}

/** What each method smooths over the dose, xi, with the weight W. */
export const SMOOTHED: Readonly<Record<Settings["method"], string>> = {
  aipw: `
    # The doubly robust pseudo-outcome. Only mbar adds to its variance, by Kennedy's term for the averaging.
    xi = known((Y - m) * pbar * inverse) + mbar
    W = 1`,
  "ipw-kennedy": `
    # The pseudo-outcome, by the stabilised weight.
    stabilised = pbar * inverse
    xi = Y * stabilised
    W = 1`,
  ipw: `
    # The outcome itself is smoothed, and weighted by the inverse of the density.
    xi = Y
    W = inverse`,
  balancing: `
    # The outcome itself is smoothed, and weighted by the inverse of the density. The variance takes that as known.
    xi = Y
    W = known(inverse)`,
};

/** A smoother's text for one dose. */
export interface Smooth {
  /** Declares the parameter, and names what the equation needs. */
  readonly setup: string;
  /** The name of the equation, and its estimating function. */
  readonly equation: string;
  readonly psi: string;
  /** The curve's value at the dose. */
  readonly estimate: string;
  /** The equation's derivative in its own parameter, as a claim. */
  readonly claim: string;
}

interface Smoother {
  /** What all the doses share. */
  readonly shared: string;
  at(label: string, a: number, atDose: AtDose): Smooth;
}

/** `regressors` writes z, given the dose's distance from a. */
function localRegression(regressors: (distance: string) => string): Smoother {
  return {
    shared: `
      # Weighted least squares on the local regressors z. Outside the kernel the term is 0, even if W is infinite there.
      block localFit(z, K, W, xi, c)
      return z * where(K, K * W * (xi - dot(z, c)), 0)`,
    at(label, a) {
      const z = name(`z(${label})`);
      const K = name(`K(${label})`);
      const c = name(`local fit(${label})`);
      const equation = `local fit(${label}) score`;
      return {
        setup: `
          ${K} = kernel(${less("A", a)}, h)
          ${z} = ${regressors(less("A", a))}
          param ${c}[${z}]`,
        equation,
        psi: `localFit(${z}, ${K}, W, xi, ${c})`,
        estimate: `${c}["level"]`,
        claim: `claim d(${name(equation)}, ${c}) = -${K} * W * outer(${z}, ${z})`,
      };
    },
  };
}

export const SMOOTHERS: Readonly<Record<Settings["smoother"], Smoother>> = {
  "local-linear": localRegression((distance) => `concat(level = 1, slope = (${distance}) / h)`),
  "local-constant": localRegression(() => "concat(level = 1)"),
  ipw: {
    shared: `
      # Equation 12, in which W is the weight that the row would have at the dose that is estimated.
      block weightedMean(K, W, xi, theta)
      return where(K, K * W * xi, 0) - theta`,
    at(label, a, atDose) {
      const theta = name(`weighted mean(${label})`);
      const equation = `weighted mean(${label}) score`;
      return {
        setup: `param ${theta}`,
        equation,
        psi: `weightedMean(kernel(${less("A", a)}, h), ${atDose.given("W", String(a))}, xi, ${theta})`,
        estimate: theta,
        claim: `claim d(${name(equation)}, ${theta}) = -1`,
      };
    },
  },
};
