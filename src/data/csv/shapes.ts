// How a column's numbers are written, in a few bits. That is enough to suspect ids such as 3.1 and 3.10, with no string made.
// A program pads all of a column's fractions to one length, or pads none. A column that does neither was typed.

const ZERO = 48;
/** A longer fraction is surely part of a measurement. */
const MOST_PLACES = 3;

/** One bit, for the number of decimal places and for whether the last digit is 0. */
export function shapeOf(places: number, lastByte: number): number {
  return 1 << (2 * (places > MOST_PLACES ? MOST_PLACES + 1 : places) + +(lastByte === ZERO));
}

/** Whether the union of some shapes has a fraction that ends in 0, a shorter fraction, and no long one. */
export function mayHaveTwoSpellings(shapes: number): boolean {
  const hasPadded = (places: number): boolean => (shapes & shapeOf(places, ZERO)) !== 0;
  const has = (places: number): boolean => hasPadded(places) || (shapes & shapeOf(places, ZERO + 1)) !== 0;
  if (has(MOST_PLACES + 1)) return false;
  return (hasPadded(2) && has(1)) || (hasPadded(3) && (has(1) || has(2)));
}
