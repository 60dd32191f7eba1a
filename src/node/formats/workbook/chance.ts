// How seldom a row of data would match a summary by chance. Odds of 1000 mean about once in 1000 tables.

/** A row is left out on its numbers alone only at these odds, since to lose data is the worse mistake. */
export const ODDS_TO_LEAVE_OUT = 1e6;
/** From these odds on, a row is named in a warning. At lower ones, tables of small counts would often have one. */
export const ODDS_TO_WARN = 300;
/** The step of a column is judged from this many of its numbers, so that its cost does not grow with the rows. */
const NUMBERS_FOR_STEP = 90;
/** Three whole numbers taken at random have no common divisor five times in six. Two have one too often. */
const NUMBERS_PER_DIVISOR = 3;
/** A remainder below this share of the numbers is an error of floating point. */
const NEGLIGIBLE_REMAINDER = 1e-9;

/** Euclid's algorithm, for numbers that need not be whole. */
function commonDivisor(a: number, b: number): number {
  const negligible = NEGLIGIBLE_REMAINDER * Math.max(a, b);
  let divisor = a;
  let remainder = b;
  while (remainder > negligible) {
    const next = Math.abs(divisor - remainder * Math.round(divisor / remainder));
    divisor = remainder;
    remainder = next;
  }
  return divisor;
}

/**
 * The step in which most of a column's numbers go: 1 for counts, 0.1 for 36.6 and 37.1, and 50 for 100, 150 and 300.
 * A number that is k steps from 0 is hit by chance about once in k times.
 */
export function stepOf(values: Float64Array): number {
  const sizes: number[] = [];
  for (let k = 0; k < values.length && sizes.length < NUMBERS_FOR_STEP; k++)
    if (Math.abs(values[k]) > 0) sizes.push(Math.abs(values[k]));
  const divisors: number[] = [];
  for (let k = 0; k === 0 || k + NUMBERS_PER_DIVISOR <= sizes.length; k++)
    divisors.push(sizes.slice(k, k + NUMBERS_PER_DIVISOR).reduce(commonDivisor, 0));
  divisors.sort((a, b) => a - b);
  return divisors[Math.floor(divisors.length / 2)] || 1;
}

/** The number of ways to choose k things of n. A match in any k of n columns is that much likelier. */
export function ways(n: number, k: number): number {
  let count = 1;
  for (let chosen = 0; chosen < k; chosen++) count *= (n - chosen) / (chosen + 1);
  return count;
}
