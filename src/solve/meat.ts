// The variance of a sum over rows, under the dependence between rows that a fit was told of.
import { addScaled, type Matrix, zeros } from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import { mul } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import { crossed, type Grouping, type Serial } from "./dependence.ts";
import type { Problem } from "./problem.ts";
import { eachTotal, type UnitVisitor } from "./scores.ts";
import { pass, squareOf } from "./subsystem.ts";
import type { Pass } from "./system.ts";

/** Shows a visitor independent vectors, whose squares add up to a meat. */
export type Units = (visit: UnitVisitor) => Work<void>;

export function isIndependent({ dependence: { clusters, strata, serial } }: Problem): boolean {
  return clusters.length === 0 && !strata && !serial;
}

/** The sum of u u' over the units, each as often as it occurs. */
export function* squaresOver(units: Units, size: number): Work<Matrix> {
  const squares = zeros(size, size);
  yield* units((u, _, copies) => {
    for (let j = 0; j < size; j++) {
      const [row, factor] = [squares[j], copies * u[j]];
      if (factor !== 0) for (let k = 0; k <= j; k++) row[k] += factor * u[k];
    }
  });
  for (let j = 0; j < size; j++) for (let k = 0; k < j; k++) squares[k][j] = squares[j][k];
  return squares;
}

export function scale(u: Float64Array, factor: number): Float64Array {
  for (let j = 0; j < u.length; j++) u[j] *= factor;
  return u;
}

/** Clusters carry G / (G - 1). */
function clustered(totals: Units, { count }: Grouping): Units {
  return (visit) => totals((u, unit, copies) => visit(scale(u, Math.sqrt(count / (count - 1))), unit, copies));
}

/** Each unit is taken about its stratum's mean, and carries n / (n - 1) for the stratum's n units. */
function stratified(
  totals: Units,
  { count, ofUnit, sizes }: NonNullable<Problem["dependence"]["strata"]>,
  size: number,
): Units {
  return function* (visit) {
    const means = zeros(count, size);
    yield* totals((u, unit, copies) => addScaled(means[ofUnit[unit]], copies / sizes[ofUnit[unit]], u));
    yield* totals((u, unit, copies) => {
      addScaled(u, -1, means[ofUnit[unit]]);
      visit(scale(u, Math.sqrt(sizes[ofUnit[unit]] / (sizes[ofUnit[unit]] - 1))), unit, copies);
    });
  };
}

/** The weights 1 - l / (L + 1) of Newey and West (1987) are those of the squares of every moving sum of L + 1 steps. */
function movingSums(totals: Units, { steps, lags }: Serial, size: number): Units {
  return function* (visit) {
    const [sum, inside]: [Float64Array, [leaves: number, total: Float64Array][]] = [new Float64Array(size), []];
    let [now, oldest] = [0, 0];
    const advance = (until: number): void => {
      while (oldest < inside.length && now < until) {
        const next = Math.min(until, inside[oldest][0]);
        visit(sum, now, (next - now) / (lags + 1));
        now = next;
        if (inside[oldest][0] > now) continue;
        addScaled(sum, -1, inside[oldest++][1]);
        if (oldest <= lags) continue;
        // Summing afresh now and then keeps the rounding of a large total from staying in the sum.
        inside.splice(0, oldest);
        oldest = 0;
        sum.fill(0);
        for (const [, total] of inside) addScaled(sum, 1, total);
      }
      now = until;
    };
    yield* totals((u, period) => {
      advance(steps[period]);
      inside.push([now + lags + 1, u.slice()]);
      addScaled(sum, 1, u);
    });
    advance(Number.POSITIVE_INFINITY);
  };
}

/** The independent units of the terms: rows or clusters, within strata if there are any. It is not for several ways of clustering. */
export function unitsOf(problem: Problem, terms: readonly Term[], size: number, theta: Float64Array): Units {
  const {
    clusters: [clusters],
    strata,
    serial,
  } = problem.dependence;
  const totals: Units = (visit) => eachTotal(problem, terms, size, theta, serial?.periods ?? clusters, visit);
  if (serial) return movingSums(totals, serial, size);
  if (strata) return stratified(totals, strata, size);
  return clusters ? clustered(totals, clusters) : totals;
}

/** The variance of the terms' sum, as a function of the parameters. */
export function meatOf(problem: Problem, terms: readonly Term[], size: number): Pass<Matrix> {
  if (isIndependent(problem))
    return pass((sums) => sums.matrix(squareOf(terms, mul(problem.weight, problem.sampling)), size));
  const { clusters } = problem.dependence;
  if (clusters.length < 2) return (theta) => squaresOver(unitsOf(problem, terms, size, theta), size);
  // Cameron, Gelbach and Miller (2011): the crossing of each set of ways is added or taken away in turn.
  const ways: [Grouping, number][] = [];
  for (const way of clusters)
    ways.push([way, 1], ...ways.map(([set, sign]): [Grouping, number] => [crossed(set, way), -sign]));
  return function* (theta) {
    const squares = zeros(size, size);
    for (const [way, sign] of ways) {
      const own = yield* squaresOver(
        clustered((visit) => eachTotal(problem, terms, size, theta, way, visit), way),
        size,
      );
      for (const [j, row] of own.entries()) addScaled(squares[j], sign, row);
    }
    return squares;
  };
}
