// What the text of one cell means. Every reader goes through here, so that they all agree.
import type { Column } from "./table.ts";

const MISSING = new Set(["", "NA", ".", "NaN", "nan", "NULL", "null", "#N/A"]);
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$/;
const INFINITE = /^([+-]?)inf(inity)?$/i;

export function isMissingText(text: string): boolean {
  return MISSING.has(text);
}

/** The number that a cell shows: NaN if it is missing, 1 and 0 for TRUE and FALSE, and undefined for other text. */
export function numberOf(text: string): number | undefined {
  if (DECIMAL.test(text)) return Number(text);
  if (MISSING.has(text)) return Number.NaN;
  if (text.length > 9) return undefined;
  const word = text.toLowerCase();
  if (word === "true" || word === "false") return +(word === "true");
  const infinite = INFINITE.exec(text);
  return infinite ? Number(`${infinite[1]}Infinity`) : undefined;
}

/** Whether text is a whole number so long that two ids might round to one double. A column of these stays text. */
export function isLongInteger(text: string): boolean {
  return text.length > 15 && /^[+-]?\d+$/.test(text) && !Number.isSafeInteger(Number(text));
}

/** Builds a text column cell by cell. */
export class TextColumn implements Column {
  readonly values: Float64Array;
  readonly labels: string[] = [];
  readonly #codes = new Map<string, number>();

  constructor(rows: number) {
    this.values = new Float64Array(rows).fill(Number.NaN);
  }

  set(row: number, text: string): void {
    let code = this.#codes.get(text);
    if (code === undefined) {
      code = this.labels.push(text) - 1;
      this.#codes.set(text, code);
    }
    this.values[row] = code;
  }
}
