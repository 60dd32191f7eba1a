// R's `cut`: a factor whose levels are the intervals that a number lies in.
import { firstRepeat, range } from "../../base/arrays.ts";
import { DataError } from "../../base/errors.ts";
import { count } from "../../base/words.ts";
import { isNode } from "../../tensor/node.ts";
import { call } from "../../tensor/primitives.ts";
import type { Factor } from "../frame.ts";
import { quantile, sampleOf } from "../sample.ts";
import { argumentsOf, type Call, itemsOf } from "./arguments.ts";
import { constant, ofData, type Scope, toClassify } from "./arithmetic.ts";
import { equalBreaks, type Intervals, intervalLabels, intervalOf, isCovered } from "./intervals.ts";
import { deparse, formulaError, type Syntax } from "./syntax.ts";

const MOST_INTERVALS = 200;
/** The significant digits of the labels, by default as in R, and at most. */
const DEFAULT_DIGITS = 3;
const MOST_DIGITS = 15;
/** As in R, a sequence reaches an end that rounding leaves it this share of a step short of. */
const SHORTFALL = 1e-10;
const QUARTILES = [0, 0.25, 0.5, 0.75, 1];

/** seq(from, to, by) */
function sequence(tree: Call, scope: Scope): number[] {
  const args = argumentsOf(tree, ["from", "to", "by"]);
  if (!args.from || !args.to) throw formulaError(tree.offset, "seq takes from, to and by.");
  const from = constant(args.from, scope);
  const to = constant(args.to, scope);
  const by = args.by ? constant(args.by, scope) : 1;
  const steps = Math.floor((to - from) / by + SHORTFALL);
  if (!(by > 0 && steps >= 0 && steps <= MOST_INTERVALS))
    throw formulaError(tree.offset, `seq must rise from its start to its end in at most ${MOST_INTERVALS} steps.`);
  return range(steps + 1).map((k) => Math.min(from + k * by, to));
}

/** quantile(x, probs) */
function quantiles(tree: Call, scope: Scope): number[] {
  const { x, probs } = argumentsOf(tree, ["x", "probs", "na.rm"]);
  const chances = probs ? numbersIn(probs, scope) : QUARTILES;
  if (!chances.every((p) => p >= 0 && p <= 1)) throw formulaError(tree.offset, "quantile's probs lie from 0 to 1.");
  const sample = sampleOf(ofData(x, scope), scope.frame.probe);
  return chances.map((p) => quantile(sample, p));
}

/** The numbers of c(...), seq(...) or quantile(...), or else the one number, which may be Inf or -Inf. */
function numbersIn(tree: Syntax, scope: Scope): number[] {
  if (tree.kind === "call" && tree.name === "c") return itemsOf(tree).flatMap((item) => numbersIn(item, scope));
  if (tree.kind === "call" && tree.name === "seq") return sequence(tree, scope);
  if (tree.kind === "call" && tree.name === "quantile") return quantiles(tree, scope);
  const text = deparse(tree);
  return [/^[+-]?Inf$/.test(text) ? Number(`${text}inity`) : constant(tree, scope)];
}

/** The breaks as they are listed, or those of so many equal intervals. */
function breaksOf(tree: Syntax, variable: Syntax, scope: Scope): number[] {
  const given = numbersIn(tree, scope).sort((a, b) => a - b);
  const size = given.length === 1 ? given[0] : given.length - 1;
  if (!Number.isInteger(size) || size < (given.length === 1 ? 2 : 1) || size > MOST_INTERVALS)
    throw formulaError(tree.offset, `Give a list of breaks, or a number of intervals from 2 to ${MOST_INTERVALS}.`);
  const twice = firstRepeat(given);
  if (twice !== undefined) throw formulaError(tree.offset, `The breaks have ${twice} twice.`);
  if (given.length > 1) return given;
  const { values } = sampleOf(ofData(variable, scope), scope.frame.probe);
  const least = values[0];
  const most = values[values.length - 1];
  if (!(least < most)) throw new DataError(`${deparse(variable)} does not vary in the rows used, so it cannot be cut.`);
  return equalBreaks(least, most, size);
}

function givenLabels(tree: Syntax, needed: number, scope: Scope): string[] {
  const labels = itemsOf(tree).map((item) => (item.kind === "text" ? item.value : String(constant(item, scope))));
  if (labels.length === needed && firstRepeat(labels) === undefined) return labels;
  throw formulaError(tree.offset, `cut needs ${count(needed, "different label")} here, one for each interval.`);
}

/** The intervals that some row lies in, as a factor. A value outside them all gives NaN, and so stops a fit that uses it. */
export function cut(tree: Call, scope: Scope): Factor {
  const args = argumentsOf(tree, ["x", "breaks", "labels", "include.lowest", "right", "dig.lab"]);
  if (!args.breaks) throw formulaError(tree.offset, "cut needs breaks, as in cut(age, c(0, 40, 65, Inf)).");
  const numberOr = (option: Syntax | undefined, usual: number): number => (option ? constant(option, scope) : usual);
  const x = toClassify(args.x, scope);
  if (!isNode(x)) throw formulaError(args.x.offset, "cut needs a variable.");
  const intervals: Intervals = {
    breaks: breaksOf(args.breaks, args.x, scope),
    isRightClosed: numberOr(args.right, 1) !== 0,
    includesLowest: numberOr(args["include.lowest"], 0) !== 0,
  };
  const digits = numberOr(args["dig.lab"], DEFAULT_DIGITS);
  if (!Number.isInteger(digits) || digits < 1 || digits > MOST_DIGITS)
    throw formulaError(tree.offset, `dig.lab is a whole number from 1 to ${MOST_DIGITS}.`);
  const usual = intervalLabels(intervals, digits);
  const labels = args.labels ? givenLabels(args.labels, usual.length, scope) : usual;

  const [outside] = scope.frame.probe.totals([call("not", isCovered(x, intervals))], x);
  if (outside > 0) {
    const [span] = intervalLabels(
      { ...intervals, breaks: [intervals.breaks[0], intervals.breaks[usual.length]] },
      digits,
    );
    const closing = intervals.includesLowest ? "" : ", or add include.lowest = TRUE if they lie on the open end";
    // No refusal yet, since the rows may be dropped for another cause, or lie in a branch that is not taken.
    scope.warn(
      `${deparse(args.x)} is outside ${span} in ${count(outside, "row")}, so cut has no interval for them. Widen the breaks${closing}.`,
    );
  }
  const { value, levels } = scope.frame.factor(deparse(tree), intervalOf(x, intervals));
  return { value, levels: levels.map(({ code }) => ({ code, label: labels[code] })) };
}
