// How a column's numbers are written, in a few bits. That is enough to suspect ids such as 3.1 and 3.10, or 389 and
// 0389, with no string made. A program pads all of a column's numbers to one length, or pads none.

const ZERO = 48;
/** A longer fraction is surely part of a measurement. */
const MOST_PLACES = 3;

/** One bit, for the number of decimal places and for whether the last digit is 0. */
export function shapeOf(places: number, lastByte: number): number {
  return 1 << (2 * (places > MOST_PLACES ? MOST_PLACES + 1 : places) + +(lastByte === ZERO));
}

/** The bits above those of `shapeOf`: for a leading zero, for an E with no sign, and then for each count of digits. */
const LEADING_ZERO = 1 << 10;
export const BARE_EXPONENT = 1 << 11;
const FIRST_LENGTH_BIT = 12;
const MOST_DIGITS = 16;

/** The bits of a whole number. */
export function shapeOfWhole(digits: number, firstByte: number): number {
  const length = 1 << (FIRST_LENGTH_BIT + Math.min(digits, MOST_DIGITS));
  return digits > 1 && firstByte === ZERO ? length | LEADING_ZERO : length;
}

/** The bits of any number, from its text. */
export function shapeOfText(text: string): number {
  if (/^\d+$/.test(text)) return shapeOfWhole(text.length, text.charCodeAt(0));
  if (/^\d+e\d+$/i.test(text)) return BARE_EXPONENT;
  return shapeOf(/^-?\d+\.(\d+)$/.exec(text)?.[1].length ?? 0, text.charCodeAt(text.length - 1));
}

/**
 * Whether the union of some shapes has a fraction that ends in 0 and a shorter one, or a leading zero among whole numbers
 * of several lengths, or an E that may be a letter. A long fraction shows a measurement.
 */
export function mayHaveTwoSpellings(shapes: number): boolean {
  const hasPadded = (places: number): boolean => (shapes & shapeOf(places, ZERO)) !== 0;
  const has = (places: number): boolean => hasPadded(places) || (shapes & shapeOf(places, ZERO + 1)) !== 0;
  if (has(MOST_PLACES + 1)) return false;
  const lengths = shapes >> FIRST_LENGTH_BIT;
  const hasSeveralLengths = (lengths & (lengths - 1)) !== 0;
  if (shapes & BARE_EXPONENT || (shapes & LEADING_ZERO && hasSeveralLengths)) return true;
  return (hasPadded(2) && has(1)) || (hasPadded(3) && (has(1) || has(2)));
}
