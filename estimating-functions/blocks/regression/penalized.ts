// Regressions that maximise the summed quasi-likelihood less a penalty.
import { type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { INTERCEPT, open, type Scope } from "../../support/scope.ts";
import { FAMILY_OPTIONS, type FamilyOptions, familyOf, startFor } from "./families.ts";

export interface PenaltyOptions extends FamilyOptions {
  /** What the coefficients shrink to: one number, or one for each. The default is 0. */
  readonly center?: Operand;
}

export interface SmoothPenaltyOptions extends PenaltyOptions {
  /** |beta| is taken as sqrt(beta^2 + s^2), where s is this much of a standardised coefficient. The default is 1e-4. */
  readonly smoothing?: number;
}

function maximizePenalized(scope: Scope, fit: Tensor, penalty: Tensor, over: readonly Tensor[]): void {
  const share = penalty.div(scope.count).where(scope.within, 0);
  scope.m.maximize(scope.weighted(fit).sub(share), { over });
  scope.m.warn(
    `${scope.name()} is penalised, so its estimates are biased. The sandwich leaves that bias out: standard errors, intervals and p-values of it, and of what uses it, are not valid for the true values.`,
  );
}

/** Each coefficient's penalty is a mixture of |beta - center|^gamma / gamma, given as pairs of a share and a gamma. */
function shrink(
  scope: Scope,
  y: Tensor,
  X: Tensor,
  penalty: Operand,
  mixture: readonly (readonly [number, number])[],
  options: SmoothPenaltyOptions,
): Tensor {
  const { m } = scope;
  const [family, offset, labels] = [familyOf(scope, options), scope.offset(options), scope.vector(X).labels()];
  family.check(scope, y);
  const isEach = typeof penalty === "object" && penalty?.shape.length > 0;
  const strength = isEach
    ? penalty
    : m.constant(labels.map((label) => +(label !== INTERCEPT))).mul(scope.number(penalty, "the penalty"));
  if (strength.hasParameters || m.summarize(strength).min.some((value) => !(value >= 0)))
    throw new ModelError(`${scope.title} takes penalties that are numbers, 0 or more.`);
  const beta = scope.param("beta", X, startFor(scope, family.link, y, X, offset));
  const smoothing = scope.number(options.smoothing ?? 1e-4, "the smoothing");
  const level = family.link.of(m.constant(scope.average(y)));
  const unit =
    options.link === "identity" || ((options.family ?? "gaussian") === "gaussian" && !options.link)
      ? scope.spread(y)
      : Math.abs(scope.average(level)) || 1;
  const widths = (): Tensor => m.constant(labels.map((label) => (smoothing * unit) / scope.spread(X.at(label))));
  const squares = beta.sub(options.center ?? 0).square();
  const terms = mixture.map(([share, gamma]) =>
    (gamma === 2 ? squares : squares.add(widths().square()).pow(gamma / 2)).mul(share / gamma),
  );
  const eta = X.dot(beta).add(offset);
  maximizePenalized(
    scope,
    family.quasiLikelihood(y, eta),
    terms
      .reduce((a, b) => a.add(b))
      .mul(strength)
      .sum(),
    [beta],
  );
  return family.link.mean(eta);
}

const OPTIONS = [...FAMILY_OPTIONS, "center"];
const SMOOTH_OPTIONS = [...OPTIONS, "smoothing"];

/** Ridge regression. A single penalty spares the intercept; a vector gives each coefficient its own. */
export function ridge(m: ModelBuilder, y: Tensor, X: Tensor, penalty: Operand, options: PenaltyOptions = {}): Tensor {
  return shrink(open(m, "ridge", options, OPTIONS), y, X, penalty, [[1, 2]], options);
}

/** The lasso, smoothed at 0. */
export function lasso(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  penalty: Operand,
  options: SmoothPenaltyOptions = {},
): Tensor {
  return shrink(open(m, "lasso", options, SMOOTH_OPTIONS), y, X, penalty, [[1, 1]], options);
}

/** The elastic net: `ratio` of the lasso's penalty and the rest of the ridge's. */
export function elasticNet(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  penalty: Operand,
  ratio: Operand,
  options: SmoothPenaltyOptions = {},
): Tensor {
  const scope = open(m, "elasticNet", options, SMOOTH_OPTIONS);
  const share = scope.number(ratio, "the ratio", 0, 1);
  return shrink(
    scope,
    y,
    X,
    penalty,
    [
      [share, 1],
      [1 - share, 2],
    ],
    options,
  );
}

/** The penalty |beta|^gamma / gamma. With gamma above 1 it is convex, and so has one root. */
export function bridge(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  penalty: Operand,
  gamma: Operand,
  options: SmoothPenaltyOptions = {},
): Tensor {
  const scope = open(m, "bridge", options, SMOOTH_OPTIONS);
  return shrink(scope, y, X, penalty, [[1, scope.number(gamma, "gamma", 1)]], options);
}

export interface AdditiveOptions extends FamilyOptions {
  /** How much roughness costs. The default is 1. */
  readonly penalty?: number;
  /** Into how many equal parts each variable's range is cut. The default is 10. */
  readonly segments?: number;
}

/** Cubic B-splines on equally spaced knots, but for the first, whose place the intercept takes. */
function splinesOf(scope: Scope, x: Tensor, segments: number): Tensor {
  const { min, max } = scope.m.summarize(x);
  if (!(max[0] > min[0])) throw new ModelError(`${scope.title} cannot smooth a value that is the same in every row.`);
  const place = x.sub(min[0]).mul(segments / (max[0] - min[0]));
  const distance = place.sub(scope.m.constant(Array.from({ length: segments + 2 }, (_, k) => k))).abs();
  const cube = (reach: number): Tensor => distance.neg().add(reach).maximum(0).pow(3);
  return cube(2).sub(cube(1).mul(4)).div(6);
}

/** A regression on X plus a P-spline in each entry of `smooth` (Eilers and Marx 1996). */
export function additive(m: ModelBuilder, y: Tensor, X: Tensor, smooth: Tensor, options: AdditiveOptions = {}): Tensor {
  const scope = open(m, "additive", options, [...FAMILY_OPTIONS, "penalty", "segments"]);
  const [family, offset] = [familyOf(scope, options), scope.offset(options)];
  const segments = Math.ceil(scope.number(options.segments ?? 10, "the number of segments", 0, 200));
  const variables = smooth?.column === undefined ? scope.vector(smooth, "what to smooth") : m.concat(smooth);
  const labels = variables.labels().filter((label) => label !== INTERCEPT);
  const beta = scope.param("beta", scope.vector(X), startFor(scope, family.link, family.check(scope, y), X, offset));
  const spline = scope.param("spline", [variables.gather(labels), segments + 2]);
  let [eta, roughness] = [X.dot(beta).add(offset), m.constant(0)];
  for (const label of labels) {
    const own = spline.at(label, null);
    const steps = (values: readonly Tensor[]): Tensor[] => values.slice(1).map((value, k) => value.sub(values[k]));
    eta = eta.add(splinesOf(scope, variables.at(label), segments).dot(own));
    roughness = roughness.add(
      m
        .concat(...steps(steps([m.constant(0), ...own.labels().map((k) => own.at(k))])))
        .square()
        .sum(),
    );
  }
  const penalty = roughness.mul(scope.number(options.penalty ?? 1, "the penalty") / 2);
  maximizePenalized(scope, family.quasiLikelihood(y, eta), penalty, [beta, spline]);
  return family.link.mean(eta);
}
