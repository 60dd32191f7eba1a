// AssemblyScript. Kernels that work on vectors, and sum over the rows of a tile. ../../kernels.ts says what each
// computes. Addresses count doubles, and `<< 3` turns one into bytes. Several sums are kept side by side, named s0, s1
// and so on, so that each addition need not wait for the last.
import { at, both, put } from "./maps";

/** The double address that a list holds at position k. */
function entry(list: i32, k: i32): i32 {
  return load<i32>((list + k) << 2);
}

/** Adds both lanes to the double at an address. */
function addTo(address: i32, lanes: v128): void {
  store<f64>(address << 3, load<f64>(address << 3) + (f64x2.extract_lane(lanes, 0) + f64x2.extract_lane(lanes, 1)));
}

function plusProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

export function linear(out: i32, list: i32, p: i32, coefficients: i32, n: i32): void {
  // Eight rows at a time, which a register's padding allows.
  for (let i = 0; i < n << 3; i += 64) {
    let s0 = both(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let k = 0; k < p; k++) {
      const x = (entry(list, k) << 3) + i;
      const c = v128.load64_splat((coefficients + k) << 3);
      s0 = plusProduct(s0, c, v128.load(x));
      s1 = plusProduct(s1, c, v128.load(x, 16));
      s2 = plusProduct(s2, c, v128.load(x, 32));
      s3 = plusProduct(s3, c, v128.load(x, 48));
    }
    put(out, i, s0);
    put(out, i + 16, s1);
    put(out, i + 32, s2);
    put(out, i + 48, s3);
  }
}

/** Rows `from` to `to` of one entry's moments, one by one, leaving out those of zero weight. */
function carefulMoments(sum: i32, squares: i32, weight: i32, x: i32, from: i32, to: i32): void {
  for (let i = from; i < to; i++) {
    const w = load<f64>((weight + i) << 3);
    const term = w === 0 ? 0 : w * load<f64>((x + i) << 3);
    addTo(sum, f64x2(term, 0));
    addTo(squares, f64x2(term * term, 0));
  }
}

export function moments(sums: i32, weight: i32, list: i32, p: i32, n: i32): void {
  // Four rows at a time, up to the last multiple of four.
  const whole = n & ~3;
  for (let k = 0; k < p; k++) {
    const x = entry(list, k);
    let s0 = both(0);
    let s1 = s0;
    let q0 = s0;
    let q1 = s0;
    for (let i = 0; i < whole << 3; i += 32) {
      const t0 = f64x2.mul(at(weight, i), at(x, i));
      const t1 = f64x2.mul(at(weight + 2, i), at(x + 2, i));
      s0 = f64x2.add(s0, t0);
      s1 = f64x2.add(s1, t1);
      q0 = plusProduct(q0, t0, t0);
      q1 = plusProduct(q1, t1, t1);
    }
    s0 = f64x2.add(s0, s1);
    // A NaN may have come from a row of zero weight. Then all rows are redone with care; else just the last few.
    const clean = i64x2.all_true(f64x2.eq(s0, s0));
    if (clean) {
      addTo(sums + k, s0);
      addTo(sums + p + k, f64x2.add(q0, q1));
    }
    carefulMoments(sums + k, sums + p + k, weight, x, clean ? whole : 0, n);
  }
}

/** Adds a 2 x 4 piece of a Gram matrix: two weighted runs times four plain ones. Those are given by their bytes. */
function twoByFour(sums: i32, q: i32, a0: i32, a1: i32, b0: i32, b1: i32, b2: i32, b3: i32, bytes: i32): void {
  let s0 = both(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  let t0 = s0;
  let t1 = s0;
  let t2 = s0;
  let t3 = s0;
  for (let i = 0; i < bytes; i += 16) {
    const x = v128.load(a0 + i);
    const y = v128.load(a1 + i);
    let v = v128.load(b0 + i);
    s0 = plusProduct(s0, x, v);
    t0 = plusProduct(t0, y, v);
    v = v128.load(b1 + i);
    s1 = plusProduct(s1, x, v);
    t1 = plusProduct(t1, y, v);
    v = v128.load(b2 + i);
    s2 = plusProduct(s2, x, v);
    t2 = plusProduct(t2, y, v);
    v = v128.load(b3 + i);
    s3 = plusProduct(s3, x, v);
    t3 = plusProduct(t3, y, v);
  }
  addTo(sums, s0);
  addTo(sums + 1, s1);
  addTo(sums + 2, s2);
  addTo(sums + 3, s3);
  addTo(sums + q, t0);
  addTo(sums + q + 1, t1);
  addTo(sums + q + 2, t2);
  addTo(sums + q + 3, t3);
}

/** Adds a 2 x 1 piece, for the columns that are left over. If `pair` is false it has only its first row. */
function twoByOne(sums: i32, q: i32, a0: i32, a1: i32, b: i32, bytes: i32, pair: bool): void {
  let s0 = both(0);
  let s1 = s0;
  let t0 = s0;
  let t1 = s0;
  for (let i = 0; i < bytes; i += 32) {
    const v = v128.load(b + i);
    const w = v128.load(b + i, 16);
    s0 = plusProduct(s0, v128.load(a0 + i), v);
    s1 = plusProduct(s1, v128.load(a0 + i, 16), w);
    t0 = plusProduct(t0, v128.load(a1 + i), v);
    t1 = plusProduct(t1, v128.load(a1 + i, 16), w);
  }
  addTo(sums, f64x2.add(s0, s1));
  if (pair) addTo(sums + q, f64x2.add(t0, t1));
}

/**
 * Lists, from the byte `index` on, the byte offset of each row whose weight is not zero. Returns how many there are.
 */
function findRows(index: i32, weight: i32, n: i32): i32 {
  let end = index;
  for (let i = 0; i < n << 3; i += 8) {
    store<i32>(end, i);
    // With its sign shifted out, only a zero has no bits set. The list moves on by 4 bytes or by none, with no branch.
    end += i32(load<i64>((weight << 3) + i) << 1 !== 0) << 2;
  }
  return (end - index) >> 2;
}

/** How many weights are zero. A true comparison is -1 as an integer, so subtracting it counts. */
function countZeros(weight: i32, n: i32): i32 {
  let zeros = i64x2.splat(0);
  for (let i = 0; i < n << 3; i += 16) zeros = i64x2.sub(zeros, f64x2.eq(at(weight, i), both(0)));
  return i32(i64x2.extract_lane(zeros, 0) + i64x2.extract_lane(zeros, 1));
}

/** Copies the listed rows together, and zeros after them up to a multiple of four. */
function gather(to: i32, from: i32, index: i32, rows: i32): void {
  for (let i = 0; i < rows; i++) store<f64>((to + i) << 3, load<f64>((from << 3) + load<i32>(index + (i << 2))));
  put(to + rows, 0, both(0));
  put(to + rows, 16, both(0));
}

/**
 * If some weights are zero, the other rows are first packed together. Scratch holds, in runs: two weighted left
 * entries, the packed weights, the q packed right entries, and the list of rows.
 */
export function gram(
  sums: i32,
  weight: i32,
  left: i32,
  p: i32,
  right: i32,
  q: i32,
  scratch: i32,
  stride: i32,
  n: i32,
): void {
  // The loops take four rows at a time. Packing pads with zeros, so any other count is treated as if it had a zero.
  const zeros = n & 3 ? 1 : countZeros(weight, n);
  if (zeros === n && n > 1) return;
  const packed = scratch + 3 * stride;
  const index = (packed + q * stride) << 3;
  let rows = n;
  let w = weight;
  if (zeros > 0) {
    rows = findRows(index, weight, n);
    w = scratch + 2 * stride;
    gather(w, weight, index, rows);
    for (let k = 0; k < q; k++) gather(packed + k * stride, entry(right, k), index, rows);
  }
  const bytes = ((rows + 3) & ~3) << 3;
  const a0 = scratch << 3;
  const a1 = (scratch + stride) << 3;
  for (let j = 0; j < p; j += 2) {
    // Multiply the next two left entries by the weight, into the first two runs of scratch.
    const pair = j + 1 < p;
    for (let side = 0; side <= i32(pair); side++) {
      const to = scratch + side * stride;
      let from = entry(left, j + side);
      if (zeros > 0) {
        if (left !== right) gather(to, from, index, rows);
        from = left === right ? packed + (j + side) * stride : to;
      }
      for (let i = 0; i < bytes; i += 32) {
        put(to, i, f64x2.mul(at(w, i), at(from, i)));
        put(to + 2, i, f64x2.mul(at(w + 2, i), at(from + 2, i)));
      }
    }
    // A symmetric matrix needs only its upper triangle.
    let k = left === right ? j : 0;
    for (; pair && k + 3 < q; k += 4) {
      const b0 = zeros > 0 ? packed + k * stride : entry(right, k);
      const b1 = zeros > 0 ? b0 + stride : entry(right, k + 1);
      const b2 = zeros > 0 ? b1 + stride : entry(right, k + 2);
      const b3 = zeros > 0 ? b2 + stride : entry(right, k + 3);
      twoByFour(sums + j * q + k, q, a0, a1, b0 << 3, b1 << 3, b2 << 3, b3 << 3, bytes);
    }
    for (; k < q; k++)
      twoByOne(
        sums + j * q + k,
        q,
        a0,
        pair ? a1 : a0,
        (zeros > 0 ? packed + k * stride : entry(right, k)) << 3,
        bytes,
        pair,
      );
  }
}
