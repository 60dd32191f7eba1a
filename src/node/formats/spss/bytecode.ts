// Bytecode compression. Eight codes stand for the next eight elements, and the elements that have no code follow them.
import { viewOf } from "../fields.ts";
import { type Dictionary, ELEMENT } from "./dictionary.ts";

/** Any other code is a whole number: the code less the bias. */
const PADDING = 0;
const END = 252;
const LITERAL = 253;
const SPACES = 254;
const SYSTEM_MISSING = 255;
const CODES = 256;
const CODES_IN_GROUP = 8;

/** How many whole cases some data hold, and whether they stop within one more. */
export interface Extent {
  readonly cases: number;
  readonly isCut: boolean;
}

/**
 * Counts the cases. Within those that are declared, a code that does not suit its element shows that the data have
 * slipped out of step.
 */
export function measureBytecodes(codes: Buffer, { isString, bias }: Dictionary, declared = Infinity): Extent {
  let cases = 0;
  let element = 0;
  let next = 0;
  while (next + CODES_IN_GROUP <= codes.length) {
    const groupEnd = next + CODES_IN_GROUP;
    let at = next;
    for (next = groupEnd; at < groupEnd; at++) {
      const code = codes[at];
      if (code === PADDING) continue;
      if (code === END) return { cases, isCut: element > 0 };
      if (code === LITERAL) {
        next += ELEMENT;
        if (next > codes.length) return { cases, isCut: true };
      } else {
        // The code for the number 0 may stand in a string, for eight NUL bytes.
        const suits = isString[element] ? code === SPACES || code === bias : code !== SPACES;
        if (!suits && cases >= declared) return { cases, isCut: true };
        if (!suits) throw new Error(`case ${cases + 1} has a number where text belongs, or the reverse`);
      }
      if (++element < isString.length) continue;
      element = 0;
      cases++;
    }
  }
  return { cases, isCut: element > 0 || next < codes.length };
}

/** The element that each code stands for, in the file's byte order. */
function elementsOfCodes({ bias, isLittleEndian }: Dictionary): DataView {
  const bytes = new Uint8Array(CODES * ELEMENT);
  const elements = new DataView(bytes.buffer);
  for (let code = 0; code < END; code++) elements.setFloat64(code * ELEMENT, code - bias, isLittleEndian);
  bytes.fill(" ".charCodeAt(0), SPACES * ELEMENT, (SPACES + 1) * ELEMENT);
  elements.setFloat64(SYSTEM_MISSING * ELEMENT, Number.NaN, isLittleEndian);
  return elements;
}

/**
 * The first `cases` cases as a file with no compression has them, but with only the `kept` elements of each, which are
 * in rising order. `measureBytecodes` must have found that many cases.
 */
export function expandBytecodes(codes: Buffer, dictionary: Dictionary, cases: number, kept: readonly number[]): Buffer {
  const isKept = new Uint8Array(dictionary.isString.length);
  for (const element of kept) isKept[element] = 1;
  const coded = elementsOfCodes(dictionary);
  const literals = viewOf(codes);
  const size = cases * kept.length * ELEMENT;
  const expanded = new DataView(new ArrayBuffer(size));
  let filled = 0;
  let element = 0;
  for (let next = 0; filled < size;) {
    const groupEnd = next + CODES_IN_GROUP;
    let at = next;
    for (next = groupEnd; at < groupEnd && filled < size; at++) {
      const code = codes[at];
      if (code === PADDING) continue;
      if (isKept[element]) {
        const source = code === LITERAL ? literals : coded;
        const from = code === LITERAL ? next : code * ELEMENT;
        // It is copied in two halves, since a copy as a double may change bytes of a string that look like NaN.
        expanded.setInt32(filled, source.getInt32(from, true), true);
        expanded.setInt32(filled + ELEMENT / 2, source.getInt32(from + ELEMENT / 2, true), true);
        filled += ELEMENT;
      }
      if (code === LITERAL) next += ELEMENT;
      if (++element === isKept.length) element = 0;
    }
  }
  return Buffer.from(expanded.buffer);
}
