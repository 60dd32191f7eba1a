// Which rows take part. This is decided here and nowhere else, so that every equation, weight and cluster agrees.
import { DataError, OptionError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { count, list, quote } from "../base/words.ts";
import { isLongInteger, numberOf } from "../data/cells.ts";
import type { Probe } from "../data/frame.ts";
import { RowSet } from "../data/row-set.ts";
import type { Table } from "../data/table.ts";
import type { ModelBuilder } from "../model/builder.ts";
import type { Scalar } from "../tensor/node.ts";
import type { Tensor } from "../tensor/tensor.ts";

export const MISSING_ACTIONS = ["drop", "error", "available"] as const;

export interface RowOptions {
  /** A column of sampling weights. Each multiplies its row's estimating function, and their scale changes nothing. */
  readonly weights?: string;
  /** A column that says how many times each row occurs. */
  readonly frequency?: string;
  /** A column whose values mark the independent units, or several for multi-way clusters. */
  readonly cluster?: string | readonly string[];
  /** A column of survey strata, within which the clusters or rows were sampled. */
  readonly strata?: string;
  /** The lags of a variance that allows for autocorrelation (Newey and West 1987), or `"auto"` to choose them. */
  readonly hac?: number | "auto";
  /** For `hac`, a column of times, which gives the order and the gaps. The default is the order of the rows. */
  readonly time?: string;
  /**
   * What to do with a row that lacks a value that the model uses: `"drop"` it with a warning, raise an `"error"`, or keep
   * it `"available"` to the equations that do not need that value.
   */
  readonly missing?: (typeof MISSING_ACTIONS)[number];
  /**
   * Fits only the rows that meet a condition on their columns, such as `'age > 40 and sex == "f"'`. With `strata` these
   * are a domain: the other rows stay in the design.
   */
  readonly subset?: string | ((m: ModelBuilder) => Tensor);
  /** The positions in the data, from 0, of rows to leave out. They count as dropped. */
  readonly exclude?: ArrayLike<number>;
}

/** What conditions on the rows have found. */
export interface RowScope {
  /** The rows that are outside the subset. */
  readonly outside?: RowSet;
  /** Doubts about the columns of the condition. */
  readonly warnings?: readonly string[];
  /** Rows that are to be dropped since they lack one of these columns, which other rows may do without. */
  readonly incomplete?: readonly { readonly rows: RowSet; readonly columns: readonly string[] }[];
}

export interface Selection {
  /** All the rows that are not kept. */
  readonly dropped: RowSet;
  /** Rows that are outside the subset. They are in none of the other counts. */
  readonly outside?: number;
  /** The rows that are kept. */
  readonly table: Table;
  /** Rows whose weight or frequency is zero. */
  readonly absent: number;
  /** Other rows that were left out on request. */
  readonly excluded?: number;
  /** Of the other rows, how many lack each column. */
  readonly gaps: ReadonlyMap<string, number>;
}

/** The columns of clusters. Text with commas is a list, unless a column has that very name. */
export function clusterNames({ cluster = [] }: RowOptions, table: Table): readonly string[] {
  if (typeof cluster !== "string") return cluster;
  return table.has(cluster) ? [cluster] : cluster.split(",").map((name) => name.trim());
}

/** Refuses weights and frequencies that have no meaning. */
export function checkWeights(table: Table, { weights, frequency }: RowOptions): void {
  for (const name of [weights, frequency]) {
    if (name === undefined) continue;
    const { labels } = table.column(name);
    const text =
      labels &&
      table.find(name, (code) => code >= 0 && (numberOf(labels[code]) === undefined || isLongInteger(labels[code])));
    if (labels && text) {
      throw new DataError(
        `Column ${quote(name)} has ${quote(labels[text.value])} on ${table.place(text.row)}, which is not a weight.`,
      );
    }
    const timeType = table.timeType(name);
    if (timeType === "date" || timeType === "time")
      throw new DataError(`Column ${quote(name)} holds ${timeType}s, which are not weights.`);
    const isFrequency = name === frequency;
    const bad = table.numeric.find(name, (w) => w < 0 || w === Number.POSITIVE_INFINITY || (isFrequency && w % 1 > 0));
    if (!bad) continue;
    const rule = isFrequency
      ? "A frequency counts rows, so it is a whole number, 0 or more; other weights are sampling weights."
      : "A weight must be finite and 0 or more.";
    throw new DataError(`Column ${quote(name)} is ${bad.value} on ${table.place(bad.row)}. ${rule}`);
  }
}

/** The rows in which the value of x passes the test. */
export function rowsWhere(probe: Probe, x: Scalar, test: (value: number) => boolean): RowSet {
  const rows = new RowSet(probe.rowCount);
  let first = 0;
  probe.each(x, (values) => {
    for (let i = 0; i < values.length; i++) if (test(values[i])) rows.add(first + i);
    first += values.length;
  });
  return rows;
}

/** The rows in the scope that have some weight and a value in each of the columns. */
export function selectRows(
  table: Table,
  columns: Iterable<string>,
  options: RowOptions,
  scope: RowScope = {},
): Selection {
  const absent = new RowSet(table.rowCount);
  const dropped = new RowSet(table.rowCount);
  const leaveOut = (row: number): void => {
    absent.add(row);
    dropped.add(row);
  };
  if (scope.outside) for (let row = 0; row < table.rowCount; row++) if (scope.outside.has(row)) leaveOut(row);
  const outside = absent.size;
  const weighting = [options.weights, options.frequency].filter((name) => name !== undefined);
  for (const name of weighting) {
    table.numeric.each(name, (values, first) => {
      for (let i = values.indexOf(0); i >= 0; i = values.indexOf(0, i + 1)) leaveOut(first + i);
    });
  }
  const weightless = absent.size - outside;
  for (const row of Array.from(options.exclude ?? [])) {
    if (!Number.isInteger(row) || row < 0 || row >= table.rowCount)
      throw new OptionError(
        `${optionName("exclude")} takes positions of rows, from 0 to ${table.rowCount - 1}, but has ${row}.`,
      );
    leaveOut(row);
  }
  const gaps = new Map<string, number>();
  const ofDesign = [options.strata, options.time].filter((name) => name !== undefined);
  const required = new Set([...columns, ...weighting, ...clusterNames(options, table), ...ofDesign]);
  const { incomplete = [] } = scope;
  for (const name of new Set([...required, ...incomplete.flatMap((part) => part.columns)])) {
    if (table.column(name).complete) continue;
    const isNeededIn = (row: number): boolean =>
      required.has(name) || incomplete.some((part) => part.rows.has(row) && part.columns.includes(name));
    table.each(name, (values, first) => {
      for (let i = 0; i < values.length; i++) {
        if (!Number.isNaN(values[i]) || absent.has(first + i) || !isNeededIn(first + i)) continue;
        gaps.set(name, (gaps.get(name) ?? 0) + 1);
        dropped.add(first + i);
      }
    });
  }
  const excluded = absent.size - outside - weightless;
  return { dropped, table: table.without(dropped), outside, absent: weightless, excluded, gaps };
}

/** Warnings about the rows left out. It throws if the options forbid that. */
export function describeDropped(
  {
    dropped,
    outside = 0,
    absent,
    excluded = 0,
    gaps,
  }: Omit<Selection, "table" | "dropped"> & { dropped: { size: number } },
  options: RowOptions,
  first: (name: string) => string,
): string[] {
  const incomplete = dropped.size - outside - absent - excluded;
  const tally = list(
    [...gaps].map(([name, rows]) => `${name}: ${rows}`),
    30,
  );
  if (incomplete > 0 && options.missing === "error") {
    const [name] = gaps.keys();
    throw new DataError(`Values are missing in ${count(incomplete, "row")} (${tally})${first(name)}.`);
  }
  return [
    ...(incomplete > 0 ? [`Dropped ${count(incomplete, "row")} with missing values (${tally}).`] : []),
    ...(absent > 0 ? [`Left out ${count(absent, "row")} whose weight or frequency is zero.`] : []),
  ];
}

/** As `describeDropped`, and it throws if no rows are left. */
export function accountFor(selection: Selection, input: Table, options: RowOptions): string[] {
  const first = (name: string): string =>
    options.subset === undefined ? `; ${name} first on ${input.place(input.find(name, Number.isNaN)?.row ?? 0)}` : "";
  const notes = describeDropped(selection, options, first);
  if (selection.table.rowCount === 0) throw new DataError(`No rows are left. ${notes.join(" ")}`);
  return notes;
}
