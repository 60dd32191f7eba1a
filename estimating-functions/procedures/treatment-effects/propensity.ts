// The treatment's levels and their generalised propensity score, from a model or from columns.
import { DataError, type ModelBuilder, ModelError, OptionError, type Tensor } from "../../../src/index.ts";
import { declareMultinomialLogit, declareMultinomialProbit } from "../../blocks/regression/multinomial.ts";
import { declareOrdered, LOGISTIC, NORMAL } from "../../blocks/regression/ordered.ts";
import { procedureScope } from "../../support/procedure-scope.ts";
import { checkLevels, explainFailure } from "./diagnostics.ts";
import { CONDITIONS, linearPropensities, pairwiseOdds } from "./equations.ts";
import type { Weighting } from "./options.ts";

export interface Propensity {
  /** The probability of each level. Pairwise models have none. */
  readonly e?: Tensor;
  /** e_l / e_t */
  odds(l: string, t: string): Tensor;
  /** The model's likelihood score, in parts. */
  scores(): readonly Tensor[];
}

/** How far given propensities may sum from 1, for each level, as columns rounded to three places do. */
const ROUNDING = 5e-4;

/** The one-hot treatment. A failure to fit is then explained by its levels where it can be. */
export function declareTreatment(m: ModelBuilder, design: Weighting, outcomeCovariates?: string): Tensor {
  const { treatment, levels, reference, gpsCovariates } = design;
  const D = m.onehot(treatment, { levels, reference });
  checkLevels(m, treatment, D, levels !== undefined);
  m.require(D);
  const designs = [gpsCovariates, outcomeCovariates].flatMap((formula) =>
    formula === undefined ? [] : m.design(formula),
  );
  m.diagnose(({ failure }) => failure && explainFailure(m, failure, treatment, D, designs));
  return D;
}

/** A level's own label, from any way of writing it. */
export function labelOf(m: ModelBuilder, { treatment }: Weighting, level: string | number): string {
  return m.onehot(treatment, { reference: level }).labels()[0];
}

/** The row's sampling weight, for summaries. */
export function samplingWeight(m: ModelBuilder, { weights }: Weighting): Tensor {
  return weights === undefined ? m.constant(1) : m.column(weights);
}

function fromProbabilities(e: Tensor, scores: Propensity["scores"] = () => []): Propensity {
  return { e, odds: (l, t) => e.at(l).div(e.at(t)), scores };
}

function fromColumns(m: ModelBuilder, D: Tensor, design: Weighting): Tensor {
  const given = design.propensities ?? [];
  const levels = m.onehot(design.treatment, { levels: design.levels }).labels();
  const pairs: [string, string][] = Array.isArray(given)
    ? given.map((column, t) => [levels[t], column])
    : Object.entries(given).map(([level, column]) => [labelOf(m, design, level), column]);
  const columns = new Map(pairs.map(([level, column]) => [level, m.column(column)]));
  if (
    columns.size < pairs.length ||
    pairs.length > levels.length ||
    pairs.length < levels.length - +!Array.isArray(given)
  )
    throw new OptionError(
      `Give one column of propensities for each level: ${levels.join(", ")}. If they are named, as in ${levels[1]}=p, one may be left out.`,
    );
  const remainder = m
    .concat(...columns.values())
    .sum()
    .neg()
    .add(1);
  const e = m.concat(...D.labels().map((level) => columns.get(level) ?? remainder)).relabel(D.labels());
  m.require(e);
  const { min, max } = m.summarize(m.concat(e.min(), e.sum().sub(1).abs()));
  if (!(min[0] > 0)) throw new DataError(`Every propensity must be above 0, but one is ${min[0]}.`);
  if (max[1] > ROUNDING * levels.length)
    throw new DataError(
      `The propensities must sum to 1 in each row, but in one they miss it by ${max[1].toPrecision(2)}.`,
    );
  m.diagnose(({ note, warn, summarize }) => {
    const sources = pairs.map(([level, column]) => `${column} for ${level}`).join(", ");
    note(`The propensities (${sources}) are taken as known: the standard errors have nothing of their estimation.`);
    // Under the right propensities, the sum of (D_t - e_t) (e_t - 1/K) has mean 0. Swapped columns make it far below.
    const gap = D.sub(e)
      .dot(e.sub(1 / levels.length))
      .mul(samplingWeight(m, design));
    const [total, squares] = summarize(m.concat(gap, gap.square())).sum;
    if (total < -5 * Math.sqrt(squares))
      warn(`The propensities (${sources}) do not fit the treatment. Check which column is for which level.`);
  });
  return e;
}

function fromUser(m: ModelBuilder, D: Tensor, e: Tensor): Tensor {
  const levels = D.labels();
  if (String(e?.shape) !== String(D.shape))
    throw new ModelError(`A propensity model must return a probability for each level: ${levels.join(", ")}.`);
  m.diagnose(({ failure, summarize }) => {
    const range = failure ? undefined : summarize(m.concat(e.min(), e.sum().sub(1).abs()));
    if (range && !(range.min[0] >= 0 && range.max[1] < 1e-6))
      throw new ModelError(
        "What the propensity model returns is not a set of probabilities that sum to 1 in each row.",
      );
  });
  return levels.every((level) => e.labels().includes(level)) ? e.gather(levels) : e.relabel(levels);
}

/** The treatment with its levels from lowest to highest, which the alphabet cannot tell. */
function inOrder(m: ModelBuilder, { treatment, levels, gps }: Weighting): Tensor {
  const D = m.onehot(treatment, { levels });
  if (levels || D.labels().every((level) => Number.isFinite(Number(level)))) return D;
  throw new OptionError(
    `The ${gps} model needs the order of ${treatment}'s levels, which are text. List ${D.labels().join(", ")} from lowest to highest with --levels.`,
  );
}

function byLikelihood(m: ModelBuilder, D: Tensor, design: Weighting, name: string): Propensity {
  const { gps, gpsCovariates } = design;
  if (gpsCovariates === undefined) return fromProbabilities(fromColumns(m, D, design));
  const Z = m.design(gpsCovariates);
  if (typeof gps === "function") return fromProbabilities(fromUser(m, D, gps(m, D, Z)));
  const scoresIn = (names: string[]) => (): Tensor[] =>
    names.map((part) => m.value(`${name} likelihood`).grad(m.value(part)));
  switch (gps) {
    case "multinomial-logit":
      return fromProbabilities(declareMultinomialLogit(procedureScope(m, name), D, Z).e, () => [
        m.value(`${name} score`),
      ]);
    case "multinomial-probit":
      return fromProbabilities(declareMultinomialProbit(procedureScope(m, name), D, Z).e, scoresIn([name]));
    case "pairwise":
      return { odds: pairwiseOdds(m, D, Z), scores: () => [] };
    default: {
      const e = declareOrdered(
        procedureScope(m, name),
        gps === "ordered-logit" ? LOGISTIC : NORMAL,
        inOrder(m, design),
        Z,
      ).e;
      const hasSlopes = Z.labels().some((label) => label !== "(Intercept)");
      return fromProbabilities(e.gather(D.labels()), scoresIn(hasSlopes ? [name, "cut"] : ["cut"]));
    }
  }
}

function byBalancing(m: ModelBuilder, D: Tensor, design: Weighting, name: string): Tensor {
  const [{ conditions = "between" }, B] = [design, m.design(design.basis as string)];
  if (conditions === "linear") {
    if (B.labels()[0] !== "(Intercept)") throw new ModelError("The linear conditions need an intercept in the basis.");
    return linearPropensities(m, D, B);
  }
  const e = m.withoutEquations(() => byLikelihood(m, D, design, name)).e as Tensor;
  m.equation("balance", CONDITIONS[conditions](e.reciprocal().where(D, 0), B));
  return e;
}

/** Declares the propensity model, with `name` for its coefficients. */
export function declarePropensity(m: ModelBuilder, D: Tensor, design: Weighting, name = "delta"): Propensity {
  const found = design.conditions
    ? fromProbabilities(byBalancing(m, D, design, name))
    : byLikelihood(m, D, design, name);
  const { e } = found;
  if (!e) return found;
  m.keep("propensity", m.define("propensity", e));
  m.diagnose(({ plot }) =>
    plot(() => [
      {
        kind: "histogram",
        name: "overlap",
        title: "Overlap, by the level given",
        label: "propensity",
        values: e,
        by: D,
      },
    ]),
  );
  return found;
}
