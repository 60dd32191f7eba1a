// Ranks of doubles, by a radix sort. A sort that calls a comparison for each pair takes ten times as long on many rows.

/** The distinct values in rising order, and each value's position among them. A NaN has the position -1. */
export interface Ranks {
  readonly distinct: Float64Array;
  readonly ranks: Int32Array;
}

const DIGIT_BITS = 11;
const DIGITS = 2 ** DIGIT_BITS;
const WORD_BITS = 32;
const SIGN_BIT = 1 << 31;

/** So few values are sorted by comparisons sooner than the digits' counts are cleared. */
const FEW = 64;

/** Which of a double's two words is the one with its sign. */
const HIGH_WORD = new Int32Array(Float64Array.of(1).buffer)[0] === 0 ? 1 : 0;

/** Positions with their keys, which move together so that each pass reads memory in order. */
interface Keyed {
  readonly keys: Int32Array;
  readonly positions: Int32Array;
}

/** One stable pass, on the digit at this shift. It returns false, having moved nothing, if all have the same digit. */
function sortByDigit(from: Keyed, to: Keyed, shift: number): boolean {
  const { keys, positions } = from;
  const starts = new Int32Array(DIGITS + 1);
  for (let i = 0; i < keys.length; i++) starts[((keys[i] >>> shift) & (DIGITS - 1)) + 1]++;
  if (starts.includes(keys.length)) return false;
  for (let digit = 0; digit < DIGITS; digit++) starts[digit + 1] += starts[digit];
  for (let i = 0; i < keys.length; i++) {
    const place = starts[(keys[i] >>> shift) & (DIGITS - 1)]++;
    to.keys[place] = keys[i];
    to.positions[place] = positions[i];
  }
  return true;
}

/** Writes one word of each value, changed so that as unsigned integers the words sort as the values do. */
function loadWord({ keys, positions }: Keyed, words: Int32Array, word: number): void {
  const flipped = word === HIGH_WORD ? SIGN_BIT : 0;
  for (let i = 0; i < keys.length; i++) {
    const negative = words[2 * positions[i] + HIGH_WORD] >> (WORD_BITS - 1);
    keys[i] = words[2 * positions[i] + word] ^ (negative | flipped);
  }
}

/** The positions of the values in rising order. Equal values keep their order, and NaNs stand at the ends. */
export function sortedPositions(values: Float64Array): Int32Array {
  const n = values.length;
  if (n <= FEW && !values.includes(Number.NaN))
    return Int32Array.from(values.keys()).sort((i, j) => values[i] - values[j] || i - j);
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * n);
  let current: Keyed = { keys: new Int32Array(n), positions: new Int32Array(n) };
  let spare: Keyed = { keys: new Int32Array(n), positions: new Int32Array(n) };
  for (let i = 0; i < n; i++) current.positions[i] = i;
  for (const word of [1 - HIGH_WORD, HIGH_WORD]) {
    loadWord(current, words, word);
    for (let shift = 0; shift < WORD_BITS; shift += DIGIT_BITS)
      if (sortByDigit(current, spare, shift)) [current, spare] = [spare, current];
  }
  return current.positions;
}

/** The ranks by marking which values occur, if all are whole numbers from 0 to below their count, as days and codes mostly are. */
function ranksOfSmallWholes(values: Float64Array): Ranks | undefined {
  const rankOf = new Int32Array(values.length);
  const ranks = new Int32Array(values.length);
  let most = -1;
  for (let i = 0; i < values.length; i++) {
    const whole = values[i] | 0;
    if (whole !== values[i] || whole < 0 || whole >= values.length) return undefined;
    ranks[i] = whole;
    rankOf[whole] = 1;
    if (whole > most) most = whole;
  }
  const distinct: number[] = [];
  for (let whole = 0; whole <= most; whole++) if (rankOf[whole]) rankOf[whole] = distinct.push(whole) - 1;
  return { distinct: Float64Array.from(distinct), ranks: lookedUp(rankOf, ranks) };
}

/** values[place] for each place, and -1 for the place -1. */
export function lookedUp(values: Int32Array, places: Int32Array): Int32Array {
  const found = new Int32Array(places.length);
  for (let i = 0; i < places.length; i++) found[i] = places[i] < 0 ? -1 : values[places[i]];
  return found;
}

export function ranksOf(values: Float64Array): Ranks {
  return ranksOfSmallWholes(values) ?? ranksBySort(values);
}

function ranksBySort(values: Float64Array): Ranks {
  const positions = sortedPositions(values);
  const distinct = new Float64Array(values.length);
  const ranks = new Int32Array(values.length);
  let count = 0;
  for (let k = 0; k < positions.length; k++) {
    const value = values[positions[k]];
    if (Number.isNaN(value)) {
      ranks[positions[k]] = -1;
      continue;
    }
    if (count === 0 || value !== distinct[count - 1]) distinct[count++] = value;
    ranks[positions[k]] = count - 1;
  }
  return { distinct: distinct.slice(0, count), ranks };
}

/** The ranks of pairs of ranks, by the first and then the second, of which there are `size`. A pair with a -1 in it has -1. */
export function ranksOfPairs(first: Int32Array, second: Int32Array, size: number): Ranks {
  const keys = new Float64Array(first.length);
  for (let i = 0; i < keys.length; i++)
    keys[i] = first[i] < 0 || second[i] < 0 ? Number.NaN : first[i] * size + second[i];
  return ranksOf(keys);
}

/** By binary search, the first position in a rising list whose value fails the test. */
export function firstFailing(values: Float64Array, test: (value: number) => boolean): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(values[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}
