// The estimators of Goldsmith-Pinkham, Hull and Kolesár (2024), in the notation of Kolesár (2024). Y is the outcome,
// D the one-hot treatment, whose first level is the reference, and Z the controls. X is D without the reference.

import type { ModelBuilder, Tensor } from "../../../src/index.ts";
import { declareMultinomialLogit } from "../../blocks/regression/multinomial.ts";
import { withInfluenceTimes } from "../../support/influence.ts";
import { procedureScope } from "../../support/procedure-scope.ts";

export interface Sample {
  readonly m: ModelBuilder;
  /** Comes before each name, to tell the overlap sample's from the full sample's. */
  readonly prefix: string;
  /** 1 in the sample's rows, and 0 in the others. */
  readonly within: Tensor;
  readonly Y: Tensor;
  readonly D: Tensor;
  readonly Z: Tensor;
}

/** The parameter theta that solves psi(theta), with an entry for each of `shape`'s. */
function solved({ m, prefix, within }: Sample, name: string, shape: Tensor[], psi: (theta: Tensor) => Tensor): Tensor {
  const theta = m.param(prefix + name, shape);
  m.equation(`${prefix}${name} score`, psi(theta).mul(within));
  return theta;
}

export function meanOf(sample: Sample, name: string, x: Tensor): Tensor {
  return solved(sample, name, x.shape.length > 0 ? [x] : [], (mean) => x.sub(mean));
}

/** The coefficients of least squares of each entry of y on Z, in the rows where that entry of `rows` is 1. */
function regress(sample: Sample, name: string, y: Tensor, rows: Tensor): Tensor {
  const { Z } = sample;
  return solved(sample, name, [Z, rows], (b) => Z.outerProduct(rows.mul(y.sub(Z.dot(b)))));
}

/** Equation 1, with a regression for each arm. tau is each arm's effect at the row's controls, and U the residual. */
export function interacted(sample: Sample): { alpha: Tensor; tau: Tensor; U: Tensor } {
  const { Y, D, Z } = sample;
  const alpha = regress(sample, "arm regression", Y, D);
  const mu = Z.dot(alpha);
  return { alpha, tau: mu.rest().sub(mu.at(D.labels()[0])), U: Y.sub(D.dot(mu)) };
}

/** Each X_k's residual on Z and the other arms: X with two dots. */
function partialled(sample: Sample): Tensor {
  const { m, D, Z } = sample;
  const X = D.rest();
  const arms = X.labels();
  const dotted = X.sub(Z.dot(regress(sample, "first stage", X, X.pow(0))));
  if (arms.length === 1) return dotted;
  const residuals = arms.map((k) => {
    const others = dotted.gather(arms.filter((arm) => arm !== k));
    const residual = (rho: Tensor): Tensor => dotted.at(k).sub(others.dot(rho));
    return residual(solved(sample, `first stage of ${k}`, [others], (rho) => others.mul(residual(rho))));
  });
  return m.concat(...residuals).relabel(arms);
}

/**
 * Equations 2 and 3. PL is the regression without interactions. parts[k, j] is what the effects of arm j add to PL_k,
 * so its diagonal is OWN. Lambda[k, j] is the weight that the row's effect of arm j gets there.
 */
export function partiallyLinear(sample: Sample, tau: Tensor): { PL: Tensor; parts: Tensor; Lambda: Tensor } {
  const [X, r] = [sample.D.rest(), partialled(sample)];
  return {
    // r_k (Y - X_k PL_k)
    PL: solved(sample, "partially linear", [X], (b) => r.mul(sample.Y.sub(X.mul(b)))),
    // r_k (X_j tau_j - X_k parts_kj)
    parts: solved(sample, "part", [X, X], (b) => r.outerProduct(X.mul(tau)).sub(r.mul(X).diag().dot(b))),
    Lambda: r.div(meanOf(sample, "residual variance", r.mul(X))).outerProduct(X),
  };
}

/** Equation 5: each arm against the reference, without the other arms. `residual` is X_k's on Z there, and 0 elsewhere. */
export function oneAtATime(sample: Sample): { EW: Tensor; residual: Tensor } {
  const { Y, D, Z } = sample;
  const X = D.rest();
  const pair = X.add(D.at(D.labels()[0]));
  const residual = pair.mul(X.sub(Z.dot(regress(sample, "pair's first stage", X, pair))));
  // residual_k (Y - X_k EW_k)
  return { EW: solved(sample, "one at a time", [X], (b) => residual.mul(Y.sub(X.mul(b)))), residual };
}

/** Equation 10. `possible` is 0 for an arm in the rows where the likelihood takes its probability to 0. */
export function propensities({ m, prefix, within, D, Z }: Sample, possible?: Tensor): Tensor {
  return declareMultinomialLogit(procedureScope(m, `${prefix}delta`, { subset: within }), D, Z, { possible }).e;
}

/** Equation 11, with lambda = 1 / sum_k (a_k / p_k) in the rows of `common`, where every arm is possible. */
export function commonWeights(
  sample: Sample,
  p: Tensor,
  a: Tensor,
  common: Tensor,
): { CW: Tensor; W: Tensor; lambda: Tensor } {
  const { Y, D } = sample;
  const lambda = a.div(p).sum().reciprocal().where(common, 0);
  const W = D.mul(lambda.div(p).where(common, 0));
  // D_k lambda / p_k (Y - alpha_k)
  const alpha = solved(sample, "weighted mean", [D], (b) => W.mul(Y.sub(b)));
  // Equation 7 has the mean of lambda where the sandwich has the arm's mean weight.
  const printed = withInfluenceTimes(
    alpha,
    meanOf(sample, "mean weight", W).div(meanOf(sample, "mean lambda", lambda)),
  );
  return { CW: printed.rest().sub(printed.at(D.labels()[0])), W, lambda };
}
