// The data as a model sees them while it is being declared: columns as expressions, and factors with their levels.
import { memo } from "../base/arrays.ts";
import { DataError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { count, list, quote } from "../base/words.ts";
import type { Label } from "../tensor/axis.ts";
import { type ColumnNode, isNode, type Leaves, type Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { printName } from "../tensor/print.ts";
import { type Timing, timingOf } from "../tensor/times.ts";
import { checkNumeric, oddTextIn } from "./as-numbers.ts";
import { hasTwoSpellings, isLongInteger, MISSING, numberOf } from "./cells.ts";
import { doubtOfLevels, doubtsOfNumbers } from "./doubts.ts";
import { findLevel, type Level, levelsOf } from "./levels.ts";
import type { Table } from "./table.ts";
import { parseTime } from "./time/parse.ts";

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
  /** The data before any row was left out, where a row that is not used can still be another's lag. */
  readonly input: { readonly table: Table; readonly probe: Probe };
  /** Doubts about the columns that were used. */
  readonly warnings = new Set<string>();
  readonly #nodes = new Map<string, ColumnNode>();
  readonly #factors = new Map<Scalar, Factor>();
  readonly #doubts = new Map<string, readonly string[]>();

  constructor(table: Table, probe: Probe, leaves: Leaves, input: Frame["input"] = { table, probe }) {
    this.input = input;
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
    const { labels, doubt } = this.table.column(name);
    if (doubt) this.warnings.add(`${name} ${doubt}`);
    return this.#node(name, labels !== undefined);
  }

  /** Warns of levels that are probably one level typed in two ways, or no level at all. */
  checkSpelling(name: string): void {
    const { type, labels = [] } = this.table.column(name);
    const spellings = new Map<string | number, string[]>();
    for (const label of labels) {
      const bare = label.toLowerCase().replace(/[\s\p{C}]/gu, "");
      const guessedNumber = type === undefined && /\d/.test(bare) && !isLongInteger(bare) ? numberOf(bare) : undefined;
      memo(spellings, guessedNumber ?? bare, () => []).push(label);
    }
    const twins = [...spellings].filter(([, own]) => own.length > 1);
    if (twins.length > 0) {
      const groups = twins.map(([, own]) => own.map(quote).join(" and "));
      const how = typeof twins[0][0] === "number" ? "in how a number is written" : "by case or spaces";
      this.warnings.add(
        `Levels of ${name} differ only ${how}, and are taken as different: ${list(groups, MOST_SPELLINGS_SHOWN, "and also")}. Correct them if they are the same.`,
      );
    }
    const likeMissing = type === "text" ? labels.find((label) => MISSING.has(label)) : undefined;
    if (likeMissing !== undefined)
      this.warnings.add(
        `${name} has the text ${quote(likeMissing)}, which is taken as a level. If it means missing, give ${optionName("na", likeMissing)}.`,
      );
  }

  /**
   * Whether a formula takes the column for a factor without `factor(...)`. It does if the file says that it is text or a
   * category, if every value has a label, or if it is mostly text. A few texts among numbers are more likely typing slips.
   */
  isFactor(name: string): boolean {
    const { type, labels = [], valueLabels, isTrend } = this.table.column(name);
    if (isTrend) return false;
    if (valueLabels) return this.table.isFullyLabelled(name);
    if (type === "category") return true;
    const timeType = this.table.timeType(name);
    const odd = oddTextIn(this.table, name);
    if (odd && !odd.isAmongNumbers) {
      const doubt = doubtOfLevels(labels);
      if (doubt) this.warnings.add(`${name} ${doubt}`);
      return true;
    }
    const shown = printName(name);
    if (timeType === "duration") return false;
    if (!timeType && type !== "text") {
      if (!odd && hasTwoSpellings(labels.filter((label) => !isLongInteger(label))))
        this.warnings.add(
          `${name} writes one number in several ways, as codes such as 07 and 007 do, but is given a slope. Write factor(${shown}) if its values are levels, or I(${shown}) if they are numbers.`,
        );
      return false;
    }
    const levels = count(this.factor(name, this.raw(name)).levels.length, "level");
    this.warnings.add(
      `${name} holds ${timeType ? `${timeType}s` : "numbers that are stored as text"}, and is taken as a factor with ${levels}. Write I(${shown}) for a slope${timeType ? " per day" : ""}, or factor(${shown}) if levels are meant.`,
    );
    return true;
  }

  /** Undefined unless the column holds dates, times of day or durations. */
  timingOf(name: string): Timing | undefined {
    const type = this.table.timeType(name);
    if (!type) return undefined;
    const hasPartsOfDays = this.table.numeric.find(name, (days) => Boolean(days % 1));
    return { type, dayLength: hasPartsOfDays ? 1 : undefined, zone: this.#zone(name, type, this.table.isZoned(name)) };
  }

  #zone(of: string, type: Timing["type"], isZoned = false): Timing["zone"] {
    return type === "date" ? { of, isZoned, warn: (message) => this.warnings.add(message) } : undefined;
  }

  /** The date, time or duration that a model writes in quotes. Undefined if the text is none. */
  timeIn(text: string): { days: number; timing: Timing } | undefined {
    const time = parseTime(text);
    if (!time || time.lacksCentury) return undefined;
    const { type, days, isZoned } = time;
    return {
      days,
      timing: { type, dayLength: Number.isInteger(days) ? undefined : 1, zone: this.#zone(quote(text), type, isZoned) },
    };
  }

  /** The column as numbers, in days if it holds times. One that has other text in it is refused. */
  number(name: string): ColumnNode {
    // This counts the column as used, even if it is refused below.
    this.raw(name);
    const { table } = this;
    checkNumeric(table, name);
    for (const doubt of memo(this.#doubts, name, () => doubtsOfNumbers(table, name)))
      this.warnings.add(`${name} ${doubt}`);
    return this.#node(name, false);
  }

  /** The days that a text stands for in a column of times. Undefined if the column is none, or the text not of its kind. */
  daysIn(name: string, text: string): number | undefined {
    const timeType = this.table.timeType(name);
    if (!timeType) return undefined;
    const time = this.timeIn(text);
    if (!time) return timeType === "duration" ? numberOf(text) : undefined;
    return (time.timing.type === "date") === (timeType === "date") ? time.days : undefined;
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
    const text = String(level);
    const days = this.table.column(name).labels?.includes(text) ? undefined : this.daysIn(name, text);
    if (days === undefined) return call("eq", this.raw(name), this.codeOf(name, level));
    const column = this.number(name);
    // This warns if only one of the two has a zone.
    timingOf("eq", [this.timingOf(name) ?? {}, this.timeIn(text)?.timing ?? { type: "duration" }]);
    if (!this.table.numeric.find(name, (value) => value === days))
      throw new DataError(`${name} is never ${quote(text)}. For a span of time, compare with >= and <.`);
    return call("eq", column, days);
  }
}
