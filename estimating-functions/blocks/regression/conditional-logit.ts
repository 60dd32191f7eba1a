import { DataError, expression, type ModelBuilder, ModelError, SolveError, type Tensor } from "../../../src/index.ts";
import { totals } from "../../support/descriptives.ts";
import { type BlockScope, openBlock, type RegressionOptions } from "../../support/scope.ts";
import { estimableColumns } from "./estimable.ts";
import {
  groupMeans,
  isChanged,
  refuseChangeOfAbsorbed,
  variesWithinGroups,
  varyingWithinGroups,
} from "./within-groups.ts";

/** The most rows with one outcome that a group may have. The work for each row grows with that number. */
const MOST_OF_ONE_OUTCOME = 200;
/** A group's likelihood is a sum of terms near 1, so below this it has lost half its digits to rounding. */
const LEAST_LIKELIHOOD = 1e-8;

/** A value's sum over the rows of this row's group that are in the scope's subset. */
function groupTotal(scope: BlockScope, value: Tensor, id: string): Tensor {
  return scope.m.groupSum(value.where(scope.inSubset, 0), id);
}

/**
 * For independent draws with chances p: `chance` is P(y = 1 in this row | the group has `ones` ones), and `ofTotal` is
 * P(the group has that many). The distribution of a sum of such draws is the discrete Fourier transform of the product of
 * their characteristic functions z (Hong 2013):
 *
 *     P(total = ones) = sum_j exp(-2 i h ones) prod z / points, with h = pi j / points and z = 1 - p + p exp(2 i h)
 *
 * P(y = 1 and total = ones) has p exp(2 i h) in place of this row's z. The terms j and -j are conjugate, so each pair is
 * twice a real part. `points` is odd, which keeps z from 0.
 */
function givenTotal(
  scope: BlockScope,
  id: string,
  p: Tensor,
  ones: Tensor,
  points: number,
): { chance: Tensor; ofTotal: Tensor } {
  // Vectors run over j from 1. The term j = 0, where z is 1, is added apart.
  const j = scope.m.constant(Array.from({ length: (points - 1) / 2 }, (_, k) => k + 1));
  const h = expression("pi * j / points", { pi: Math.PI, j, points });
  // This row's z is exp(logModulus + i argument), and the whole term is exp(logSize + i angle).
  const logModulus = expression("log1p(4 * sin(h)^2 * (p * (p - 1))) / 2", { p, h });
  const argument = expression("atan((2 * p - 1) * (sin(h) / cos(h))) + h", { p, h });
  const logSize = groupTotal(scope, logModulus, id);
  const angle = expression("argumentSum - 2 * h * ones", { argumentSum: groupTotal(scope, argument, id), h, ones });
  const values = { p, h, logModulus, argument, logSize, angle };
  const marginal = expression("1 + 2 * sum(exp(logSize) * cos(angle))", values);
  const joint = expression("p * (1 + 2 * sum(exp(logSize - logModulus) * cos(angle - argument + 2 * h)))", values);
  return { chance: expression("joint / marginal", { joint, marginal }), ofTotal: marginal.div(points) };
}

/** The chance of a 1 given the group's total, where some group has several ones. */
function chanceWithSeveralOnes(
  scope: BlockScope,
  id: string,
  eta: Tensor,
  { ones, size, mostOfOneOutcome }: { ones: Tensor; size: Tensor; mostOfOneOutcome: number },
): Tensor {
  if (mostOfOneOutcome > MOST_OF_ONE_OUTCOME)
    throw new DataError(
      `A group of ${id} has over ${MOST_OF_ONE_OUTCOME} rows with one outcome. With groups so large, use logistic with factor(${id}).`,
    );
  // A common shift changes no conditional chance. This one makes the observed total a likely one, so that few digits cancel.
  const p = expression("sigmoid(eta + logit(ones / size))", { eta, ones, size });
  // The transform cannot tell totals that differ by `points`, so that must exceed a group's ones and its zeros.
  const points = 2 * Math.ceil(mostOfOneOutcome / 2) + 1;
  const { chance, ofTotal } = givenTotal(scope, id, p, ones, points);
  scope.m.diagnose(({ failure, summarize }) => {
    if (failure || summarize(ofTotal.where(scope.inSubset, 1)).min[0] > LEAST_LIKELIHOOD) return;
    throw new SolveError(
      "not-finite",
      `The covariates nearly determine the outcomes in some group of ${id}, whose likelihood is then lost to rounding.`,
    );
  });
  return chance;
}

/** Whether some entry of X, once changed, has been set or moved alike in all the rows of each group. */
function isChangedAlike(scope: BlockScope, X: Tensor, after: Tensor, id: string): boolean {
  if (X.hasParameters || after.hasParameters) return true;
  const rowsChanged = totals(scope, after.notEqual(X));
  const valueVaries = variesWithinGroups(scope, after, id);
  const shiftVaries = variesWithinGroups(scope, after.sub(X), id, X);
  return rowsChanged.some((rows, k) => rows > 0 && !(valueVaries[k] && shiftVaries[k]));
}

/**
 * A group's chances sum to its number of ones whatever the covariates are, so no change in those moves their mean. A change
 * in only some of a group's rows does move chance among them, as when one choice's price rises, and is allowed.
 */
function guardAgainstEffects(scope: BlockScope, fitted: Tensor, X: Tensor, id: string): void {
  const cause = `${scope.name()} has the chances given each group's number of ones, so their mean over a group of ${id} is the same whatever the covariates are.`;
  scope.m.watch(fitted, (columns, change) => {
    if (!isChanged(scope, X, columns, change)) return;
    if (change && !isChangedAlike(scope, X, change(X), id)) scope.m.warn(cause);
    else
      throw new ModelError(
        `${cause} An effect of ${columns.join(", ")} on it would be 0 by construction. Report the odds ratios exp(beta), or for a difference in risk use fixedEffects or gee.`,
      );
  });
}

/**
 * Logistic regression given each group's number of ones, by the exact conditional likelihood (Chamberlain 1980). The groups
 * of `id` are the independent units. Returns the chance of a 1, given that number.
 *
 *     psi = X (y - P(y = 1 | the group's total)), with log odds X'beta + offset + an effect of the group
 */
export function conditionalLogit(
  m: ModelBuilder,
  y: Tensor,
  covariates: Tensor,
  id: Tensor,
  options: RegressionOptions = {},
): Tensor {
  const scope = openBlock(m, "conditionalLogit", options, ["offset"]);
  scope.binary(y, "the outcome");
  const X = estimableColumns(scope, covariates);
  const idName = scope.column(id, "the id");
  const offset = scope.offset(options);

  // A group whose rows all have the same outcome says nothing of beta.
  const size = groupTotal(scope, m.constant(1), idName);
  const ones = groupTotal(scope, y, idName);
  const mixed = scope.among(expression("ones > 0 & ones < size", { ones, size }));
  const counts = m.concat(ones, expression("max(ones, size - ones)", { ones, size }));
  const [mostOnes, mostOfOneOutcome] = m.summarize(counts.where(mixed.inSubset, 0)).max;
  if (mostOnes === 0) throw new DataError(`No group of ${idName} has both a 0 and a 1 as its outcome.`);

  // Taking out the groups' means changes no conditional chance, and keeps exp(eta) in range.
  const groupMean = groupMeans(mixed, idName, (value) => value.where(mixed.inSubset, 0));
  const V = varyingWithinGroups(mixed, X, idName);
  const centred = V.sub(groupMean(V));
  const beta = scope.param("beta", centred);
  const eta = expression("dot(centred, beta) + (offset - mean)", { centred, beta, offset, mean: groupMean(offset) });
  const chance =
    mostOnes === 1
      ? expression("exp(eta) / total", { eta, total: groupTotal(mixed, eta.exp(), idName) })
      : chanceWithSeveralOnes(mixed, idName, eta, { ones, size, mostOfOneOutcome });
  mixed.equation("score", expression("(y - chance) * centred", { y, chance, centred }));
  scope.predictor(expression("dot(V, beta) + offset", { V, beta, offset }));
  const fitted = expression("where(isMixed, chance, y)", { isMixed: mixed.inSubset, chance, y });
  refuseChangeOfAbsorbed(scope, fitted, X, V, idName);
  guardAgainstEffects(mixed, fitted, m.concat(V, offset), idName);
  return fitted;
}
