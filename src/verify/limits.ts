// Whether two sides that differ in these data have one limit. Two tests must agree before a claim passes. One asks
// whether the difference is more than noise. The other is a test of equivalence, which asks whether the data rule out a
// difference that would matter. If neither rejects, the data cannot tell.
import { largest, range } from "../base/arrays.ts";
import type { Scalar } from "../tensor/node.ts";
import { type Comparison, departs } from "./compare.ts";
import { measureOf, QUARTER, varianceUnitOf } from "./discrepancy.ts";
import { type Means, meansAt, noiseOf, overReweightings, squaresReader } from "./noise.ts";
import { type Neighbourhood, type Point, REWEIGHTING } from "./points.ts";
import type { Sides } from "./sides.ts";

export interface LimitTest {
  readonly verdict: "asymptotic" | "undecided" | "wrong";
  /** Why it is undecided, if it is. */
  readonly reason: "beyond-noise" | "too-noisy" | "changes-errors" | null;
  /** Each entry's difference in standard errors. For the bread, those of its effects on the estimates may follow. */
  readonly scores: readonly number[];
}

/** The log of the ratio of each standard error under the claim to the right one, if the bread is then not singular. */
export type ErrorChanges = (means: Means, point: Point) => readonly number[] | undefined;

/** One entry's difference refutes a claim at this many standard errors, and from `DOUBTFUL_Z` on it keeps it from passing. */
const REFUTING_Z = 4;
const DOUBTFUL_Z = 3;
/** The tails of z are heavier in small samples, so this over the root of the units is added to both. */
const SMALL_SAMPLE = 12;
/**
 * A difference is ruled out if it is this many standard errors beyond the one that was found, and `UNSEEN_TAILS` over the
 * units more. A small sample that lacks the extreme rows shows both too small a difference and too little noise.
 */
const EQUIVALENCE_Z = 2.6;
const UNSEEN_TAILS = 240;
/**
 * Such a sample has too small a sandwich, and so flatters a formula that is too small itself. On that side a variance
 * must clear its margin by this many standard errors over the units, on top of those.
 */
const LOW_SANDWICH = 1000;
/** With `=`, a block of the bread may change no standard error in these data by more than this share. */
export const SMALL_SHARE = 0.1;
/** A block that changes none by this share is harmless, however its z falls short of refuting it. */
const HARMLESS = 1e-3;
/** HC3 inflates a variance by about this many times K / N, since the rows that matter most have the most leverage. */
const LEVERAGE = 3;
/** Row by row, the sides may differ by this share of their size, which bounds the change in a standard error. */
const MOST_ROW_GAP = 0.25;

/** A bar for z, raised for the number of entries that are tested and for a small sample. */
function barOf(z: number, entries: number, units: number): number {
  return Math.sqrt(z ** 2 + 2 * Math.log(entries)) + SMALL_SAMPLE / Math.sqrt(units);
}

/** A share of the order of 1 / N has no limit, so `~` does not count what a correction for leverage would change. */
function vanishingShare({ stack, inTheLimit }: Sides, { units }: Neighbourhood): number {
  return inTheLimit ? (LEVERAGE * (stack.parameters.length + 1)) / units : 0;
}

function isWithin(margin: number, found: number, noise: number, units: number): boolean {
  return Math.abs(found) + (EQUIVALENCE_Z + UNSEEN_TAILS / units) * noise < margin;
}

/** What the test of equivalence found. */
type Closeness = "harmless" | "close" | "too-noisy" | "changes-errors";

/** Where the noise is not known, the scores are NaN. */
function decide(scores: readonly number[], units: number, closeness: Closeness): LimitTest {
  const z = largest(scores);
  if (z > barOf(REFUTING_Z, scores.length, units)) return { verdict: "wrong", reason: null, scores };
  if (scores.some(Number.isNaN)) return { verdict: "undecided", reason: "too-noisy", scores };
  if (closeness !== "harmless" && closeness !== "close") return { verdict: "undecided", reason: closeness, scores };
  const isDoubtful = closeness === "close" && z > barOf(DOUBTFUL_Z, scores.length, units);
  return isDoubtful
    ? { verdict: "undecided", reason: "beyond-noise", scores }
    : { verdict: "asymptotic", reason: null, scores };
}

/** How close a block of the bread is, by what it does to the standard errors. */
function closenessOfErrors(
  sides: Sides,
  units: number,
  found: readonly number[] | undefined,
  noises: readonly number[],
): Closeness {
  const most = sides.inTheLimit ? Math.expm1(QUARTER) : SMALL_SHARE;
  if (!found?.every((change) => Math.abs(Math.expm1(change)) <= most)) return "changes-errors";
  const areWithin = (margin: number): boolean => found.every((change, k) => isWithin(margin, change, noises[k], units));
  return areWithin(HARMLESS) ? "harmless" : areWithin(QUARTER) ? "close" : "too-noisy";
}

/** Tests the limits of the sides' means. With `errorChanges` they are a block of the bread. */
export function testMeans(
  sides: Sides,
  { means }: Comparison,
  near: Neighbourhood,
  errorChanges?: ErrorChanges,
): LimitTest {
  const unitsOfLeft = sides.left.map(varianceUnitOf);
  const varianceUnits = unitsOfLeft.map((unit, k): Scalar => (unit === 0 ? varianceUnitOf(sides.right[k]) : unit));
  const signs = varianceUnits.map((unit, k) => (unit === 0 ? 0 : unitsOfLeft[k] === 0 ? -1 : 1));
  const readings = overReweightings(near, (point) => {
    const own = meansAt(sides, varianceUnits, point);
    return own && { means: own, changes: errorChanges?.(own, point) };
  });
  const reweighted = readings.map((reading) => reading.means);
  const extra = readings.length > 0 ? meansAt(sides, varianceUnits, near.root)?.extra : undefined;
  if (!extra) return decide([Number.NaN], near.units, "too-noisy");

  // The comparison's means may have been computed in higher precision.
  const atRoot = { left: means.map(({ left }) => left), right: means.map(({ right }) => right), extra };
  const entries = means.map((pair) => {
    if (!departs(pair)) return { z: 0, isClose: true };
    const { of, margin, isOfVariance } = measureOf(sides, pair.entry, signs, { atRoot, reweighted, units: near.units });
    const found = of(atRoot);
    const noise = noiseOf(reweighted.map(of));
    const excess = Math.abs(found) - vanishingShare(sides, near);
    const lowest = isOfVariance ? found - (LOW_SANDWICH / near.units) * noise : found;
    const isClose = [found, lowest].every((value) => isWithin(margin, value, noise, near.units));
    return { z: excess > 0 ? excess / noise : 0, isClose };
  });
  const scores = entries.map(({ z }) => z);
  if (!errorChanges) return decide(scores, near.units, entries.every(({ isClose }) => isClose) ? "close" : "too-noisy");
  const changes = readings.map((reading) => reading.changes);
  const found = errorChanges(atRoot, near.root);
  const noises = (found ?? []).map((_, k) => noiseOf(changes.map((own) => own?.[k] ?? Number.NaN)));
  // With a column far from 0, every entry may be nearly right and the standard errors far out. So those are tested too.
  const scoresOfErrors = (found ?? []).map((change, k) => {
    const excess = Math.abs(change) - Math.max(SMALL_SHARE, vanishingShare(sides, near));
    return (excess > 0 && excess / noises[k]) || 0;
  });
  const test = decide(scores, near.units, closenessOfErrors(sides, near.units, found, noises));
  const byErrors = decide([...scores, ...scoresOfErrors], near.units, "too-noisy");
  return test.verdict !== "wrong" && byErrors.verdict === "wrong" ? byErrors : test;
}

/**
 * Tests that the sides have one limit in every row. They then differ only through the errors of the estimates and of the
 * means in them, so the rows' gaps should be about as large as their own noise. The ratio of the two mean squares is a
 * weighted mean of chi-squares, whose tail is no heavier than that of one.
 */
export function testRows(sides: Sides, near: Neighbourhood): LimitTest {
  const squaresAt = squaresReader(sides, near.root);
  const atRoot = squaresAt(near.root);
  const reweighted = overReweightings(near, (point) => {
    const squares = squaresAt(point);
    return squares.move.every(Number.isFinite) ? squares : undefined;
  });
  const entries = range(sides.left.length).map((k) => {
    const gap = Math.sqrt(atRoot.gap[k]);
    const size = Math.sqrt(Math.min(atRoot.left[k], atRoot.right[k]));
    if (gap === 0) return { z: 0, isClose: true };
    const meanMove = reweighted.reduce((total, { move }) => total + move[k], 0) / reweighted.length;
    const excess = gap - vanishingShare(sides, near) * size;
    const logRatio = ({ left, right }: typeof atRoot): number => Math.log(right[k] / left[k]) / 2;
    return {
      z: excess > 0 ? (excess * REWEIGHTING) / Math.sqrt(meanMove) : 0,
      isClose:
        gap <= MOST_ROW_GAP * size &&
        isWithin(QUARTER, logRatio(atRoot), noiseOf(reweighted.map(logRatio)), near.units),
    };
  });
  const scores = entries.map(({ z }) => z);
  return decide(scores, near.units, entries.every(({ isClose }) => isClose) ? "close" : "too-noisy");
}
