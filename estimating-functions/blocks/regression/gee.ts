import { DataError, expression, type ModelBuilder, SolveError, type Tensor } from "../../../src/index.ts";
import { type BlockScope, openBlock } from "../../support/scope.ts";
import { estimableColumns } from "./estimable.ts";
import { FAMILY_OPTIONS, type Family, type FamilyOptions, familyOf } from "./families.ts";
import { linearPredictor, regress } from "./regress.ts";
import { ar1, exchangeable, unstructured, type WorkingCorrelation } from "./working-correlations.ts";

export interface GeeOptions extends FamilyOptions {
  /** The working correlation. The default is `"independent"`. */
  readonly correlation?: "independent" | "exchangeable" | "ar1" | "unstructured";
  /** For `"ar1"` and `"unstructured"`: each row's time within its group, such as the number of the visit. */
  readonly time?: Tensor;
}

/** Every working correlation estimates the same mean, so a dispersion this many times the independent fit's marks a stray root. */
const MOST_INFLATION = 2;

interface Data {
  readonly y: Tensor;
  readonly X: Tensor;
  readonly offset: Tensor;
  readonly id: string;
  readonly time: Tensor | undefined;
}

/** Declares the equations under a working correlation, and returns the fitted mean. The dispersion phi comes from moments. */
function correlated(
  scope: BlockScope,
  family: Family,
  { y, X, offset, id, time }: Data,
  working: WorkingCorrelation,
): Tensor {
  const { m, inSubset } = scope;
  if (m.summarize(m.groupSum(inSubset, id)).max[0] < 2)
    throw new DataError(`No two rows have the same ${id}, so there is no correlation to estimate.`);

  const pearsonResidual = (mu: Tensor): Tensor => expression("(y - mu) / sqrt(V)", { y, mu, V: family.variance(mu) });
  const pilot = scope.pilot();
  const start = regress(pilot, family, y, X, offset);
  const beta = scope.param("beta", X, { start: start.beta });
  const pilotPhi = pilot.mean("dispersion", pearsonResidual(start.mean).square());
  const phi = scope.param("dispersion", { start: pilotPhi });
  const mu = family.link.mean(scope.predictor(linearPredictor(X, beta, offset)));
  const V = family.variance(mu);
  const pearson = pearsonResidual(mu);

  // The weight w goes into the residuals r, so the equations that are made of them are declared without it.
  const w = scope.weighted(m.constant(1));
  const r = scope.weighted(pearson);
  const independent = { r: scope.weighted(pearsonResidual(start.mean)), phi: pilotPhi };
  const { decorrelated, moments, margin } = working({ scope, id, time, w, r, phi, independent });

  const score = expression("d(mu, beta) * (decorrelated / sqrt(V))", { mu, beta, decorrelated, V });
  m.equation(scope.name("score"), score.where(inSubset, 0));
  scope.equation("dispersion.score", expression("pearson^2 - phi", { pearson, phi }));
  m.equation(scope.name("correlation.score"), moments);

  m.diagnose(({ failure, summarize, warn }) => {
    if (failure) return;
    const inflation = summarize(phi.div(pilotPhi)).max[0];
    if (inflation > MOST_INFLATION)
      warn(
        `${scope.name("dispersion")} is ${inflation.toPrecision(2)} times what it is under the independent working correlation, so this root fits the data far worse. Use that correlation.`,
      );
    if (summarize(margin).min[0] > 0) return;
    const name = scope.name("correlation");
    const message = `The estimate of ${name} is not a possible correlation for groups of these sizes. Use the independent working correlation.`;
    throw new SolveError("no-root", message, [name]);
  });
  return mu;
}

/**
 * Generalised estimating equations (Liang and Zeger 1986), with the groups of `id` as the independent units. Returns the
 * fitted mean mu. A weight multiplies the row's residual. For a group with the working correlation R,
 *
 *     psi = (d mu / d beta)' V^(-1/2) R^-1 V^(-1/2) (y - mu), with V = diag(V(mu))
 */
export function gee(m: ModelBuilder, y: Tensor, covariates: Tensor, id: Tensor, options: GeeOptions = {}): Tensor {
  const scope = openBlock(m, "gee", options, [...FAMILY_OPTIONS, "correlation", "time"]);
  const family = familyOf(scope, options);
  family.checkOutcome(scope, y);
  const X = estimableColumns(scope, covariates);
  const idName = scope.column(id, "the id");
  const offset = scope.offset(options);
  const working = scope.choice(options.correlation, "the correlation", {
    independent: undefined,
    exchangeable,
    ar1,
    unstructured,
  });
  const { time } = options;
  if (working !== ar1 && working !== unstructured)
    scope.refuse(time, "A time", 'it belongs to the correlations "ar1" and "unstructured"');

  m.cluster(idName);
  // With R = I these are the equations of a generalised linear model.
  if (!working) return regress(scope, family, y, X, offset).mean;
  return correlated(scope, family, { y, X, offset, id: idName, time }, working);
}
