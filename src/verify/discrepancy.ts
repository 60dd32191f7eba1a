// How far apart the means of two sides are, on a scale that has no units, and how far apart they may be and still be close.
import { add, mul, sum } from "../tensor/arithmetic.ts";
import { entriesOf, gradient } from "../tensor/derivative.ts";
import { parametersIn, type Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { summaryOf } from "../tensor/summaries.ts";
import { type Means, noiseOf } from "./noise.ts";
import type { Sides } from "./sides.ts";

/** One entry's discrepancy, as a function of the means. The limits are close if it is within the margin. */
export interface Measure {
  of(means: Means): number;
  readonly margin: number;
  /** Whether it is the log of a claimed variance over the sandwich's. */
  readonly isOfVariance?: boolean;
}

/** A standard error that is out by a quarter, on the log scale. No claim that may hide so much is to pass. */
export const QUARTER = Math.log(1.25);
/** A value that should be 0 is close to it within this share of the spread of one unit's part in it. */
const MARGIN_OF_ZERO = 0.4;
/** A mean is clear of 0 if it is this many standard errors from it. */
const CLEAR = 3;
/** A side that grows by less than this power of its variances, as a correlation does not at all, is no variance. */
const LEAST_DEGREE = 0.1;

/**
 * The change in a side that would go with doubling its variances, to first order. It is the side itself for a variance,
 * half of it for a standard error, and the product of the two standard errors for a covariance. Without variances it is 0.
 */
export function varianceUnitOf(side: Scalar): Scalar {
  const used = parametersIn([side]).flatMap((node) => {
    const summary = summaryOf(node);
    if (summary?.kind !== "variance") return [];
    const size = summary.input.length;
    const position = summary.nodes.indexOf(node);
    const [first, second] = [Math.floor(position / size), position % size];
    const [slope] = entriesOf(gradient(side), [node.index]);
    const variances = mul(summary.nodes[first * (size + 1)], summary.nodes[second * (size + 1)]);
    return { node, slope, variances, isVariance: summary.input[first] === summary.input[second] };
  });
  if (used.some(({ isVariance }) => isVariance)) return sum(used.map(({ slope, node }) => mul(slope, node)));
  return used.reduce<Scalar>(
    (total, { slope, variances }) => add(total, mul(call("abs", slope), call("sqrt", variances))),
    0,
  );
}

/** The log of the ratio of the claimed variance to the right one. Where that has no log, it is their relative difference. */
function varianceMeasure(entry: number, sign: number, atRoot: Means): Measure {
  const relative = ({ left, right, extra }: Means): number => (sign * (right[entry] - left[entry])) / extra[entry];
  // Near -1 a reweighting could leave the domain of the log.
  const hasLog = relative(atRoot) > -0.9;
  return {
    of: (means) => (hasLog ? Math.log1p(Math.max(-0.99, relative(means))) : relative(means)),
    margin: 2 * QUARTER,
    isOfVariance: true,
  };
}

/** The positions of the two diagonal entries that go with an entry of a square matrix. */
function diagonalOf({ axes }: Sides, entry: number): number[] | undefined {
  const [rows, columns] = axes.map(({ labels }) => labels);
  if (axes.length !== 2 || String(rows) !== String(columns)) return undefined;
  return [Math.floor(entry / rows.length), entry % rows.length].map((k) => k * (rows.length + 1));
}

export interface Evidence {
  readonly atRoot: Means;
  readonly reweighted: readonly Means[];
  /** How many independent units the sample has. */
  readonly units: number;
}

/** `signs` is 1 for an entry whose left side is made of variances, -1 if its right side is, and otherwise 0. */
export function measureOf(sides: Sides, entry: number, signs: readonly number[], evidence: Evidence): Measure {
  const { atRoot, reweighted, units } = evidence;
  const sizeAt = (k: number): number => Math.max(Math.abs(atRoot.left[k]), Math.abs(atRoot.right[k]));
  const ownSide = signs[entry] > 0 ? atRoot.left : atRoot.right;
  if (signs[entry] !== 0 && Math.abs(atRoot.extra[entry]) > LEAST_DEGREE * Math.abs(ownSide[entry]))
    return varianceMeasure(entry, signs[entry], atRoot);

  const gap = ({ left, right }: Means): number => right[entry] - left[entry];
  const isClear = (k: number): boolean =>
    (["left", "right"] as const).some(
      (side) => Math.abs(atRoot[side][k]) > CLEAR * noiseOf(reweighted.map((means) => means[side][k])),
    );
  const [first, second] = diagonalOf(sides, entry) ?? [entry, entry];
  const hasZero = !sides.code && (sides.left[entry] === 0 || sides.right[entry] === 0);
  const hasScale = isClear(first) && isClear(second) && !(hasZero && first === second);
  // Two lone numbers that are both lost in noise may be far apart, so only a 0 or an entry among others is taken to be 0.
  if (!hasScale && (hasZero || sides.left.length > 1)) {
    const spread = noiseOf(reweighted.map(gap)) * Math.sqrt(units);
    return { of: (means) => gap(means) / (spread || sizeAt(entry)), margin: MARGIN_OF_ZERO };
  }
  const scale = Math.sqrt(sizeAt(first) * sizeAt(second));
  return { of: (means) => gap(means) / scale, margin: QUARTER };
}
