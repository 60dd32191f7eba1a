// The verdict on one claim. The sides are compared at the solution. If their means agree, random points around it tell
// an identity from something that holds only there. If they do not, a z test and a search for common slips follow.

import { largest } from "../base/arrays.ts";
import { cholesky, times } from "../base/matrix.ts";
import { normals } from "../base/random.ts";
import type { Inference } from "../fit/inference.ts";
import type { Work } from "../runtime/work.ts";
import { labelTuples } from "../tensor/axis.ts";
import {
  type Comparison,
  compare,
  departs,
  EQUAL,
  type Pair,
  type Relation,
  signalToNoise,
  zScores,
} from "./compare.ts";
import type { Sides } from "./sides.ts";
import { UndefinedClaim } from "./summary-values.ts";

/**
 * - `exact`: the sides agree to rounding in every row, at the solution and at points around it.
 * - `at-root`: only their means agree, at the solution.
 * - `asymptotic`: their means differ by no more than sampling noise. The claim is not refuted, which is no proof.
 * - `wrong`: otherwise.
 */
export type Verdict = "exact" | "at-root" | "asymptotic" | "wrong";

/** From best to worst. */
export const VERDICTS: readonly Verdict[] = ["exact", "at-root", "asymptotic", "wrong"];

export interface Judgement {
  readonly verdict: Verdict;
  /** What would make a wrong claim right. */
  readonly hint: "sign" | "factor" | "transpose" | null;
  /** With the hint `factor`: the right side is this many times the left. */
  readonly factor: number | null;
  /** The largest difference of means, in standard errors, where that was tested and there is any noise. */
  readonly z: number | null;
  /** The entry whose means differ most, by its labels, with both means at the solution. */
  readonly worst: { readonly labels: readonly string[]; readonly left: number; readonly right: number } | null;
}

/** A claim with its verdict, and what a reader needs to correct it. */
export interface ClaimResult extends Judgement {
  /** The line in the model file, if the claim is from one. */
  readonly line: number | null;
  readonly text: string;
  /** For a claim that is not exact, the engine's own formula, in the model language. */
  readonly expression: string | null;
  /** The same in LaTeX. */
  readonly latex: string | null;
  /** If the claim is about the bread and its mean is off: each standard error, and what it would be under the claim. */
  readonly stdErrors:
    | readonly { readonly name: string; readonly stdError: number; readonly claimed: number | null }[]
    | null;
}

/** How far out the random points lie, in standard errors. */
const DISTANCES = [0.5, 1, 2, 4];
/** The points are the same in every run, so that a verdict is too. */
const SEED = 1;
/** A Cholesky pivot below this share of its variance is rounding error: the other parameters determine this one. */
const PIVOT_TOLERANCE = 1e-12;
/** Such a parameter must leave its place too, so it takes a step of its own, of this share of its scale. */
const OWN_STEP = 0.1;
/** A step that leaves the claim's domain is divided by this, until less than `SHORTEST_STEP` of it has been tried. */
const BACKTRACKING = 4;
const SHORTEST_STEP = 1e-3;

/** Means that differ by this many standard errors refute a claim. It is high because every entry is tested. */
const Z_LIMIT = 4;

/** A ratio of the sides is used only if both are this many times their rounding, so that it has about three digits. */
const LEAST_SIGNAL = 1e3;
/** A ratio must come at least this close to a simple constant, relatively, or it could match one by chance. */
const CONSTANT_TOLERANCE = 1e-9;
/** Simple constants have a whole number k below this: they are j / k, or are made of N - k. */
const SMALL_INTEGER_LIMIT = 60;
/** Among larger numbers the fractions j / k lie too close together, relatively, for a match to mean much. */
const LARGEST_FRACTION = 100;
/** Two means are different numbers, and not one repeated as in a symmetric matrix, if they differ by this share. */
const DISTINCT_MEANS = 1e-6;

/** Steps from the solution, drawn from its own sampling distribution so that they suit any units. */
function* randomSteps(inference: Inference): Work<Float64Array[]> {
  const { theta } = inference;
  const covariance = yield* inference.independentCovarianceOf(inference.identityGradients());
  const draw = normals(SEED);
  const lower = cholesky(covariance, 1, PIVOT_TOLERANCE);
  const ownStep = (k: number): number => {
    if (lower[k][k] > 0) return 0;
    const scale = Math.sqrt(Math.abs(covariance[k][k])) || Math.abs(theta[k]) || 1;
    return OWN_STEP * scale;
  };
  return DISTANCES.map((distance) => {
    const jointStep = times(lower, theta.map(draw));
    return jointStep.map((step, k) => distance * (step + ownStep(k) * draw()));
  });
}

/** Whether the relation holds in every row after this step. The step is shortened until the claim has a value. */
function* holdsAfter(step: Float64Array, sides: Sides, relation: Relation, inference: Inference): Work<boolean> {
  for (let length = 1; ; length /= BACKTRACKING) {
    const point = inference.theta.map((value, k) => value + length * step[k]);
    try {
      return (yield* compare(sides, relation, point, inference)).holdsInRows;
    } catch (error) {
      if (!(error instanceof UndefinedClaim)) throw error;
      if (length < SHORTEST_STEP) throw new UndefinedClaim(`just off the solution, ${error.message}`);
    }
  }
}

/** Randomised identity testing: whether the relation holds in every row at each of the random points. */
function* holdsAround(sides: Sides, relation: Relation, inference: Inference): Work<boolean> {
  for (const step of yield* randomSteps(inference)) {
    if (!(yield* holdsAfter(step, sides, relation, inference))) return false;
  }
  return true;
}

/**
 * The simple constant that x is, to within the relative error `slack`, if there is one. These are what a slip in a
 * derivation leaves: a short decimal, a fraction, or a factor of the sample size such as N or N / (N - 1).
 */
function simpleConstant(x: number, slack: number, n: number): number | undefined {
  const size = Math.abs(x);
  const shortDecimal = Number(size.toPrecision(4));
  const oneDigitFromOne = 1 + Number((size - 1).toPrecision(1));
  const candidates = [shortDecimal, oneDigitFromOne];
  for (let k = 0; k < SMALL_INTEGER_LIMIT; k++) {
    candidates.push(n - k, 1 / (n - k), n / (n - k), (n - k) / n);
    if (size < LARGEST_FRACTION) candidates.push(Math.round(size * k) / k);
  }
  const allowed = Math.min(slack, CONSTANT_TOLERANCE) * size;
  const found = candidates.find((candidate) => Math.abs(candidate - size) <= allowed);
  return found && Math.sign(x) * found;
}

function isClear(pair: Pair): boolean {
  return signalToNoise(pair) > LEAST_SIGNAL;
}

/** The relation right = factor * left that one pair suggests, unless rounding hides its ratio. */
function relationOf(pair: Pair | undefined, n: number): (Relation & { isSimple: boolean }) | undefined {
  if (!pair || !isClear(pair)) return undefined;
  const ratio = pair.right / pair.left;
  // Each side brings its own relative error to the ratio.
  const slack = 2 / signalToNoise(pair);
  const constant = simpleConstant(ratio, slack, n);
  if (constant === undefined) return { factor: ratio, slack, isSimple: false };
  return { factor: constant, slack: 0, isSimple: true };
}

/** The constant that the right side is times the left, in every row or else in the means, if there is one. */
function* factorOf(sides: Sides, { clearest, means }: Comparison, inference: Inference): Work<number | undefined> {
  const { n } = inference.problem.sample;
  const inRows = sides.rootOnly ? undefined : relationOf(clearest, n);
  if (inRows && (yield* holdsAround(sides, inRows, inference))) return inRows.factor;

  const clearestMean = means.reduce((best, pair) => (signalToNoise(pair) > signalToNoise(best) ? pair : best));
  const inMeans = relationOf(clearestMean, n);
  if (!inMeans || means.some((pair) => departs(pair, inMeans))) return undefined;
  // Any two numbers have a ratio, so among means it counts only if it is simple, or shared by different entries.
  const isDistinct = (pair: Pair): boolean => Math.abs(Math.abs(pair.left / clearestMean.left) - 1) > DISTINCT_MEANS;
  const isShared = means.some((pair) => isClear(pair) && isDistinct(pair));
  return inMeans.isSimple || isShared ? inMeans.factor : undefined;
}

function meansAgree({ means }: Comparison): boolean {
  return !means.some((pair) => departs(pair));
}

/** The means with the largest z score. With a tie, or with no scores, it is those that are furthest beyond rounding. */
function worstOf(means: readonly Pair[], scores: readonly number[]): Pair {
  const z = ({ entry }: Pair): number => scores[entry] ?? 0;
  const excess = ({ left, right, allowed }: Pair): number => Math.abs(right - left) / allowed;
  const isWorse = (a: Pair, b: Pair): boolean => (z(a) - z(b) || excess(a) - excess(b)) > 0;
  return means.reduce((worst, pair) => (isWorse(pair, worst) ? pair : worst));
}

/** The verdict, with the means of both sides at the solution. */
export function* judge(sides: Sides, inference: Inference): Work<Judgement & { means: readonly Pair[] }> {
  const { theta } = inference;
  const equalIfTransposed = { ...EQUAL, order: sides.transposed };
  const atRoot = yield* compare(sides, sides.isAligned ? EQUAL : equalIfTransposed, theta, inference);
  const { means } = atRoot;

  if (meansAgree(atRoot)) {
    const noDetails = { hint: null, factor: null, z: null, worst: null, means };
    if (!sides.isAligned) return { ...noDetails, verdict: "wrong", hint: "transpose" };
    const isExact = !sides.rootOnly && atRoot.holdsInRows && (yield* holdsAround(sides, EQUAL, inference));
    return { ...noDetails, verdict: isExact ? "exact" : "at-root" };
  }

  // The sampling noise of a variance is not computed, so a claim about one cannot be put down to noise.
  const isTested = sides.isAligned && sides.rootOnly !== "variance";
  const scores = isTested ? yield* zScores(sides, means, inference) : [];
  const z = isTested ? largest(scores) : Number.POSITIVE_INFINITY;
  const { entry, left, right } = worstOf(means, scores);
  const wrong = {
    hint: null,
    factor: null,
    z: Number.isFinite(z) ? z : null,
    worst: { labels: labelTuples(sides.axes)[entry], left, right },
    means,
    verdict: "wrong" as const,
  };
  if (!sides.isAligned) return wrong;

  // A slip that explains the difference makes the claim wrong, however small z is.
  const factor = yield* factorOf(sides, atRoot, inference);
  if (factor === -1) return { ...wrong, hint: "sign" };
  if (sides.transposed && meansAgree(yield* compare(sides, equalIfTransposed, theta, inference))) {
    return { ...wrong, hint: "transpose" };
  }
  if (factor !== undefined) return { ...wrong, hint: "factor", factor };
  return z < Z_LIMIT ? { ...wrong, verdict: "asymptotic" } : wrong;
}
