// Polynomial and spline bases as expressions, with the columns that R's poly, bs and ns give.
import { inner, norm, range } from "../../base/arrays.ts";
import { add, div, mul, sub, sum } from "../../tensor/arithmetic.ts";
import { partials } from "../../tensor/derivative.ts";
import { evaluator } from "../../tensor/evaluate.ts";
import { parameterNode, type Scalar } from "../../tensor/node.ts";
import { call } from "../../tensor/primitives.ts";
import type { Probe } from "../frame.ts";

/**
 * A polynomial whose norm is below this share of the standard deviation of x is rounding error. R's `lm` has the same.
 */
const RANK_TOLERANCE = 1e-7;

/**
 * Polynomials of degree 1 and up that are orthonormal over the rows, by Stieltjes's three-term recurrence:
 *
 *   b[k+1] P[k+1] = (x - a[k]) P[k] - b[k] P[k-1],   with a[k] = sum(x P[k]^2), and b[k+1] to give P[k+1] norm 1.
 *
 * There are fewer than asked for if x has too few distinct values.
 */
export function orthogonalPolynomials(x: Scalar, degree: number, probe: Probe): Scalar[] {
  const total = (y: Scalar): number => probe.totals([y], x)[0];
  const n = total(1);
  const centred = sub(x, total(x) / n);
  const standardDeviation = Math.sqrt(total(mul(centred, centred)) / n);
  const basis: Scalar[] = [];
  let previous: Scalar = 0;
  let current: Scalar = 1 / Math.sqrt(n);
  let b = 0;
  while (basis.length < degree) {
    const a = total(mul(centred, mul(current, current)));
    const unscaled = sub(mul(sub(centred, a), current), mul(b, previous));
    b = Math.sqrt(total(mul(unscaled, unscaled)));
    if (!(b > RANK_TOLERANCE * standardDeviation)) break;
    previous = current;
    current = div(unscaled, b);
    basis.push(current);
  }
  return basis;
}

/** The interior knots of a spline in rising order, and its two boundary knots. */
export interface Knots {
  readonly inside: readonly number[];
  readonly low: number;
  readonly high: number;
}

/**
 * B-splines without the first, which the intercept replaces. With knots t, the recursion of de Boor (1978) is
 *
 *   B[i, d] = (x - t[i]) / (t[i+d] - t[i]) B[i, d-1] + (t[i+d+1] - x) / (t[i+d+1] - t[i+1]) B[i+1, d-1]
 */
export function bSplines(x: Scalar, { inside, low, high }: Knots, degree: number): Scalar[] {
  const t = [...range(degree + 1).map(() => low), ...inside, ...range(degree + 1).map(() => high)];
  // Degree 0 is the indicator of each interval. The two at the ends go on beyond the boundary.
  let basis = range(t.length - 1).map((i): Scalar => {
    if (t[i] === t[i + 1]) return 0;
    const isAboveStart = t[i] === low ? 1 : call("ge", x, t[i]);
    const isBelowEnd = t[i + 1] === high ? 1 : call("lt", x, t[i + 1]);
    return mul(isAboveStart, isBelowEnd);
  });
  for (let d = 1; d <= degree; d++) {
    const lower = basis;
    const term = (i: number, numerator: Scalar): Scalar =>
      lower[i] === 0 ? 0 : mul(div(numerator, t[i + d] - t[i]), lower[i]);
    basis = range(lower.length - 1).map((i) => add(term(i, sub(x, t[i])), term(i + 1, sub(t[i + d + 1], x))));
  }
  return basis.slice(1);
}

/**
 * An orthonormal basis of the vectors orthogonal to the given columns: the last columns of Q in their Householder QR.
 */
function orthogonalComplement(columns: readonly number[][]): number[][] {
  const n = columns[0].length;
  /** v - 2 u (u'v) / (u'u) */
  const reflect = (v: number[], u: number[]): number[] => {
    const factor = (2 * inner(u, v)) / inner(u, u);
    return v.map((value, i) => value - factor * u[i]);
  };
  const reflectors: number[][] = [];
  for (const [k, column] of columns.entries()) {
    const u = reflectors.reduce(reflect, column).map((value, i) => (i < k ? 0 : value));
    // Of the two signs, this is the one that cannot cancel.
    u[k] += u[k] < 0 ? -norm(u) : norm(u);
    reflectors.push(u);
  }
  const unitVectors = range(n).map((j) => range(n).map((i) => +(i === j)));
  return unitVectors.slice(columns.length).map((unit) => reflectors.reduceRight(reflect, unit));
}

/**
 * Natural cubic splines: the combinations of cubic B-splines whose second derivative is 0 at both boundary knots,
 * continued as straight lines beyond those.
 */
export function naturalSplines(x: Scalar, knots: Knots): Scalar[] {
  // Derivatives are taken in parameters, so one stands in for x.
  const t = parameterNode(0, "t");
  const slopes = bSplines(t, knots, 3).map((b) => partials(b).get(t) ?? 0);
  const curvatures = slopes.map((b) => partials(b).get(t) ?? 0);
  const atBoundaries = (all: Scalar[]): number[][] =>
    [knots.low, knots.high].map((boundary) => all.map(evaluator(all)([boundary])));
  const [lowSlopes, highSlopes] = atBoundaries(slopes);

  const clamped = call("min", call("max", x, knots.low), knots.high);
  const basis = bSplines(clamped, knots, 3);
  // How far x lies beyond each boundary. Written so that at the knot itself the slope in x comes from the cubic alone.
  const below = sub(x, call("max", x, knots.low));
  const above = sub(x, call("min", x, knots.high));
  return orthogonalComplement(atBoundaries(curvatures)).map((weights) =>
    sum([
      ...basis.map((b, k) => mul(weights[k], b)),
      mul(inner(weights, lowSlopes), below),
      mul(inner(weights, highSlopes), above),
    ]),
  );
}
