// Each unit's score with its share of the bread. A unit is a cluster, or else a row.
import { memo, range } from "../base/arrays.ts";
import { addScaled, type Matrix, multiply, submatrix, zeros } from "../base/matrix.ts";
import type { Stack } from "../model/declaration.ts";
import type { Grouping } from "../problem/grouping.ts";
import { termsOf } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { ARRAY_OVERHEAD, addTerm, MOST_HELD, type PlacedTerm, Slots } from "../system/scores.ts";
import type { Solved } from "../system/solution.ts";
import { gradient } from "../tensor/derivative.ts";
import { keyOf, type Scalar } from "../tensor/node.ts";

/** A vector that derivatives run along, such as the X of dot(X, beta), and its position among all such. */
export type Direction = PlacedTerm & { readonly position: number };

/** A term of the estimating function, with its scale's derivative along each direction. */
export interface DifferentiatedTerm extends PlacedTerm {
  readonly slopes: readonly { readonly scale: number; readonly direction: Direction }[];
}

/** Asks a scan for all that the stack's terms and their derivatives are made of. */
export function differentiatedTerms(
  stack: Stack,
  slots: Slots,
  weight: Scalar,
): { terms: DifferentiatedTerm[]; directions: Direction[] } {
  const directions = new Map<string, Direction>();
  const terms = termsOf(stack).map((term) => ({
    ...slots.place(term, weight),
    slopes: gradient(term.scale).map((slope) => {
      const placed = slots.place(slope, weight);
      const key = `${slope.vector?.entries.map(keyOf)} ${slope.at}`;
      return {
        scale: placed.scale,
        direction: memo(directions, key, () => ({ ...placed, position: directions.size })),
      };
    }),
  }));
  return { terms, directions: [...directions.values()] };
}

export interface Unit {
  readonly score: Float64Array;
  readonly derivative: Matrix;
  /** If they were asked for: the derivative with each row's sampling weight twice, and the sum of its rows' psi psi'. */
  readonly reweightedDerivative: Matrix;
  readonly rowSquares: Matrix;
  /** One of its rows. */
  row: number;
  /** How many times it occurs. */
  copies: number;
}

function addDerivative(
  target: Matrix,
  factor: number,
  terms: readonly DifferentiatedTerm[],
  outputs: readonly Float64Array[],
  i: number,
): void {
  for (const { at, entries, slopes } of terms) {
    for (const { scale, direction } of slopes) {
      const slope = factor * outputs[scale][i];
      if (slope === 0) continue;
      for (let k = 0; k < at.length; k++) addTerm(target[at[k]], slope * outputs[entries[k]][i], direction, outputs, i);
    }
  }
}

export interface UnitOptions {
  readonly withWorkingVariances?: boolean;
  /** The units, if they are not the first way of clustering. */
  readonly grouping?: Grouping;
  /** What multiplies each row of a group. */
  readonly factorOf?: (row: number) => number;
}

/** Shows `visit` each unit. Only as many are held at once as fit in memory, and more take more passes. */
export function* eachUnit(
  { problem, solution }: Solved,
  visit: (unit: Unit) => void,
  { withWorkingVariances = false, grouping, factorOf = () => 1 }: UnitOptions = {},
): Work<void> {
  const { weights, dependence } = problem.sample;
  const clusters = grouping ?? dependence.clusters[0];
  const size = solution.sums.length;
  const width = solution.theta.length;
  const extraRows = withWorkingVariances ? size : 0;
  const slots = new Slots();
  const { terms } = differentiatedTerms(problem.stack, slots, weights.sampling);
  const frequency = slots.of(weights.frequency);
  const sampling = slots.of(weights.sampling);
  const rowScore = new Float64Array(size);
  const emptyUnit = (): Unit => ({
    score: new Float64Array(size),
    derivative: zeros(size, width),
    reweightedDerivative: zeros(extraRows, width),
    rowSquares: zeros(extraRows, size),
    row: 0,
    copies: 1,
  });
  const addRow = (unit: Unit, times: number, outputs: readonly Float64Array[], i: number): void => {
    rowScore.fill(0);
    for (const term of terms) addTerm(rowScore, outputs[term.scale][i], term, outputs, i);
    addScaled(unit.score, times, rowScore);
    addDerivative(unit.derivative, times, terms, outputs, i);
    if (!withWorkingVariances) return;
    addDerivative(unit.reweightedDerivative, times * outputs[sampling][i], terms, outputs, i);
    for (let j = 0; j < size; j++) if (rowScore[j] !== 0) addScaled(unit.rowSquares[j], times * rowScore[j], rowScore);
  };
  if (!clusters) {
    const unit = emptyUnit();
    return yield* slots.scan(solution.theta, (outputs, i, row) => {
      for (const part of [[unit.score], unit.derivative, unit.reweightedDerivative, unit.rowSquares])
        for (const values of part) values.fill(0);
      unit.row = row;
      unit.copies = outputs[frequency][i];
      addRow(unit, 1, outputs, i);
      visit(unit);
    });
  }
  const batch = Math.ceil(MOST_HELD / ((1 + size + 2 * extraRows) * (size + ARRAY_OVERHEAD)));
  for (let first = 0; first < clusters.count; first += batch) {
    const units = range(Math.min(batch, clusters.count - first)).map(emptyUnit);
    yield* slots.scan(solution.theta, (outputs, i, row) => {
      const unit = units[clusters.ids[row] - first];
      if (!unit) return;
      unit.row = row;
      addRow(unit, factorOf(row) * outputs[frequency][i], outputs, i);
    });
    for (const unit of units) visit(unit);
  }
}

/** A unit's leverage H = A_g A^-1. Only its `active` rows are not zero. */
export interface Leverage {
  readonly active: readonly number[];
  /** Those rows, whole and then only in the active columns. */
  readonly rows: Matrix;
  readonly square: Matrix;
}

export function leverageOf({ score, derivative }: Unit, inverse: Matrix): Leverage {
  const active = range(score.length).filter((j) => score[j] !== 0 || derivative[j].some(Boolean));
  const rows = multiply(
    active.map((j) => derivative[j]),
    inverse,
  );
  return { active, rows, square: submatrix(rows, range(active.length), active) };
}
