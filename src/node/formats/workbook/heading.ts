// Finds a sheet's header, which may stand below a title and may have two rows, and names the columns.
import { list, quote } from "../../../base/words.ts";
import { findHeader } from "../../../data/header.ts";
import type { FormatOptions } from "../format.ts";
import { Kind, type Range, type Sheet } from "./sheet.ts";
import { isNumeric, isWords, labelAt } from "./values.ts";

/** The header is judged from this many rows, which is more than `findHeader` looks at. */
const ROWS_FOR_HEADER = 300;
/** One word above numbers may be an answer such as "refused". This many different words are units. */
const LEAST_UNITS = 2;

export interface Heading {
  readonly names: readonly string[];
  /** How many of the filled rows the title and the header take. */
  readonly rowCount: number;
}

/** The first filled rows of a sheet. They are given by their positions among those. */
class Head {
  readonly sheet: Sheet;
  readonly rows: readonly number[];
  /** The columns that have something in these rows. */
  readonly columns: readonly number[];
  readonly #merges: readonly Range[];

  constructor(sheet: Sheet, rows: readonly number[]) {
    this.sheet = sheet;
    this.rows = rows.slice(0, ROWS_FOR_HEADER);
    this.columns = [...new Set(this.rows.flatMap((row) => sheet.filledColumns(row)))].sort((a, b) => a - b);
    this.#merges = sheet.merges.filter(({ top }) => top <= this.rows[this.rows.length - 1]);
  }

  mergesAt(position: number): Range[] {
    return this.#merges.filter(({ top, bottom }) => top <= this.rows[position] && this.rows[position] <= bottom);
  }

  /** A row's texts. A merged cell is repeated downwards, but across only if asked, so that a title stays one cell. */
  labels(position: number, repeatsAcross = false): string[] {
    const { sheet } = this;
    const labels = Array.from({ length: sheet.width }, (_, column) => labelAt(sheet, this.rows[position], column));
    for (const { top, left, right } of this.mergesAt(position))
      labels.fill(labelAt(sheet, top, left), left, (repeatsAcross ? right : left) + 1);
    return labels;
  }

  /** A row as `findHeader` is to see it. A cell that has no value still shows that its row is full, and is data. */
  outline(position: number): string[] {
    const labels = this.labels(position);
    const isFilled = (column: number): boolean => this.sheet.kind(this.rows[position], column) !== Kind.empty;
    return this.columns.map((column) => labels[column] || (isFilled(column) ? "0" : ""));
  }

  /** Whether there is a row at this position, and the next one is directly below it. */
  touchesNext(position: number): boolean {
    return this.rows[position + 1] === this.rows[position] + 1;
  }
}

function repeatedIn(names: readonly string[]): Set<string> {
  const seen = new Set<string>();
  const repeated = new Set<string>();
  for (const name of names) (seen.has(name) ? repeated : seen).add(name);
  repeated.delete("");
  return repeated;
}

/** Whether the row above the header groups its columns, and is needed to name them. */
function needsRowAbove(head: Head, header: number): boolean {
  if (!head.touchesNext(header - 1)) return false;
  const upper = head.labels(header - 1, true);
  const lower = head.labels(header, true);
  const named = head.columns.filter((column) => upper[column] !== "");
  // A title is one text, however far it is merged.
  if (new Set(named.map((column) => upper[column])).size < 2) return false;
  const repeated = repeatedIn(lower);
  const below = head.rows.slice(header + 1);
  const hasData = (column: number): boolean => below.some((row) => head.sheet.kind(row, column) !== Kind.empty);
  return named.some((column) => repeated.has(lower[column]) || (lower[column] === "" && hasData(column)));
}

/** The numeric columns in which the row at this position has words. None if the row has anything but words. */
function wordsAboveNumbers(head: Head, position: number, na: readonly string[]): number[] {
  const { sheet, rows } = head;
  const below = rows.slice(position + 1);
  const filled = sheet.filledColumns(rows[position]);
  const areAllWords = filled.every((column) => isWords(sheet, rows[position], column, na));
  return areAllWords ? filled.filter((column) => isNumeric(sheet, below, column, na)) : [];
}

/** Whether the header has cells merged across, and the row below it names the columns under them. */
function needsRowBelow(head: Head, header: number, na: readonly string[]): boolean {
  const groups = head.mergesAt(header).filter(({ left, right }) => right > left);
  if (groups.length === 0 || !head.touchesNext(header)) return false;
  const isGrouped = (column: number): boolean => groups.some(({ left, right }) => left <= column && column <= right);
  const filled = head.sheet.filledColumns(head.rows[header + 1]);
  const fillsOnlyGroups = filled.every(isGrouped) && !head.columns.every(isGrouped);
  return fillsOnlyGroups || wordsAboveNumbers(head, header + 1, na).length > 0;
}

/** A column takes its lower name. If that is blank it takes the upper one, and if it is repeated, both. */
function joinedNames(upper: readonly string[], lower: readonly string[]): string[] {
  const repeated = repeatedIn(lower);
  return lower.map((name, column) => {
    if (name === "") return upper[column];
    return repeated.has(name) && upper[column] !== "" ? `${upper[column]}_${name}` : name;
  });
}

/** Below a header of two rows, pandas names its index on a third, which has nothing in the other columns. */
function indexNamesAt(
  head: Head,
  position: number,
  names: readonly string[],
  na: readonly string[],
): [number, string][] {
  if (!head.touchesNext(position - 1)) return [];
  const row = head.rows[position];
  const filled = head.sheet.filledColumns(row);
  const areNames = filled.every((column) => names[column] === "" && isWords(head.sheet, row, column, na));
  return areNames ? filled.map((column) => [column, labelAt(head.sheet, row, column)]) : [];
}

/** Whether this row is such a third one: it fills just the first columns, which the row above leaves blank. */
function isRowOfIndexNames(head: Head, position: number, na: readonly string[]): boolean {
  if (position < 2 || !needsRowAbove(head, position - 1)) return false;
  const indexNames = indexNamesAt(head, position, head.labels(position - 1, true), na);
  return indexNames.length > 0 && indexNames.every(([column], k) => column === head.columns[k]);
}

/** The position of the header, or of one of its two rows. */
function headerPosition(head: Head, na: readonly string[]): number {
  const found = findHeader(head.rows.map((_, position) => head.outline(position)));
  return isRowOfIndexNames(head, found, na) ? found - 1 : found;
}

/** `rows` are the filled rows below those that are to be skipped. */
export function headingOf(sheet: Sheet, rows: readonly number[], options: FormatOptions, warnings: string[]): Heading {
  const head = new Head(sheet, rows);
  const found = options.skip === undefined ? headerPosition(head, options.na) : 0;
  const first = needsRowAbove(head, found) ? found - 1 : found;
  const last = first === found && needsRowBelow(head, found, options.na) ? found + 1 : found;

  if (last > first) {
    const names = joinedNames(head.labels(first, true), head.labels(last, true));
    const indexNames = indexNamesAt(head, last + 1, names, options.na);
    for (const [column, name] of indexNames) names[column] = name;
    const named = list(names.filter((name) => name !== "").map(quote));
    const title = first > 0 ? ", and what is above them as a title" : "";
    warnings.push(
      `Took rows ${rows[first] + 1} and ${rows[last] + 1} of the sheet as the header${title}. The columns are ${named}.`,
    );
    return { names, rowCount: last + (indexNames.length > 0 ? 2 : 1) };
  }
  if (first > 0)
    warnings.push(`Took row ${rows[first] + 1} of the sheet as the header, and what is above it as a title.`);
  const units = head.touchesNext(first) ? wordsAboveNumbers(head, first + 1, options.na) : [];
  const texts = units.map((column) => quote(labelAt(sheet, rows[first + 1], column)));
  const hasUnits = new Set(texts).size >= LEAST_UNITS;
  if (hasUnits) {
    warnings.push(
      `Left out row ${rows[first + 1] + 1} of the sheet as a second row of the header: it has ${list(texts)} above numbers.`,
    );
  }
  return { names: head.labels(first, true), rowCount: first + (hasUnits ? 2 : 1) };
}
