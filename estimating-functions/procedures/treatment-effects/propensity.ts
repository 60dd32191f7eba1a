// The generalised propensity score e: each level's probability, given the covariates Z.
import { type ModelBuilder, ModelError, OptionError, optionName, type Tensor } from "../../../src/index.ts";
import { hasNumericLevels } from "../../blocks/regression/ordered.ts";
import { INTERCEPT, slopeLabels } from "../../support/design.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { picked, quoted } from "../../support/syntax.ts";
import type { Gaps } from "./gaps.ts";
import { checkKnownPropensities, propensitiesFromColumns } from "./given-propensities.ts";
import * as models from "./propensity-models.ts";
import type { WeightingSettings } from "./settings.ts";

export interface Propensity extends Omit<models.PropensityText, "text"> {
  /** The probability of each level. Pairwise models have none. */
  readonly e?: Tensor;
  /** Whether its text has defined the weights w and W already, as the balancing conditions need them. */
  readonly hasWeights?: boolean;
  /** How many more equations it has than parameters. */
  readonly surplus?: number;
  /** Whether the rows that are `apart`, in gaps.ts, are to have no weight. */
  readonly hasGaps?: boolean;
}

/** What the propensity model is declared with, besides the settings. */
export interface PropensityChoice {
  /** The name of its coefficients. */
  readonly delta?: string;
  /** The statement that leaves out the rows which were trimmed. */
  readonly trimming?: string;
  readonly gaps?: Gaps;
}

/** The treatment's levels from lowest to highest, whichever is the reference. */
function orderOfLevels(m: ModelBuilder, { treatment, levels }: WeightingSettings, gps: string): string[] {
  const D = m.onehot(treatment, { levels });
  if (levels || hasNumericLevels(D)) return D.labels();
  throw new OptionError(
    `${optionName("gps", gps)} needs the order of ${treatment}'s levels, which are text. List ${D.labels().join(", ")} from lowest to highest with ${optionName("levels")}.`,
  );
}

/** The code for a design Z without its intercept, unless that is all that it has. */
function slopesOf(Z: Tensor): string | undefined {
  const slopes = slopeLabels(Z);
  if (slopes.length === 0) return undefined;
  return Z.labels()[0] === INTERCEPT ? "rest(Z)" : picked("Z", slopes, Z.labels());
}

/** The model that `gps` names, with the equations of maximum likelihood. Under balancing those are a pilot. */
function byLikelihood(
  file: ModelFile,
  settings: WeightingSettings,
  delta: string,
  hasGaps: boolean,
): models.PropensityText {
  const { m } = file;
  const { gps, conditions } = settings;
  const formula = settings.gpsCovariates as string;
  const levels = file.value("D").labels();
  const terms = { levels, delta, design: file.design(formula), pilot: conditions ? "pilot " : "", hasGaps };
  if (typeof gps === "function") return { text: `Z = ${terms.design}\n${terms.pilot}e = gps(D, Z)`, parameters: [] };
  if (gps === "pairwise")
    return {
      text: `# Each pair of levels has a logistic regression on Z, in the rows given either.\nZ = ${terms.design}`,
      parameters: [],
    };
  if (gps === "multinomial-logit") return models.multinomialLogit(terms);
  if (gps === "multinomial-probit") return models.multinomialProbit(terms);
  const F = gps === "ordered-logit" ? models.LOGISTIC : models.NORMAL;
  return models.ordered(terms, F, orderOfLevels(m, settings, gps), slopesOf(m.design(formula)));
}

function linearInBasis(file: ModelFile, basis: string): models.PropensityText {
  const columns = file.m.design(basis).labels();
  if (columns[0] !== INTERCEPT)
    throw new ModelError(`The linear conditions need an intercept. Give ${optionName("basis")} a formula with one.`);
  return models.linearModel(file.value("D").labels(), file.design(basis), columns.length > 1);
}

function textOf(file: ModelFile, settings: WeightingSettings, delta: string, hasGaps: boolean): models.PropensityText {
  if (settings.conditions === "linear") return linearInBasis(file, settings.basis as string);
  if (settings.propensities) return { text: propensitiesFromColumns(file, settings), parameters: [] };
  return byLikelihood(file, settings, delta, hasGaps);
}

/** The conditions that take the place of the pilot's equations. Returns how many more they are than its parameters. */
function declareConditions(file: ModelFile, conditions: "between" | "sample", settings: WeightingSettings): number {
  const [reference] = file.value("D").labels();
  file.add(`
    # The weights toward the whole sample. W has each level's in that level's rows.
    w = 1 / e
    W = where(D, w, 0)
    ${models.CONDITIONS[conditions](file.design(settings.basis as string), reference)}
    # How to weight the conditions if there are more of them than parameters.
    option gmm = ${quoted(settings.gmm ?? "two-step")}`);
  const [functions, levels] = file.value("balance").shape;
  const { parameterCount } = file.m;
  if (functions * levels < parameterCount)
    throw new OptionError(
      `The basis gives ${functions * levels} conditions for the ${parameterCount} parameters of the propensity model. Give ${optionName("basis")} a formula with more terms.`,
    );
  return functions * levels - parameterCount;
}

/** Declares the propensity model. Its values are kept for each row, and plotted. */
export function declarePropensity(
  file: ModelFile,
  settings: WeightingSettings,
  choice: PropensityChoice = {},
): Propensity {
  const { m } = file;
  const { conditions, gps } = settings;
  const { delta = "delta", trimming } = choice;
  const hasGaps = choice.gaps?.inPropensities ?? false;
  const { text, ...model } = textOf(file, settings, delta, hasGaps);
  file.add(text);
  if (gps === "pairwise") return { ...model, hasGaps };
  if (trimming) file.addUndeclared(trimming);
  const hasWeights = conditions === "between" || conditions === "sample";
  const surplus = hasWeights ? declareConditions(file, conditions, settings) : 0;

  const e = file.value("e");
  const D = file.value("D");
  if (settings.propensities) checkKnownPropensities(m, D, e, settings);
  if (model.likelihood && gps !== "multinomial-logit")
    m.define(`${delta} likelihood`, file.value(`${delta} likelihood`));
  m.keep("propensity", m.define("propensity", e));
  const title = "Overlap, by the level given";
  m.diagnose(({ plot }) =>
    plot(() => [{ kind: "histogram", name: "overlap", title, label: "propensity", values: e, by: D }]),
  );
  return { ...model, likelihood: conditions ? undefined : model.likelihood, e, hasWeights, surplus, hasGaps };
}
