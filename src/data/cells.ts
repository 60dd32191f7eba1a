// What the text of one cell means. Every reader goes through here, so that they all agree.

export const MISSING: ReadonlySet<string> = new Set(["", "NA", ".", "NaN", "nan", "NULL", "null", "#N/A", "<NA>"]);

const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
const INFINITE = /^([+-]?)inf(inity)?$/i;

/** The mark between a number's whole part and its fraction. The other may then group thousands. */
export type DecimalMark = "." | ",";

/** The number that a cell shows: NaN if it is missing, 1 and 0 for TRUE and FALSE, and undefined for other text. */
export function numberOf(text: string): number | undefined {
  if (PLAIN.test(text)) return Number(text);
  if (MISSING.has(text)) return Number.NaN;
  if (text.length > 9) return undefined;
  const word = text.toLowerCase();
  if (word === "true" || word === "false") return +(word === "true");
  const infinite = INFINITE.exec(text);
  return infinite ? Number(`${infinite[1]}Infinity`) : undefined;
}

/** Digits in threes, or in the Indian grouping of 12,34,567. */
const GROUPED = /^[+-]?[1-9]\d{0,2}([.,'’ \u00a0\u202f])(?:(?:\d{3}\1)*|(?:\d{2}\1)+)\d{3}(?=$|[.,])/;

/** As `numberOf`, for a number written with this decimal mark, perhaps with grouped thousands or a typeset minus. */
export function localNumberOf(cell: string, decimal: DecimalMark): number | undefined {
  if (cell.length > 400) return undefined;
  let text = cell.replace(/^[−–]/, "-");
  const grouped = GROUPED.exec(text);
  if (grouped && grouped[1] !== decimal) text = grouped[0].replaceAll(grouped[1], "") + text.slice(grouped[0].length);
  if (!/\d/.test(text)) return numberOf(text);
  return text.includes(decimal === "." ? "," : ".") ? undefined : numberOf(text.replace(",", "."));
}

/** Whether text is a whole number so long that two ids might round to one double. A column of these stays text. */
export function isLongInteger(text: string): boolean {
  return text.length > 15 && /^[+-]?\d+$/.test(text) && !Number.isSafeInteger(Number(text));
}

/** Gives each distinct text a code. Texts that differ only in how their accents are encoded are the same. */
export class Dictionary {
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
