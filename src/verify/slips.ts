// The common slips that may explain why two sides differ: a sign, a constant factor, or a transpose.
import { type Comparison, compare, departs, EQUAL, type Pair, type Relation, signalToNoise } from "./compare.ts";
import type { Neighbourhood, Point } from "./points.ts";
import type { Sides } from "./sides.ts";
import { UndefinedClaim } from "./summary-values.ts";

export interface Slip {
  readonly hint: "sign" | "factor" | "transpose";
  /** With the hint `factor`: the right side is this many times the left. */
  readonly factor: number | null;
  /** What it explains: every row, several means, or one mean, which a ratio of counts may match by chance. */
  readonly explains: "rows" | "means" | "one mean";
}

/** A step that leaves the claim's domain is divided by this, until less than `SHORTEST_STEP` of it has been tried. */
const BACKTRACKING = 4;
const SHORTEST_STEP = 1e-3;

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

/** Whether the relation holds in every row at a point on the ray, which is shortened until the claim has a value. */
function holdsOn(ray: (share: number) => Point, sides: Sides, relation: Relation): boolean {
  for (let share = 1; ; share /= BACKTRACKING) {
    try {
      return compare(sides, relation, ray(share)).inRows === "equal";
    } catch (error) {
      if (!(error instanceof UndefinedClaim)) throw error;
      if (share < SHORTEST_STEP) throw new UndefinedClaim(`just off the solution, ${error.message}`);
    }
  }
}

/** Randomised identity testing: whether the relation holds in every row at each of some random points near the root. */
export function holdsAround(sides: Sides, relation: Relation, near: Neighbourhood): boolean {
  return near.rays().every((ray) => holdsOn(ray, sides, relation));
}

/**
 * The simple constant that x is, to within the relative error `slack`, if there is one. These are what a slip in a
 * derivation leaves: a short decimal, a fraction, or a factor of the sample size such as N or N / (N - 1).
 */
function simpleConstant(x: number, slack: number, n: number): number | undefined {
  const size = Math.abs(x);
  if (Math.abs(size - 1) <= slack) return Math.sign(x);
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

/** The relation right = factor * left that one pair suggests, unless rounding hides its ratio or that is 1. */
function relationOf(pair: Pair | undefined, n: number): (Relation & { isSimple: boolean }) | undefined {
  if (!pair || !isClear(pair)) return undefined;
  const ratio = pair.right / pair.left;
  // Each side brings its own relative error to the ratio.
  const slack = 2 / signalToNoise(pair);
  const constant = simpleConstant(ratio, slack, n);
  if (constant === undefined) return { factor: ratio, slack, isSimple: false };
  return constant === 1 ? undefined : { factor: constant, slack: 0, isSimple: true };
}

function slipBy(factor: number, explains: Slip["explains"]): Slip {
  return factor === -1 ? { hint: "sign", factor: null, explains } : { hint: "factor", factor, explains };
}

/** The constant that the right side is times the left in every row. Where the sides are one number, that takes other points. */
function slipInRows(sides: Sides, { clearest }: Comparison, near: Neighbourhood): Slip | undefined {
  const relation = relationOf(clearest, near.root.sample.n);
  if (!relation) return undefined;
  const holds = sides.variesByRow
    ? compare(sides, relation, near.root).inRows === "equal"
    : !sides.isRootOnly && holdsAround(sides, relation, near);
  // Means of the data alone keep their ratio at every point, whatever it is.
  const explains = sides.variesByRow || sides.summaries.length === 0 ? "rows" : "one mean";
  return holds ? slipBy(relation.factor, explains) : undefined;
}

function slipInMeans({ means }: Comparison, n: number): Slip | undefined {
  const clearest = means.reduce((best, pair) => (signalToNoise(pair) > signalToNoise(best) ? pair : best));
  const relation = relationOf(clearest, n);
  if (!relation || means.some((pair) => departs(pair, relation))) return undefined;
  // Any two numbers have a ratio, so among means it counts only if it is simple, or shared by different entries.
  const isDistinct = (pair: Pair): boolean => Math.abs(Math.abs(pair.left / clearest.left) - 1) > DISTINCT_MEANS;
  const isShared = means.some((pair) => isClear(pair) && isDistinct(pair));
  return relation.isSimple || isShared ? slipBy(relation.factor, isShared ? "means" : "one mean") : undefined;
}

/** The slip that explains why the sides differ in their rows, or with `looksAtMeans` in their means. */
export function slipOf(sides: Sides, atRoot: Comparison, near: Neighbourhood, looksAtMeans: boolean): Slip | undefined {
  const multiple =
    slipInRows(sides, atRoot, near) ?? (looksAtMeans ? slipInMeans(atRoot, near.root.sample.n) : undefined);
  if (multiple?.hint === "sign" || !sides.transposed) return multiple;
  const { inRows, inMeans } = compare(sides, { ...EQUAL, order: sides.transposed }, near.root);
  if (inRows === "equal") return { hint: "transpose", factor: null, explains: "rows" };
  return looksAtMeans && inMeans === "equal" ? { hint: "transpose", factor: null, explains: "means" } : multiple;
}
