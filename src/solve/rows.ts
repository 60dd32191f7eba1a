// Which rows take part. This is decided here and nowhere else, so that every equation, weight and cluster agrees.
import { DataError } from "../base/errors.ts";
import { count, list, quote } from "../base/words.ts";
import { isLongInteger, numberOf } from "../data/cells.ts";
import type { Table } from "../data/table.ts";

export interface RowOptions {
  /** A column of sampling weights. Each multiplies its row's estimating function, and their scale changes nothing. */
  readonly weights?: string;
  /** A column that says how many times each row occurs. */
  readonly frequency?: string;
  /** A column whose values mark the independent units. */
  readonly cluster?: string;
  /** What to do with a row that lacks a value that the model uses: `"drop"` it with a warning, or raise an `"error"`. */
  readonly missing?: "drop" | "error";
}

export interface Selection {
  /** Positions in the input, or undefined if all rows are kept. */
  readonly kept: Uint32Array | undefined;
  readonly table: Table;
  /** Rows whose weight or frequency is zero. */
  readonly absent: number;
  /** Of the other rows, how many lack each column. */
  readonly gaps: ReadonlyMap<string, number>;
}

/** Refuses weights and frequencies that have no meaning. */
export function checkWeights(table: Table, { weights, frequency }: RowOptions): void {
  for (const name of [weights, frequency]) {
    if (name === undefined) continue;
    const { values, labels } = table.column(name);
    if (labels) {
      const first = values.findIndex(
        (code) => code >= 0 && (numberOf(labels[code]) === undefined || isLongInteger(labels[code])),
      );
      throw new DataError(
        `Column ${quote(name)} has ${quote(labels[values[first]])} on ${table.place(first)}, which is not a weight.`,
      );
    }
    const whole = name === frequency;
    const row = values.findIndex((w) => w < 0 || w === Number.POSITIVE_INFINITY || (whole && w % 1 > 0));
    if (row < 0) continue;
    const rule = whole
      ? "A frequency counts rows, so it is a whole number, 0 or more; other weights are sampling weights."
      : "A weight must be finite and 0 or more.";
    throw new DataError(`Column ${quote(name)} is ${values[row]} on ${table.place(row)}. ${rule}`);
  }
}

/** The rows that have some weight and a value in each of the columns. */
export function selectRows(table: Table, columns: Iterable<string>, options: RowOptions): Selection {
  const [KEPT, ABSENT, INCOMPLETE] = [0, 1, 2];
  const state = new Uint8Array(table.rowCount);
  const weighting = [options.weights, options.frequency].filter((name) => name !== undefined);
  let [absent, incomplete] = [0, 0];
  for (const name of weighting) {
    const { values } = table.column(name);
    for (let row = 0; row < values.length; row++) {
      if (values[row] !== 0 || state[row] === ABSENT) continue;
      state[row] = ABSENT;
      absent++;
    }
  }
  const gaps = new Map<string, number>();
  for (const name of new Set([...columns, ...weighting, ...(options.cluster === undefined ? [] : [options.cluster])])) {
    const { values } = table.column(name);
    for (let row = 0; row < values.length; row++) {
      if (!Number.isNaN(values[row]) || state[row] === ABSENT) continue;
      gaps.set(name, (gaps.get(name) ?? 0) + 1);
      if (state[row] === KEPT) incomplete++;
      state[row] = INCOMPLETE;
    }
  }
  if (absent + incomplete === 0) return { kept: undefined, table, absent, gaps };
  const kept = new Uint32Array(table.rowCount - absent - incomplete);
  for (let row = 0, next = 0; row < state.length; row++) if (state[row] === KEPT) kept[next++] = row;
  return { kept, table: table.subset(kept), absent, gaps };
}

export function sameRows(a: Selection, b: Selection): boolean {
  return a.table.rowCount === b.table.rowCount && (a.kept?.every((row, k) => row === b.kept?.[k]) ?? true);
}

/** Warnings about the rows left out. It throws if that leaves none, or if the options forbid it. */
export function accountFor({ table, absent, gaps }: Selection, input: Table, options: RowOptions): string[] {
  const incomplete = input.rowCount - table.rowCount - absent;
  const tally = list(
    [...gaps].map(([name, rows]) => `${name}: ${rows}`),
    30,
    "and",
  );
  if (incomplete > 0 && options.missing === "error") {
    const [name] = gaps.keys();
    const first = input.place(input.column(name).values.findIndex(Number.isNaN));
    throw new DataError(`Values are missing in ${count(incomplete, "row")} (${tally}); ${name} first on ${first}.`);
  }
  const notes = [
    ...(incomplete > 0 ? [`Dropped ${count(incomplete, "row")} with missing values (${tally}).`] : []),
    ...(absent > 0 ? [`Left out ${count(absent, "row")} whose weight or frequency is zero.`] : []),
  ];
  if (table.rowCount === 0) throw new DataError(`No rows are left. ${notes.join(" ")}`);
  return notes;
}
