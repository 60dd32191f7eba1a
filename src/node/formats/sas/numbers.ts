// The two ways in which SAS stores a number. In both, a variable may keep only the most significant bytes of its eight.
import { viewOf } from "../fields.ts";

/** Gives the number that starts at a byte, or NaN if it is missing. */
export type NumberAt = (at: number) => number;

export const FULL_WIDTH = 8;
/** Mainframes allow two bytes, and other machines three. */
export const LEAST_WIDTH = 2;

/** IEEE doubles. Each missing value, of ., ._ and .A to .Z, is a NaN with a pattern of its own, which is not kept. */
export function ieeeNumbers(bytes: Uint8Array, width: number, isLittleEndian: boolean): NumberAt {
  const isShort = width < FULL_WIDTH;
  const filled = new Uint8Array(FULL_WIDTH);
  const firstKept = isLittleEndian ? FULL_WIDTH - width : 0;
  const view = viewOf(isShort ? filled : bytes);
  return (at) => {
    if (isShort) for (let k = 0; k < width; k++) filled[firstKept + k] = bytes[at + k];
    const value = view.getFloat64(isShort ? 0 : at, isLittleEndian);
    return Number.isNaN(value) ? Number.NaN : value;
  };
}

const SIGN_BIT = 0x80;
const EXPONENT_BIAS = 64;
const LARGEST_EXPONENT = 0x7f;
/** The fraction has 14 hexadecimal digits. */
const FRACTION_DIGITS = 14;
/** By exponent, what the fraction's last digit is worth. Each is made by exact doublings and halvings. */
const LAST_DIGITS = Float64Array.from({ length: LARGEST_EXPONENT + 1 }, (_, exponent) => {
  const power = exponent - EXPONENT_BIAS - FRACTION_DIGITS;
  const size = Number(16n ** BigInt(Math.abs(power)));
  return power < 0 ? 1 / size : size;
});
/** 16^-65, or 5.4e-79, is the least positive IBM float. Some converters turn 0 into it, and files then carry it. */
const STANDS_FOR_ZERO = LAST_DIGITS[FRACTION_DIGITS - 1];
/** 16^63 is what the greatest IBM float rounds to. Writers put that float in place of an infinity. */
const STANDS_FOR_INFINITY = Number(16n ** BigInt(LARGEST_EXPONENT - EXPONENT_BIAS));
/** A missing value is one of these letters, followed by zeros. */
const MISSING_CODES: ReadonlySet<number> = new Set(Buffer.from("._ABCDEFGHIJKLMNOPQRSTUVWXYZ"));

/** IBM's hexadecimal floats, big-endian: a sign bit, 7 bits of exponent e and a fraction f, for f * 16^(e - 64). */
export function ibmNumbers(bytes: Uint8Array, width: number): NumberAt {
  const isShort = width < FULL_WIDTH;
  const filled = new Uint8Array(FULL_WIDTH);
  const view = viewOf(isShort ? filled : bytes);
  return (at) => {
    if (isShort) for (let k = 0; k < width; k++) filled[k] = bytes[at + k];
    const start = isShort ? 0 : at;
    const first = bytes[at];
    // The sum rounds the fraction's 56 bits to the 53 of a double.
    const fraction = (view.getUint32(start) & 0xffffff) * 2 ** 32 + view.getUint32(start + 4);
    if (fraction === 0) return MISSING_CODES.has(first) ? Number.NaN : 0;
    const size = fraction * LAST_DIGITS[first & LARGEST_EXPONENT];
    if (size === STANDS_FOR_ZERO) return 0;
    const magnitude = size === STANDS_FOR_INFINITY ? Number.POSITIVE_INFINITY : size;
    return first & SIGN_BIT ? -magnitude : magnitude;
  };
}
