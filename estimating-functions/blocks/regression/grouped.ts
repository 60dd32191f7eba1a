// Regressions for rows that come in groups. The groups are the independent units.
import { DataError, type ModelBuilder, SolveError, type Tensor } from "../../../src/index.ts";
import { INTERCEPT, open, type RegressionOptions, type Scope } from "../../support/scope.ts";
import { FAMILY_OPTIONS, type FamilyOptions, familyOf } from "./families.ts";
import { regress } from "./glm.ts";

export interface GeeOptions extends FamilyOptions {
  /** The working correlation. The default is `"independent"`. */
  readonly correlation?: "independent" | "exchangeable";
}

/** Generalised estimating equations (Liang and Zeger 1986). A weight multiplies the row's residual. */
export function gee(m: ModelBuilder, y: Tensor, X: Tensor, id: Tensor, options: GeeOptions = {}): Tensor {
  const scope = open(m, "gee", options, [...FAMILY_OPTIONS, "correlation"]);
  const [family, offset, key] = [familyOf(scope, options), scope.offset(options), scope.column(id, "the id")];
  const isExchangeable = scope.choose(
    { independent: false, exchangeable: true },
    "the correlation",
    options.correlation,
  );
  const pilot = isExchangeable ? scope.pilot() : scope;
  const independent = regress(pilot, family, family.check(scope, y), X, offset);
  m.cluster(key);
  if (!isExchangeable) return independent.mean;
  const pearson = (mu: Tensor): Tensor => y.sub(mu).div(family.variance(mu).sqrt());
  const beta = scope.param("beta", X, independent.beta);
  const dispersion = scope.param("dispersion", [], pilot.mean("dispersion", pearson(independent.mean).square()));
  const correlation = scope.param("correlation");
  const mu = family.link.mean(X.dot(beta).add(offset));
  const [w, r] = [scope.weighted(m.constant(1)), scope.weighted(pearson(mu))];
  const [size, total] = [m.groupSum(scope.within, key), m.groupSum(r, key)];
  if (m.summarize(size).max[0] < 2)
    throw new DataError(`No two rows have the same ${key}, so there is no correlation to estimate.`);
  // The inverse of the working correlation is proportional to I - shrinkage * ones.
  const eigenvalue = correlation.mul(size.sub(1)).add(1);
  const decorrelated = r.sub(correlation.div(eigenvalue).mul(total));
  m.equation(
    scope.name("score"),
    mu
      .grad(beta)
      .mul(decorrelated.div(family.variance(mu).sqrt()))
      .where(scope.within, 0),
  );
  scope.equation("dispersion.score", pearson(mu).square().sub(dispersion));
  m.equation(
    scope.name("correlation.score"),
    r.mul(total.sub(r)).sub(correlation.mul(dispersion).mul(w).mul(m.groupSum(w, key).sub(w))),
  );
  m.diagnose(({ failure, summarize }) => {
    if (failure || (summarize(eigenvalue).min[0] > 0 && summarize(correlation).max[0] < 1)) return;
    const message = `The estimate of ${scope.name("correlation")} is not a possible correlation for groups of these sizes. Use the independent working correlation.`;
    throw new SolveError("no-root", message, [scope.name("correlation")]);
  });
  return mu;
}

/** A value less its group's mean, and the columns of X in that form that vary within groups. */
function withinGroups(
  scope: Scope,
  X: Tensor,
  key: string,
  weigh: (value: Tensor) => Tensor,
): { meanOf(value: Tensor): Tensor; kept: Tensor; centred: Tensor } {
  const { m } = scope;
  const size = m.groupSum(weigh(m.constant(1)), key);
  const meanOf = (value: Tensor): Tensor =>
    m.groupSum(weigh(value), key).div(scope.isWhole ? size : size.where(size, 1));
  let labels = scope
    .vector(X)
    .labels()
    .filter((label) => label !== INTERCEPT);
  if (labels.length > 0 && !X.hasParameters) {
    const [all, plain] = [X.gather(labels), (value: Tensor): Tensor => value.where(scope.within, 0)];
    const varying = all.sub(m.groupSum(plain(all), key).div(m.groupSum(scope.within, key)));
    // What is constant within groups leaves only the rounding of its mean.
    const isVarying = m.summarize(plain(varying.abs().sub(all.abs().mul(1e-11)))).max.map((most) => most > 0);
    const aliased = m.aliased(varying.mul(m.constant(isVarying.map(Number))), scope.within);
    const lost = labels.filter((_, k) => aliased[k] || !isVarying[k]);
    if (lost.length > 0)
      m.warn(
        `Dropped from ${scope.name()}, since the groups of ${key} and earlier columns determine them: ${lost.join(", ")}.`,
      );
    labels = labels.filter((label) => !lost.includes(label));
  }
  if (labels.length === 0) throw new DataError(`${scope.title} needs a covariate that varies within groups of ${key}.`);
  const kept = X.gather(labels);
  return { meanOf, kept, centred: kept.sub(meanOf(kept)) };
}

/** Least squares with an intercept for each group, which is absorbed. The fitted values include it. */
export function fixedEffects(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  id: Tensor,
  options: RegressionOptions = {},
): Tensor {
  const scope = open(m, "fixedEffects", options, ["offset"]);
  const { meanOf, kept, centred } = withinGroups(scope, X, scope.column(id, "the id"), (value) =>
    scope.weighted(value),
  );
  const [beta, offset] = [scope.param("beta", kept), scope.offset(options)];
  const rest = scope.scalar(y, "the outcome").sub(offset);
  scope.equation("score", rest.sub(meanOf(rest)).sub(centred.dot(beta)).mul(centred));
  const mean = meanOf(rest.sub(kept.dot(beta)));
  // A group with no row in the fit has no intercept, which is NaN.
  const intercept = scope.isWhole
    ? mean
    : mean.where(m.groupSum(scope.weighted(m.constant(1)), id), m.constant(-1).log());
  return kept.dot(beta).add(offset).add(intercept.observed());
}

const LARGEST_SET = 200;

/**
 * P(y = 1 in this row, given the group's number of ones), for independent draws with chances p. The distribution of a sum of
 * such draws is the discrete Fourier transform of the product of their characteristic functions (Hong 2013), at `points` points.
 */
function givenTotal(
  p: Tensor,
  cases: Tensor,
  points: number,
  total: (value: Tensor) => Tensor,
): { chance: Tensor; ofTotal: Tensor } {
  let [joint, ofTotal] = [p, p.pow(0)];
  for (let j = 1; 2 * j < points; j++) {
    const half = (Math.PI * j) / points;
    // The log of the modulus, and the argument, of 1 - p + p exp(2 i half)
    const modulus = p
      .mul(p.sub(1))
      .mul(4 * Math.sin(half) ** 2)
      .log1p()
      .div(2);
    const argument = p.mul(2).sub(1).mul(Math.tan(half)).atan().add(half);
    const [size, angle] = [total(modulus), total(argument).sub(cases.mul(2 * half))];
    ofTotal = ofTotal.add(size.exp().mul(angle.cos()).mul(2));
    joint = joint.add(
      p
        .mul(size.sub(modulus).exp())
        .mul(
          angle
            .sub(argument)
            .add(2 * half)
            .cos(),
        )
        .mul(2),
    );
  }
  return { chance: joint.div(ofTotal), ofTotal: ofTotal.div(points) };
}

/** Logistic regression given each group's number of ones, by the exact conditional likelihood. Returns the chance of a 1, given that number. */
export function conditionalLogit(
  m: ModelBuilder,
  y: Tensor,
  X: Tensor,
  id: Tensor,
  options: RegressionOptions = {},
): Tensor {
  const scope = open(m, "conditionalLogit", options, ["offset"]);
  const key = scope.column(id, "the id");
  const sumIn =
    (among: Tensor) =>
    (value: Tensor): Tensor =>
      m.groupSum(value.where(among, 0), key);
  const [size, cases] = [m.constant(1), scope.binary(y, "the outcome")].map(sumIn(scope.within));
  // A group whose rows all have the same outcome says nothing.
  const mixed = scope.inner("", { subset: cases.greater(0).logicalAnd(cases.less(size)) });
  const [mostCases, mostOfOneKind, any] = m.summarize(
    m.concat(cases, cases.maximum(size.sub(cases)), 1).where(mixed.within, 0),
  ).max;
  if (any === 0) throw new DataError(`No group of ${key} has both a 0 and a 1 as its outcome.`);
  const { meanOf, centred } = withinGroups(mixed, X, key, (value) => value.where(mixed.within, 0));
  const offset = scope.offset(options);
  const eta = centred.dot(scope.param("beta", centred)).add(offset.sub(meanOf(offset)));
  let chance = eta.exp().div(sumIn(mixed.within)(eta.exp()));
  if (mostCases > 1) {
    if (mostOfOneKind > LARGEST_SET)
      throw new DataError(
        `A group of ${key} has over ${LARGEST_SET} rows with one outcome. With groups so large, use logistic with factor(${key}).`,
      );
    // A common shift changes no conditional chance. This one makes the observed total a likely one, so that few digits cancel.
    const exact = givenTotal(
      eta.add(cases.div(size).logit()).sigmoid(),
      cases,
      2 * Math.ceil(mostOfOneKind / 2) + 1,
      sumIn(mixed.within),
    );
    chance = exact.chance;
    m.diagnose(({ failure, summarize }) => {
      if (failure || summarize(exact.ofTotal.where(mixed.within, 1)).min[0] > 1e-8) return;
      throw new SolveError(
        "not-finite",
        `The covariates nearly determine the outcomes in some group of ${key}, whose likelihood is then lost to rounding.`,
        [],
      );
    });
  }
  mixed.equation("score", y.sub(chance).mul(centred));
  return chance.where(mixed.within, y);
}
