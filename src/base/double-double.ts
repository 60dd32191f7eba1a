// Arithmetic to about 32 digits, in which a number is the unevaluated sum of two doubles (Dekker 1971).

/** 2^27 + 1, which splits a double into two halves whose products are exact. */
const SPLITTER = 134_217_729;
/** After rows and columns are scaled to 1, a pivot below this is what the arithmetic's own rounding leaves of 0. */
const LEAST_PIVOT = 1e-26;

/** a * b - p, exactly, where p is a * b as rounded. This is Dekker's exact product. */
export function productError(a: number, b: number, p: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - p + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** Numbers by position. Each operation names the position of its result first, which may be that of an operand. */
export class DoubleDoubles {
  readonly high: Float64Array;
  readonly low: Float64Array;

  constructor(length: number) {
    this.high = new Float64Array(length);
    this.low = new Float64Array(length);
  }

  /** Stores a value and a much smaller correction to it. An overflow leaves the correction NaN, and it is dropped. */
  set(to: number, value: number, correction = 0): void {
    const high = Number.isFinite(correction) ? value + correction : value;
    this.high[to] = high;
    this.low[to] = Number.isFinite(high + correction) ? correction - (high - value) : 0;
  }

  copy(to: number, from: number, source: DoubleDoubles = this, sign = 1): void {
    this.high[to] = sign * source.high[from];
    this.low[to] = sign * source.low[from];
  }

  /** a + sign * b */
  add(to: number, a: number, b: number, sign = 1): void {
    const x = this.high[a];
    const y = sign * this.high[b];
    const sum = x + y;
    const yPart = sum - x;
    this.set(to, sum, x - (sum - yPart) + (y - yPart) + (this.low[a] + sign * this.low[b]));
  }

  multiply(to: number, a: number, b: number): void {
    const x = this.high[a];
    const y = this.high[b];
    const product = x * y;
    this.set(to, product, productError(x, y, product) + (x * this.low[b] + this.low[a] * y));
  }

  divide(to: number, a: number, b: number): void {
    const y = this.high[b];
    const quotient = this.high[a] / y;
    const product = quotient * y;
    const remainder =
      this.high[a] - product - productError(quotient, y, product) + this.low[a] - quotient * this.low[b];
    this.set(to, quotient, remainder / y);
  }
}

/** The inverse of an n by n matrix that is held row by row, by Gauss-Jordan elimination. A singular one has none. */
export function invertPrecisely(matrix: DoubleDoubles, n: number): DoubleDoubles | undefined {
  const width = 2 * n;
  const work = new DoubleDoubles(n * width + 2);
  const factor = n * width;
  const product = factor + 1;
  const sizeAt = (i: number, j: number): number => Math.abs(matrix.high[i * n + j]);
  const largestOf = (size: (k: number) => number): number => Math.max(...Array.from({ length: n }, (_, k) => size(k)));
  const rowScales = Array.from({ length: n }, (_, i) => largestOf((j) => sizeAt(i, j)));
  const columnScales = Array.from({ length: n }, (_, j) => largestOf((i) => sizeAt(i, j) / rowScales[i]));
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) work.copy(i * width + j, i * n + j, matrix);
    work.set(i * width + n + i, 1);
  }

  const pivotRows: number[] = [];
  for (let j = 0; j < n; j++) {
    const scaledSize = (i: number): number =>
      pivotRows.includes(i) ? 0 : Math.abs(work.high[i * width + j]) / rowScales[i] / columnScales[j];
    const size = largestOf(scaledSize);
    if (!(size > LEAST_PIVOT)) return undefined;
    const pivot = rowScales.findIndex((_, i) => scaledSize(i) === size);
    pivotRows.push(pivot);
    work.copy(factor, pivot * width + j);
    for (let k = 0; k < width; k++) work.divide(pivot * width + k, pivot * width + k, factor);
    for (let i = 0; i < n; i++) {
      if (i === pivot) continue;
      work.copy(factor, i * width + j);
      for (let k = 0; k < width; k++) {
        work.multiply(product, factor, pivot * width + k);
        work.add(i * width + k, i * width + k, product, -1);
      }
    }
  }
  const inverse = new DoubleDoubles(n * n);
  for (const [i, row] of pivotRows.entries())
    for (let j = 0; j < n; j++) inverse.copy(i * n + j, row * width + n + j, work);
  return inverse;
}
