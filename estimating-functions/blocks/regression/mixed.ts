// Generalised linear mixed models with one grouping, by maximum likelihood.

import { DataError, expression, type ModelBuilder, type Operand, type Tensor } from "../../../src/index.ts";
import { average, standardDeviation } from "../../support/descriptives.ts";
import { INTERCEPT, slopeLabels } from "../../support/design.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { estimableColumns } from "./estimable.ts";
import { FAMILIES } from "./families.ts";
import { LINKS, type LinkName } from "./links.ts";
import { linearPredictor, regress, residualScale } from "./regress.ts";

export interface MixedOptions extends RegressionOptions {
  /** The default is `"gaussian"`. */
  readonly family?: "gaussian" | "binomial" | "poisson";
  /** The default is the family's canonical link. */
  readonly link?: LinkName;
  /** Covariates whose slopes vary between groups too: a scalar, or a vector such as a design. All the effects are correlated. */
  readonly slopes?: Tensor;
  /** For `"binomial"`: y counts the successes in so many trials. */
  readonly trials?: Operand;
}

/** Weights in a group that differ by less than this share are the same but for rounding. */
const SAME_WEIGHT = 1e-9;

/** A count that was rebuilt from a share, as in `p * n`, is this close to a whole number. */
const WHOLE = 1e-3;

/** Each effect starts with this share of the residuals' standard deviation, or of 1 on the scale of a link. */
const STARTING_SHARE = 0.7;

/** The covariates of the random effects: 1, and each slope's. */
function randomDesign({ m }: BlockScope, slopes: Tensor | undefined): Tensor {
  const all = slopes && m.concat(slopes);
  if (!all) return m.constant([1], [INTERCEPT]);
  const labels = slopeLabels(all);
  return m.concat(1, all.gather(labels)).relabel([INTERCEPT, ...labels]);
}

/**
 * Declares the effects b = L u, whose covariance is L L' for a lower triangular L, and reports their standard deviations and
 * correlations. L may be singular, which is how a variance reaches its bound. Returns Z'b.
 */
function randomPart(scope: BlockScope, Z: Tensor, id: string, size: Operand): { effect: Tensor; entries: Tensor[] } {
  const { m } = scope;
  const labels = Z.labels();
  const u = m.random(scope.name("u"), id, Z);
  // L is for slopes that are centred and scaled, so that neither its start nor its conditioning depends on their units.
  const centres = labels.map((label, k) => (k === 0 ? 0 : average(scope, Z.at(label))));
  const units = labels.map((label, k) => (k === 0 ? 1 : standardDeviation(scope, Z.at(label))));
  const entries: Tensor[] = [];
  const rows = labels.map((label, i) => {
    const row = labels.slice(0, i + 1).map((other, j) => {
      const start = i === j ? m.constant(STARTING_SHARE / (i + 1)).mul(size) : 0;
      return m.param(scope.name(labels.length > 1 ? `root[${label}, ${other}]` : "root"), { start, hidden: true });
    });
    entries.push(...row);
    return m.concat(...row, ...labels.slice(i + 1).map(() => 0)).relabel(labels);
  });
  const terms = labels.map((label, k) => Z.at(label).sub(centres[k]).div(units[k]).mul(rows[k].dot(u)));

  // Each effect in the covariates' own units, as a combination of u.
  const slopes = rows.slice(1).map((row, k) => row.div(units[k + 1]));
  const loadings = [
    slopes.reduce((intercept, slope, k) => intercept.sub(slope.mul(centres[k + 1])), rows[0]),
    ...slopes,
  ];
  const sds = loadings.map((row) => expression("sqrt(dot(row, row))", { row }));
  m.derive(scope.name("sd"), labels.length > 1 ? m.concat(...sds).relabel(labels) : sds[0]);
  const pairs = labels.flatMap((_, i) => labels.slice(0, i).map((_, j) => [j, i]));
  if (pairs.length > 0) {
    const correlations = pairs.map(([j, i]) => loadings[j].dot(loadings[i]).div(sds[j].mul(sds[i])));
    m.derive(
      scope.name("correlation"),
      m.concat(...correlations).relabel(pairs.map(([j, i]) => `${labels[j]}, ${labels[i]}`)),
    );
  }
  return { effect: m.concat(...terms).sum(), entries };
}

/** The block's weight, which must be the same in all of a group's rows, since the group has one likelihood. */
function weightOfGroup(scope: BlockScope, id: string): Operand {
  const { m, weight, inSubset } = scope;
  if (typeof weight === "number") return weight;
  const ofGroup = expression("where(size, total / size, 0)", {
    total: m.groupSum(weight.where(inSubset, 0), id),
    size: m.groupSum(inSubset, id),
  });
  const varies = expression("where(inSubset, abs(weight - ofGroup) > SAME_WEIGHT * ofGroup, 0)", {
    inSubset,
    weight,
    ofGroup,
    SAME_WEIGHT,
  });
  const refusal = new DataError(
    `The weight of ${scope.name()} varies within groups of ${id}, but it multiplies a group's whole likelihood. Give each group one weight, or use gee, which weights rows.`,
  );
  if (!weight.hasParameters && m.summarize(varies).max[0] > 0) throw refusal;
  m.diagnose(({ failure, summarize }) => {
    if (!failure && summarize(varies).max[0] > 0) throw refusal;
  });
  return ofGroup;
}

/**
 * A model with a normal random intercept for each group of `id`, and perhaps random slopes. It reports `beta`, the effects' `sd`
 * and `correlation`, and if it is Gaussian the residuals' `scale`. Returns the population-averaged mean.
 *
 *     maximize the log of the integral, over b, of the product of a group's likelihoods at eta = X'beta + offset + Z'b
 *
 * @example
 * mixed(m, m.column("cured"), m.design("treat + visit"), m.column("id"), { family: "binomial", slopes: m.column("visit") });
 */
export function mixed(m: ModelBuilder, y: Tensor, covariates: Tensor, id: Tensor, options: MixedOptions = {}): Tensor {
  const scope = openBlock(m, "mixed", options, ["family", "link", "slopes", "trials", "offset"]);
  const { gaussian, binomial, poisson } = FAMILIES;
  const withLink = scope.choice(options.family, "the family", { gaussian, binomial, poisson });
  const family = withLink(options.link === undefined ? undefined : scope.choice(options.link, "the link", LINKS));
  if (withLink !== binomial) scope.refuse(options.trials, "A number of trials", 'it belongs to the family "binomial"');
  const trials = scope.scalar(options.trials ?? 1, "the trials");
  scope.scalar(y, "the outcome");
  scope.check(trials, trials.greater(0), "trials above 0");
  if (withLink === binomial && options.trials === undefined)
    scope.check(y, expression("y == 0 | y == 1", { y }), "an outcome of 0 or 1, or a count with its trials");
  // A likelihood is integrated, so unlike in glm a share or a rate does not stand in for its count.
  if (withLink !== gaussian)
    scope.check(y, expression("abs(y - floor(y + 0.5)) < WHOLE", { y, WHOLE }), "a count, and not a share or a rate");
  const outcome = y.div(trials);
  family.checkOutcome(scope, outcome);
  const X = estimableColumns(scope, covariates);
  const offset = scope.offset(options);
  const idName = scope.column(id, "the id");
  const { inSubset } = scope;
  if (withLink !== poisson && options.trials === undefined && m.summarize(m.groupSum(inSubset, idName)).max[0] < 2)
    throw new DataError(
      `No two rows have the same ${idName}, so a group's effect cannot be told from a row's own noise.`,
    );

  const pilot = scope.pilot();
  const start = regress(pilot, family, outcome, X, offset);
  const spread = withLink === gaussian ? residualScale(pilot, y, start.mean) : undefined;
  const beta = scope.param("beta", X, { start: start.beta });
  const scale = spread && scope.param("scale", { start: spread.mul(STARTING_SHARE) });
  const size = spread && family.link === LINKS.identity ? spread : 1;
  const { effect, entries } = randomPart(scope, randomDesign(scope, options.slopes), idName, size);

  const eta = scope.predictor(linearPredictor(X, beta, offset)).add(effect);
  const mu = family.link.mean(eta);
  const loglik = scale
    ? expression("-((y - mu) / scale)^2 / 2 - log(scale)", { y, mu, scale })
    : family.quasiLikelihood(outcome, eta).mul(trials);
  const objective = m.marginal(loglik.where(inSubset, 0)).mul(weightOfGroup(scope, idName));
  m.maximize(m.define(scope.name("objective"), objective), { over: [beta, ...(scale ? [scale] : []), ...entries] });
  return family.link === LINKS.identity ? linearPredictor(X, beta, offset) : mu.expected();
}
