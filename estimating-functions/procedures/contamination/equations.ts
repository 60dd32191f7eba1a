// The estimators of Goldsmith-Pinkham, Hull and Kolesár (2024), in the notation of Kolesár (2024). Y is the outcome,
// D the one-hot treatment, whose first level is the reference, and Z the controls. X is D without the reference.
// Vectors run over the arms k, so a line is one equation for each arm.
import { expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { declareMultinomialLogit } from "../../blocks/regression/multinomial.ts";
import { withInfluenceTimes } from "../../support/influence.ts";
import { procedureScope } from "../../support/procedure-scope.ts";

export interface Sample {
  readonly m: ModelBuilder;
  /** Comes before each name, to tell the overlap sample's from the full sample's. */
  readonly prefix: string;
  /** 1 in the sample's rows, and 0 in the others. */
  readonly inSample: Tensor;
  readonly Y: Tensor;
  readonly D: Tensor;
  readonly Z: Tensor;
}

/** Declares the parameter theta for which psi(theta) sums to zero over the sample. It has an axis for each vector in `shape`. */
function rootOf(sample: Sample, name: string, shape: Tensor[], psi: (theta: Tensor) => Tensor): Tensor {
  const { m, prefix, inSample } = sample;
  const theta = m.param(prefix + name, shape);
  m.equation(`${prefix}${name} score`, psi(theta).mul(inSample));
  return theta;
}

function meanOf(sample: Sample, name: string, x: Tensor): Tensor {
  return rootOf(sample, name, x.shape.length > 0 ? [x] : [], (mean) => x.sub(mean));
}

/** The coefficients of least squares of each entry of y on Z, in the rows where that entry of `used` is 1. */
function regressOnControls(sample: Sample, name: string, y: Tensor, used: Tensor): Tensor {
  const { Z } = sample;
  return rootOf(sample, name, [Z, used], (b) => expression("outer(Z, used * (y - dot(Z, b)))", { Z, used, y, b }));
}

/** The reference's entry of a vector over all the levels. */
function ofReference(byLevel: Tensor): Tensor {
  return byLevel.at(byLevel.labels()[0]);
}

/** Each arm's entry less the reference's. */
export function againstReference(byLevel: Tensor): Tensor {
  return byLevel.rest().sub(ofReference(byLevel));
}

/** Equation 1, with a regression alpha_k for each arm. tau is each arm's effect at the row's controls, and U the residual. */
export function interacted(sample: Sample): { alpha: Tensor; tau: Tensor; U: Tensor } {
  const { Y, D, Z } = sample;
  const alpha = regressOnControls(sample, "arm regression", Y, D);
  const mu = Z.dot(alpha);
  return { alpha, tau: againstReference(mu), U: expression("Y - dot(D, mu)", { Y, D, mu }) };
}

/** ATE: the mean of tau. */
export function averageEffect(sample: Sample, tau: Tensor): Tensor {
  return meanOf(sample, "average effect", tau);
}

/** r_k, which is X_k with two dots: its residual on Z and the other arms. X with one dot is the residual on Z alone. */
function partialledArms(sample: Sample): Tensor {
  const { m, D, Z } = sample;
  const X = D.rest();
  const arms = X.labels();
  const everyRow = m.constant(
    arms.map(() => 1),
    arms,
  );
  const gamma = regressOnControls(sample, "first stage", X, everyRow);
  const Xdot = expression("X - dot(Z, gamma)", { X, Z, gamma });
  if (arms.length === 1) return Xdot;
  const residuals = arms.map((k) => {
    const own = Xdot.at(k);
    const others = Xdot.gather(arms.filter((arm) => arm !== k));
    const residual = (rho: Tensor): Tensor => expression("own - dot(others, rho)", { own, others, rho });
    const rho = rootOf(sample, `first stage of ${k}`, [others], (rho) => others.mul(residual(rho)));
    return residual(rho);
  });
  return m.concat(...residuals).relabel(arms);
}

/**
 * Equations 2 and 3. PL is the regression without interactions. parts[k, j] is what the effects of arm j add to PL_k,
 * so its diagonal is OWN. Lambda[k, j] is the weight that the row's effect of arm j gets there.
 */
export function partiallyLinear(sample: Sample, tau: Tensor): { PL: Tensor; parts: Tensor; Lambda: Tensor } {
  const { Y } = sample;
  const X = sample.D.rest();
  const r = partialledArms(sample);
  // r_k (Y - X_k PL_k)
  const PL = rootOf(sample, "partially linear", [X], (PL) => expression("r * (Y - X * PL)", { r, Y, X, PL }));
  // r_k (X_j tau_j - X_k parts_kj)
  const parts = rootOf(sample, "part", [X, X], (parts) =>
    expression("outer(r, X * tau) - dot(diag(r * X), parts)", { r, X, tau, parts }),
  );
  // Lambda_kj = r_k X_j / E(r_k X_k)
  const variance = meanOf(sample, "residual variance", r.mul(X));
  return { PL, parts, Lambda: expression("outer(r / variance, X)", { r, variance, X }) };
}

/** 1 in the rows given arm k or the reference. */
export function inPair(D: Tensor): Tensor {
  return D.rest().add(ofReference(D));
}

/** Equation 5: each arm against the reference, without the other arms. `residual` is X_k's on Z there, and 0 elsewhere. */
export function oneAtATime(sample: Sample): { EW: Tensor; residual: Tensor } {
  const { Y, D, Z } = sample;
  const X = D.rest();
  const pair = inPair(D);
  const gamma = regressOnControls(sample, "pair's first stage", X, pair);
  const residual = expression("pair * (X - dot(Z, gamma))", { pair, X, Z, gamma });
  // residual_k (Y - X_k EW_k)
  const EW = rootOf(sample, "one at a time", [X], (EW) =>
    expression("residual * (Y - X * EW)", { residual, Y, X, EW }),
  );
  return { EW, residual };
}

/** The name of the multinomial model's coefficients. */
export function deltaName(prefix: string): string {
  return `${prefix}delta`;
}

/**
 * Equation 10: the propensities p, by a multinomial logit with the coefficients delta. `possible` is 0 for an arm in the
 * rows where the likelihood takes its probability to 0.
 */
export function propensities({ m, prefix, inSample, D, Z }: Sample, possible?: Tensor): { p: Tensor; delta: Tensor } {
  const scope = procedureScope(m, deltaName(prefix), { subset: inSample });
  const { e, beta } = declareMultinomialLogit(scope, D, Z, { possible });
  return { p: e, delta: beta };
}

/** Equation 11, with lambda = 1 / sum_k (a_k / p_k) in the rows of `common`, where every arm is possible. */
export function commonWeights(
  sample: Sample,
  p: Tensor,
  a: Tensor,
  common: Tensor,
): { CW: Tensor; W: Tensor; lambda: Tensor } {
  const { Y, D } = sample;
  const lambda = expression("where(common, 1 / sum(a / p), 0)", { common, a, p });
  const W = expression("D * where(common, lambda / p, 0)", { D, common, lambda, p });
  // D_k lambda / p_k (Y - alpha_k)
  const alpha = rootOf(sample, "weighted mean", [D], (alpha) => expression("W * (Y - alpha)", { W, Y, alpha }));
  // Equation 7 has the mean of lambda where the sandwich has the arm's mean weight.
  const meanWeight = meanOf(sample, "mean weight", W);
  const meanLambda = meanOf(sample, "mean lambda", lambda);
  return { CW: againstReference(withInfluenceTimes(alpha, meanWeight.div(meanLambda))), W, lambda };
}
