// The two sides of a claim, compared in every row and in their means at one point of the parameters. Rounding excuses a
// difference only if that is also a negligible share of the value. Where it could hide more, the sides are read again in
// higher precision.
import { range } from "../base/arrays.ts";
import { type Reader, readPlainly } from "./plain-reader.ts";
import type { Point } from "./points.ts";
import { readPrecisely } from "./precise-reader.ts";
import type { Sides } from "./sides.ts";
import { SingularInClaim } from "./summary-values.ts";

/** The hypothesis that right = factor * left. */
export interface Relation {
  readonly factor: number;
  /** The relative error of `factor`, if it was estimated from the two sides. */
  readonly slack: number;
  /** For each entry of the left side, the entry of the right that it is compared with. By default it is the same. */
  readonly order?: readonly number[];
}

/** One entry of the two sides: their values in one row, or their means. */
export interface Pair {
  readonly entry: number;
  readonly left: number;
  readonly right: number;
  /** The largest difference between the two that rounding, or the claim's own tolerance, can explain. */
  readonly allowed: number;
}

/** `blurred` means that rounding could explain the difference, although it is no negligible share of the value. */
export type Agreement = "equal" | "blurred" | "differs";

export interface Comparison {
  readonly inRows: Agreement;
  readonly inMeans: Agreement;
  /** The pair, among all rows, whose ratio is known best. There is none if each has a side that is 0. */
  readonly clearest: Pair | undefined;
  /** The weighted means of each entry. */
  readonly means: readonly Pair[];
  /** The entry whose rows differ most beside their size, in the row where they differ most. */
  readonly furthest: Pair & { readonly row: number; readonly share: number };
}

export const EQUAL: Relation = { factor: 1, slack: 0 };

/** The most that rounding may excuse, as a share of the value. It moves no figure that is printed to six digits. */
const NEGLIGIBLE = 1e-6;
/** Summing over the rows adds rounding of its own, so means get this many times the mean of the rows' allowances. */
const MEAN_WIDENING = 4;
/** A value this small has lost digits to underflow. It also keeps an allowance above 0, so that it can be divided by. */
const LEAST_ALLOWANCE = 1e-300;

/** How far the pair is from the relation, in the units of the larger side. */
function gapOf(left: number, right: number, { factor, slack }: Relation): number {
  return (Math.abs(right - factor * left) - slack * Math.abs(right)) / Math.max(1, Math.abs(factor));
}

/** Whether the pair breaks the relation by more than rounding can explain. */
export function departs({ left, right, allowed }: Pair, relation: Relation = EQUAL): boolean {
  return gapOf(left, right, relation) > allowed;
}

/** How far the smaller side stands above rounding. The ratio of the sides is known to about one part in this many. */
export function signalToNoise({ left, right, allowed }: Pair): number {
  return Math.min(Math.abs(left), Math.abs(right)) / allowed;
}

/** A sum that carries what each addition rounds off (Neumaier 1974), so that its error does not grow with the rows. */
class Total {
  #sum = 0;
  #lost = 0;

  add(x: number): void {
    const sum = this.#sum + x;
    this.#lost += Math.abs(this.#sum) >= Math.abs(x) ? this.#sum - sum + x : x - sum + this.#sum;
    this.#sum = sum;
  }

  get value(): number {
    return this.#sum + this.#lost;
  }
}

/** What the rows have shown of one entry. Gaps are taken beyond the claim's own tolerance. */
class Tally {
  readonly left = new Total();
  readonly right = new Total();
  /** Weighted totals: of the sides' absolute size, of their rounding, and of squares. */
  size = 0;
  rounding = 0;
  leftSquares = 0;
  gapSquares = 0;
  /** Weighted totals of how far each side stands clear of its own rounding. A side that does not may be 0. */
  leftClearance = 0;
  rightClearance = 0;
  exceedsRounding = false;
  largestRounding = 0;
  largestGap = 0;
  /** The largest gap that is no negligible share of its own row's value. */
  largestBlur = 0;
  furthest = { left: 0, right: 0, row: 0 };
}

function worstOf(agreements: readonly Agreement[]): Agreement {
  return (["differs", "blurred"] as const).find((kind) => agreements.includes(kind)) ?? "equal";
}

/** `isWide` tells whether some entry's allowance for rounding is more than a negligible share of it. */
function compareWith(read: Reader, sides: Sides, relation: Relation, point: Point): Comparison & { isWide: boolean } {
  const { n } = point.sample;
  const isMeasured = read === readPrecisely;
  const tallies = sides.left.map(() => new Tally());
  const toleranceOf = (entry: number, left: number, right: number): number =>
    (sides.tolerance * (Math.abs(left) + Math.abs(right))) / 2 + (sides.halfUnits?.[entry] ?? 0);
  let clearest: Pair | undefined;
  let bestSignal = 0;
  read(sides, relation.order ?? range(tallies.length), point, (reading, weight, row) => {
    const { entry, left, right, leftRounding, rightRounding } = reading;
    const rounding = leftRounding + rightRounding;
    const tally = tallies[entry];
    const size = Math.max(Math.abs(left), Math.abs(right));
    const tolerance = toleranceOf(entry, left, right);
    const gap = gapOf(left, right, relation) - tolerance;
    tally.left.add(weight * left);
    tally.right.add(weight * right);
    tally.size += weight * size;
    tally.rounding += weight * rounding;
    tally.leftClearance += weight * (Math.abs(left) - MEAN_WIDENING * leftRounding);
    tally.rightClearance += weight * (Math.abs(right) - MEAN_WIDENING * rightRounding);
    tally.leftSquares += weight * left ** 2;
    tally.gapSquares += weight * (right - left) ** 2;
    tally.exceedsRounding ||= gap > rounding + LEAST_ALLOWANCE;
    tally.largestRounding = Math.max(tally.largestRounding, rounding);
    if (gap > NEGLIGIBLE * size) tally.largestBlur = Math.max(tally.largestBlur, gap);
    if (gap > tally.largestGap) {
      tally.largestGap = gap;
      tally.furthest = { left, right, row };
    }
    const allowed = rounding + tolerance + LEAST_ALLOWANCE;
    const signal = Math.min(Math.abs(left), Math.abs(right)) / allowed;
    if (signal > bestSignal) {
      bestSignal = signal;
      clearest = { entry, left, right, allowed };
    }
  });

  // Only measured rounding is narrow enough to show that both sides are 0. Where true values may cancel as far, some
  // other entry must show that the computation has kept its digits.
  const isZero = ({ leftClearance, rightClearance }: Tally): boolean => leftClearance <= 0 && rightClearance <= 0;
  const showsZeros = isMeasured && !(sides.mayCancel && tallies.every(isZero));
  const agreementOf = (tally: Tally, exceeds: boolean, blur: number): Agreement => {
    if (exceeds) return "differs";
    return blur <= (NEGLIGIBLE * tally.size) / n || (showsZeros && isZero(tally)) ? "equal" : "blurred";
  };
  // In any one row the shakes may have cancelled, so measured rounding is taken from all the rows.
  const inRows = tallies.map((tally) =>
    agreementOf(
      tally,
      isMeasured ? tally.largestGap > tally.largestRounding : tally.exceedsRounding,
      tally.largestBlur,
    ),
  );
  const inMeans: Agreement[] = [];
  const means = tallies.map((tally, entry): Pair => {
    const left = tally.left.value / n;
    const right = tally.right.value / n;
    const rounding = (MEAN_WIDENING * tally.rounding) / n;
    const tolerance = toleranceOf(entry, left, right);
    const gap = gapOf(left, right, relation) - tolerance;
    inMeans.push(agreementOf(tally, gap > rounding, gap));
    return { entry, left, right, allowed: rounding + tolerance + LEAST_ALLOWANCE };
  });
  const shares = tallies.map(({ gapSquares, leftSquares, largestGap }) =>
    largestGap > 0 ? Math.sqrt(gapSquares / leftSquares) : 0,
  );
  const entry = shares.indexOf(shares.reduce((a, b) => Math.max(a, b)));
  return {
    inRows: worstOf(inRows),
    inMeans: worstOf(inMeans),
    clearest,
    means,
    furthest: { ...tallies[entry].furthest, entry, allowed: tallies[entry].largestRounding, share: shares[entry] },
    isWide: tallies.some(({ rounding, size }) => rounding > NEGLIGIBLE * size),
  };
}

/** Tests a relation between the sides at a point. It throws `UndefinedClaim` if a side is not finite there. */
export function compare(sides: Sides, relation: Relation, point: Point): Comparison {
  try {
    const plain = compareWith(readPlainly, sides, relation, point);
    const isBlurred = plain.inRows === "blurred" || plain.inMeans === "blurred";
    if (plain.inRows === "equal" || !(plain.isWide || isBlurred)) return plain;
  } catch (error) {
    if (!(error instanceof SingularInClaim)) throw error;
  }
  return compareWith(readPrecisely, sides, relation, point);
}
