// AssemblyScript. Kernels that work entry by entry, on a vector of two doubles at a time. An address counts doubles,
// but a loop counts bytes: `n << 3` is the size of n rows, and a step of 16 is two rows. With an odd number of rows a
// kernel also computes the spare row after the last, which nothing reads.

/** The two doubles that lie `offset` bytes after an address. */
export function at(address: i32, offset: i32): v128 {
  return v128.load((address << 3) + offset);
}

/** Stores two doubles there. */
export function put(address: i32, offset: i32, value: v128): void {
  v128.store((address << 3) + offset, value);
}

/** x in both lanes. */
export function both(x: f64): v128 {
  return f64x2.splat(x);
}

function isNan(x: v128): v128 {
  return f64x2.ne(x, x);
}

/** The result of comparing x with y: 1 where the mask is set, 0 where it is not, and NaN where x or y is NaN. */
function truth(mask: v128, x: v128, y: v128): v128 {
  return v128.or(v128.and(mask, both(1)), v128.and(v128.or(isNan(x), isNan(y)), both(NaN)));
}

/** a + b x */
function line(a: v128, b: v128, x: v128): v128 {
  return f64x2.add(a, f64x2.mul(b, x));
}

// Constants are read from memory, since the compiler would otherwise rebuild each one on every turn of a loop.
const CONSTANTS = memory.data<f64>([
  // LN2_HIGH and LN2_LOW add up to log(2). The first is so short that its product with an exponent is exact.
  0.693145751953125,
  1.4286068203094173e-6,
  // LOG2_E is 1 / log(2).
  Math.LOG2E,
  // ROOT_HALF is sqrt(1 / 2).
  Math.SQRT1_2,
  // ROUNDER is 1.5 * 2^52. Adding it to a small number rounds that to a whole one, and leaves it in the low bits.
  6755399441055744,
  // BIASED_ROUNDER adds 1023 as well, which is the bias of a double's exponent.
  6755399441056767,
  // Below LOWEST exp is 0, and above HIGHEST it is infinite.
  -746,
  710,
]);
/** 1 / k! for k from 0 to 13. */
const EXP_SERIES = memory.data<f64>([
  1,
  1,
  1.0 / 2,
  1.0 / 6,
  1.0 / 24,
  1.0 / 120,
  1.0 / 720,
  1.0 / 5040,
  1.0 / 40320,
  1.0 / 362880,
  1.0 / 3628800,
  1.0 / 39916800,
  1.0 / 479001600,
  1.0 / 6227020800.0,
]);
/** 2 / (2 k + 1) for k from 0 to 10. */
const LOG_SERIES = memory.data<f64>([
  2,
  2.0 / 3,
  2.0 / 5,
  2.0 / 7,
  2.0 / 9,
  2.0 / 11,
  2.0 / 13,
  2.0 / 15,
  2.0 / 17,
  2.0 / 19,
  2.0 / 21,
]);
// Positions in CONSTANTS.
const LN2_HIGH = 0;
const LN2_LOW = 1;
const LOG2_E = 2;
const ROOT_HALF = 3;
const ROUNDER = 4;
const BIASED_ROUNDER = 5;
const LOWEST = 6;
const HIGHEST = 7;

/** The bits of a double's fraction. Its exponent lies above them. */
const FRACTION_BITS = 52;

/** Entry k of a table, in both lanes. */
function item(table: usize, k: i32): v128 {
  return v128.load64_splat(table + (k << 3));
}

function constant(k: i32): v128 {
  return item(CONSTANTS, k);
}

/** Four terms of a series from the k-th, given x and its square. Estrin's scheme lets the products run side by side. */
function cubic(table: usize, k: i32, x: v128, square: v128): v128 {
  return line(line(item(table, k), item(table, k + 1), x), line(item(table, k + 2), item(table, k + 3), x), square);
}

/**
 * exp(x), by the range reduction of Cody and Waite. With x = k log(2) + r and |r| <= log(2) / 2, it is 2^k times the
 * Taylor series of exp(r), whose terms after the 13th power are below rounding.
 */
function exponential(input: v128): v128 {
  const x = f64x2.pmin(f64x2.pmax(input, constant(LOWEST)), constant(HIGHEST));
  const rounder = constant(BIASED_ROUNDER);
  const k = f64x2.sub(line(rounder, constant(LOG2_E), x), rounder);
  const r = f64x2.sub(f64x2.sub(x, f64x2.mul(k, constant(LN2_HIGH))), f64x2.mul(k, constant(LN2_LOW)));
  const r2 = f64x2.mul(r, r);
  const r4 = f64x2.mul(r2, r2);
  const high = line(inline.always(cubic(EXP_SERIES, 6, r, r2)), inline.always(cubic(EXP_SERIES, 10, r, r2)), r4);
  const series = f64x2.add(
    item(EXP_SERIES, 0),
    line(r, line(inline.always(cubic(EXP_SERIES, 2, r, r2)), high, r4), r2),
  );
  // 2^k goes on in two halves, so that overflow and underflow happen in the last product. Each is made by shifting a
  // biased whole number into a double's exponent. EXP_SERIES[2] is 1 / 2.
  const half = line(rounder, item(EXP_SERIES, 2), k);
  const rest = f64x2.add(f64x2.sub(k, f64x2.sub(half, rounder)), rounder);
  return f64x2.mul(f64x2.mul(series, i64x2.shl(half, FRACTION_BITS)), i64x2.shl(rest, FRACTION_BITS));
}

/** log(x). With x = 2^k (1 + f), sqrt(1 / 2) <= 1 + f < sqrt(2) and s = f / (2 + f), it is k log(2) + 2 atanh(s). */
function logarithm(x: v128): v128 {
  // The work on bits below holds only for normal positive numbers. Anything near their ends, or NaN, goes lane by lane.
  if (!i64x2.all_true(v128.and(f64x2.ge(x, both(1e-300)), f64x2.le(x, both(1e300))))) {
    return f64x2(Math.log(f64x2.extract_lane(x, 0)), Math.log(f64x2.extract_lane(x, 1)));
  }
  const one = item(EXP_SERIES, 0);
  // Taken as integers, the bits of x less those of sqrt(1 / 2) have k as their exponent. Those of 1 restore the bias.
  const exponent = i64x2.shr_u(i64x2.add(i64x2.sub(x, constant(ROOT_HALF)), one), FRACTION_BITS);
  const f = f64x2.sub(i64x2.add(i64x2.sub(x, i64x2.shl(exponent, FRACTION_BITS)), one), one);
  const k = f64x2.sub(i64x2.add(exponent, constant(ROUNDER)), constant(BIASED_ROUNDER));
  const s = f64x2.div(f, f64x2.add(item(LOG_SERIES, 0), f));
  const z = f64x2.mul(s, s);
  const z2 = f64x2.mul(z, z);
  const z4 = f64x2.mul(z2, z2);
  const high = line(inline.always(cubic(LOG_SERIES, 5, z, z2)), line(item(LOG_SERIES, 9), item(LOG_SERIES, 10), z), z4);
  const tail = f64x2.mul(z, line(inline.always(cubic(LOG_SERIES, 1, z, z2)), high, z4));
  // 2 atanh(s) = 2 s + s tail = f - s (f - tail), in which the leading term f is exact.
  const small = f64x2.sub(f64x2.mul(k, constant(LN2_LOW)), f64x2.mul(s, f64x2.sub(f, tail)));
  return line(f64x2.add(f, small), k, constant(LN2_HIGH));
}

/** log(1 + x), with the first-order correction for the rounding of 1 + x. */
function logOnePlus(x: v128): v128 {
  const u = f64x2.add(both(1), x);
  const correction = f64x2.div(f64x2.sub(x, f64x2.sub(u, both(1))), u);
  return f64x2.add(inline.always(logarithm(u)), v128.andnot(correction, isNan(correction)));
}

export function map_add(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, f64x2.add(at(a, i), at(b, i)));
}

export function map_sub(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, f64x2.sub(at(a, i), at(b, i)));
}

export function map_mul(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, f64x2.mul(at(a, i), at(b, i)));
}

export function map_div(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, f64x2.div(at(a, i), at(b, i)));
}

export function map_min(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, f64x2.min(at(a, i), at(b, i)));
}

export function map_max(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, f64x2.max(at(a, i), at(b, i)));
}

export function map_neg(out: i32, a: i32, _b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, f64x2.sub(both(0), at(a, i)));
}

export function map_abs(out: i32, a: i32, _b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, f64x2.abs(at(a, i)));
}

export function map_sqrt(out: i32, a: i32, _b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, f64x2.sqrt(at(a, i)));
}

export function map_exp(out: i32, a: i32, _b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, inline.always(exponential(at(a, i))));
}

export function map_log(out: i32, a: i32, _b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, inline.always(logarithm(at(a, i))));
}

export function map_log1p(out: i32, a: i32, _b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, inline.always(logOnePlus(at(a, i))));
}

export function map_sigmoid(out: i32, a: i32, _b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16)
    put(out, i, f64x2.div(both(1), f64x2.add(both(1), inline.always(exponential(f64x2.neg(at(a, i)))))));
}

/** max(x, 0) + log(1 + exp(-|x|)) */
export function map_softplus(out: i32, a: i32, _b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, inline.always(exponential(f64x2.neg(f64x2.abs(at(a, i))))));
  for (let i = 0; i < n << 3; i += 16)
    put(out, i, f64x2.add(f64x2.max(at(a, i), both(0)), inline.always(logOnePlus(at(out, i)))));
}

export function map_gate(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16)
    put(out, i, v128.andnot(f64x2.mul(at(a, i), at(b, i)), f64x2.eq(at(a, i), both(0))));
}

export function map_eq(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, truth(f64x2.eq(at(a, i), at(b, i)), at(a, i), at(b, i)));
}

export function map_ne(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, truth(f64x2.ne(at(a, i), at(b, i)), at(a, i), at(b, i)));
}

export function map_lt(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, truth(f64x2.lt(at(a, i), at(b, i)), at(a, i), at(b, i)));
}

export function map_le(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, truth(f64x2.le(at(a, i), at(b, i)), at(a, i), at(b, i)));
}

export function map_gt(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, truth(f64x2.gt(at(a, i), at(b, i)), at(a, i), at(b, i)));
}

export function map_ge(out: i32, a: i32, b: i32, _c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) put(out, i, truth(f64x2.ge(at(a, i), at(b, i)), at(a, i), at(b, i)));
}

export function map_where(out: i32, a: i32, b: i32, c: i32, n: i32): void {
  for (let i = 0; i < n << 3; i += 16) {
    const test = at(a, i);
    put(out, i, v128.bitselect(test, v128.bitselect(at(c, i), at(b, i), f64x2.eq(test, both(0))), isNan(test)));
  }
}
