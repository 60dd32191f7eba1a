// Polynomial and spline bases as expressions, with the columns that R's poly, bs and ns give.
import { inner, norm, range } from "../../base/arrays.ts";
import { add, div, mul, sub, sum } from "../../tensor/arithmetic.ts";
import { partials } from "../../tensor/derivative.ts";
import { evaluator } from "../../tensor/evaluate.ts";
import { parameterNode, type Scalar } from "../../tensor/node.ts";
import { call } from "../../tensor/primitives.ts";
import type { Probe } from "../frame.ts";

/**
 * Polynomials of degree 1 and up that are orthonormal over the rows, by Stieltjes's recurrence. There are fewer than
 * asked for if x has too few distinct values.
 */
export function orthogonalPolynomials(x: Scalar, degree: number, probe: Probe): Scalar[] {
  const total = (y: Scalar): number => probe.totals([y], x)[0];
  const centred = sub(x, total(x) / total(1));
  const basis: Scalar[] = [0, 1 / Math.sqrt(total(1))];
  const spread = Math.sqrt(total(mul(centred, centred)) / total(1));
  for (let k = 1, size = 0; k <= degree; k++) {
    const shift = total(mul(centred, mul(basis[k], basis[k])));
    const raw = sub(mul(sub(centred, shift), basis[k]), mul(size, basis[k - 1]));
    size = Math.sqrt(total(mul(raw, raw)));
    if (!(size > 1e-7 * spread)) break;
    basis.push(div(raw, size));
  }
  return basis.slice(2);
}

export interface Knots {
  readonly inside: readonly number[];
  readonly low: number;
  readonly high: number;
}

/** B-splines by the recursion of de Boor (1978), without the first. The end pieces go on beyond the boundary. */
export function bSplines(x: Scalar, { inside, low, high }: Knots, degree: number): Scalar[] {
  const knots = [...range(degree + 1).map(() => low), ...inside, ...range(degree + 1).map(() => high)];
  let basis = range(knots.length - 1).map((i): Scalar => {
    if (knots[i] === knots[i + 1]) return 0;
    return mul(knots[i] === low ? 1 : call("ge", x, knots[i]), knots[i + 1] === high ? 1 : call("lt", x, knots[i + 1]));
  });
  for (let d = 1; d <= degree; d++) {
    const lower = basis;
    const ramp = (i: number, rise: Scalar): Scalar =>
      lower[i] === 0 ? 0 : mul(div(rise, knots[i + d] - knots[i]), lower[i]);
    basis = range(lower.length - 1).map((i) => add(ramp(i, sub(x, knots[i])), ramp(i + 1, sub(knots[i + d + 1], x))));
  }
  return basis.slice(1);
}

/** The last columns of Q, where QR is the Householder factorisation of the given columns: their orthogonal complement. */
function complement(columns: readonly number[][]): number[][] {
  const n = columns[0].length;
  const reflect = (v: number[], u: number[]): number[] => {
    const factor = (2 * inner(u, v)) / inner(u, u);
    return v.map((value, i) => value - factor * u[i]);
  };
  const mirrors: number[][] = [];
  for (const [k, column] of columns.entries()) {
    const u = mirrors.reduce(reflect, column).map((value, i) => (i < k ? 0 : value));
    u[k] += u[k] < 0 ? -norm(u) : norm(u);
    mirrors.push(u);
  }
  const units = range(n).map((j) => range(n).map((i) => +(i === j)));
  return units.slice(columns.length).map((unit) => mirrors.reduceRight(reflect, unit));
}

/** Cubic splines with no curvature at the boundary knots, and straight beyond them. */
export function naturalSplines(x: Scalar, knots: Knots): Scalar[] {
  const ends = [knots.low, knots.high];
  const t = parameterNode(0, "t");
  const slopes = bSplines(t, knots, 3).map((b) => partials(b).get(t) ?? 0);
  const curvatures = slopes.map((b) => partials(b).get(t) ?? 0);
  const atEnds = (all: Scalar[]): number[][] => ends.map((end) => all.map(evaluator(all)([end])));
  const [lowSlope, highSlope] = atEnds(slopes);
  const basis = bSplines(call("min", call("max", x, knots.low), knots.high), knots, 3);
  // Written so that at a boundary knot the slope in x comes from the cubic alone.
  const below = sub(x, call("max", x, knots.low));
  const above = sub(x, call("min", x, knots.high));
  return complement(atEnds(curvatures)).map((mix) =>
    sum([...basis.map((b, k) => mul(mix[k], b)), mul(inner(mix, lowSlope), below), mul(inner(mix, highSlope), above)]),
  );
}
