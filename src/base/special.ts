// Special functions, accurate in their tails.

import betainc from "@stdlib/math-base-special-betainc";
import digamma from "@stdlib/math-base-special-digamma";
import erfc from "@stdlib/math-base-special-erfc";
import erfcinv from "@stdlib/math-base-special-erfcinv";
import erfcx from "@stdlib/math-base-special-erfcx";
import gammainc from "@stdlib/math-base-special-gammainc";

export { default as lgamma } from "@stdlib/math-base-special-gammaln";
export { digamma };

const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);

export function sigmoid(x: number): number {
  return 1 / (1 + Math.exp(-x));
}

export function softplus(x: number): number {
  return Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
}

export function dnorm(x: number): number {
  return Math.exp(-0.5 * x * x) / ROOT_TWO_PI;
}

export function pnorm(x: number): number {
  return 0.5 * erfc(-x * Math.SQRT1_2);
}

export function logpnorm(x: number): number {
  return x < 0 ? Math.log(0.5 * erfcx(-x * Math.SQRT1_2)) - 0.5 * x * x : Math.log1p(-pnorm(-x));
}

/** The inverse Mills ratio dnorm(x) / pnorm(x), which stays finite where both underflow. */
export function mills(x: number): number {
  return x < 0 ? 2 / (ROOT_TWO_PI * erfcx(-x * Math.SQRT1_2)) : dnorm(x) / pnorm(x);
}

export function qnorm(p: number): number {
  return 0 - Math.SQRT2 * erfcinv(2 * p);
}

/** The chance that a chi-squared variable exceeds x. */
export function chiSquareTail(x: number, df: number): number {
  return gammainc(x / 2, df / 2, true, true);
}

/** The chance that an F variable exceeds x. */
export function fTail(x: number, top: number, bottom: number): number {
  return betainc(bottom / (bottom + top * x), bottom / 2, top / 2);
}

/** The chance that a t variable, or with no degrees of freedom a normal one, is further from 0 than x. */
export function tTails(x: number, df?: number): number {
  return df === undefined ? 2 * pnorm(-Math.abs(x)) : fTail(x * x, 1, df);
}

/** The distance from 0 within which such a variable lies with the given chance. */
export function tQuantile(level: number, df?: number): number {
  let low = -qnorm((1 - level) / 2);
  if (df === undefined) return low;
  // By bisection, since @stdlib's inverse of the beta function loads Node's modules.
  let high = 2 * low;
  while (tTails(high, df) > 1 - level) high *= 2;
  while (high - low > 1e-14 * high) {
    const middle = (low + high) / 2;
    if (tTails(middle, df) > 1 - level) low = middle;
    else high = middle;
  }
  return high;
}

const BERNOULLI = [1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510];

/**
 * The n-th derivative of digamma: the recurrence up to a large argument, then the asymptotic series (Abramowitz and
 * Stegun 1964, 6.4.6 and 6.4.11). The @stdlib version cannot be used, since it loads Node's modules.
 */
export function polygamma(n: number, x: number): number {
  if (n === 0) return digamma(x);
  if (!(x > -1e5) || (x <= 0 && Number.isInteger(x))) return Number.NaN;
  let sum = 0;
  let z = x;
  for (; z < 12 + 2 * n; z++) sum += n === 1 ? 1 / (z * z) : z ** -(n + 1);
  let series = 1 / n + 0.5 / z;
  let term = 1 / n;
  for (let k = 1; k <= BERNOULLI.length; k++) {
    term *= ((n + 2 * k - 2) * (n + 2 * k - 1)) / ((2 * k - 1) * 2 * k * z * z);
    series += BERNOULLI[k - 1] * term;
  }
  let result = sum + series / z ** n;
  for (let k = 2; k <= n; k++) result *= -k;
  return result;
}
