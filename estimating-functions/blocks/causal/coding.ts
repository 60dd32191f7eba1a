// How a treatment with two levels is coded, and whether a propensity is the chance of the right level.
import { DataError, expression, type RowSummary, type Tensor } from "../../../src/index.ts";
import { average, total } from "../../support/descriptives.ts";
import type { BlockScope } from "../../support/scope.ts";
import { levelsInFit } from "../regression/estimable.ts";
import { outcomeOf } from "../regression/outcomes.ts";

/** Propensities that are right do not fall this many standard errors short in fitting the treatment. */
const MISFIT_Z = 5;
/** A regression's fitted chances sum to the count of their own level, to within this many times the root of the rows. */
const FITTED_SUM = 0.01;

/** A value that has two levels in the block's rows. */
export interface TwoLevels {
  readonly labels: readonly string[];
  /** 1 at the second level, and 0 at the first. */
  readonly isSecond: Tensor;
  /** The two numbers, unless the levels are text. */
  readonly codes?: readonly [number, number];
}

/** A column of text is the only value that has no shape as a number. */
function isText(value: Tensor): boolean {
  try {
    return value?.column !== undefined && value.shape === undefined;
  } catch (error) {
    if (error instanceof DataError) return true;
    throw error;
  }
}

/** The value's two levels. It is undefined for a number with more or fewer, and anything else is refused. */
export function twoLevelsOf(scope: BlockScope, value: Tensor, what: string): TwoLevels | undefined {
  const { m, inFit } = scope;
  if (isText(value)) {
    const D = levelsInFit(scope, m.onehot(value), what);
    const labels = D.labels();
    if (labels.length === 2) return { labels, isSecond: D.at(labels[1]) };
  }
  const x = scope.scalar(value, what);
  if (x.hasParameters) return undefined;
  const fitted = scope.among(inFit);
  const { min, max } = m.summarize(x.where(inFit, average(fitted, x)));
  const [low] = min;
  const [high] = max;
  if (!(low < high) || total(fitted, expression("x > low & x < high", { x, low, high })) > 0) return undefined;
  const isSecond = expression("(x - low) / (high - low)", { x, low, high });
  return { labels: [String(low), String(high)], isSecond, codes: [low, high] };
}

/** A treatment or an instrument as a number. Two levels that are text, or codes one apart, become 0 and 1. */
export function asNumber(scope: BlockScope, value: Tensor, what: string): Tensor {
  const levels = twoLevelsOf(scope, value, what);
  const isCode = levels && (!levels.codes || (levels.codes[1] - levels.codes[0] === 1 && levels.codes[0] !== 0));
  return isCode ? levels.isSecond : scope.scalar(value, what);
}

/** A column of text with two levels as 0 and 1, and any other value as it is. */
export function textAsNumber(scope: BlockScope, value: Tensor, what: string): Tensor {
  return isText(value) ? asNumber(scope, value, what) : scope.scalar(value, what);
}

/** Whether chances e, in the order of the one-hot D, fit the levels so badly that they must be those of other levels. */
function isMisfit(scope: BlockScope, D: Tensor, e: Tensor, summarize: (value: Tensor) => RowSummary): boolean {
  const K = D.shape[0];
  // Under the right chances this has a mean of 0. Swapped levels put it far below.
  const gap = expression("dot(D - e, e - 1 / K)", { D, e, K });
  // This is below 0 if the rows' own levels have less chance than a guess would give them.
  const lead = expression("dot(D, e) - 1 / K", { D, e, K });
  const [first, second] = D.labels();
  const mirrored = D.at(first).sub(e.at(second));
  const terms = scope.m.concat(gap, gap.square(), lead, mirrored, 1).where(scope.inFit, 0);
  const [gaps, squares, leads, mirroredSum, rows] = summarize(terms).sum;
  const isFarOff = gaps < -MISFIT_Z * Math.sqrt(squares);
  if (K > 2) return isFarOff;
  const isFittedToFirst = e.hasParameters && Math.abs(mirroredSum) < FITTED_SUM * Math.sqrt(rows);
  return leads < 0 && (isFarOff || isFittedToFirst);
}

/**
 * Warns if the chances e of the levels in D are those of other levels. `given` is the propensity as the block was given it.
 * If a block fitted that, its outcome settles the matter, and otherwise the data do.
 */
export function warnOfWrongLevel(scope: BlockScope, D: Tensor, e: Tensor, given: Tensor, what: string): void {
  const { m } = scope;
  const levels = D.labels();
  const expected =
    given.shape.length > 0
      ? `the chances of ${levels.join(", ")}, in that order`
      : `the chance of ${levels[1]}, the second level. If it is that of ${levels[0]}, give 1 less it`;
  const message = `In ${scope.name()}, ${what} does not fit the treatment. It must be ${expected}.`;

  const outcome = given.shape.length === 0 ? outcomeOf(given) : undefined;
  const isFittedTo = (level: string): boolean =>
    outcome !== undefined && !outcome.hasParameters && total(scope, D.at(level).notEqual(outcome)) === 0;
  if (isFittedTo(levels[1])) return;
  if (isFittedTo(levels[0])) m.warn(message);
  else if (e.hasParameters)
    m.diagnose(({ failure, summarize, warn }) => {
      if (!failure && isMisfit(scope, D, e, summarize)) warn(message);
    });
  else if (isMisfit(scope, D, e, (value) => m.summarize(value))) m.warn(message);
}
