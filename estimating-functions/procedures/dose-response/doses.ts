// The doses that the curve is estimated at, and whether the data near each can bear an estimate.
import { DataError, optionName } from "../../../src/index.ts";
import { rounded } from "../../support/wording.ts";
import type { Remarks } from "./remarks.ts";
import type { Settings } from "./settings.ts";
import { doseOfRank, type SortedRows, windowOf } from "./sorted-rows.ts";

export interface Dose {
  /** As it stands in the names of estimates. */
  readonly label: string;
  readonly a: number;
}

/** The default doses cut the rows into this many equal parts: they are the 5%, 10%, ..., 95% points. */
const PARTS = 20;
/** A default dose is labelled to this many digits, unless two would then look alike. */
const LABEL_DIGITS = 6;
/** A dose needs this many rows within the bandwidth, so that a local line leaves residuals for its variance. */
const LEAST_ROWS = 5;
/** One row with this share of the weight near a dose is extreme... */
const MOST_ROW_SHARE = 0.25;
/** ...if the kernel alone would give it less than this, which spares a dose that just has few rows. */
const MOST_KERNEL_SHARE = 0.05;

function defaultDoses(rows: SortedRows, n: number): Dose[] {
  const ranks = Array.from({ length: PARTS - 1 }, (_, k) => Math.ceil((n * (k + 1)) / PARTS) - 1);
  const points = [...new Set(ranks.map((rank) => doseOfRank(rows, rank)))];
  const canRound = new Set(points.map((a) => rounded(a, LABEL_DIGITS))).size === points.length;
  return points.map((a) => ({ label: String(canRound ? rounded(a, LABEL_DIGITS) : a), a }));
}

/** The doses that the user gave, or else the default ones. n counts the rows with their frequencies. */
export function dosesOf({ at, treatment }: Settings, rows: SortedRows, n: number): Dose[] {
  if (!at) return defaultDoses(rows, n);
  const low = rows.doses[0];
  const high = rows.doses[rows.doses.length - 1];
  const outside = at.filter((a) => a < low || a > high);
  if (outside.length > 0)
    throw new DataError(
      `${optionName("at")} has ${outside.join(", ")}, outside the observed doses of ${treatment}, which run from ${low} to ${high}. The curve is never extrapolated.`,
    );
  return at.map((a) => ({ label: String(a), a }));
}

function listOf(doses: readonly Dose[]): string {
  return doses.map(({ label }) => label).join(", ");
}

/** Whether a has enough rows within h of it, with some on each side and at more than one dose. */
function isSupported({ doses, counts }: SortedRows, a: number, h: number): boolean {
  const { from, to } = windowOf(doses, a, h);
  const rows = counts.subarray(from, to).reduce((total, count) => total + count, 0);
  const lowest = doses[from];
  const highest = doses[to - 1];
  return rows >= LEAST_ROWS && lowest <= a && a <= highest && lowest < highest;
}

/** The doses that can be estimated with the bandwidth h. A warning names the others. */
export function supportedDoses(doses: readonly Dose[], rows: SortedRows, h: number, { warnings }: Remarks): Dose[] {
  const supported = doses.filter(({ a }) => isSupported(rows, a, h));
  const lacking = doses.filter((dose) => !supported.includes(dose));
  const enough = `${LEAST_ROWS} rows within ${rounded(h, 4)} of it, with some on each side`;
  if (supported.length === 0) throw new DataError(`No dose has ${enough}. Give a wider ${optionName("bandwidth")}.`);
  if (lacking.length > 0) warnings.push(`There is no estimate at ${listOf(lacking)}: a dose needs ${enough}.`);
  return supported;
}

function hasExtremeWeight(
  { doses, counts, weights }: SortedRows,
  inverses: Float64Array,
  a: number,
  h: number,
): boolean {
  let total = 0;
  let largest = 0;
  let kernelTotal = 0;
  const { from, to } = windowOf(doses, a, h);
  for (let i = from; i < to; i++) {
    // The kernel, scaled to a height of 1
    const K = 1 - ((doses[i] - a) / h) ** 2;
    total += K * counts[i] * weights[i] * inverses[i];
    largest = Math.max(largest, K * weights[i] * inverses[i]);
    kernelTotal += K * counts[i];
  }
  return largest > MOST_ROW_SHARE * total && 1 / kernelTotal < MOST_KERNEL_SHARE;
}

/** Warns of the doses near which one row has much of the weight. `inverses` has each row's 1 / pi(A, X). */
export function warnOfExtremeWeights(
  doses: readonly Dose[],
  rows: SortedRows,
  inverses: Float64Array,
  h: number,
  { warnings }: Remarks,
): void {
  const extreme = doses.filter(({ a }) => hasExtremeWeight(rows, inverses, a, h));
  if (extreme.length > 0)
    warnings.push(
      `Extreme weights: near ${listOf(extreme)} one row has over a quarter of the weight. Standard errors there may run small.`,
    );
}
