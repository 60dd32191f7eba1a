// The one description of a workbook and its sheets. The reader of each format fills it, and all the rest works on it.
import { checkCells } from "../format.ts";

/** A sheet is held whole, so its filled rows times its filled columns may be no more than this. */
export const MOST_CELLS = 20_000_000;
/** A column starts with room for this many rows, and doubles. */
const FIRST_CAPACITY = 16;

/** What a cell holds. Dates, times and durations are in days, and a date counts them from 1970. */
export const Kind = {
  empty: 0,
  number: 1,
  boolean: 2,
  date: 3,
  time: 4,
  duration: 5,
  text: 6,
  /** #N/A, #DIV/0! and the like. */
  error: 7,
  /** A formula whose value the file does not store. */
  uncomputed: 8,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** Where a cell's value comes from. */
export const Origin = {
  typed: 0,
  formula: 1,
  /** A formula that sums, averages or counts other rows of the cell's own column. */
  summaryOfColumn: 2,
  /** A formula that does so for another column. */
  summaryOfOther: 3,
} as const;
export type Origin = (typeof Origin)[keyof typeof Origin];

/** A rectangle of cells, with both ends included. Rows and columns count from 0. */
export interface Range {
  readonly top: number;
  readonly left: number;
  readonly bottom: number;
  readonly right: number;
}

/** A range that the file declares to be a table. Its totals rows are its last. */
export interface DeclaredTable extends Range {
  readonly totalsRows: number;
}

/** A sheet as the workbook lists it. Its cells are read only when they are asked for. */
export interface Tab {
  readonly name: string;
  readonly isHidden: boolean;
  readonly isChart: boolean;
  hasData(): boolean;
  read(): Sheet;
}

interface Cells {
  readonly kinds: Uint8Array;
  readonly origins: Uint8Array;
  /** For a text, its position in the sheet's list of texts. */
  readonly values: Float64Array;
}

function enlarged(cells: Cells | undefined, capacity: number): Cells {
  const larger: Cells = {
    kinds: new Uint8Array(capacity),
    origins: new Uint8Array(capacity),
    values: new Float64Array(capacity),
  };
  if (!cells) return larger;
  larger.kinds.set(cells.kinds);
  larger.origins.set(cells.origins);
  larger.values.set(cells.values);
  return larger;
}

export class Sheet {
  /** One more than the last row that has a filled cell, and likewise for columns. A format alone fills no cell. */
  height = 0;
  width = 0;
  /** Its dates are stored as days from 1904, and not from 1900. */
  is1904 = false;
  readonly merges: Range[] = [];
  readonly tables: DeclaredTable[] = [];
  /** Rows that are hidden, or filtered out. */
  readonly hiddenRows = new Set<number>();
  readonly #columns: (Cells | undefined)[] = [];
  readonly #texts: string[] = [];

  set(row: number, column: number, kind: Kind, value: number, origin: Origin = Origin.typed): void {
    if (row >= this.height || column >= this.width) {
      this.height = Math.max(this.height, row + 1);
      this.width = Math.max(this.width, column + 1);
      checkCells(this.height * this.width, MOST_CELLS);
    }
    let cells = this.#columns[column];
    if (!cells || row >= cells.kinds.length) {
      cells = enlarged(cells, Math.max(FIRST_CAPACITY, 2 * row));
      this.#columns[column] = cells;
    }
    cells.kinds[row] = kind;
    cells.origins[row] = origin;
    cells.values[row] = value;
  }

  /** A blank text leaves the cell empty. */
  setText(row: number, column: number, text: string, origin: Origin = Origin.typed): void {
    const trimmed = text.trim();
    if (trimmed !== "") this.set(row, column, Kind.text, this.#texts.push(trimmed) - 1, origin);
  }

  /** Gives every cell of the range what its first cell holds. */
  repeatOver({ top, left, bottom, right }: Range): void {
    const kind = this.kind(top, left);
    const value = this.value(top, left);
    const origin = this.origin(top, left);
    for (let column = left; column <= right; column++) {
      for (let row = top; row <= bottom; row++) this.set(row, column, kind, value, origin);
    }
  }

  kind(row: number, column: number): Kind {
    return (this.#columns[column]?.kinds[row] ?? Kind.empty) as Kind;
  }

  origin(row: number, column: number): Origin {
    return (this.#columns[column]?.origins[row] ?? Origin.typed) as Origin;
  }

  value(row: number, column: number): number {
    return this.#columns[column]?.values[row] ?? Number.NaN;
  }

  /** Undefined for a cell that is not text. */
  text(row: number, column: number): string | undefined {
    return this.kind(row, column) === Kind.text ? this.#texts[this.value(row, column)] : undefined;
  }

  /** The columns in which a row has something. */
  filledColumns(row: number): number[] {
    const filled: number[] = [];
    for (let column = 0; column < this.width; column++) if (this.kind(row, column) !== Kind.empty) filled.push(column);
    return filled;
  }

  /** The rows from `first` on that have something. */
  filledRows(first: number): number[] {
    const rows: number[] = [];
    for (let row = first; row < this.height; row++) {
      if (this.#columns.some((cells) => cells?.kinds[row])) rows.push(row);
    }
    return rows;
  }
}
