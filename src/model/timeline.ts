// Each unit's rows in order of time, and the columns that follow from earlier rows. These are worked out on all the data,
// before any row is left out, and then are columns like any other: a row in which one is missing is dropped.

import { memo, once } from "../base/arrays.ts";
import { DataError, ModelError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { count } from "../base/words.ts";
import type { Frame } from "../data/frame.ts";
import { shownValue } from "../data/shown-value.ts";
import { Slabs } from "../data/store.ts";
import { accumulateInOrder, type Succession, successionOf } from "../data/succession.ts";
import type { Column } from "../data/table.ts";
import { areYearsAndWeeks, stepsOf } from "../data/time/steps.ts";
import { Names } from "../tensor/names.ts";
import { type ColumnNode, columnsIn, isNode, type Scalar } from "../tensor/node.ts";
import { printName, printTree } from "../tensor/print.ts";

export type Accumulation = "cumsum" | "cumprod";

/** A column that was computed from other rows. */
export interface Computed {
  readonly kind: "lag" | Accumulation;
  readonly from: readonly string[];
}

const computedColumns = new WeakMap<Frame, Map<string, Computed>>();

export function computedOf(frame: Frame): Map<string, Computed> {
  const own = computedColumns.get(frame) ?? new Map<string, Computed>();
  computedColumns.set(frame, own);
  return own;
}

export class Timeline {
  /** The times as numbers, and the ids as they are held. One series has the id 0. */
  readonly time: ColumnNode;
  readonly id: ColumnNode | 0;
  readonly #frame: Frame;
  readonly #succession: Succession;

  constructor(frame: Frame, time: string, id: string | undefined) {
    if (frame.probe.holdsSample)
      throw new DataError("lag, cumsum and cumprod need all the rows, so they cannot be fitted from sums.");
    if (frame.probe.frequency !== 1)
      throw new ModelError(
        `lag, cumsum and cumprod are not defined with ${optionName("frequency")}, since a repeated row repeats its time. Give each unit its own rows.`,
      );
    this.#frame = frame;
    this.time = frame.number(time);
    this.id = id === undefined ? 0 : frame.raw(id);
    this.#succession = successionOf(this.#valuesOf(this.time), this.#valuesOf(this.id));
    this.#refuseRepeats();
  }

  /** The names of the time and of any id. */
  get columns(): string[] {
    return this.id === 0 ? [this.time.name] : [this.time.name, this.id.name];
  }

  #valuesOf(x: Scalar): Float64Array {
    const { table, probe } = this.#frame.input;
    const all = new Float64Array(table.rowCount);
    let first = 0;
    probe.each(x, (values) => {
      all.set(values, first);
      first += values.length;
    });
    return all;
  }

  #refuseRepeats(): void {
    const { previous, timeOfRow } = this.#succession;
    const row = previous.findIndex((before, own) => before >= 0 && timeOfRow[before] === timeOfRow[own]);
    if (row < 0) return;
    const { table } = this.#frame.input;
    const cells = this.columns.map((name) => `${name} = ${shownValue(table.column(name), table.value(name, row))}`);
    const advice =
      this.id === 0
        ? "If the data have several units, give their id as the third argument."
        : "Give each row of a unit its own time.";
    throw new DataError(
      `Two rows have ${cells.join(" and ")} (${table.place(previous[row])} and ${table.place(row)}), so neither comes before the other. ${advice}`,
    );
  }

  /** For each row, the one of its unit that is one step earlier, or -1. The step is that of all the data's times. */
  readonly #oneStepBack = once((): { rows: Int32Array; gaps: number; step: string } => {
    const { previous, times, timeOfRow } = this.#succession;
    const { name } = this.time;
    const type = this.#frame.table.timeType(name);
    if (times.length < 2 || !times.every(Number.isFinite))
      throw new DataError(`A lag needs at least two different times in ${name}, all finite.`);
    if (!type && areYearsAndWeeks(times))
      throw new DataError(
        `${name} looks like years and weeks, as in ${times[0]}, so a lag would miss each new year. Give dates, or number the weeks 1, 2, 3 and so on.`,
      );
    const { steps, step } = stepsOf(name, times, type);
    const rows = previous.map((before, row) =>
      before >= 0 && steps[timeOfRow[row]] - steps[timeOfRow[before]] === 1 ? before : -1,
    );
    return { rows, gaps: rows.filter((before, row) => before !== previous[row]).length, step };
  });

  /** Says what the rows after a gap have for their lag, if there are any. */
  warnOfGaps(hasFirst: boolean): void {
    const { gaps, step } = this.#oneStepBack();
    if (gaps === 0) return;
    const outcome = hasFirst ? "they take the value of first for their lag" : "their lag is missing";
    this.#frame.warnings.add(
      `${this.time.name} moves in steps of ${step}, and ${count(gaps, "row")} ${gaps === 1 ? "comes" : "come"} after a gap, so ${outcome}. To take the row before whenever it was, number the rows with cumsum(1, ${this.columns.map(printName).join(", ")}).`,
    );
  }

  /** Adds a column to the data. Its name is the call that makes it, and so tells it from any other. */
  #column(kind: Computed["kind"], x: Scalar, others: readonly string[], make: () => Column): ColumnNode {
    const { table } = this.#frame.input;
    let name = `${kind}(${[printTree(x, new Names(), {}), ...others].join(", ")})`;
    while (table.columnNames.includes(name)) name += " ";
    table.compute(name, make);
    this.#frame.leaves.computed.add(name);
    const computed = computedOf(this.#frame);
    const from = columnsIn([x]).flatMap((column) => computed.get(column.name)?.from ?? column.name);
    computed.set(name, { kind, from });
    return this.#frame.raw(name);
  }

  #taken(x: Scalar, rows: Int32Array, first: number): Column {
    const values = this.#valuesOf(x);
    const { timeOfRow } = this.#succession;
    const taken = values.map((_, row) => (timeOfRow[row] < 0 ? Number.NaN : rows[row] < 0 ? first : values[rows[row]]));
    const whole = isNode(x) && x.kind === "column" ? this.#frame.input.table.column(x.name) : undefined;
    // A column keeps its type and its labels, unless its text is being read as numbers.
    const kept = whole && Boolean(whole.labels) === Boolean((x as ColumnNode).labels) ? whole : {};
    return { ...kept, chunks: Slabs.of(taken), complete: false, doubt: undefined };
  }

  /** x one step earlier, and `first` where the unit has no such row. x has only columns in it. */
  lagged(x: Scalar, first = Number.NaN): ColumnNode {
    const more = Number.isNaN(first) ? [] : [`first = ${first}`];
    return this.#column("lag", x, [...this.columns.map(printName), ...more], () =>
      this.#taken(x, this.#oneStepBack().rows, first),
    );
  }

  /** x in the unit's row before, whenever that was, and 0 in its first row. */
  preceding(x: Scalar): ColumnNode {
    const [time, ...id] = this.columns.map(printName);
    const byPosition = [`cumsum(${[1, time, ...id].join(", ")})`, ...id, "first = 0"];
    return this.#column("lag", x, byPosition, () => this.#taken(x, this.#succession.previous, 0));
  }

  accumulated(op: Accumulation, x: Scalar): ColumnNode {
    return this.#column(op, x, this.columns.map(printName), () => ({
      chunks: Slabs.of(accumulateInOrder(this.#valuesOf(x), this.#succession, op === "cumprod")),
    }));
  }
}

const timelines = new WeakMap<Frame, Map<string, Timeline>>();

export function timelineOf(frame: Frame, time: string, id: string | undefined): Timeline {
  const own = timelines.get(frame) ?? new Map<string, Timeline>();
  timelines.set(frame, own);
  return memo(own, JSON.stringify([time, id]), () => new Timeline(frame, time, id));
}
