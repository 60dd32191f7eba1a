// The data as a model sees them while it is being declared: columns as expressions, and factors with their levels.
import { memo } from "../base/arrays.ts";
import { DataError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { list, quote } from "../base/words.ts";
import type { Label } from "../tensor/axis.ts";
import { type ColumnNode, isNode, type Leaves, type Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { printName } from "../tensor/print.ts";
import { numberOf } from "./cells.ts";
import { findLevel, type Level, levelsOf } from "./levels.ts";
import type { Table } from "./table.ts";

export interface Collinearity {
  /** For each expression, whether it is a linear combination of those before it. */
  readonly aliased: readonly boolean[];
  /** For each that is aliased, the coefficients of a combination of it and those before it that is 0. */
  readonly relations?: readonly (Float64Array | undefined)[];
  /** If some are only nearly so: a unit lower-triangular matrix that turns those into their residuals. */
  readonly mixing?: readonly Float64Array[];
}

/** What a model may ask about expressions of the data while it is being declared. The runtime answers. */
export interface Probe {
  readonly rowCount: number;
  /** It holds only a sample of the rows. `summarize` still answers for all of them. */
  readonly holdsSample?: boolean;
  /** How many times a row counts. */
  readonly frequency: Scalar;
  /** Shows `visit` the expression's values, some rows at a time, and how many times each row counts if not once. */
  each(x: Scalar, visit: (values: Float64Array, frequencies: Float64Array | undefined) => void): void;
  /** Each expression's sum, with frequencies, over the rows in which `where` is finite. */
  totals(values: readonly Scalar[], where: Scalar): Float64Array;
  collinearity(entries: readonly Scalar[]): Collinearity;
  /** Each expression's sum, with frequencies, and its least and greatest value. */
  summarize(values: readonly Scalar[], theta?: Float64Array): Record<"sum" | "min" | "max", number[]>;
}

/** A value that takes one of several levels. */
export interface Factor {
  readonly value: Scalar;
  readonly levels: readonly Level[];
}

/** One dummy for each level: 1 where the factor has that level, and 0 elsewhere. */
export function indicators({ value, levels }: Factor): Scalar[] {
  return levels.map(({ code }) => call("eq", value, code));
}

/** How many groups of like-spelt levels a warning shows. */
const MOST_SPELLINGS_SHOWN = 4;

/** Turns a table's columns into expressions, and remembers which were used. */
export class Frame {
  readonly table: Table;
  readonly probe: Probe;
  readonly leaves: Leaves;
  /** Doubts about the columns that were used. */
  readonly warnings = new Set<string>();
  readonly #nodes = new Map<string, ColumnNode>();
  readonly #factors = new Map<Scalar, Factor>();

  constructor(table: Table, probe: Probe, leaves: Leaves) {
    this.leaves = leaves;
    this.table = table;
    this.probe = probe;
  }

  /** Every factor that was asked for. */
  get factors(): Factor[] {
    return [...this.#factors.values()];
  }

  /** Every column that was asked for. */
  get touched(): Set<string> {
    return new Set([...this.#nodes.values()].map((node) => node.name));
  }

  /** The node that reads a column: its codes if `coded` is set, and otherwise its numbers. */
  #node(name: string, coded: boolean): ColumnNode {
    return memo(this.#nodes, `${coded ? "codes" : "numbers"} ${name}`, () =>
      this.leaves.column(name, coded ? this.table.column(name).labels : undefined),
    );
  }

  /** The column as it is held: numbers, or the codes of text. */
  raw(name: string): ColumnNode {
    return this.#node(name, this.table.column(name).labels !== undefined);
  }

  /** Warns of levels that are probably one level typed in two ways. */
  checkSpelling(name: string): void {
    const spellings = new Map<string, string[]>();
    for (const label of this.table.column(name).labels ?? []) {
      const bare = label.toLowerCase().replace(/[\s\p{C}]/gu, "");
      memo(spellings, bare, () => []).push(label);
    }
    const twins = [...spellings.values()]
      .filter((labels) => labels.length > 1)
      .map((labels) => labels.map(quote).join(" and "));
    if (twins.length === 0) return;
    const shown = list(twins, MOST_SPELLINGS_SHOWN, "and also");
    this.warnings.add(
      `Levels of ${name} differ only by case or spaces, and are taken as different: ${shown}. Correct them if they are the same.`,
    );
  }

  /** The column's first cell that is not a number, in words for a message. Undefined if it has no such cell. */
  #firstText(name: string): { cell: string; isMostlyNumbers: boolean } | undefined {
    const { labels } = this.table.column(name);
    if (!labels) return undefined;
    const isText = labels.map((label) => numberOf(label) === undefined);
    const first = this.table.find(name, (code) => isText[code]);
    if (!first) return undefined;
    let textsOverNumbers = 0;
    if (isText.includes(false)) {
      this.table.each(name, (codes) => {
        for (const code of codes) if (code >= 0) textsOverNumbers += isText[code] ? 1 : -1;
      });
    }
    const cell = `${quote(labels[first.value])} on ${this.table.place(first.row)}`;
    return { cell, isMostlyNumbers: textsOverNumbers < 0 };
  }

  /**
   * Whether a formula takes the column for a factor without `factor(...)`. It does if every value has a label, or if
   * the column is mostly text. A few texts among numbers are more likely typing slips.
   */
  isFactor(name: string): boolean {
    const { valueLabels } = this.table.column(name);
    if (valueLabels) return !this.table.find(name, (value) => !valueLabels.has(value) && !Number.isNaN(value));
    const text = this.#firstText(name);
    return text !== undefined && !text.isMostlyNumbers;
  }

  /** The column as numbers. One that has text in it is refused. */
  number(name: string): ColumnNode {
    // This counts the column as used, even if it is refused below.
    this.raw(name);
    const text = this.#firstText(name);
    if (!text) return this.#node(name, false);
    const shown = printName(name);
    throw new DataError(
      text.isMostlyNumbers
        ? `Column ${quote(name)} has text among its numbers: ${text.cell}. Correct the cell, give it to ${optionName("na")} if it means missing, or write factor(${shown}) in a formula if its values are levels.`
        : `Column ${quote(name)} is text (${text.cell}), but a number is needed here. Compare it with a level using ==, or use onehot(${shown}) or design(${shown}).`,
    );
  }

  /** The distinct values of a column or an expression of the data, as levels. */
  factor(name: string, value: Scalar): Factor {
    return memo(this.#factors, value, () => {
      if (!isNode(value) || value.kind !== "column") {
        return { value, levels: levelsOf(name, (visit) => this.probe.each(value, visit)) };
      }
      this.checkSpelling(value.name);
      const levels = levelsOf(name, (visit) => this.table.each(value.name, visit), this.table.column(value.name));
      return { value: this.raw(value.name), levels };
    });
  }

  /**
   * What stands for a level in the column. A level that the column never has is refused, since it is likely misspelt.
   */
  codeOf(name: string, level: Label): number {
    const { labels } = this.table.column(name);
    this.checkSpelling(name);
    const levels = labels?.map((label, code) => ({ label, code })) ?? this.factor(name, this.raw(name)).levels;
    return findLevel(name, levels, level).code;
  }

  /** 1 where the column has the level. */
  matches(name: string, level: Label): Scalar {
    return call("eq", this.raw(name), this.codeOf(name, level));
  }
}
