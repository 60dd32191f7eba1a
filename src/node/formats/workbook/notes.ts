// Finds the notes below a table.
import { quote } from "../../../base/words.ts";
import { commonest } from "../../../data/header.ts";
import { startOfAppendix } from "./gaps.ts";
import { rowsName } from "./places.ts";
import type { Sheet } from "./sheet.ts";
import { isNumeric, isWords, labelAt } from "./values.ts";

/** Notes are looked for in this many last rows. A longer stretch of text is data. */
const MOST_NOTES = 50;
/** The table's width and the types of its columns are judged from this many first rows. */
const ROWS_FOR_SHAPE = 200;
/** How a note often starts. */
const NOTE_START = /^((notes?|sources?|footnotes?|legend|key|abbreviations|quelle|fuente)\s*[:.]|[*†‡©]+\s*\p{L})/iu;

function firstLabel(sheet: Sheet, row: number): string {
  return labelAt(sheet, row, sheet.filledColumns(row)[0]);
}

/**
 * The rows of the table without the notes at its end. A note is a row of words that is set apart from the table, by a
 * gap or by its form. All that follows a note is notes too. `rows` has no totals, so that those count as a gap.
 * The rows in `doubts` have had a warning already.
 */
export function withoutNotes(
  sheet: Sheet,
  rows: readonly number[],
  doubts: ReadonlySet<number>,
  na: readonly string[],
  warnings: string[],
): readonly number[] {
  const width = commonest(rows.slice(0, ROWS_FOR_SHAPE).map((row) => sheet.filledColumns(row).length));
  const isAllWords = (row: number): boolean =>
    sheet.filledColumns(row).every((column) => isWords(sheet, row, column, na));
  const isLone = (row: number): boolean => sheet.filledColumns(row).length === 1;
  const followsGap = (position: number): boolean =>
    rows[position] > rows[position - 1] + 1 || sheet.tables.some(({ bottom }) => rows[position] === bottom + 1);

  const earliest = Math.max(1, rows.length - MOST_NOTES);
  let wordsFrom = rows.length;
  while (wordsFrom > earliest && isAllWords(rows[wordsFrom - 1])) wordsFrom--;
  const sample = rows.slice(0, Math.min(wordsFrom, ROWS_FOR_SHAPE));
  const tableWidth = Math.max(width, ...sample.map((row) => sheet.filledColumns(row).length));

  const isNote = (position: number): boolean => {
    const row = rows[position];
    const filled = sheet.filledColumns(row);
    const isSparse = 2 * filled.length <= tableWidth;
    const isMergedAcross = sheet.merges.some(({ top, left, right }) => top === row && right > left);
    const isUnderNumbers = filled.every((column) => isNumeric(sheet, sample, column, na));
    if (NOTE_START.test(firstLabel(sheet, row))) return true;
    // In a table of one column, a last word may be an answer such as "refused".
    if (!isSparse) return isUnderNumbers && followsGap(position);
    return followsGap(position) || isMergedAcross || isUnderNumbers;
  };
  let end = wordsFrom;
  while (end < rows.length && !isNote(end)) end++;
  if (end < rows.length) {
    // Lone texts that run straight on into a note are its first lines.
    while (end > wordsFrom && tableWidth > 1 && !followsGap(end) && isLone(rows[end - 1])) end--;
    const notes = rows.slice(end);
    warnings.push(
      `Left out ${rowsName(notes)} of the sheet (${quote(firstLabel(sheet, notes[0]))}) as notes below the table.`,
    );
  }

  // Short rows that end the table are in doubt if a gap sets them apart, or if one of them is a lone text.
  const isShort = (row: number): boolean => sheet.filledColumns(row).length < width;
  let doubtFrom = end;
  for (let position = end - 1; position >= earliest && isShort(rows[position]); position--) {
    const isLoneText = position >= wordsFrom && isLone(rows[position]);
    if (isLoneText || rows[position] > rows[position - 1] + 1) doubtFrom = position;
  }
  const kept = rows.slice(0, end);
  const warnOf = (doubtful: readonly number[], advice: string): void => {
    const fresh = doubtful.filter((row) => !doubts.has(row));
    if (fresh.length > 0)
      warnings.push(`Read ${rowsName(fresh)} of the sheet (${quote(firstLabel(sheet, fresh[0]))}) as data${advice}`);
  };
  const appendixFrom = startOfAppendix(sheet, kept);
  warnOf(kept.slice(doubtFrom, appendixFrom), ". If that is a note below the table, delete it.");
  warnOf(
    kept.slice(appendixFrom),
    ", though a gap sets that apart. If it is a summary, or no part of the table, delete it.",
  );
  return kept;
}
