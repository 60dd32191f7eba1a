// Work on the dummies of a factor with many levels. In each row at most one is not zero, so a row costs one addition
// in place of one for each level. These steps are scalar by nature, and serve both kernel sets.
import { memo } from "../base/arrays.ts";
import { isCall, isNode, type Scalar, type Vector, vectorOf } from "../tensor/node.ts";

/** The indicators `key == code`, for each of the codes. */
export interface Dummies {
  /** The same for equal dummies. */
  readonly id: string;
  readonly key: Scalar;
  readonly codes: readonly number[];
}

/** The entries of a vector at some positions, as `factor` times either a plain vector or dummies. */
export interface Part {
  readonly positions: readonly number[];
  /** A common multiplier, such as age in the columns of age:site. */
  readonly factor: Scalar;
  readonly entries: Vector | Dummies;
}

export function isDummies(entries: Vector | Dummies): entries is Dummies {
  return "codes" in entries;
}

/** Fewer dummies than this are faster as plain entries. */
const LEAST_DUMMIES = 12;

/** The ways to read x as factor * (key == code). The product of two dummies has two. */
function dummyReadings(x: Scalar): { key: Scalar; code: number; factor: Scalar }[] {
  const orders = isCall(x, "mul") ? [x.args, x.args.toReversed()] : [[x, 1]];
  return orders.flatMap(([test, factor]) =>
    isCall(test, "eq") && !isNode(test.args[1]) ? [{ key: test.args[0], code: test.args[1], factor }] : [],
  );
}

/** By key, then by factor, then by code: the position in the vector of the entry factor * (key == code). */
function findDummies(vector: Vector): Map<Scalar, Map<Scalar, Map<number, number>>> {
  const byKey = new Map<Scalar, Map<Scalar, Map<number, number>>>();
  for (const [position, x] of vector.entries.entries()) {
    for (const { key, code, factor } of dummyReadings(x)) {
      const byFactor = memo(byKey, key, () => new Map<Scalar, Map<number, number>>());
      const byCode = memo(byFactor, factor, () => new Map<number, number>());
      byCode.set(code, position);
    }
  }
  return byKey;
}

function split(vector: Vector): Part[] {
  const taken = new Set<number>();
  const dummyParts: Part[] = [];
  for (const [key, byFactor] of findDummies(vector)) {
    for (const [factor, byCode] of byFactor) {
      const free = [...byCode].filter(([, position]) => !taken.has(position));
      if (free.length < LEAST_DUMMIES || !isNode(key)) continue;
      const codes = free.map(([code]) => code);
      const positions = free.map(([, position]) => position);
      for (const position of positions) taken.add(position);
      dummyParts.push({ positions, factor, entries: { id: `${key.id}:${codes}`, key, codes } });
    }
  }
  const positions = vector.entries.flatMap((_, position) => (taken.has(position) ? [] : [position]));
  const entries = dummyParts.length === 0 ? vector : vectorOf(positions.map((position) => vector.entries[position]));
  return positions.length === 0 ? dummyParts : [{ positions, factor: 1, entries }, ...dummyParts];
}

const cache = new WeakMap<Vector, readonly Part[]>();

/** Splits a vector into its plain entries, if it has any, and then each large set of dummies. */
export function partsOf(vector: Vector): readonly Part[] {
  if (!cache.has(vector)) cache.set(vector, split(vector));
  return cache.get(vector) as readonly Part[];
}

// The kernels for dummies. `h` is the heap, and the other arguments are addresses and counts as in kernels.ts.
// `level` is the address of what `locator` wrote, which stands for the dummies. Where it is NaN, the result must be NaN
// as it would be with plain entries. So a kernel adds `0 * level` to its term, and `level | 0` sends that to level 0.

/**
 * The kernel that writes each row's level: its key's position among the codes, -1 if it has none, or NaN if it is
 * missing.
 */
export function locator(codes: readonly number[]): (h: Float64Array, out: number, key: number, n: number) => void {
  const positions = new Map(codes.map((code, position) => [code, position]));
  return (h, out, key, n) => {
    for (let i = 0; i < n; i++) h[out + i] = Number.isNaN(h[key + i]) ? Number.NaN : (positions.get(h[key + i]) ?? -1);
  };
}

/** The `linear` kernel, for dummies: each row takes the coefficient of its level. */
export function lookUp(h: Float64Array, out: number, level: number, coefficients: number, n: number): void {
  // Adding 1 turns "no level" into 0, and leaves NaN as it is.
  for (let i = 0; i < n; i++) h[out + i] = h[level + i] >= 0 ? h[coefficients + h[level + i]] : h[level + i] + 1;
}

/** The `moments` kernel, for p dummies. */
export function tally(h: Float64Array, sums: number, weight: number, level: number, p: number, n: number): void {
  for (let i = 0; i < n; i++) {
    const w = h[weight + i];
    if (w === 0 || h[level + i] < 0) continue;
    const term = w + 0 * h[level + i];
    h[sums + (h[level + i] | 0)] += term;
    h[sums + p + (h[level + i] | 0)] += term * term;
  }
}

/** The `gram` kernel, for dummies on the left and plain entries at the given addresses on the right. */
export function scatter(
  h: Float64Array,
  sums: number,
  weight: number,
  level: number,
  right: Int32Array,
  n: number,
): void {
  for (let i = 0; i < n; i++) {
    if (h[weight + i] === 0 || h[level + i] < 0) continue;
    const w = h[weight + i] + 0 * h[level + i];
    const row = sums + (h[level + i] | 0) * right.length;
    for (let k = 0; k < right.length; k++) h[row + k] += w * h[right[k] + i];
  }
}

/** The `gram` kernel, for dummies on both sides: a weighted cross-tabulation of two levels, with q columns. */
export function cross(
  h: Float64Array,
  sums: number,
  weight: number,
  left: number,
  right: number,
  q: number,
  n: number,
): void {
  for (let i = 0; i < n; i++) {
    if (h[weight + i] === 0 || h[left + i] < 0 || h[right + i] < 0) continue;
    h[sums + (h[left + i] | 0) * q + (h[right + i] | 0)] += h[weight + i] + 0 * (h[left + i] + h[right + i]);
  }
}
