// Finds what a single row or cluster settles alone, as the only treated state does a policy's effect. That unit's score is
// then zero along that direction whatever its noise, so the sandwich leaves the noise out. Which level is the reference,
// and so whether any one equation shows it, does not matter here.
//
// Each unit g gets a random number r_g. Let K1 and K2 be A^-1 times the bread with each unit weighted by r_g and by its
// square. A direction that only unit g sees is an eigenvector of K1 with the value r_g, and of K2 with its square, so
// K2 - K1^2 sends it to zero. For any other direction that matrix is like a variance of several r, and is not zero.
import { absoluteInner, inner, largest, range } from "../base/arrays.ts";
import {
  addScaled,
  cholesky,
  identity,
  invert,
  type Matrix,
  multiply,
  submatrix,
  times,
  transpose,
} from "../base/matrix.ts";
import { normals, Random } from "../base/random.ts";
import { CHUNK, type Chunks, chunkCount } from "../data/store.ts";
import type { Table } from "../data/table.ts";
import type { Grouping } from "../problem/grouping.ts";
import type { In } from "../problem/problem.ts";
import type { Product } from "../runtime/sums.ts";
import type { Work } from "../runtime/work.ts";
import { relative } from "../search/tolerances.ts";
import { layoutOf } from "../system/layout.ts";
import { pass } from "../system/pass.ts";
import { fittedSizes, type Solved } from "../system/solution.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { mul } from "../tensor/arithmetic.ts";
import { columnNode, type Scalar } from "../tensor/node.ts";

export interface LoneUnits {
  /** Whether an estimate with this gradient would not be identified without some one unit. */
  settle(gradient: In<"solver">): boolean;
  /** If one unit settles one direction and that is all, a row of that unit. */
  readonly row: number | undefined;
}

/** The meat is suspect along a direction in which it has under this share of its size for independent rows. */
const SUSPECT = 1e-10;
/** What the root's own error leaves in a score that is zero, as a share of the fitted values. */
const ROOT_ERROR = 1e-8;
/** One draw may by chance give two units nearly the same number. Two draws in effect never do. */
const DRAWS = [0, 1];
/** An eigenvalue of K2 - K1^2 below this is zero. It is about 1 less the unit's leverage. */
const ZERO = 1e-7;
/** Inverse iteration shrinks an eigenvalue of ZERO by half each time, and any sound one far more. */
const ITERATIONS = 40;
/** An estimate that moves by a smaller share of its scale along the lone directions does so only by rounding. */
const UNMOVED = 1e-5;

const COLUMNS = DRAWS.map((draw) => `\0random ${draw}`);

/** A number of mean 0 and variance 1 for each unit, the same in every pass. Each batch of rows gets its own. */
function randomColumn(draw: number, grouping: Grouping | undefined, rows: number, batch: number): Chunks {
  const numbers = (length: number, stream: number): Float64Array => {
    const random = new Random(DRAWS.length * batch + draw, stream);
    return new Float64Array(length).map(() => random.uniform(-Math.sqrt(3), Math.sqrt(3)));
  };
  if (!grouping) return { get: (k) => numbers(Math.min(CHUNK, rows - k * CHUNK), k) };
  const ofGroups = numbers(grouping.count, 0);
  return { get: (k) => Float64Array.from(grouping.ids.subarray(k * CHUNK, (k + 1) * CHUNK), (id) => ofGroups[id]) };
}

/** The work, with the random columns in each of its passes. */
function* withRandomColumns<T>(work: Work<T>, grouping: Grouping | undefined): Work<T> {
  let state = work.next();
  while (!state.done) {
    let batches = 0;
    const extraColumns = ({ rowCount }: Table): Record<string, Chunks> => {
      const batch = batches++;
      return Object.fromEntries(DRAWS.map((draw) => [COLUMNS[draw], randomColumn(draw, grouping, rowCount, batch)]));
    };
    state = work.next(yield { ...state.value, extraColumns });
  }
  return state.value;
}

function weightedBy(factor: Scalar, products: readonly Product[]): Product[] {
  return products.map((product) => ({ ...product, weight: mul(factor, product.weight) }));
}

/** The parts whose meat is singular, as it must be if they have a lone unit. That is rare, and cheap to rule out. */
function suspectParts(solved: Solved, meat: Matrix | undefined): Subsystem[] {
  const { parts, independentMeat, setAside } = solved.solution;
  const fitted = fittedSizes(solved);
  return parts.filter(({ part }) => {
    const rows = part.rows.filter((row) => !setAside.rows.includes(row));
    if (!meat) return rows.length > 0;
    const lower = cholesky(submatrix(meat, rows, rows));
    return rows.some(
      (row, k) => lower[k][k] ** 2 <= SUSPECT * independentMeat[row][row] + (ROOT_ERROR * fitted[row]) ** 2,
    );
  });
}

interface LoneInPart {
  /** The part's parameters that were estimated. */
  readonly indices: readonly number[];
  /** A random combination of its lone directions, and K1 times that for each draw. */
  readonly direction: Float64Array;
  readonly images: Matrix;
  /** About how many such directions there are. */
  readonly dimension: number;
}

/** `weighted` has, for each draw, the part's derivative weighted by the numbers and by their squares. */
function loneInPart(
  { solution }: Solved,
  { part }: Subsystem,
  weighted: Matrix[][],
  scales: Float64Array,
): LoneInPart | undefined {
  const kept = range(part.parameters.length).filter((k) => !solution.setAside.parameters.includes(part.parameters[k]));
  const indices = kept.map((k) => part.parameters[k]);
  // The transposes are multiplied, since a derivative with dummies is sparse and `multiply` gains from that on its left.
  const inverse = transpose(submatrix(solution.inverse, indices, part.rows));
  const shifted = identity(indices.length);
  const transposedK1 = weighted.map((pair) => {
    const [once, twice] = pair.map((a) => transpose(submatrix(a, range(a.length), kept)));
    const k1 = multiply(once, inverse);
    const k2 = multiply(twice, inverse);
    const squareOfK1 = multiply(once, multiply(inverse, k1));
    for (const [j, row] of shifted.entries()) {
      addScaled(row, 1 / ZERO, k2[j]);
      addScaled(row, -1 / ZERO, squareOfK1[j]);
    }
    return k1;
  });
  const filter = invert(transpose(shifted), Number.POSITIVE_INFINITY)?.matrix;
  if (!filter) return undefined;
  const draw = normals(1);
  const ownScales = Float64Array.from(indices, (index) => scales[index]);
  let direction: Float64Array = ownScales.map((scale) => scale * (2 + Math.tanh(draw())) * Math.sign(draw()));
  for (let k = 0; k < ITERATIONS; k++) direction = times(filter, direction);
  if (!(largest(relative(direction, ownScales)) > UNMOVED)) return undefined;
  const dimension = filter.reduce((trace, row, k) => trace + row[k], 0);
  return { indices, direction, images: transposedK1.map((k1) => times(transpose(k1), direction)), dimension };
}

/** The unit whose random numbers are the eigenvalues of the one lone direction. */
function rowOf(
  { direction, images, indices }: LoneInPart,
  scales: Float64Array,
  grouping: Grouping | undefined,
  rows: number,
): number {
  const shares = Array.from(direction, (value, k) => Math.abs(value) / scales[indices[k]]);
  const clearest = shares.indexOf(Math.max(...shares));
  const columns = DRAWS.map((draw) => randomColumn(draw, grouping, rows, 0));
  let nearest = { row: 0, distance: Number.POSITIVE_INFINITY };
  for (let k = 0; k < chunkCount(rows); k++) {
    const numbers = columns.map((column) => column.get(k));
    for (let i = 0; i < numbers[0].length; i++) {
      const distance = largest(DRAWS.map((draw) => numbers[draw][i] - images[draw][clearest] / direction[clearest]));
      if (distance < nearest.distance) nearest = { row: k * CHUNK + i, distance };
    }
  }
  return nearest.row;
}

/**
 * How later parts move along a lone direction d. What the lone unit's own rows pass on is in their scores, and is no loss.
 * A(r) d - A K1 d has just what the other units pass on.
 */
function* throughLaterParts(solved: Solved, direction: Float64Array, image: Float64Array): Work<Float64Array> {
  const { theta, sums, jacobian, inverse, parts } = solved.solution;
  if (parts.length === 1) return new Float64Array(theta.length);
  const products = layoutOf(solved.problem).whole.derivative.filter(({ columns }) =>
    columns.some((k) => direction[k] !== 0),
  );
  const weighted = yield* pass((all) =>
    all.matrix(weightedBy(columnNode(COLUMNS[0]), products), sums.length, theta.length),
  )(theta);
  const passedOn = times(weighted, direction);
  addScaled(passedOn, -1, times(jacobian, image));
  return times(inverse, passedOn);
}

function* search(
  solved: Solved,
  suspects: readonly Subsystem[],
  grouping: Grouping | undefined,
): Work<LoneUnits | undefined> {
  const { theta, inverse, independentMeat } = solved.solution;
  const { table, isRemote } = solved.problem.sample;
  const factors = COLUMNS.map((name) => columnNode(name)).map((r) => [r, mul(r, r)]);
  const weighted = yield* pass((sums) => {
    const readers = suspects.map(({ derivative, size, part }) =>
      factors.map((pair) =>
        pair.map((factor) => sums.matrix(weightedBy(factor, derivative), size, part.parameters.length)),
      ),
    );
    return (answer) => readers.map((draws) => draws.map((pair) => pair.map((read) => read(answer))));
  })(theta);
  const sizes = fittedSizes(solved).map((fitted, row) => Math.sqrt(independentMeat[row][row]) + ROOT_ERROR * fitted);
  // A parameter's scale is the standard error that it would have if nothing cancelled, or else any size at all.
  const scales = Float64Array.from(inverse, (row) => absoluteInner(row, sizes) || 1);
  const found = suspects.flatMap((system, k) => loneInPart(solved, system, weighted[k], scales) ?? []);
  if (found.length === 0) return undefined;
  const direction = new Float64Array(theta.length);
  const image = new Float64Array(theta.length);
  for (const own of found) {
    for (const [k, index] of own.indices.entries()) {
      direction[index] = own.direction[k];
      image[index] = own.images[0][k];
    }
  }
  addScaled(direction, 1, yield* throughLaterParts(solved, direction, image));
  const isSingle = found.length === 1 && Math.round(found[0].dimension) === 1 && !isRemote;
  return {
    settle: (gradient) => Math.abs(inner(gradient, direction)) > UNMOVED * absoluteInner(gradient, scales),
    row: isSingle ? rowOf(found[0], scales, grouping, table.rowCount) : undefined,
  };
}

/** The units are the groups, or else the rows. `meat` is that of those units alone, if there is one such. */
export function* loneUnitsOf(
  solved: Solved,
  grouping: Grouping | undefined,
  meat: Matrix | undefined,
): Work<LoneUnits | undefined> {
  const suspects = suspectParts(solved, meat);
  return suspects.length === 0 ? undefined : yield* withRandomColumns(search(solved, suspects, grouping), grouping);
}
