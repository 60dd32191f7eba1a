// Means under each level t of a treatment. The models of the treatment and of the outcome come as fitted values, so any
// block or equation can supply them. D is the one-hot treatment, and e the chance of the level that the row had.

import { expression, type ModelBuilder, ModelError, type Operand, type Tensor } from "../../../src/index.ts";
import { totals } from "../../support/descriptives.ts";
import { type BlockOptions, type BlockScope, openBlock } from "../../support/scope.ts";
import { rounded } from "../../support/wording.ts";
import { levelsInFit, NotEstimable } from "../regression/estimable.ts";
import { FAMILY_OPTIONS } from "../regression/families.ts";
import { declareGlm, type GlmOptions } from "../regression/glm.ts";
import { outcomeOf } from "../regression/outcomes.ts";
import { warnOfMeanOverIntervals } from "../survival/subjects.ts";
import { warnOfWrongLevel } from "./coding.ts";

/** Every pair of levels has an effect, and a column with more levels than this is surely a measurement. */
const MOST_LEVELS = 50;
/** A row with a chance below this stands for over a hundred others, and a warning says so. */
const SMALL_CHANCE = 0.01;

/** The treatment is a column, or a scalar that is computed from some. */
function oneHotTreatment(scope: BlockScope, given: Tensor): Tensor {
  const treatment = given?.column === undefined ? scope.scalar(given, "the treatment") : given;
  if (treatment.column === undefined && treatment.hasParameters)
    throw new ModelError(`The treatment of ${scope.title} cannot depend on parameters.`);
  const D = scope.m.onehot(treatment);
  const levels = D.shape[0];
  if (levels < 2 || levels > MOST_LEVELS)
    throw new ModelError(
      `${scope.title} needs a treatment with 2 to ${MOST_LEVELS} levels, but ${scope.m.settable(treatment)} has ${levels}.`,
    );
  return D;
}

/** The one-hot treatment, with the levels that occur in the block's rows. */
function treatmentInFit(scope: BlockScope, treatment: Tensor): Tensor {
  return levelsInFit(scope, oneHotTreatment(scope, treatment), "the treatment");
}

/**
 * Each level's chance, in D's order. A scalar is the chance of the second of two levels. A vector may also have the levels
 * that the block's rows lack, and the chances are then conditional on having one of the others.
 */
function chancesOfLevels(scope: BlockScope, treatment: Tensor, D: Tensor, propensity: Operand, what: string): Tensor {
  const levels = D.labels();
  if (typeof propensity !== "number" && propensity?.shape?.length > 0) {
    const labels = scope.vector(propensity, what).labels();
    const all = scope.m.onehot(treatment).labels();
    const own = labels.length === all.length ? all : levels;
    const isLabelled = own.every((level) => labels.includes(level));
    if (!isLabelled && labels.length !== own.length)
      throw new ModelError(`${scope.title} takes a chance for each of ${levels.join(", ")} as ${what}.`);
    const e = (isLabelled ? propensity : propensity.relabel(own)).gather(levels);
    return own.length > levels.length ? expression("e / sum(e)", { e }) : e;
  }
  if (levels.length > 2)
    throw new ModelError(`${scope.title} takes a chance for each of the ${levels.length} levels as ${what}.`);
  const p = scope.scalar(propensity, what);
  return scope.m.concat(expression("1 - p", { p }), p).relabel(levels);
}

/** The chance of the level that the row had. It may have parameters in it, so it is checked after the fit. */
function chanceOfOwnLevel(scope: BlockScope, treatment: Tensor, D: Tensor, propensity: Operand, what: string): Tensor {
  const chances = chancesOfLevels(scope, treatment, D, propensity, what);
  const given = typeof propensity === "number" ? scope.m.constant(propensity) : propensity;
  const isLabelledByFit = given.shape.length > 0 && outcomeOf(given) === treatment;
  if (!isLabelledByFit) warnOfWrongLevel(scope, D, chances, given, what);
  const own = D.dot(chances);
  scope.m.diagnose(({ failure, summarize, warn }) => {
    if (failure) return;
    const [leastOwn, leastOfAny] = summarize(scope.m.concat(own, chances.min()).where(scope.inSubset, 1)).min;
    if (!(leastOwn > 0 && leastOfAny >= 0))
      throw new ModelError(
        `In ${scope.name()}, ${what} is not a probability in every row, or is 0 for a level that the row had.`,
      );
    if (leastOwn < SMALL_CHANCE)
      warn(
        `In ${scope.name()}, ${what} of a row's own level is as low as ${rounded(leastOwn, 2)}. A few rows may decide the estimate.`,
      );
  });
  return own;
}

/** Refuses a fitted outcome that setting the treatment would not change, or would change only in part. */
function checkDependence({ m, title }: BlockScope, D: Tensor, treatment: Tensor, fitted: Tensor): void {
  const name = m.settable(treatment);
  const columns = m.columnsOf(treatment);
  if (!m.uses(fitted, treatment)) {
    const wasWritten = columns.every((column) => m.columnsOf(fitted).includes(column));
    // A block that dropped the treatment's column knows why, and says so when that is set.
    if (wasWritten && treatment.column !== undefined) m.given(fitted, { [name]: D.labels() });
    const advice = wasWritten
      ? "Its terms were dropped from the outcome's model, or are within observed."
      : `Put ${name} in the outcome's model.`;
    throw new ModelError(
      `In ${title}, the fitted outcome does not depend on the treatment (${name}), so it is the same under every level. ${advice}`,
    );
  }
  if (treatment.column === undefined && m.uses(fitted, treatment, [treatment]))
    throw new ModelError(
      `In ${title}, the fitted outcome depends on ${columns.join(", ")} other than through the treatment (${name}). Put ${name} in the outcome's model in place of ${columns.join(", ")}.`,
    );
}

/**
 * Q_t: the fitted outcome, with the treatment set to each level in turn. A level is left out if neither this block's rows
 * have it nor those of the outcome's model.
 */
function fittedUnderEachLevel(scope: BlockScope, D: Tensor, treatment: Tensor, fitted: Tensor): Tensor {
  const { m } = scope;
  checkDependence(scope, D, treatment, scope.scalar(fitted, "the fitted outcome"));
  const name = m.settable(treatment);
  const under = new Map<string, Tensor>();
  for (const [t, level] of D.labels().entries()) {
    try {
      under.set(level, m.given(fitted, { [name]: level }));
    } catch (error) {
      const levelsLeft = under.size + (D.shape[0] - t - 1);
      if (!(error instanceof NotEstimable) || totals(scope, D)[t] > 0 || levelsLeft < 2) throw error;
      m.warn(`${scope.name()} leaves out the level ${level} of ${name}, which has no rows and no fitted outcome.`);
    }
  }
  return m.concat(...under.values()).relabel([...under.keys()]);
}

/** Reports each later level's mean less each earlier one's, as `effect[b - a]`. Returns the means. */
function withEffects(scope: BlockScope, mean: Tensor): Tensor {
  const levels = mean.labels();
  const pairs = levels.flatMap((a, k) => levels.slice(k + 1).map((b) => ({ a, b })));
  const effects = scope.m.concat(...pairs.map(({ a, b }) => mean.at(b).sub(mean.at(a))));
  scope.m.derive(scope.name("effect"), effects.relabel(pairs.map(({ a, b }) => `${b} - ${a}`)));
  return mean;
}

/**
 * Each level's mean outcome, by standardisation (Robins 1986). With Q_t for the fitted outcome under level t,
 *
 *     psi_t = Q_t - mean_t
 */
export function gFormula(m: ModelBuilder, treatment: Tensor, fitted: Tensor, options: BlockOptions = {}): Tensor {
  const scope = openBlock(m, "gFormula", options);
  const D = oneHotTreatment(scope, treatment);

  const Q = fittedUnderEachLevel(scope, D, treatment, fitted);
  warnOfMeanOverIntervals(scope, fitted);
  return withEffects(scope, scope.mean("mean", Q));
}

export interface IpwOptions extends BlockOptions {
  /** Whether each level's weights are scaled to sum to 1. The default is true. */
  readonly normalized?: boolean | number;
}

/** A model file's TRUE and FALSE come as 1 and 0. */
const TRUTH_VALUES = { true: true, false: false, 1: true, 0: false };

/**
 * Each level's mean outcome, by inverse probability weighting (Lunceford and Davidian 2004). D_t is 1 in a row given level
 * t, and e_t is the chance of that.
 *
 *     psi_t = D_t / e_t (y - mean_t), or if it is not normalized D_t / e_t y - mean_t
 */
export function ipw(
  m: ModelBuilder,
  y: Tensor,
  treatment: Tensor,
  propensity: Tensor,
  options: IpwOptions = {},
): Tensor {
  const scope = openBlock(m, "ipw", options, ["normalized"]);
  scope.scalar(y, "the outcome");
  const D = treatmentInFit(scope, treatment);
  const e = chanceOfOwnLevel(scope, treatment, D, propensity, "the propensity");
  const isNormalized = scope.choice(String(options.normalized ?? true), "normalized", TRUTH_VALUES);

  if (!isNormalized) return withEffects(scope, scope.mean("mean", expression("D / e * y", { D, e, y })));
  const mean = scope.param("mean", D);
  scope.equation("score", expression("D / e * (y - mean)", { D, e, y, mean }));
  return withEffects(scope, mean);
}

/**
 * Each level's mean outcome, by augmented inverse probability weighting (Robins, Rotnitzky and Zhao 1994). D_t is 1 in a
 * row given level t, e_t is the chance of that, and Q_t the fitted outcome under it.
 *
 *     psi_t = Q_t + D_t (y - Q_t) / e_t - mean_t
 */
export function aipw(
  m: ModelBuilder,
  y: Tensor,
  treatment: Tensor,
  propensity: Tensor,
  fitted: Tensor,
  options: BlockOptions = {},
): Tensor {
  const scope = openBlock(m, "aipw", options);
  scope.scalar(y, "the outcome");
  const all = oneHotTreatment(scope, treatment);
  // Within one level, as in gFormula, the others' means come from the fitted outcome.
  const isWithinOneLevel = totals(scope, all).filter((rows) => rows > 0).length === 1;
  const D = isWithinOneLevel ? all : levelsInFit(scope, all, "the treatment");
  const e = chanceOfOwnLevel(scope, treatment, D, propensity, "the propensity");

  const Q = fittedUnderEachLevel(scope, D, treatment, fitted);
  const augmented = expression("Q + D * ((y - fitted) / e)", { Q, D, y, fitted, e });
  return withEffects(scope, scope.mean("mean", augmented));
}

export interface MsmOptions extends GlmOptions {
  /** Stabilises the weights: the propensity given no more than the structural model's covariates. */
  readonly numerator?: Operand;
}

/**
 * A marginal structural model (Robins, Hernán and Brumback 2000). Returns its fitted mean. With e for the chance of the
 * level that the row had,
 *
 *     psi = numerator / e times that of a `glm` of y on V
 */
export function marginalStructural(
  m: ModelBuilder,
  y: Tensor,
  V: Tensor,
  treatment: Tensor,
  propensity: Tensor,
  options: MsmOptions = {},
): Tensor {
  const scope = openBlock(m, "marginalStructural", options, [...FAMILY_OPTIONS, "numerator"]);
  const D = treatmentInFit(scope, treatment);
  const numerator =
    options.numerator === undefined ? 1 : chanceOfOwnLevel(scope, treatment, D, options.numerator, "the numerator");
  const e = chanceOfOwnLevel(scope, treatment, D, propensity, "the propensity");

  const weight = expression("numerator / e", { numerator, e });
  return declareGlm(scope.inner("", { weight }), y, V, options);
}
