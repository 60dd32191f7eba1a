// What the text of one cell means. Every reader goes through here, so that they all agree.

/** The texts that mean a missing value, as R, Stata, pandas, SQL and Excel write it. */
export const MISSING: ReadonlySet<string> = new Set(["", "NA", ".", "NaN", "nan", "NULL", "null", "#N/A", "<NA>"]);

const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
const INFINITE = /^([+-]?)inf(inity)?$/i;

/** The longest of the words that `numberOf` knows. */
const LONGEST_WORD = "-infinity".length;
/** A cell that is longer than this is not tried as a number. The largest double has 309 digits. */
const LONGEST_NUMBER = 400;
/** Every whole number of this many digits is exact in a double. */
export const EXACT_DIGITS = 15;

/** 10^22 is the largest power of ten that a double holds exactly. One product or quotient with these is rounded correctly. */
export const LARGEST_EXACT_POWER = 22;
export const POWERS_OF_TEN = Float64Array.from({ length: LARGEST_EXACT_POWER + 1 }, (_, k) => Number(`1e${k}`));

/** The mark between a number's whole part and its fraction. The other may then group thousands. */
export type DecimalMark = "." | ",";

/** The number that a cell shows: NaN if it is missing, 1 and 0 for TRUE and FALSE, and undefined for other text. */
export function numberOf(text: string): number | undefined {
  if (PLAIN.test(text)) return Number(text);
  if (MISSING.has(text)) return Number.NaN;
  if (text.length > LONGEST_WORD) return undefined;
  const word = text.toLowerCase();
  if (word === "true" || word === "false") return +(word === "true");
  const infinite = INFINITE.exec(text);
  return infinite ? Number(`${infinite[1]}Infinity`) : undefined;
}

/** A whole part with its digits in threes, or in the Indian grouping of 12,34,567. It captures the separator. */
const GROUPED = /^[+-]?[1-9]\d{0,2}([.,'’ \u00a0\u202f])(?:(?:\d{3}\1)*|(?:\d{2}\1)+)\d{3}(?=$|[.,])/;

/** As `numberOf`, for a number written with this decimal mark, perhaps with grouped thousands or a typeset minus. */
export function localNumberOf(cell: string, decimal: DecimalMark): number | undefined {
  if (cell.length > LONGEST_NUMBER) return undefined;
  let text = cell.replace(/^[−–]/, "-");
  const grouped = GROUPED.exec(text);
  if (grouped) {
    const [wholePart, separator] = grouped;
    if (separator !== decimal) text = wholePart.replaceAll(separator, "") + text.slice(wholePart.length);
  }
  // A cell with no digit has no decimal mark, though it may be the "." that means missing.
  if (!/\d/.test(text)) return numberOf(text);
  const otherMark = decimal === "." ? "," : ".";
  return text.includes(otherMark) ? undefined : numberOf(text.replace(",", "."));
}

/** Whether text is a whole number so long that two ids might round to one double. A column of these stays text. */
export function isLongInteger(text: string): boolean {
  return text.length > EXACT_DIGITS && /^[+-]?\d+$/.test(text) && !Number.isSafeInteger(Number(text));
}

/** Whether a number is written as only a code would be: 3.10, 0389 or 02E10. */
export function isLikeCode(text: string): boolean {
  return /^(0\d+|\d+e\d+|-?\d*\.\d+0)$/i.test(text);
}

/** Whether two of the texts are one number, as 3.1 and 3.10 are, or 389 and 0389. A whole number's .0 does not count. */
export function hasTwoSpellings(texts: readonly string[]): boolean {
  const numbers = texts.filter((text) => /^\d+(e\d+)?$/i.test(text) || Boolean(Number(text) % 1)).map(Number);
  return new Set(numbers).size < numbers.length;
}

/** Gives each distinct text a code. Texts that differ only in how their accents are encoded are the same. */
export class Dictionary {
  /** The texts, each at the position that is its code. */
  readonly labels: string[] = [];
  readonly #codes = new Map<string, number>();

  codeOf(text: string): number {
    let code = this.#codes.get(text);
    if (code === undefined) {
      const label = text.normalize();
      code = label === text ? this.labels.push(label) - 1 : this.codeOf(label);
      this.#codes.set(text, code);
    }
    return code;
  }
}
