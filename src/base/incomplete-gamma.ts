// The gamma distribution function P(a, x) at a rate of 1, and its derivatives in the shape a. Those have no closed form,
// so the power series and the continued fraction of P are worked out on Taylor series in a.
import { range } from "./arrays.ts";
import { factorial, gammaKernel, lowerGammaSeries, polygamma, upperGamma } from "./special.ts";

/** The first coefficients of a Taylor series in the shape. */
type Taylor = readonly number[];

/** The terms needed grow as the root of the shape, so a larger one is not evaluated. Its spread is 0.03% of its mean. */
const LARGEST_SHAPE = 1e7;
/** The continued fraction is cut at this depth, and then at twice that and so on, until two cuts agree this closely. */
const FIRST_DEPTH = 16;
const SETTLED = 1e-14;
/** Every fraction with a shape that is evaluated has settled long before this. */
const MOST_DEPTH = 2 ** 15;

function isEvaluated(x: number, a: number): boolean {
  return a > 0 && a <= LARGEST_SHAPE && !Number.isNaN(x);
}

export function pgamma(x: number, a: number): number {
  if (!isEvaluated(x, a)) return Number.NaN;
  if (x <= 0) return 0;
  return x < a + 1 ? lowerGammaSeries(a, x) : 1 - pgammaUpper(x, a);
}

/** 1 - pgamma(x, a), accurate far into the upper tail. */
export function pgammaUpper(x: number, a: number): number {
  if (!isEvaluated(x, a)) return Number.NaN;
  if (x <= 0) return 1;
  return Number.isFinite(x) && (x < a + 1 || gammaKernel(a, x) > 0) ? upperGamma(a, x) : 0;
}

/** (value + slope * e) / divisor, where e is the change in the shape. */
function lineOver(value: number, slope: number, divisor: Taylor): number[] {
  const quotient: number[] = [];
  for (let j = 0; j < divisor.length; j++) {
    let rest = j === 0 ? value : j === 1 ? slope : 0;
    for (let k = 0; k < j; k++) rest -= quotient[k] * divisor[j - k];
    quotient.push(rest / divisor[0]);
  }
  return quotient;
}

/** x^a / gamma(a) to order n, over its value. Its log has the derivatives log(x) - digamma(a), -trigamma(a), ... */
function relativeKernel(n: number, x: number, a: number): Taylor {
  const logSlope = range(n).map((k) => ((k === 0 ? Math.log(x) : 0) - polygamma(k, a)) / factorial(k));
  const kernel = [1];
  for (let j = 1; j <= n; j++) kernel.push(kernel.reduce((total, c, k) => total + c * logSlope[j - 1 - k], 0) / j);
  return kernel;
}

/** 1 + x / (a + 1) + x^2 / ((a + 1) (a + 2)) + ... to order n. Each coefficient's terms have one sign. */
function powerSeries(n: number, x: number, a: number): Taylor {
  const term = range(n + 1).map((j) => +(j === 0));
  const total = [...term];
  for (let k = 1, isSettled = false; !isSettled; k++) {
    isSettled = true;
    for (let j = 0; j <= n; j++) {
      term[j] = (x * term[j] - (j > 0 ? term[j - 1] : 0)) / (a + k);
      total[j] += term[j];
      if (Math.abs(term[j]) > Number.EPSILON * Math.abs(total[j])) isSettled = false;
    }
  }
  return total;
}

/** Legendre's 1 / (x + 1 - a + 1 (a - 1) / (x + 3 - a + 2 (a - 2) / ...)) to order n, from its last term back. */
function continuedFraction(n: number, x: number, a: number): Taylor {
  const cutAt = (depth: number): Taylor => {
    let tail = new Array<number>(n + 1).fill(0);
    for (let k = depth; k >= 0; k--) {
      tail[0] += x + 2 * k + 1 - a;
      tail[1] -= 1;
      tail = k > 0 ? lineOver(k * (a - k), k, tail) : lineOver(1, 0, tail);
    }
    return tail;
  };
  let coarse = cutAt(FIRST_DEPTH);
  for (let depth = 2 * FIRST_DEPTH; depth <= MOST_DEPTH; depth *= 2) {
    const fine = cutAt(depth);
    if (fine.every((c, j) => Math.abs(c - coarse[j]) <= SETTLED * Math.abs(c))) return fine;
    coarse = fine;
  }
  return coarse.map(() => Number.NaN);
}

/** The n-th derivative of pgamma(x, a) in a, for n of 1 or more. */
export function pgammaSlope(n: number, x: number, a: number): number {
  if (!isEvaluated(x, a)) return Number.NaN;
  const kernel = x > 0 && Number.isFinite(x) ? gammaKernel(a, x) : 0;
  if (kernel === 0) return 0;
  const derivativeOfProduct = (f: Taylor, g: Taylor): number =>
    factorial(n) * f.reduce((total, c, k) => total + c * g[n - k], 0);
  // P = x^a exp(-x) / gamma(a + 1) * series, and 1 - P = x^a exp(-x) / gamma(a) * fraction
  return x < a + 1
    ? (kernel / a) * derivativeOfProduct(relativeKernel(n, x, a + 1), powerSeries(n, x, a))
    : -kernel * derivativeOfProduct(relativeKernel(n, x, a), continuedFraction(n, x, a));
}
