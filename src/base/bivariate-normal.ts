// The distribution function of two standard normals. Its derivative in their correlation is their density, so it is a
// known value at a correlation of 0 or -1, plus an integral of the density from there. Where the answer is small both
// parts are positive, so it keeps its relative accuracy in the tails, as its log needs.
import { range } from "./arrays.ts";
import { pnorm } from "./special.ts";

const NODE_COUNT = 10;
/** From the cosines that are near them, Newton's method finds the nodes to the last place in fewer steps than this. */
const NEWTON_STEPS = 8;
/** A panel is halved until that changes it by under this share of the integral. The halves are then far closer still. */
const SETTLED = 1e-11;
const MOST_HALVINGS = 12;
/** This many standard deviations out, a normal density or tail has underflowed. */
const FAR = 40;
/** The angles below this share of the largest add nothing to the integral. */
const NEGLIGIBLE_ANGLE = 1e-17;
/** A difference that keeps this share of its first term has lost two digits at most. */
const MILD_CANCELLATION = 0.01;

/** The Gauss-Legendre rule on -1 to 1. Its nodes are the roots of a Legendre polynomial. */
const RULE = range(NODE_COUNT).map((i) => {
  let node = Math.cos((Math.PI * (i + 0.75)) / (NODE_COUNT + 0.5));
  let slope = 0;
  for (let step = 0; step < NEWTON_STEPS; step++) {
    let previous = 1;
    let value = node;
    for (let k = 2; k <= NODE_COUNT; k++)
      [previous, value] = [value, ((2 * k - 1) * node * value - (k - 1) * previous) / k];
    slope = (NODE_COUNT * (node * value - previous)) / (node * node - 1);
    node -= value / slope;
  }
  return { node, weight: 2 / ((1 - node * node) * slope * slope) };
});

/** The integral of a positive function that has no feature much narrower than 1, but for a steep end or one peak. */
function integral(f: (u: number) => number, from: number, to: number): number {
  const panel = (start: number, width: number): number => {
    let total = 0;
    for (const { node, weight } of RULE) total += weight * f(start + (width * (node + 1)) / 2);
    return (total * width) / 2;
  };
  const panelCount = Math.ceil(to - from);
  const firstWidth = (to - from) / panelCount;
  const firsts = range(panelCount).map((k) => panel(from + k * firstWidth, firstWidth));
  const rough = firsts.reduce((a, b) => a + b, 0);
  const refined = (start: number, width: number, whole: number, halvings: number): number => {
    const half = width / 2;
    const left = panel(start, half);
    const right = panel(start + half, half);
    const isSettled = !(Math.abs(left + right - whole) > SETTLED * Math.max(rough, whole));
    if (isSettled || halvings === MOST_HALVINGS) return left + right;
    return refined(start, half, left, halvings + 1) + refined(start + half, half, right, halvings + 1);
  };
  return firsts.reduce((total, whole, k) => total + refined(from + k * firstWidth, firstWidth, whole, 0), 0);
}

/**
 * The integral of the density at (x, y) over the correlations cos(t), for angles t between two within 0 to pi / 2:
 *
 *   1 / (2 pi) * integral of exp(-(x - y)^2 / (2 sin(t)^2) - x y / (1 + cos(t))) dt
 *
 * The integrand falls to 0 where t is below |x - y|, however small that is, so the variable is log(t).
 */
function overAngles(x: number, y: number, least: number, most: number): number {
  const from = Math.max(least, Math.abs(x - y) / (2 * FAR), NEGLIGIBLE_ANGLE * most);
  if (from >= most) return 0;
  const integrand = (u: number): number => {
    const t = Math.exp(u);
    return t * Math.exp(-0.5 * ((x - y) / Math.sin(t)) ** 2 - (x * y) / (1 + Math.cos(t)));
  };
  return integral(integrand, Math.log(from), Math.log(most)) / (2 * Math.PI);
}

/** The chance that two standard normals with correlation rho are below x and below y. */
export function pbivnorm(x: number, y: number, rho: number): number {
  if (!(Math.abs(rho) <= 1) || Number.isNaN(x) || Number.isNaN(y)) return Number.NaN;
  const low = Math.min(x, y);
  const high = Math.max(x, y);
  if (low < -FAR || high > FAR || rho === 1) return pnorm(low);
  const independent = pnorm(x) * pnorm(y);
  const angle = Math.acos(Math.abs(rho));
  if (rho >= 0) return independent + overAngles(x, y, angle, Math.PI / 2);
  // The density at (x, y) with a negative correlation is that at (x, -y) with a positive one.
  const difference = independent - overAngles(x, -y, angle, Math.PI / 2);
  if (difference > MILD_CANCELLATION * independent) return difference;
  const opposed = Math.max(0, pnorm(low) - pnorm(-high));
  return opposed + overAngles(x, -y, 0, angle);
}
