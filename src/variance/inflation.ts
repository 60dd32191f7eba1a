// Powers of I - H, for a unit's leverage H. H need not be symmetric, so no eigenvalues are computed.
import { allFinite, largest, range } from "../base/arrays.ts";
import { identity, invert, type Matrix, multiply, tabulate, times } from "../base/matrix.ts";

/** A leverage closer than this to 1 is taken for 1. */
const NEARLY_ONE = 1e-8;
/** Below this total leverage the binomial series converges quickly, and needs no matrix to be inverted. */
const SMALL_LEVERAGE = 0.5;
const MOST_TERMS = 80;
const LAST_TERM = 1e-14;
/** The iterations below converge quadratically, so after a change this small the next would be rounding. */
const CONVERGED = 1e-11;
const MOST_ROUNDS = 60;

function combined(a: Matrix, weightOfA: number, b: Matrix, weightOfB: number): Matrix {
  return tabulate(a.length, a.length, (i, j) => weightOfA * a[i][j] + weightOfB * b[i][j]);
}

/** a^-1/2 by the iteration of Denman and Beavers (1976). It is undefined if a has a real eigenvalue of 0 or less. */
function inverseRoot(a: Matrix): Matrix | undefined {
  let root = a;
  let inverse = identity(a.length);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const fromRoot = invert(root)?.matrix;
    const fromInverse = invert(inverse)?.matrix;
    if (!fromRoot || !fromInverse) return undefined;
    const change = largest(range(a.length).map((k) => fromRoot[k][k] / inverse[k][k] - 1));
    root = combined(root, 0.5, fromInverse, 0.5);
    inverse = combined(inverse, 0.5, fromRoot, 0.5);
    if (change < CONVERGED) return inverse;
  }
  return undefined;
}

/**
 * The projector on the directions that a sends to zero. t (a + t I)^-1 has eigenvalues near 1 there and near 0 elsewhere,
 * and McWeeny's map 3 P^2 - 2 P^3 takes them the rest of the way.
 */
function nullProjector(a: Matrix): Matrix | undefined {
  const shifted = invert(combined(a, 1 / NEARLY_ONE, identity(a.length), 1), Number.POSITIVE_INFINITY)?.matrix;
  if (!shifted) return undefined;
  let projector = shifted;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const square = multiply(projector, projector);
    const change = square.reduce((trace, row, k) => trace + row[k] - projector[k][k], 0);
    projector = combined(square, 3, multiply(square, projector), -2);
    if (Math.abs(change) < NEARLY_ONE) return projector;
  }
  return undefined;
}

/** (I - H)^-power, for a power of 1 or 1/2. With `dropsOnes` it is 0 along a leverage of 1, as a generalised inverse is. */
function powerOf(leverage: Matrix, power: number, dropsOnes: boolean): Matrix | undefined {
  const one = identity(leverage.length);
  const rest = combined(one, 1, leverage, -1);
  const regularPower = (a: Matrix): Matrix | undefined => {
    const inverse = invert(a)?.matrix;
    if (!inverse || inverse.some((row, k) => Math.abs(row[k]) * NEARLY_ONE > 1)) return undefined;
    const found = power === 1 ? inverse : inverseRoot(a);
    return found?.every(allFinite) ? found : undefined;
  };
  if (!dropsOnes) return regularPower(rest);
  const projector = nullProjector(rest);
  const regular = projector && regularPower(combined(rest, 1, projector, 1));
  return projector && regular && combined(regular, 1, projector, -1);
}

/** (I - H)^-power u by the binomial series, or undefined if that does not settle. */
function bySeries(leverage: Matrix, u: Float64Array, power: number): Float64Array | undefined {
  const sum = u.slice();
  let term = u;
  for (let k = 1; k < MOST_TERMS; k++) {
    term = times(leverage, term);
    let isSettled = true;
    for (let j = 0; j < u.length; j++) {
      term[j] *= (k - 1 + power) / k;
      sum[j] += term[j];
      if (!(Math.abs(term[j]) <= LAST_TERM * Math.abs(sum[j]))) isSettled = false;
    }
    if (isSettled) return sum;
  }
  return undefined;
}

/** (I - H)^-power times each of the vectors. It is undefined if a leverage is above 1, or is 1 and not to be dropped. */
export function inflate(leverage: Matrix, vectors: Matrix, power: number, dropsOnes: boolean): Matrix | undefined {
  if (leverage.length === 1 && 1 - leverage[0][0] > NEARLY_ONE)
    return vectors.map((u) => u.map((value) => value / (1 - leverage[0][0]) ** power));
  if (leverage.reduce((trace, row, k) => trace + Math.abs(row[k]), 0) < SMALL_LEVERAGE) {
    const sums = vectors.map((u) => bySeries(leverage, u, power));
    if (sums.every((sum) => sum !== undefined)) return sums;
  }
  const factor = powerOf(leverage, power, dropsOnes);
  return factor && vectors.map((u) => times(factor, u));
}
