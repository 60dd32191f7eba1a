// Special functions, accurate in their tails.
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
