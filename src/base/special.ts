// Special functions, accurate in their tails.

import betainc from "@stdlib/math-base-special-betainc";
import digamma from "@stdlib/math-base-special-digamma";
import erfc from "@stdlib/math-base-special-erfc";
import erfcinv from "@stdlib/math-base-special-erfcinv";
import erfcx from "@stdlib/math-base-special-erfcx";
import lgamma from "@stdlib/math-base-special-gammaln";

export { digamma, lgamma };

const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);

export function factorial(n: number): number {
  return n > 1 ? n * factorial(n - 1) : 1;
}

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

/** From this shape on, three terms of Stirling's series give log gamma to the last digit. */
const STIRLING = 100;

/** x^a exp(-x) / gamma(a). For a large a its three logs nearly cancel, so they are combined before they are rounded. */
export function gammaKernel(a: number, x: number): number {
  if (a < STIRLING) return Math.exp(a * Math.log(x) - x - lgamma(a));
  const excess = (x - a) / a;
  const correction = 1 / (12 * a) - 1 / (360 * a ** 3) + 1 / (1260 * a ** 5);
  // Far below a, the excess has rounded away the digits of x.
  const logRatio = x < a / 2 ? Math.log(x / a) : Math.log1p(excess);
  return (Math.sqrt(a) / ROOT_TWO_PI) * Math.exp(a * (logRatio - excess) - correction);
}

/** The lower incomplete gamma function over gamma(a), by its power series, which is quick for x below a + 1. */
export function lowerGammaSeries(a: number, x: number): number {
  let term = 1 / a;
  let sum = term;
  for (let k = 1; term > Number.EPSILON * sum; k++) {
    term *= x / (a + k);
    sum += term;
  }
  return gammaKernel(a, x) * sum;
}

/**
 * The upper incomplete gamma function over gamma(a): by the power series of its complement below the mean, and above it
 * by Legendre's continued fraction, with Lentz's method. The @stdlib version is wrong from a = 1000 on.
 */
export function upperGamma(a: number, x: number): number {
  if (x < a + 1) return 1 - lowerGammaSeries(a, x);
  let denominator = x + 1 - a;
  let upperRatio = Number.POSITIVE_INFINITY;
  let lowerRatio = 1 / denominator;
  let fraction = lowerRatio;
  for (let k = 1, change = 0; Math.abs(change - 1) > 4 * Number.EPSILON; k++) {
    const numerator = k * (a - k);
    denominator += 2;
    lowerRatio = 1 / (denominator + numerator * lowerRatio);
    upperRatio = denominator + numerator / upperRatio;
    change = upperRatio * lowerRatio;
    fraction *= change;
  }
  return gammaKernel(a, x) * fraction;
}

/** The chance that a chi-squared variable exceeds x. */
export function chiSquareTail(x: number, df: number): number {
  if (!(df > 0 && Number.isFinite(df)) || Number.isNaN(x)) return Number.NaN;
  if (x <= 0) return 1;
  return Number.isFinite(x) ? upperGamma(df / 2, x / 2) : 0;
}

/** The chance that an F variable exceeds x. */
export function fTail(x: number, top: number, bottom: number): number {
  return betainc(bottom / (bottom + top * x), bottom / 2, top / 2);
}

/** The chance that a t variable, or with no degrees of freedom a normal one, is further from 0 than x. */
export function tTails(x: number, df?: number): number {
  return df === undefined ? 2 * pnorm(-Math.abs(x)) : fTail(x * x, 1, df);
}

/** Bisection stops at this relative width, which is about as close as the tail itself is known. */
const QUANTILE_WIDTH = 1e-14;

/** The distance from 0 within which such a variable lies with the given chance. */
export function tQuantile(level: number, df?: number): number {
  let low = -qnorm((1 - level) / 2);
  if (df === undefined) return low;
  // By bisection, since @stdlib's inverse of the beta function loads Node's modules.
  let high = 2 * low;
  while (tTails(high, df) > 1 - level) high *= 2;
  while (high - low > QUANTILE_WIDTH * high) {
    const middle = (low + high) / 2;
    if (tTails(middle, df) > 1 - level) low = middle;
    else high = middle;
  }
  return high;
}

/** The recurrence takes a step for each unit below 0, so an argument further down is not evaluated. */
const LEAST_ARGUMENT = -1e5;
export const BERNOULLI = [1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510];

/**
 * The n-th derivative of digamma: the recurrence up to a large argument, then the asymptotic series (Abramowitz and
 * Stegun 1964, 6.4.6 and 6.4.11). The @stdlib version cannot be used, since it loads Node's modules.
 */
export function polygamma(n: number, x: number): number {
  if (n === 0) return digamma(x);
  if (!(x > LEAST_ARGUMENT) || (x <= 0 && Number.isInteger(x))) return Number.NaN;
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
