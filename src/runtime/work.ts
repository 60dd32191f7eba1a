// Algorithms ask for passes over the rows by yielding requests, and never touch the data. So one solver serves any
// way of running a pass.
import { numberOf } from "../data/cells.ts";
import type { Column, Table } from "../data/table.ts";
import type { Scalar } from "../tensor/node.ts";
import { Machine, type Visitor } from "./machine.ts";
import { plainKernels } from "./plain-kernels.ts";
import { compile, type Plan, type Program } from "./plan.ts";

/** One pass over all rows. The answer is the plan's sums. */
export interface Request {
  readonly plan: Plan;
  readonly theta: Float64Array;
  /** Sees the plan's outputs for each tile, in the order of the rows. */
  readonly visit?: Visitor;
}

export type Work<T> = Generator<Request, T, Float64Array>;

/** Rows are summed in chunks of this size and the chunks are added in order, whoever computed them. */
const CHUNK = 16384;

/** Shows `visit` the values of the expressions, tile by tile. */
export function* scan(values: readonly Scalar[], theta: Float64Array, visit: Visitor): Work<void> {
  yield { plan: compile([], 0, values), theta, visit };
}

const converted = new WeakMap<Column, Float64Array>();

/** What a program loads for a column. Text that is read as numbers, such as very long ids, is converted once. */
function valuesOf(table: Table, { name, coded }: Program["columns"][number]): Float64Array {
  const column = table.column(name);
  if (coded || !column.labels) return column.values;
  if (!converted.has(column)) {
    const numbers = column.labels.map(numberOf);
    converted.set(
      column,
      column.values.map((code) => numbers[code] ?? Number.NaN),
    );
  }
  return converted.get(column) as Float64Array;
}

function answer({ plan, theta, visit }: Request, table: Table): Float64Array {
  const columns = plan.program.columns.map((column) => valuesOf(table, column));
  const machine = new Machine(plainKernels, plan.program, plan.inputs(theta));
  const total = new Float64Array(plan.program.sums);
  for (let from = 0; from < table.rowCount; from += CHUNK) {
    const sums = machine.run(columns, from, Math.min(from + CHUNK, table.rowCount), visit);
    for (let k = 0; k < total.length; k++) total[k] += sums[k];
  }
  return total;
}

/** Runs work to its end on a table, on this thread. */
export function run<T>(work: Work<T>, table: Table): T {
  let state = work.next();
  while (!state.done) state = work.next(answer(state.value, table));
  return state.value;
}
