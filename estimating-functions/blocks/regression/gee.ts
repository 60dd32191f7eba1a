import { DataError, expression, type ModelBuilder, SolveError, type Tensor } from "../../../src/index.ts";
import { type BlockScope, openBlock } from "../../support/scope.ts";
import { estimableColumns } from "./estimable.ts";
import { FAMILY_OPTIONS, type Family, type FamilyOptions, familyOf } from "./families.ts";
import { linearPredictor, regress } from "./regress.ts";

export interface GeeOptions extends FamilyOptions {
  /** The working correlation. The default is `"independent"`. */
  readonly correlation?: "independent" | "exchangeable";
}

/** Declares the equations under one working correlation, and returns the fitted mean. */
type WorkingCorrelation = (
  scope: BlockScope,
  family: Family,
  y: Tensor,
  X: Tensor,
  offset: Tensor,
  id: string,
) => Tensor;

/** Every working correlation estimates the same mean, so a dispersion this many times the independent fit's marks a stray root. */
const MOST_INFLATION = 2;

/** R = I, which gives the equations of a generalised linear model. */
const independent: WorkingCorrelation = (scope, family, y, X, offset) => regress(scope, family, y, X, offset).mean;

/** R has the correlation rho between any two rows of a group. It and the dispersion phi come from moments. */
const exchangeable: WorkingCorrelation = (scope, family, y, X, offset, id) => {
  const { m, inSubset } = scope;
  const size = m.groupSum(inSubset, id);
  if (m.summarize(size).max[0] < 2)
    throw new DataError(`No two rows have the same ${id}, so there is no correlation to estimate.`);

  const pearsonResidual = (mu: Tensor): Tensor => expression("(y - mu) / sqrt(V)", { y, mu, V: family.variance(mu) });
  const pilot = scope.pilot();
  const start = regress(pilot, family, y, X, offset);
  const beta = scope.param("beta", X, { start: start.beta });
  const pilotPhi = pilot.mean("dispersion", pearsonResidual(start.mean).square());
  const phi = scope.param("dispersion", { start: pilotPhi });
  const rho = scope.param("correlation");
  const mu = family.link.mean(scope.predictor(linearPredictor(X, beta, offset)));
  const V = family.variance(mu);
  const pearson = pearsonResidual(mu);

  // The weight w goes into the residuals r, so the equations that are made of them are declared without it.
  const w = scope.weighted(m.constant(1));
  const r = scope.weighted(pearson);
  const sumR = m.groupSum(r, id);
  const sumW = m.groupSum(w, id);
  // R's eigenvalues are this and 1 - rho. Its inverse is proportional to I - (rho / eigenvalue) 1 1'.
  const eigenvalue = expression("rho * (size - 1) + 1", { rho, size });
  const decorrelated = expression("r - rho / eigenvalue * sumR", { r, rho, eigenvalue, sumR });
  const score = expression("d(mu, beta) * (decorrelated / sqrt(V))", { mu, beta, decorrelated, V });
  m.equation(scope.name("score"), score.where(inSubset, 0));
  scope.equation("dispersion.score", expression("pearson^2 - phi", { pearson, phi }));
  // The product of this row's residual with that of each other row in its group has the mean rho phi.
  const products = expression("r * (sumR - r) - rho * phi * w * (sumW - w)", { r, sumR, rho, phi, w, sumW });
  m.equation(scope.name("correlation.score"), products);

  m.diagnose(({ failure, summarize, warn }) => {
    if (failure) return;
    const inflation = summarize(phi.div(pilotPhi)).max[0];
    if (inflation > MOST_INFLATION)
      warn(
        `${scope.name("dispersion")} is ${inflation.toPrecision(2)} times what it is under the independent working correlation, so this root fits the data far worse. Use that correlation.`,
      );
    const isPositiveDefinite = summarize(eigenvalue).min[0] > 0 && summarize(rho).max[0] < 1;
    if (isPositiveDefinite) return;
    const name = scope.name("correlation");
    const message = `The estimate of ${name} is not a possible correlation for groups of these sizes. Use the independent working correlation.`;
    throw new SolveError("no-root", message, [name]);
  });
  return mu;
};

/**
 * Generalised estimating equations (Liang and Zeger 1986), with the groups of `id` as the independent units. Returns the
 * fitted mean mu. A weight multiplies the row's residual. For a group with the working correlation R,
 *
 *     psi = (d mu / d beta)' V^(-1/2) R^-1 V^(-1/2) (y - mu), with V = diag(V(mu))
 */
export function gee(m: ModelBuilder, y: Tensor, covariates: Tensor, id: Tensor, options: GeeOptions = {}): Tensor {
  const scope = openBlock(m, "gee", options, [...FAMILY_OPTIONS, "correlation"]);
  const family = familyOf(scope, options);
  family.checkOutcome(scope, y);
  const X = estimableColumns(scope, covariates);
  const idName = scope.column(id, "the id");
  const offset = scope.offset(options);
  const declare = scope.choice(options.correlation, "the correlation", { independent, exchangeable });

  m.cluster(idName);
  return declare(scope, family, y, X, offset, idName);
}
