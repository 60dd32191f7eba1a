// The log of the rising factorial x (x + 1) ... (x + k - 1), and its derivatives in x. As a difference of two values of
// lgamma it would lose as many digits as x is larger than k.

import { BERNOULLI } from "./special.ts";

/** Up to this many factors, the sum over them is quicker than the series. */
const FEW_FACTORS = 8;

/** From here on Stirling's series is exact to rounding, for the orders that a fit takes. */
const LARGE_ARGUMENT = 20;

/** The n-th derivative of x^-power, divided by x^(-power - n). */
function factorOfDerivative(n: number, power: number): number {
  let factor = 1;
  for (let j = 0; j < n; j++) factor *= -(power + j);
  return factor;
}

/** The n-th derivative of log(x). */
function logDerivative(n: number, x: number): number {
  if (n === 0) return Math.log(x);
  let value = 1 / x;
  for (let j = 1; j < n; j++) value *= -j / x;
  return value;
}

/** The same by Stirling's series, lgamma(x) = x log(x) - x - log(x) / 2 + constant + sum of B_2j / (2j (2j - 1) x^(2j - 1)). */
function byStirling(n: number, x: number, k: number): number {
  const logRatio = Math.log1p(k / x);
  /** How far the m-th derivative of x^-power moves from x to x + k. */
  const changeOfPower = (m: number, power: number): number =>
    factorOfDerivative(m, power) * x ** -(power + m) * Math.expm1(-(power + m) * logRatio);
  const changeOfLog = (m: number): number => (m === 0 ? logRatio : changeOfPower(m - 1, 1));

  const leading = n === 0 ? x * logRatio + k * Math.log(x + k) - k : changeOfLog(n - 1);
  let total = leading - changeOfLog(n) / 2;
  for (const [position, bernoulli] of BERNOULLI.entries()) {
    const power = 2 * position + 1;
    const term = (bernoulli / (power * (power + 1))) * changeOfPower(n, power);
    if (total + term === total) break;
    total += term;
  }
  return total;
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
  return total + byStirling(n, shifted, k);
}
