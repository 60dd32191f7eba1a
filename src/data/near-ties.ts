// Numbers that were meant to be equal, and that rounding has parted: 62.3 - 62.2 and 45.1 - 45 are not the same double.

import type { Scalar } from "../tensor/node.ts";
import type { Probe } from "./frame.ts";

/**
 * Numbers that differ by less than this share of their size may be one number. A day's difference between two calendar years
 * with fractions, which is about the worst in practice, is off by up to 2e-10 of itself.
 */
const NEAR_TIE = 1e-9;

/** Distinct measurements come near each other by chance too, but then this much wider a band holds this many times the pairs. */
const WIDER = 1000;
/** Near ties are put down to rounding if they are over this share of the pairs in the wider band. */
const BEYOND_CHANCE = 0.1;
/** The numbers that people ask about, such as a time of 0.3 or 12.5, have up to so many significant digits. */
const ROUND_DIGITS = 4;

function nearestRound(x: number): number {
  const shift = ROUND_DIGITS - 1 - Math.floor(Math.log10(Math.abs(x)));
  const unit = 10 ** Math.abs(shift);
  return shift < 0 ? Math.round(x / unit) * unit : Math.round(x * unit) / unit;
}

/** Whether rounding has parted some of these values from each other, or from round numbers. It sorts them in place. */
function haveNearTies(values: Float64Array): boolean {
  if (values.every((x) => Number.isInteger(x) || !Number.isFinite(x))) return false;
  values.sort();
  let near = 0;
  let inWiderBand = 0;
  const tally = (x: number, other: number): void => {
    const share = Math.abs(x - other) / Math.abs(x);
    if (share > 0 && share <= NEAR_TIE) near++;
    if (share > 0 && share <= WIDER * NEAR_TIE) inWiderBand++;
  };
  for (let i = 0; i < values.length; i++) {
    if (values[i] === values[i - 1]) continue;
    if (i > 0) tally(values[i], values[i - 1]);
    tally(values[i], nearestRound(values[i]));
  }
  return near > BEYOND_CHANCE * inWiderBand;
}

/** Rounding that matters shows in this many rows, and they take about a millisecond. */
const ROWS_EXAMINED = 2048;

/** The share of their size within which the values of some expressions of the data are tied: 0 if they have no near ties. */
export function tieToleranceOf(probe: Probe, all: readonly Scalar[]): number {
  const stride = Math.ceil(probe.rowCount / ROWS_EXAMINED);
  const taken: number[] = [];
  for (const x of all) {
    // The leading rows of each batch, since neighbours in a sorted file are what may be tied.
    probe.each(x, (values) => {
      for (let i = 0; i < values.length / stride; i++) taken.push(values[i]);
    });
  }
  return haveNearTies(Float64Array.from(taken)) ? NEAR_TIE : 0;
}
