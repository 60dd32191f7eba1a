// Finds the small tables below the data that summarise it by group, such as the means of each arm.
import type { DecimalMark } from "../../../data/cells.ts";
import { ODDS_TO_LEAVE_OUT, ODDS_TO_WARN } from "./chance.ts";
import type { Findings } from "./findings.ts";
import { positionsAfterGaps } from "./gaps.ts";
import type { Sheet } from "./sheet.ts";
import { Group, type Statistic, statisticNamedBy } from "./statistics.ts";
import { hasQuantity, isNumeric, isQuantity, isWords, labelAt, roughNumberAt } from "./values.ts";

/** Each row of a block takes a pass over the data, so only this many last rows are tried, in this many blocks. */
const MOST_ROWS = 60;
const MOST_BLOCKS = 6;
/** The types of the columns are judged from this many first rows. */
const ROWS_FOR_TYPES = 200;
/** What a table of groups shows without saying so. Extremes are left aside, since rows of data have them too. */
const STATISTICS: readonly Statistic[] = ["total", "mean", "median", "count", "sd", "sem"];
/** What a heading such as "Summary by arm" adds to the odds: rows of data seldom have one. */
const ODDS_OF_HEADING = 1000;
const SUMMARY_HEADING = /\b(summary|summaries|means|averages)\b/i;

/** The rows above a block, and how their numbers are read. */
interface Data {
  readonly sheet: Sheet;
  readonly rows: readonly number[];
  readonly width: number;
  readonly decimal: DecimalMark | undefined;
}

/** Those of the rows that have this label, in its own column or else in the first that has it. */
function rowsWithLevel({ sheet, width }: Data, rows: readonly number[], level: string, own: number): number[] {
  for (const column of new Set([own, ...Array(width).keys()])) {
    const found = rows.filter((row) => sheet.text(row, column) === level);
    if (found.length > 0) return found;
  }
  return [];
}

/** The odds against these cells of a row all being statistics of the group by chance. They are 0 if one is not. */
function oddsForGroup(data: Data, members: readonly number[], row: number, columns: readonly number[]): number {
  if (members.length < 2 || columns.length === 0) return 0;
  const group = new Group(data.sheet, members, data.decimal);
  const seen = new Set<number>();
  let odds = 1;
  for (const own of columns) {
    const shown = roughNumberAt(data.sheet, row, own, data.decimal);
    const oddsIn = (column: number): number => group.oddsOfMatch(shown, column, STATISTICS);
    // A table of groups need not line up with the data, but each column that is tried is one more chance.
    const cellOdds = oddsIn(own) || Math.max(...Array.from({ length: data.width }, (_, k) => oddsIn(k))) / data.width;
    if (cellOdds === 0) return 0;
    if (!seen.has(shown)) odds *= cellOdds;
    seen.add(shown);
  }
  return odds / STATISTICS.length;
}

/** The odds against a row summarising by chance the group that it names. A row that names none summarises all. */
function oddsForRow(data: Data, row: number): number {
  const { sheet } = data;
  const filled = sheet.filledColumns(row).filter((column) => column < data.width);
  const numbered = filled.filter((column) => isQuantity(sheet, row, column));
  let members = data.rows;
  for (const column of filled.filter((at) => !numbered.includes(at))) {
    const narrowed = rowsWithLevel(data, members, labelAt(sheet, row, column), column);
    if (narrowed.length > 0) members = narrowed;
  }
  const odds = oddsForGroup(data, members, row, numbered);
  if (odds > 0 || numbered.length < 2) return odds;
  // The first number may be the code of the group, as 0 and 1 are for a treatment.
  const [key, ...rest] = numbered;
  const codeAt = (at: number): number => roughNumberAt(sheet, at, key, data.decimal);
  const coded = members.filter((at) => codeAt(at) === codeAt(row));
  return oddsForGroup(data, coded, row, rest);
}

/** Whether a row has no number, and is a lone text or has words where the data have numbers. */
function isHeading({ sheet, rows }: Data, row: number): boolean {
  if (hasQuantity(sheet, row)) return false;
  const filled = sheet.filledColumns(row);
  const sample = rows.slice(0, ROWS_FOR_TYPES);
  const isOutOfPlace = (column: number): boolean =>
    isWords(sheet, row, column, []) && isNumeric(sheet, sample, column, []);
  return filled.length === 1 || filled.some(isOutOfPlace);
}

function announcesSummary(sheet: Sheet, row: number): boolean {
  const texts = sheet.filledColumns(row).map((column) => labelAt(sheet, row, column));
  return texts.some((text) => SUMMARY_HEADING.test(text) || statisticNamedBy(text) !== undefined);
}

/** The odds against all these rows being summaries by chance. The first that is none ends the search. */
function oddsForRows(data: Data, rows: readonly number[]): number {
  let odds = 1;
  for (const row of rows) {
    const rowOdds = oddsForRow(data, row);
    if (rowOdds === 0) return 0;
    odds *= rowOdds;
  }
  return odds;
}

/** The blocks after gaps whose rows are all summaries, with their headings. Some rows are `known` to be summaries. */
export function groupSummaries(table: Data, known: ReadonlySet<number>): Findings {
  const { sheet, rows } = table;
  const starts = positionsAfterGaps(sheet, rows)
    .filter((start) => rows.length - start <= MOST_ROWS)
    .slice(-MOST_BLOCKS);
  const summaries = new Set<number>();
  const doubts: number[] = [];
  // A heading may have a gap of its own below it, so a block starts after the last that had numbers.
  let from = starts[0];
  for (const k of starts.keys()) {
    const block = rows.slice(from, starts[k + 1]);
    const numbered = block.filter((row) => hasQuantity(sheet, row));
    if (numbered.length === 0) continue;
    const data = { ...table, rows: rows.slice(0, from).filter((row) => !known.has(row) && !summaries.has(row)) };
    from = starts[k + 1];

    const headings = block.filter((row) => row < numbered[numbered.length - 1] && isHeading(data, row));
    const unknown = numbered.filter((row) => !known.has(row));
    const isAnnounced = headings.some((row) => announcesSummary(sheet, row));
    const odds = oddsForRows(data, unknown) * (isAnnounced ? ODDS_OF_HEADING : 1);
    if (unknown.length === 0 || odds >= ODDS_TO_LEAVE_OUT)
      for (const row of [...headings, ...unknown]) summaries.add(row);
    else if (odds >= ODDS_TO_WARN) doubts.push(...unknown);
  }
  return { summaries: [...summaries], doubts };
}
