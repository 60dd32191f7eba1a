// The log of the rising factorial x (x + 1) ... (x + k - 1), and its derivatives in x. As a difference of two values of
// lgamma it would lose as many digits as x is larger than k.

import { BERNOULLI } from "./special.ts";

/** Up to this many factors, the sum over them is quicker than the series. */
const FEW_FACTORS = 8;

/** From here on Stirling's series is exact to rounding, for the orders that a fit takes. */
const LARGE_ARGUMENT = 20;

/** The n-th derivative of log(x). */
function logDerivative(n: number, x: number): number {
  if (n === 0) return Math.log(x);
  let value = 1 / x;
  for (let j = 1; j < n; j++) value *= -j / x;
  return value;
}

/**
 * The n-th derivative of what Stirling's series adds to x log(x) - x, but for a constant:
 *
 *     -log(x) / 2 + the sum of B_2j / (2j (2j - 1) x^(2j - 1))
 */
function stirlingRemainder(n: number, x: number): number {
  const inverseSquare = 1 / (x * x);
  // The n-th derivative of x^-power.
  let derivative = logDerivative(n + 1, x);
  let total = -logDerivative(n, x) / 2;
  for (let j = 0; j < BERNOULLI.length; j++) {
    const power = 2 * j + 1;
    const ratio = 1 / (power * (power + 1));
    const term = BERNOULLI[j] * ratio * derivative;
    if (total + term === total) break;
    total += term;
    derivative *= (power + n) * (power + n + 1) * ratio * inverseSquare;
  }
  return total;
}

/** How far the n-th derivative of x log(x) - x moves from x to x + k, in a form that does not cancel. */
function leadingChange(n: number, x: number, k: number): number {
  if (n === 2) return -k / (x * (x + k));
  const logRatio = Math.log1p(k / x);
  if (n === 0) return x * logRatio + k * Math.log(x + k) - k;
  return n === 1 ? logRatio : logDerivative(n - 1, x) * Math.expm1((1 - n) * logRatio);
}

/** The n-th derivative in x of lgamma(x + k) - lgamma(x), for x and x + k above 0. */
export function logRising(n: number, x: number, k: number): number {
  if (!(x > 0 && x + k > 0)) return Number.NaN;
  let total = 0;
  if (Number.isInteger(k) && k >= 0 && k <= FEW_FACTORS) {
    for (let j = 0; j < k; j++) total += logDerivative(n, x + j);
    return total;
  }
  let shifted = x;
  for (; Math.min(shifted, shifted + k) < LARGE_ARGUMENT; shifted++)
    total += logDerivative(n, shifted) - logDerivative(n, shifted + k);
  return total + leadingChange(n, shifted, k) + (stirlingRemainder(n, shifted + k) - stirlingRemainder(n, shifted));
}
