import { expression, type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { slopeLabels } from "../../support/design.ts";
import { type BlockScope, openBlock } from "../../support/scope.ts";
import { estimableColumns } from "./estimable.ts";
import { FAMILY_OPTIONS, type FamilyOptions, familyOf } from "./families.ts";
import { maximizePenalized } from "./penalized.ts";
import { linearPredictor } from "./regress.ts";
import { startAtMean } from "./starts.ts";

export interface AdditiveOptions extends FamilyOptions {
  /** How much roughness costs. The default is 1. */
  readonly penalty?: number;
  /** Into how many equal parts each variable's range is cut. The default is 10. */
  readonly segments?: number;
}

const DEFAULT_SEGMENTS = 10;
/** Each segment costs a parameter and a term in every row, and the penalty makes more of them needless. */
const SEGMENT_LIMIT = 200;

/**
 * Cubic B-splines on equally spaced knots, numbered from 0 at the least x. The segments need those centred at -1 to
 * segments + 1. The first is left out, since the intercept takes its place.
 */
function bSplines(scope: BlockScope, x: Tensor, segments: number): Tensor {
  const { min, max } = scope.m.summarize(x);
  if (!(max[0] > min[0])) throw new ModelError(`${scope.title} cannot smooth a value that is the same in every row.`);
  const position = expression("(x - low) * (segments / (high - low))", { x, low: min[0], high: max[0], segments });
  const centres = scope.m.constant(Array.from({ length: segments + 2 }, (_, k) => k));
  const u = expression("abs(position - centres)", { position, centres });
  return expression("(max(2 - u, 0)^3 - 4 * max(1 - u, 0)^3) / 6", { u });
}

function differences(values: readonly Tensor[]): Tensor[] {
  return values.slice(1).map((value, k) => value.sub(values[k]));
}

/** The sum of a spline's squared second differences, with a coefficient of 0 for the B-spline that is left out. */
function roughnessOf(m: ModelBuilder, coefficients: Tensor): Tensor {
  const all = [m.constant(0), ...coefficients.labels().map((label) => coefficients.at(label))];
  const second = m.concat(...differences(differences(all)));
  return expression("sum(second^2)", { second });
}

/**
 * A regression on X plus a P-spline in each entry of `smooth` (Eilers and Marx 1996). Returns the fitted mean.
 *
 *     eta = X'beta + offset + sum_j B(smooth_j)'spline_j, for cubic B-splines B
 *     maximise sum(quasi-likelihood) - penalty / 2 sum(second differences of spline_j)^2
 */
export function additive(
  m: ModelBuilder,
  y: Tensor,
  covariates: Tensor,
  smooth: Tensor,
  options: AdditiveOptions = {},
): Tensor {
  const scope = openBlock(m, "additive", options, [...FAMILY_OPTIONS, "penalty", "segments"]);
  const family = familyOf(scope, options);
  family.checkOutcome(scope, y);
  const X = estimableColumns(scope, covariates);
  const variables = smooth?.column === undefined ? scope.vector(smooth, "what to smooth") : m.concat(smooth);
  const offset = scope.offset(options);
  const lambda = scope.number(options.penalty ?? 1, "the penalty", { above: 0 });
  const segments = Math.ceil(
    scope.number(options.segments ?? DEFAULT_SEGMENTS, "the number of segments", { above: 0, below: SEGMENT_LIMIT }),
  );

  const labels = slopeLabels(variables);
  const beta = scope.param("beta", X, { start: startAtMean(scope, family.link, y, X, offset) });
  const spline = scope.param("spline", [variables.gather(labels), segments + 2]);
  let eta = linearPredictor(X, beta, offset);
  let roughness = m.constant(0);
  for (const label of labels) {
    const B = bSplines(scope, variables.at(label), segments);
    const coefficients = spline.at(label, null);
    eta = expression("eta + dot(B, coefficients)", { eta, B, coefficients });
    roughness = roughness.add(roughnessOf(m, coefficients));
  }
  const penalty = expression("lambda / 2 * roughness", { lambda, roughness });
  maximizePenalized(scope, family.quasiLikelihood(y, eta), penalty, [beta, spline]);
  return family.link.mean(scope.predictor(eta));
}
