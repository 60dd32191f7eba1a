// How a column's numbers are written, in a few bits. That is enough to suspect ids such as 3.1 and 3.10, or 389 and
// 0389, with no string made. A program pads all of a column's numbers to one length, or pads none.

const POINT = 46;
const ZERO = 48;
const UPPER_E = 69;
const LOWER_E = 101;
/** A longer fraction is surely part of a measurement. */
const MOST_PLACES = 3;

/** The bits above those of `fractionShape`. The last begins one for each count of a whole number's digits. */
const LONG_FRACTION = 1 << 8;
const LEADING_ZERO = 1 << 9;
const BARE_EXPONENT = 1 << 10;
const FIRST_LENGTH_BIT = 11;
const MOST_DIGITS = 16;

/** To look at every cell would slow reading by a sixth. A way of writing codes shows early, or in many rows. */
const WATCHED = { firstRows: 10_000, thenOneIn: 251 };

export function isWatched(row: number): boolean {
  return row < WATCHED.firstRows || row % WATCHED.thenOneIn === 0;
}

function isDigit(byte: number): boolean {
  return (byte - ZERO) >>> 0 < 10;
}

function fractionShape(places: number, isPadded: boolean): number {
  return places > MOST_PLACES ? LONG_FRACTION : 1 << (2 * places + (isPadded ? 1 : 0));
}

/** The bits of the number in the cell from `start` up to `end`. */
export function shapeOf(bytes: Uint8Array, start: number, end: number): number {
  let first = start;
  while (first < end && !isDigit(bytes[first])) first++;
  let at = first;
  while (at < end && isDigit(bytes[at])) at++;
  const digits = at - first;
  if (digits === 0) return 0;
  if (bytes[at] === POINT) {
    const fraction = ++at;
    while (isDigit(bytes[at])) at++;
    return fractionShape(at - fraction, bytes[at - 1] === ZERO);
  }
  if ((bytes[at] === UPPER_E || bytes[at] === LOWER_E) && isDigit(bytes[at + 1])) return BARE_EXPONENT;
  const length = 1 << (FIRST_LENGTH_BIT + Math.min(digits, MOST_DIGITS));
  return digits > 1 && bytes[first] === ZERO ? length | LEADING_ZERO : length;
}

/**
 * Whether the union of some shapes has a fraction that ends in 0 and a shorter one, or a leading zero among whole numbers
 * of several lengths, or an E that may be a letter. A long fraction shows a measurement.
 */
export function mayHaveTwoSpellings(shapes: number): boolean {
  const hasPadded = (places: number): boolean => (shapes & fractionShape(places, true)) !== 0;
  const has = (places: number): boolean => hasPadded(places) || (shapes & fractionShape(places, false)) !== 0;
  if (shapes & LONG_FRACTION) return false;
  const lengths = shapes >> FIRST_LENGTH_BIT;
  const hasSeveralLengths = (lengths & (lengths - 1)) !== 0;
  if (shapes & BARE_EXPONENT || (shapes & LEADING_ZERO && hasSeveralLengths)) return true;
  return (hasPadded(2) && has(1)) || (hasPadded(3) && (has(1) || has(2)));
}
