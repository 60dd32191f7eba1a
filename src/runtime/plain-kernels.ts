// The kernels in plain TypeScript: the fallback, and the reference that the SIMD kernels are tested against.
// kernels.ts says what each computes. `h` is always the heap, as doubles.
import type { Op } from "../tensor/node.ts";
import { PRIMITIVES } from "../tensor/primitives.ts";
import type { Kernels, MapKernel } from "./kernels.ts";

let doubles = new Float64Array(0);
let integers = new Int32Array(0);
let heap = { doubles, integers };

type Loop = (h: Float64Array, out: number, a: number, b: number, c: number, n: number) => void;

/** The commonest primitives have loops of their own, since a shared loop would pay for a call on every row. */
const LOOPS: Partial<Record<Op, Loop>> = {
  add(h, out, a, b, _c, n) {
    for (let i = 0; i < n; i++) h[out + i] = h[a + i] + h[b + i];
  },
  sub(h, out, a, b, _c, n) {
    for (let i = 0; i < n; i++) h[out + i] = h[a + i] - h[b + i];
  },
  mul(h, out, a, b, _c, n) {
    for (let i = 0; i < n; i++) h[out + i] = h[a + i] * h[b + i];
  },
  div(h, out, a, b, _c, n) {
    for (let i = 0; i < n; i++) h[out + i] = h[a + i] / h[b + i];
  },
  neg(h, out, a, _b, _c, n) {
    for (let i = 0; i < n; i++) h[out + i] = 0 - h[a + i];
  },
  exp(h, out, a, _b, _c, n) {
    for (let i = 0; i < n; i++) h[out + i] = Math.exp(h[a + i]);
  },
  log(h, out, a, _b, _c, n) {
    for (let i = 0; i < n; i++) h[out + i] = Math.log(h[a + i]);
  },
  sigmoid(h, out, a, _b, _c, n) {
    for (let i = 0; i < n; i++) h[out + i] = 1 / (1 + Math.exp(-h[a + i]));
  },
  max(h, out, a, b, _c, n) {
    for (let i = 0; i < n; i++) h[out + i] = Math.max(h[a + i], h[b + i]);
  },
  eq(h, out, a, b, _c, n) {
    for (let i = 0; i < n; i++) {
      const x = h[a + i];
      const y = h[b + i];
      h[out + i] = Number.isNaN(x) || Number.isNaN(y) ? Number.NaN : +(x === y);
    }
  },
};

/** The kernel for any primitive, on the given heap. */
export function plainMap(op: Op, h: Float64Array): MapKernel {
  const loop = LOOPS[op];
  if (loop) return (out, a, b, c, n) => loop(h, out, a, b, c, n);
  const { value } = PRIMITIVES[op];
  return (out, a, b, c, n) => {
    if (value.length === 3) for (let i = 0; i < n; i++) h[out + i] = value(h[a + i], h[b + i], h[c + i]);
    else for (let i = 0; i < n; i++) h[out + i] = value(h[a + i], h[b + i]);
  };
}

function linear(out: number, list: number, p: number, coefficients: number, n: number): void {
  const h = doubles;
  h.fill(0, out, out + n);
  // Two entries at a time, which halves the reads and writes of `out`.
  let k = 0;
  for (; k + 1 < p; k += 2) {
    const x = integers[list + k];
    const y = integers[list + k + 1];
    const a = h[coefficients + k];
    const b = h[coefficients + k + 1];
    for (let i = 0; i < n; i++) h[out + i] = h[out + i] + a * h[x + i] + b * h[y + i];
  }
  if (k < p) {
    const x = integers[list + k];
    const a = h[coefficients + k];
    for (let i = 0; i < n; i++) h[out + i] += a * h[x + i];
  }
}

function moments(sums: number, weight: number, list: number, p: number, n: number): void {
  const h = doubles;
  for (let k = 0; k < p; k++) {
    const x = integers[list + k];
    let sum = 0;
    let squares = 0;
    for (let i = 0; i < n; i++) {
      const term = h[weight + i] * h[x + i];
      sum += term;
      squares += term * term;
    }
    // The NaN may have come from a row of zero weight. That is rare, so only now is each weight tested.
    if (Number.isNaN(sum)) {
      sum = 0;
      squares = 0;
      for (let i = 0; i < n; i++) {
        const term = h[weight + i] === 0 ? 0 : h[weight + i] * h[x + i];
        sum += term;
        squares += term * term;
      }
    }
    h[sums + k] += sum;
    h[sums + p + k] += squares;
  }
}

/**
 * Adds a 2 x 4 piece of a Gram matrix: the inner products of two runs from `a` with four from `b`. Eight sums in local
 * variables need only six loads a row. `rows` and `columns` say how much of the matrix is left. A run past its edge is
 * replaced by the first, and its sums are thrown away.
 */
function twoByFour(
  sums: number,
  q: number,
  a: number,
  rows: number,
  b: number,
  columns: number,
  stride: number,
  n: number,
): void {
  const h = doubles;
  const a1 = rows > 1 ? a + stride : a;
  const b1 = columns > 1 ? b + stride : b;
  const b2 = columns > 2 ? b1 + stride : b;
  const b3 = columns > 3 ? b2 + stride : b;
  // The piece's first row is s, and its second is t.
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  let t0 = 0;
  let t1 = 0;
  let t2 = 0;
  let t3 = 0;
  for (let i = 0; i < n; i++) {
    const x = h[a + i];
    const y = h[a1 + i];
    const v0 = h[b + i];
    const v1 = h[b1 + i];
    const v2 = h[b2 + i];
    const v3 = h[b3 + i];
    s0 += x * v0;
    s1 += x * v1;
    s2 += x * v2;
    s3 += x * v3;
    t0 += y * v0;
    t1 += y * v1;
    t2 += y * v2;
    t3 += y * v3;
  }
  h[sums] += s0;
  if (columns > 1) h[sums + 1] += s1;
  if (columns > 2) h[sums + 2] += s2;
  if (columns > 3) h[sums + 3] += s3;
  if (rows < 2) return;
  h[sums + q] += t0;
  if (columns > 1) h[sums + q + 1] += t1;
  if (columns > 2) h[sums + q + 2] += t2;
  if (columns > 3) h[sums + q + 3] += t3;
}

const gram: Kernels["gram"] = (sums, weight, left, p, right, q, scratch, stride, n) => {
  const h = doubles;
  const ints = integers;
  // List the rows whose weight is not zero, as integers after the p + q runs of scratch. The loop has no branch.
  const index = 2 * (scratch + (p + q) * stride);
  let kept = 0;
  for (let i = 0; i < n; i++) {
    ints[index + kept] = i;
    kept += +(h[weight + i] !== 0);
  }
  if (kept === 0) return;
  // Pack those rows into scratch: the p left entries times the weight, and then the q right entries.
  for (let k = 0; k < p + q; k++) {
    const from = ints[k < p ? left + k : right + k - p];
    const to = scratch + k * stride;
    if (k < p) for (let i = 0; i < kept; i++) h[to + i] = h[weight + ints[index + i]] * h[from + ints[index + i]];
    else if (kept === n) h.copyWithin(to, from, from + n);
    else for (let i = 0; i < kept; i++) h[to + i] = h[from + ints[index + i]];
  }
  // A symmetric matrix needs only its upper triangle.
  for (let j = 0; j < p; j += 2) {
    for (let k = left === right ? j : 0; k < q; k += 4) {
      twoByFour(sums + j * q + k, q, scratch + j * stride, p - j, scratch + (p + k) * stride, q - k, stride, kept);
    }
  }
};

export const plainKernels: Kernels = {
  reserve(size) {
    if (size > doubles.length) {
      doubles = new Float64Array(size);
      integers = new Int32Array(doubles.buffer);
      heap = { doubles, integers };
    }
    return heap;
  },
  origin: 0,
  map: plainMap,
  linear,
  moments,
  gram,
};
