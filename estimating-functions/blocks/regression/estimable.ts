// A design is made from all rows, and a block may be fitted to fewer. What those rows cannot estimate is left out, as it would
// be if the others were deleted, and a fitted value that would need it is NaN.
import { DataError, expression, type Tensor } from "../../../src/index.ts";
import { total, totals } from "../../support/descriptives.ts";
import { INTERCEPT } from "../../support/design.ts";
import type { BlockScope } from "../../support/scope.ts";

/** A row obeys a relation among columns if it misses by less than this share of their sizes. It is ten times an alias's tolerance. */
const ROUNDING = 1e-6;

/** The refusal of a `given` after which no row has a fitted value. */
export class NotEstimable extends DataError {}

/** For each factor whose reference level is not in the fit, the label of its first level that is. */
function newReferences(fitted: BlockScope, X: Tensor): string[] {
  const labels = X.labels();
  const counts = totals(fitted, X);
  const factorOf = (label: string): string | undefined => /^([^:=]+)=[^:]*$/.exec(label)?.[1];
  const factors = new Set(labels.flatMap((label) => factorOf(label) ?? []));
  return [...factors].flatMap((factor) => {
    const present = labels.filter((label, k) => factorOf(label) === factor && counts[k] > 0);
    const hasReference = present.length === 0 || total(fitted, X.gather(present).sum().notEqual(1)) > 0;
    return hasReference ? [] : [present[0]];
  });
}

/** X with the columns of new reference levels last, since of columns that are aliased it is the last that goes. */
function withReferencesLast(fitted: BlockScope, X: Tensor): Tensor {
  const references = newReferences(fitted, X);
  const isReference = (label: string): boolean => label.split(":").some((part) => references.includes(part));
  return X.gather([...X.labels().filter((label) => !isReference(label)), ...X.labels().filter(isReference)]);
}

/** X less its means in the fit, if it has an intercept, so that a column far from 0 does not pass for a constant. */
function centred(fitted: BlockScope, X: Tensor): Tensor {
  const labels = X.labels();
  if (labels[0] !== INTERCEPT) return X;
  const sums = totals(fitted, X);
  return X.sub(fitted.m.constant(sums.map((sum, k) => (k === 0 ? 0 : sum / sums[0]))));
}

/** The columns that are aliased in the fit but not in all rows, and a value that is 1 in the rows that do not need them. */
function aliasedInFit(scope: BlockScope, X: Tensor): { dropped: string[]; isEstimable: Tensor } | undefined {
  const { m, inFit } = scope;
  const labels = X.labels().filter((label) => !X.at(label).hasParameters);
  if (labels.length === 0 || !m.aliased(X.gather(labels), inFit).includes(true)) return undefined;

  const fitted = scope.among(inFit);
  const ordered = withReferencesLast(fitted, X.gather(labels));
  const V = centred(fitted, ordered);
  const isAliasedInAll = m.aliased(ordered);
  const relations = m.relations(V, inFit).map((relation, k) => (isAliasedInAll[k] ? undefined : relation));
  const dropped = ordered.labels().filter((_, k) => relations[k]);
  if (dropped.length === 0) return undefined;

  const { max: sizes } = m.summarize(V.abs().where(V.isNaN().logicalNot(), 0));
  const obeyed = relations.flatMap((relation, own) => {
    if (!relation) return [];
    const tolerance = ROUNDING * sizes[own];
    // A coefficient that is only rounding would make the relation depend on a column that is not in it.
    const coefficients = relation.map((c, k) => (Math.abs(c) * sizes[k] > ROUNDING * tolerance ? c : 0));
    return [expression("abs(sum(V * c)) <= tolerance", { V, c: m.constant(coefficients), tolerance })];
  });
  return { dropped, isEstimable: obeyed.reduce((a, b) => a.logicalAnd(b)) };
}

/**
 * Checks that X is a vector, and returns the columns of it that the block's rows can estimate. A warning names the others.
 * In a row that would need one of those, the last column is NaN, and so is whatever is fitted. The block's value
 * `estimable` is 0 in those rows, and 1 in the others.
 */
export function estimableColumns(scope: BlockScope, X: Tensor, what = "the covariates"): Tensor {
  scope.vector(X, what);
  const found = scope.leavesOutRows ? aliasedInFit(scope, X) : undefined;
  if (!found) return X;
  const { m } = scope;
  const { dropped } = found;
  // A block with several designs has one such value for each.
  const name = m.unusedName(scope.name("estimable"));
  const isEstimable = m.define(name, found.isEstimable);
  const kept = X.labels().filter((label) => !dropped.includes(label));
  if (kept.length === 0) throw new DataError(`In the rows of ${scope.name()}, every column of ${what} is 0.`);

  const cause = `The rows of ${scope.name()} cannot estimate ${dropped.join(", ")}`;
  m.warn(
    `Dropped ${dropped.join(", ")} from ${what} of ${scope.name()}: zero or a linear combination of other columns in its rows (aliased). It has no fitted value in a row that would need more.`,
  );
  m.diagnose(({ failure, advise }) => {
    if (failure?.reason === "not-finite")
      advise(
        `${cause}, so it has no fitted value in the rows that need that. To leave those out of what uses it, give that subset = ${name}.`,
      );
  });
  const last = expression("where(isEstimable, x, NaN)", { isEstimable, x: X.at(kept[kept.length - 1]) });
  const V = m.concat(...kept.slice(0, -1).map((label) => X.at(label)), last).relabel(kept);
  m.watch(V, (columns, change) => {
    const after = change?.(isEstimable);
    const isLost = after
      ? !after.hasParameters && m.summarize(after).max[0] === 0
      : m.uses(isEstimable, m.column(columns[0]));
    if (isLost) throw new NotEstimable(`${cause}, so it has no fitted value for this change in ${columns.join(", ")}.`);
  });
  return V;
}

/** For a block that has no use for X's intercept: the offset, which is NaN wherever `estimableColumns` made the intercept so. */
export function offsetWithoutIntercept(X: Tensor, offset: Tensor): Tensor {
  return X.labels().at(-1) === INTERCEPT ? offset.add(X.at(INTERCEPT).sub(1)) : offset;
}

/** The entries of a one-hot vector for the levels that occur in the block's rows. A warning names any others. */
export function levelsInFit(scope: BlockScope, D: Tensor, what: string): Tensor {
  if (!scope.leavesOutRows || D.hasParameters) return D;
  const inFit = totals(scope.among(scope.inFit), D);
  const inAll = scope.m.summarize(D).sum;
  const absent = D.labels().filter((_, t) => inFit[t] === 0 && inAll[t] > 0);
  if (absent.length === 0) return D;
  const present = D.labels().filter((level) => !absent.includes(level));
  if (present.length < 2)
    throw new DataError(`In the rows of ${scope.name()}, ${what} has the single level ${present[0]}.`);
  scope.m.warn(`${scope.name()} leaves out the levels of ${what} that its rows do not have: ${absent.join(", ")}.`);
  return D.gather(present);
}
