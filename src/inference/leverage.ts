// Corrections for leverage in a general stack. A unit's leverage is the matrix H = A_g A^-1, its share of the bread.
// For least squares, (I - H)^-k applied to its score is the usual (1 - h)^-k applied to its residual.
import { allFinite, largest, memo, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { identity, invert, type Matrix, multiply, submatrix, tabulate, times, zeros } from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import type { Units } from "../solve/meat.ts";
import type { Problem } from "../solve/problem.ts";
import type { Rebased } from "../solve/rebase.ts";
import { addTerm, MOST_HELD, type PlacedTerm, Slots } from "../solve/scores.ts";
import { gradient } from "../tensor/derivative.ts";
import { keyOf } from "../tensor/node.ts";
import type { Solved } from "./findings.ts";

export type LeverageCorrection = "hc2" | "hc3" | "mancl-derouen" | "fay-graubard";

/** The bound that Fay and Graubard (2001) put on a leverage. */
const MOST_DIAGONAL = 0.75;
/** 1 / (1 - h) beyond this is taken for a leverage of 1. */
const MOST_INFLATION = 1e8;

/** (I - H)^-1/2 by the iteration of Denman and Beavers (1976). It is undefined if H has a real eigenvalue of 1 or more. */
function inverseRoot(rest: Matrix): Matrix | undefined {
  const n = rest.length;
  let [y, z] = [rest, identity(n)];
  for (let round = 0; round < 60; round++) {
    const [inverseY, inverseZ] = [invert(y)?.matrix, invert(z)?.matrix];
    if (!inverseY || !inverseZ) return undefined;
    const change = largest(range(n).map((k) => inverseY[k][k] / z[k][k] - 1));
    [y, z] = [
      tabulate(n, n, (i, j) => (y[i][j] + inverseZ[i][j]) / 2),
      tabulate(n, n, (i, j) => (z[i][j] + inverseY[i][j]) / 2),
    ];
    if (change < 1e-11) return z;
  }
  return undefined;
}

/** (I - H)^-power u for a power of 1 or 1/2, or undefined if a leverage is 1. Small leverages take the binomial series. */
function inflate(leverage: Matrix, u: Float64Array, power: number): Float64Array | undefined {
  const n = u.length;
  if (n === 1)
    return 1 - leverage[0][0] > 1 / MOST_INFLATION
      ? u.map((value) => value / (1 - leverage[0][0]) ** power)
      : undefined;
  if (leverage.reduce((trace, row, k) => trace + Math.abs(row[k]), 0) < 0.5) {
    const sum = u.slice();
    for (let k = 1, term = u; k < 80; k++) {
      term = times(leverage, term);
      let isSettled = true;
      for (let j = 0; j < n; j++) {
        term[j] *= (k - 1 + power) / k;
        sum[j] += term[j];
        if (!(Math.abs(term[j]) <= 1e-14 * Math.abs(sum[j]))) isSettled = false;
      }
      if (isSettled) return sum;
    }
  }
  const rest = tabulate(n, n, (i, j) => +(i === j) - leverage[i][j]);
  const inverse = invert(rest)?.matrix;
  if (!inverse || inverse.some((row, k) => Math.abs(row[k]) > MOST_INFLATION)) return undefined;
  const factor = power === 1 ? inverse : inverseRoot(rest);
  return factor?.every(allFinite) ? times(factor, u) : undefined;
}

function leverageOfOne(problem: Problem, row: number, correction: string): SolveError {
  const [clusters] = problem.dependence.clusters;
  const unit = clusters
    ? `The cluster of ${clusters.name} that has ${problem.table.place(row)}`
    : `The row on ${problem.table.place(row)}`;
  const message = `${unit} has a leverage of 1 or more: it alone settles some parameter, so ${correction} is not defined. Merge or drop that level, or use hc1.`;
  return new SolveError("not-identified", message.replace("row on row", "row"));
}

/** The stack's terms, the vectors that their derivatives run along, and for each term its rate along each of those. */
function structureOf(problem: Problem, slots: Slots, weight: Problem["weight"]) {
  const leaves = new Map<string, PlacedTerm & { readonly position: number }>();
  const terms = problem.equations
    .flatMap(({ terms }) => terms)
    .map((term) => ({
      ...slots.place(term, weight),
      rates: gradient(term.scale).map((rate) => {
        const placed = slots.place(rate, weight);
        const key = `${rate.vector?.entries.map(keyOf)} ${rate.at}`;
        return { scale: placed.scale, leaf: memo(leaves, key, () => ({ ...placed, position: leaves.size })) };
      }),
    }));
  return { terms, leaves: [...leaves.values()] };
}

/** A row's H has low rank, so the correction is worked out on its terms' scales and never on the whole stack. */
function correctedRows(
  { problem, solution: { theta, inverse, sums } }: Solved,
  power: number,
  correction: string,
): Units {
  return function* (visit) {
    const slots = new Slots();
    const [{ terms, leaves }, frequency] = [structureOf(problem, slots, problem.sampling), slots.of(problem.frequency)];
    const [reach, overlaps] = [new Float64Array(sums.length), zeros(leaves.length, terms.length)];
    const [leverage, scales, score] = [
      zeros(terms.length, terms.length),
      new Float64Array(terms.length),
      new Float64Array(sums.length),
    ];
    yield* slots.scan(theta, (outputs, i, row) => {
      for (const [b, { entries, at }] of leaves.entries()) {
        reach.fill(0);
        for (let k = 0; k < at.length; k++) {
          const [entry, own] = [outputs[entries[k]][i], inverse[at[k]]];
          if (entry !== 0 && Number.isFinite(entry)) for (let j = 0; j < reach.length; j++) reach[j] += entry * own[j];
        }
        for (let a = 0; a < terms.length; a++) {
          let sum = 0;
          for (let k = 0; k < terms[a].at.length; k++) sum += reach[terms[a].at[k]] * outputs[terms[a].entries[k]][i];
          // What is not finite here is hidden by a scale of zero.
          overlaps[b][a] = Number.isFinite(sum) ? sum : 0;
        }
      }
      for (const [a, { scale, rates }] of terms.entries()) {
        scales[a] = outputs[scale][i];
        leverage[a].fill(0);
        for (const rate of rates)
          for (let c = 0; c < terms.length; c++)
            leverage[a][c] += outputs[rate.scale][i] * overlaps[rate.leaf.position][c];
      }
      const inflated = inflate(leverage, scales, power);
      if (!inflated) throw leverageOfOne(problem, row, correction);
      score.fill(0);
      for (const [a, term] of terms.entries()) addTerm(score, inflated[a], term, outputs, i);
      visit(score, row, outputs[frequency][i]);
    });
  };
}

/** Shows `visit` each cluster's total and its derivative. With no clusters, a row is a cluster. */
function* eachDerivative(
  { problem, solution: { theta, sums } }: Solved,
  visit: (u: Float64Array, derivative: Matrix, row: number, copies: number) => void,
): Work<void> {
  const [[clusters], slots, size] = [problem.dependence.clusters, new Slots(), sums.length];
  const [{ terms }, frequency] = [
    structureOf(problem, slots, clusters ? problem.weight : problem.sampling),
    slots.of(problem.frequency),
  ];
  const [count, batch] = [
    clusters?.count ?? problem.table.rowCount,
    Math.ceil(MOST_HELD / ((size + 1) * (theta.length + 16))),
  ];
  for (let first = 0; first < count; first += batch) {
    const units = range(Math.min(batch, count - first)).map(() => ({
      u: new Float64Array(size),
      derivative: zeros(size, theta.length),
      row: 0,
      copies: 1,
    }));
    yield* slots.scan(theta, (outputs, i, row) => {
      const unit = units[(clusters?.ids[row] ?? row) - first];
      if (!unit) return;
      [unit.row, unit.copies] = [row, clusters ? 1 : outputs[frequency][i]];
      for (const term of terms) {
        addTerm(unit.u, outputs[term.scale][i], term, outputs, i);
        for (const { scale, leaf } of term.rates) {
          if (outputs[scale][i] === 0) continue;
          for (const [k, at] of term.at.entries())
            addTerm(unit.derivative[at], outputs[scale][i] * outputs[term.entries[k]][i], leaf, outputs, i);
        }
      }
    });
    for (const { u, derivative, row, copies } of units) visit(u, derivative, row, copies);
  }
}

/** Each entry of u over the root of 1 less its diagonal leverage. That depends on coordinates, so it is taken in the user's. */
function byDiagonal(u: Float64Array, derivative: Matrix, inverse: Matrix, basis: Rebased["basis"]): Float64Array {
  const [own, slopes] = basis ? [times(basis.rows.back, u), multiply(basis.rows.back, derivative)] : [u, derivative];
  const corrected = own.map((value, j) => {
    const leverage = slopes[j].reduce((sum, slope, k) => sum + slope * inverse[k][j], 0);
    return value / Math.sqrt(1 - Math.min(MOST_DIAGONAL, leverage));
  });
  return basis ? times(basis.rows.forth, corrected) : corrected;
}

/** The units' scores, corrected. The correction takes the place of G / (G - 1). */
export function correctedUnits(solved: Solved, correction: LeverageCorrection): Units {
  const {
    problem,
    basis,
    solution: { inverse },
  } = solved;
  const power = correction === "hc2" ? 0.5 : 1;
  if (correction === "fay-graubard") {
    const carried = basis ? multiply(inverse, basis.rows.forth) : inverse;
    return (visit) =>
      eachDerivative(solved, (u, derivative, row, copies) =>
        visit(byDiagonal(u, derivative, carried, basis), row, copies),
      );
  }
  if (problem.dependence.clusters.length === 0) return correctedRows(solved, power, correction);
  return (visit) =>
    eachDerivative(solved, (u, derivative, row) => {
      const active = range(u.length).filter((j) => u[j] !== 0 || derivative[j].some(Boolean));
      if (active.length === 0) return;
      const leverage = submatrix(
        multiply(
          active.map((j) => derivative[j]),
          inverse,
        ),
        range(active.length),
        active,
      );
      const inflated = inflate(
        leverage,
        Float64Array.from(active, (j) => u[j]),
        power,
      );
      if (!inflated) throw leverageOfOne(problem, row, correction);
      for (const [k, j] of active.entries()) u[j] = inflated[k];
      visit(u, row, 1);
    });
}
