// Cells, ranges and rows as a spreadsheet names them: B7, A1:C9, rows 4 to 6.
import { list } from "../../../base/words.ts";
import type { Range } from "./sheet.ts";

const LETTERS = 26;
const CODE_OF_A = "A".charCodeAt(0);
const RANGE = /^\$?([A-Z]{1,3})\$?([1-9]\d*)(?::\$?([A-Z]{1,3})\$?([1-9]\d*))?$/;

/** A is 0, Z is 25, and AA is 26. */
export function columnOfLetters(letters: string): number {
  let number = 0;
  for (let k = 0; k < letters.length; k++) number = LETTERS * number + letters.charCodeAt(k) - CODE_OF_A + 1;
  return number - 1;
}

function lettersOf(column: number): string {
  const last = String.fromCharCode(CODE_OF_A + (column % LETTERS));
  return column < LETTERS ? last : lettersOf(Math.floor(column / LETTERS) - 1) + last;
}

export function cellName(row: number, column: number): string {
  return `${lettersOf(column)}${row + 1}`;
}

/** The range that "A1:C9" or "B7" names. */
export function rangeOf(reference: string): Range {
  const match = RANGE.exec(reference);
  if (!match) throw new Error(`${JSON.stringify(reference)} does not name a cell`);
  const top = Number(match[2]) - 1;
  const left = columnOfLetters(match[1]);
  if (match[3] === undefined) return { top, left, bottom: top, right: left };
  return { top, left, bottom: Number(match[4]) - 1, right: columnOfLetters(match[3]) };
}

/** "row 4", or "rows 4 to 6 and 9", for rows in order that count from 0. */
export function rowsName(rows: readonly number[]): string {
  const runs: string[] = [];
  for (let k = 0; k < rows.length; k++) {
    const first = rows[k];
    while (rows[k + 1] === rows[k] + 1) k++;
    runs.push(rows[k] === first ? `${first + 1}` : `${first + 1} to ${rows[k] + 1}`);
  }
  return `${rows.length === 1 ? "row" : "rows"} ${list(runs)}`;
}
