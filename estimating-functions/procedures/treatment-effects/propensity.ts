// The generalised propensity score e: each level's probability, given the covariates Z.
import { expression, type ModelBuilder, ModelError, OptionError, optionName, type Tensor } from "../../../src/index.ts";
import { declareMultinomialLogit, declareMultinomialProbit } from "../../blocks/regression/multinomial.ts";
import { declareOrdered, hasNumericLevels, LOGISTIC, NORMAL } from "../../blocks/regression/ordered.ts";
import { INTERCEPT } from "../../support/design.ts";
import { procedureScope } from "../../support/procedure-scope.ts";
import { CONDITIONS, linearPropensities, pairwiseOdds } from "./equations.ts";
import { propensitiesFromColumns, propensitiesFromUser } from "./given-propensities.ts";
import type { WeightingSettings } from "./settings.ts";

export interface Propensity {
  /** The probability of each level. Pairwise models have none. */
  readonly e?: Tensor;
  /** e_l / e_t */
  odds(l: string, t: string): Tensor;
  /** The score of the model's likelihood, in parts. Only the built-in likelihoods for all levels give any. */
  scores(): readonly Tensor[];
}

function fromProbabilities({ e, scores = () => [] }: { e: Tensor; scores?: Propensity["scores"] }): Propensity {
  return { e, odds: (l, t) => e.at(l).div(e.at(t)), scores };
}

/** The one-hot treatment, with its levels from lowest to highest whichever is the reference. */
function orderedTreatment(m: ModelBuilder, { treatment, levels }: WeightingSettings, gps: string): Tensor {
  const D = m.onehot(treatment, { levels });
  if (levels || hasNumericLevels(D)) return D;
  throw new OptionError(
    `${optionName("gps", gps)} needs the order of ${treatment}'s levels, which are text. List ${D.labels().join(", ")} from lowest to highest with ${optionName("levels")}.`,
  );
}

/** The model that `gps` names, with the equations of maximum likelihood. */
function byLikelihood(m: ModelBuilder, D: Tensor, settings: WeightingSettings, name: string): Propensity {
  const { gps } = settings;
  const Z = m.design(settings.gpsCovariates as string);
  if (typeof gps === "function") return fromProbabilities({ e: propensitiesFromUser(m, D, gps(m, D, Z)) });
  if (gps === "pairwise") return { odds: pairwiseOdds(m, D, Z), scores: () => [] };
  const scope = procedureScope(m, name);
  if (gps === "multinomial-logit") return fromProbabilities(declareMultinomialLogit(scope, D, Z));
  if (gps === "multinomial-probit") return fromProbabilities(declareMultinomialProbit(scope, D, Z));
  const F = gps === "ordered-logit" ? LOGISTIC : NORMAL;
  const { e, scores } = declareOrdered(scope, F, orderedTreatment(m, settings, gps), Z);
  return fromProbabilities({ e: e.gather(D.labels()), scores });
}

/** The same model with the balancing conditions in place of its own equations, or else the linear model. */
function byBalancing(m: ModelBuilder, D: Tensor, settings: WeightingSettings, name: string): Propensity {
  const { conditions = "between" } = settings;
  const B = m.design(settings.basis as string);
  if (conditions === "linear") {
    if (B.labels()[0] !== INTERCEPT)
      throw new ModelError(`The linear conditions need an intercept. Give ${optionName("basis")} a formula with one.`);
    return fromProbabilities({ e: linearPropensities(m, D, B) });
  }
  const e = m.withoutEquations(() => byLikelihood(m, D, settings, name)).e as Tensor;
  const W = expression("where(D, 1 / e, 0)", { D, e });
  m.equation("balance", CONDITIONS[conditions](W, B));
  return fromProbabilities({ e });
}

function propensityOf(m: ModelBuilder, D: Tensor, settings: WeightingSettings, name: string): Propensity {
  if (settings.conditions) return byBalancing(m, D, settings, name);
  if (settings.propensities) return fromProbabilities({ e: propensitiesFromColumns(m, D, settings) });
  return byLikelihood(m, D, settings, name);
}

/** Declares the propensity model, with `name` for its coefficients. Its values are kept for each row, and plotted. */
export function declarePropensity(m: ModelBuilder, D: Tensor, settings: WeightingSettings, name = "delta"): Propensity {
  const propensity = propensityOf(m, D, settings, name);
  const { e } = propensity;
  if (!e) return propensity;
  m.keep("propensity", m.define("propensity", e));
  const title = "Overlap, by the level given";
  m.diagnose(({ plot }) =>
    plot(() => [{ kind: "histogram", name: "overlap", title, label: "propensity", values: e, by: D }]),
  );
  return propensity;
}
