// The interface between plans and the code that does the arithmetic. A kernel works on one tile of `n` rows, in a heap
// that the kernel set owns. Every argument is an address or a count, so that a set can as well live in WebAssembly.
import type { Op } from "../tensor/node.ts";

/** One block of memory, seen as doubles and as 32-bit integers. An address is an index into one of the two. */
export interface Heap {
  readonly doubles: Float64Array;
  readonly integers: Int32Array;
}

/** out[i] = op(a[i], b[i], c[i]) for i < n. An op ignores the arguments that it lacks. */
export type MapKernel = (out: number, a: number, b: number, c: number, n: number) => void;

/** The `gram` kernel needs scratch room for this many runs, besides one for each entry of its two sides. */
export const SPARE_RUNS = 4;

/**
 * A run is one value for each row of the tile, in consecutive doubles. A `list` stands for a vector: it is the address,
 * among the integers, of the addresses of its entries' runs. Below, list[k][i] is entry k in row i.
 */
export interface Kernels {
  /** The first double that is free for use. */
  readonly origin: number;
  /** A heap of at least that many doubles. It is the same object until it has to grow. */
  reserve(doubles: number): Heap;
  /** The kernel for one primitive. It is valid until the heap grows. */
  map(op: Op, doubles: Float64Array): MapKernel;
  /** out[i] = sum over k < p of coefficients[k] * list[k][i]. */
  linear(out: number, list: number, p: number, coefficients: number, n: number): void;
  /** With x = weight[i] * list[k][i], adds x to sums[k] and x^2 to sums[p + k]. A row of zero weight adds nothing. */
  moments(sums: number, weight: number, list: number, p: number, n: number): void;
  /**
   * Adds weight[i] * left[j][i] * right[k][i] to sums[j * q + k], for j < p and k < q. A row of zero weight adds
   * nothing. If left and right are one list, only the sums with k >= j are valid. `scratch` has room for
   * p + q + `SPARE_RUNS` runs, which are `stride` doubles apart.
   */
  gram(
    sums: number,
    weight: number,
    left: number,
    p: number,
    right: number,
    q: number,
    scratch: number,
    stride: number,
    n: number,
  ): void;
}
