// Work on the dummies of a factor with many levels. In each row at most one is not zero, so a row costs one addition
// in place of one for each level. These steps are scalar by nature, and serve both kernel sets.
import { isCall, isNode, type Scalar, type Vector, vectorOf } from "../tensor/node.ts";

/** The indicators of `key` being each of `codes`. */
export interface Dummies {
  readonly id: string;
  readonly key: Scalar;
  readonly codes: readonly number[];
}

/** Some entries of a vector: `factor` times either a vector or dummies. */
export interface Part {
  readonly positions: readonly number[];
  readonly factor: Scalar;
  readonly entries: Vector | Dummies;
}

/** Fewer dummies than this are faster as plain entries. */
const LEAST_RUN = 12;

/** The ways to read x as a factor times (key == code). */
function readings(x: Scalar): { key: Scalar; code: number; factor: Scalar }[] {
  const sides = isCall(x, "mul") ? [x.args, x.args.toReversed()] : [[x, 1]];
  return sides.flatMap(([test, factor]) =>
    isCall(test, "eq") && !isNode(test.args[1]) ? [{ key: test.args[0], code: test.args[1], factor }] : [],
  );
}

const known = new WeakMap<Vector, readonly Part[]>();

function split(vector: Vector): Part[] {
  const groups = new Map<Scalar, Map<Scalar, Map<number, number>>>();
  for (const [position, x] of vector.entries.entries()) {
    for (const { key, code, factor } of readings(x)) {
      const byFactor = groups.get(key) ?? new Map<Scalar, Map<number, number>>();
      groups.set(key, byFactor.set(factor, (byFactor.get(factor) ?? new Map()).set(code, position)));
    }
  }
  const taken = new Set<number>();
  const parts: Part[] = [];
  for (const [key, byFactor] of groups) {
    for (const [factor, members] of byFactor) {
      const free = [...members].filter(([, position]) => !taken.has(position));
      if (free.length < LEAST_RUN || !isNode(key)) continue;
      for (const [, position] of free) taken.add(position);
      const codes = free.map(([code]) => code);
      parts.push({
        positions: free.map(([, position]) => position),
        factor,
        entries: { id: `${key.id}:${codes}`, key, codes },
      });
    }
  }
  const positions = vector.entries.flatMap((_, position) => (taken.has(position) ? [] : [position]));
  const entries = parts.length === 0 ? vector : vectorOf(positions.map((position) => vector.entries[position]));
  return positions.length === 0 ? parts : [{ positions, factor: 1, entries }, ...parts];
}

/** The vector's plain entries, if it has any, and then each long run of dummies. */
export function partsOf(vector: Vector): readonly Part[] {
  if (!known.has(vector)) known.set(vector, split(vector));
  return known.get(vector) as readonly Part[];
}

/** Writes each row's position among the codes: -1 if it has none of them, and NaN if its key is missing. */
export function locator(codes: readonly number[]): (h: Float64Array, out: number, key: number, n: number) => void {
  const positions = new Map(codes.map((code, position) => [code, position]));
  return (h, out, key, n) => {
    for (let i = 0; i < n; i++) h[out + i] = Number.isNaN(h[key + i]) ? Number.NaN : (positions.get(h[key + i]) ?? -1);
  };
}

export function lookUp(h: Float64Array, out: number, level: number, coefficients: number, n: number): void {
  for (let i = 0; i < n; i++) h[out + i] = h[level + i] >= 0 ? h[coefficients + h[level + i]] : h[level + i] + 1;
}

/** The `moments` kernel, for dummies. */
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

/** The `gram` kernel, for dummies on both sides. */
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
