// Means under each level of a treatment. The models of the treatment and of the outcome come as fitted values, so any
// block or equation can supply them.
import { type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { type BlockOptions, open, type Scope } from "../../support/scope.ts";
import { FAMILY_OPTIONS } from "../regression/families.ts";
import { declareGlm, type GlmOptions } from "../regression/glm.ts";

const MOST_LEVELS = 50;

function levelsOf(scope: Scope, treatment: Tensor): Tensor {
  const D = scope.m.onehot(scope.column(treatment, "the treatment"));
  if (D.shape[0] < 2 || D.shape[0] > MOST_LEVELS)
    throw new ModelError(
      `${scope.title} needs a treatment with 2 to ${MOST_LEVELS} levels, but ${treatment.column} has ${D.shape[0]}.`,
    );
  return D;
}

/** The chance of the level that the row had. A scalar is the chance of the second of two levels. */
function chanceOf(scope: Scope, D: Tensor, propensity: Operand, what = "the propensity"): Tensor {
  const levels = D.labels();
  const isScalar = typeof propensity === "number" || !propensity?.shape?.length;
  if (isScalar && levels.length > 2)
    throw new ModelError(`${scope.title} takes a chance for each of the ${levels.length} levels as ${what}.`);
  const p = isScalar ? scope.scalar(propensity, what) : scope.vector(propensity, what);
  const all = isScalar
    ? scope.m.concat(p.neg().add(1), p)
    : levels.every((level) => p.labels().includes(level))
      ? p.gather(levels)
      : p;
  const own = D.dot(all);
  scope.m.diagnose(({ failure, summarize, warn }) => {
    if (failure) return;
    const [least, ofAny] = summarize(scope.m.concat(own, all.min()).where(scope.within, 1)).min;
    if (!(least > 0 && ofAny >= 0))
      throw new ModelError(
        `In ${scope.name()}, ${what} is not a probability in every row, or is 0 for a level that the row had.`,
      );
    if (least < 0.01)
      warn(
        `In ${scope.name()}, ${what} of a row's own level is as low as ${Number(least.toPrecision(2))}. A few rows may decide the estimate.`,
      );
  });
  return own;
}

/** The fitted outcome, with the treatment set to each level in turn. */
function underEach(scope: Scope, D: Tensor, treatment: Tensor, fitted: Tensor): Tensor {
  const [{ m }, name] = [scope, scope.column(treatment, "the treatment")];
  return m
    .concat(...D.labels().map((level) => m.given(scope.scalar(fitted, "the fitted outcome"), { [name]: level })))
    .relabel(D.labels());
}

/** Reports each later level's mean less each earlier one's. */
function withEffects(scope: Scope, mean: Tensor): Tensor {
  const levels = mean.labels();
  const pairs = levels.flatMap((a, k) => levels.slice(k + 1).map((b) => [a, b]));
  const effects = scope.m.concat(...pairs.map(([a, b]) => mean.at(b).sub(mean.at(a))));
  scope.m.derive(scope.name("effect"), effects.relabel(pairs.map(([a, b]) => `${b} - ${a}`)));
  return mean;
}

/** The mean of a fitted outcome with the treatment set to each level (Robins 1986). */
export function gFormula(m: ModelBuilder, treatment: Tensor, fitted: Tensor, options: BlockOptions = {}): Tensor {
  const scope = open(m, "gFormula", options);
  return withEffects(scope, scope.mean("mean", underEach(scope, levelsOf(scope, treatment), treatment, fitted)));
}

export interface IpwOptions extends BlockOptions {
  /** Whether each level's weights are scaled to sum to 1. The default is true. */
  readonly normalized?: boolean | number;
}

/** Each level's mean outcome, by inverse probability weighting. */
export function ipw(
  m: ModelBuilder,
  y: Tensor,
  treatment: Tensor,
  propensity: Tensor,
  options: IpwOptions = {},
): Tensor {
  const scope = open(m, "ipw", options, ["normalized"]);
  const isNormalized = scope.choose(
    { true: true, false: false, 1: true, 0: false },
    "normalized",
    String(options.normalized ?? true),
  );
  const D = levelsOf(scope, treatment);
  const [weights, outcome] = [D.div(chanceOf(scope, D, propensity)), scope.scalar(y, "the outcome")];
  if (!isNormalized) return withEffects(scope, scope.mean("mean", weights.mul(outcome)));
  const mean = scope.param("mean", D);
  scope.equation("score", weights.mul(outcome.sub(mean)));
  return withEffects(scope, mean);
}

/** Each level's mean outcome, by augmented inverse probability weighting. */
export function aipw(
  m: ModelBuilder,
  y: Tensor,
  treatment: Tensor,
  propensity: Tensor,
  fitted: Tensor,
  options: BlockOptions = {},
): Tensor {
  const scope = open(m, "aipw", options);
  const D = levelsOf(scope, treatment);
  const residual = scope
    .scalar(y, "the outcome")
    .sub(fitted)
    .div(chanceOf(scope, D, propensity));
  return withEffects(scope, scope.mean("mean", underEach(scope, D, treatment, fitted).add(D.mul(residual))));
}

export interface MsmOptions extends GlmOptions {
  /** Stabilises the weights: the propensity given no more than the structural model's covariates. */
  readonly numerator?: Operand;
}

/** A marginal structural model: a GLM of y on V, weighted by the inverse chance of the row's treatment. */
export function marginalStructural(
  m: ModelBuilder,
  y: Tensor,
  V: Tensor,
  treatment: Tensor,
  propensity: Tensor,
  options: MsmOptions = {},
): Tensor {
  const scope = open(m, "marginalStructural", options, [...FAMILY_OPTIONS, "numerator"]);
  const D = levelsOf(scope, treatment);
  const top = options.numerator === undefined ? m.constant(1) : chanceOf(scope, D, options.numerator, "the numerator");
  return declareGlm(scope.inner("", { weight: top.div(chanceOf(scope, D, propensity)) }), y, V, options);
}
