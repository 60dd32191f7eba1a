import { memo } from "../base/arrays.ts";
import { DataError } from "../base/errors.ts";
import { quote, suggest } from "../base/words.ts";

/** One column. NaN marks a missing cell. Text is held as codes, which are positions in `labels`. */
export interface Column {
  readonly values: Float64Array;
  readonly labels?: readonly string[];
}

/** What a reader supplies. Columns are asked for one at a time, so a fault in an unused one does no harm. */
export interface TableSource {
  readonly rows: number;
  readonly names: readonly string[];
  column(position: number): Column;
  /** Where a row stands in the input, such as "line 12". */
  place(row: number): string;
}

/** Data that are ready to fit. Reading once and fitting many models saves the conversion each time. */
export class Table {
  readonly #source: TableSource;
  readonly #columns = new Map<string, Column>();
  readonly #positions = new Map<string, number[]>();

  /** @internal */
  constructor(source: TableSource) {
    this.#source = source;
    for (const [position, name] of source.names.entries()) memo(this.#positions, name, () => []).push(position);
  }

  get rowCount(): number {
    return this.#source.rows;
  }

  get columnNames(): readonly string[] {
    return this.#source.names;
  }

  /** @internal */
  has(name: string): boolean {
    return this.#positions.has(name);
  }

  /** @internal */
  column(name: string): Column {
    return memo(this.#columns, name, () => {
      const positions = this.#positions.get(name);
      if (!positions) {
        const hint = suggest(String(name), this.columnNames, "columns");
        throw new DataError(`The data have no column ${quote(String(name))}. ${hint}`);
      }
      if (positions.length > 1) {
        const where = positions.map((position) => position + 1).join(" and ");
        throw new DataError(`The header has the name ${quote(name)} more than once, in columns ${where}. Rename one.`);
      }
      return this.#source.column(positions[0]);
    });
  }

  /** @internal */
  place(row: number): string {
    return this.#source.place(row);
  }

  /** @internal The given rows, which keep their places in the input. */
  subset(rows: Uint32Array): Table {
    return new Table({
      rows: rows.length,
      names: this.columnNames,
      place: (row) => this.place(rows[row]),
      column: (position) => {
        const { values, labels } = this.column(this.columnNames[position]);
        const kept = new Float64Array(rows.length);
        for (let i = 0; i < rows.length; i++) kept[i] = values[rows[i]];
        return { values: kept, labels };
      },
    });
  }
}
