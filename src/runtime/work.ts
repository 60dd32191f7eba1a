// Algorithms ask for passes over the rows by yielding requests, and never touch the data. So one solver serves a table
// in memory, on disk, on threads, or somewhere else altogether.

import { addScaled } from "../base/matrix.ts";
import { CHUNK, type Chunks, chunkCount, type Store } from "../data/store.ts";
import type { Table } from "../data/table.ts";
import type { Scalar } from "../tensor/node.ts";
import { machineFor, type Visitor } from "./machine.ts";
import { compile, type Plan, type Program } from "./plan.ts";
import { type Passes, Spans, suitsSample } from "./spans/spans.ts";

/** One pass over the rows. The answer is the plan's sums. */
export interface Request {
  readonly plan: Plan;
  readonly theta: Float64Array;
  /** Sees the plan's outputs for each tile, in the order of the rows. */
  readonly visit?: Visitor;
  /** Asks for a sample of about one row in this many. */
  readonly stride?: number;
  /** Makes columns that the plan reads and the table lacks. It is called once for each batch of the rows. */
  readonly extraColumns?: (table: Table) => Readonly<Record<string, Chunks>>;
}

export type Work<T> = Generator<Request, T, Float64Array>;

/** A pass as plain data, which another thread can run. */
export interface Job {
  readonly program: Program;
  readonly inputs: Float64Array;
  readonly columns: readonly Chunks[];
  readonly rows: number;
}

/** What the owner of a store adds to the passes over its tables. */
export interface Runner {
  /** Gives `add` the sums of each chunk, in order. It returns false, having done nothing, to leave the job to this thread. */
  share?(job: Job, add: (sums: Float64Array) => void): boolean;
  /** Hears how much of a pass is done. */
  progress?(share: number): void;
  /** Hears how much of some work of many passes is done. Those passes are then not reported, until the share is 1. */
  task?(name: string, share: number): void;
}

export const runners = new WeakMap<Store, Runner>();

/** Shows `visit` the values of the expressions, tile by tile. */
export function* scan(values: readonly Scalar[], theta: Float64Array, visit: Visitor): Work<void> {
  yield { plan: compile([], 0, values), theta, visit };
}

/** The same work, on a sample of the rows. */
export function* onSample<T>(work: Work<T>, stride: number): Work<T> {
  let state = work.next();
  while (!state.done) state = work.next(yield { ...state.value, stride });
  return state.value;
}

/** A function from a chunk's number to its sums, which the next call overwrites. */
export function chunkRunner({ program, inputs, columns, rows }: Job, visit?: Visitor): (k: number) => Float64Array {
  const machine = machineFor(program, inputs, rows);
  return (k) =>
    machine.run(
      columns.map((chunks) => chunks.get(k)),
      k * CHUNK,
      Math.min(CHUNK, rows - k * CHUNK),
      visit,
    );
}

/** With a stride, the pass is over a sample of the table that `spans` belong to. */
function answerWith(
  { plan, theta, visit, stride, extraColumns }: Request,
  spans: Spans,
  isReported: boolean,
): Float64Array {
  const whole = spans.table;
  const table = stride ? whole.sample(stride) : whole;
  const { program } = plan;
  const ofSpans = spans.columnsOf(plan.spans).map((chunks) => (stride ? whole.sampleOf(chunks, stride) : chunks));
  const extra = extraColumns?.(table);
  const columns = program.columns.map(({ name, coded, isSpan }) => {
    if (isSpan) return ofSpans[Number(name)];
    if (extra && Object.hasOwn(extra, name)) return extra[name];
    return coded ? table.column(name).chunks : table.numbers(name);
  });
  const job = { program, inputs: plan.inputs(theta), columns, rows: table.rowCount };
  const total = new Float64Array(program.sums);
  const chunks = chunkCount(job.rows);
  const runner = runners.get(table.store);
  let done = 0;
  const add = (sums: Float64Array): void => {
    addScaled(total, 1, sums);
    if (isReported) runner?.progress?.(++done / chunks);
  };
  if (visit || ofSpans.length > 0 || extra || !runner?.share?.(job, add)) {
    const sumsOf = chunkRunner(job, visit);
    for (let k = 0; k < chunks; k++) add(sumsOf(k));
  }
  return total;
}

export function answer(request: Request, table: Table): Float64Array {
  const { theta, stride } = request;
  const passes: Passes = {
    scan: (plan, spans, visit) => void answerWith({ plan, theta, visit }, spans, false),
    progress: (share) => runners.get(table.store)?.progress?.(share),
  };
  if (stride && suitsSample(request.plan.spans))
    return answerWith({ ...request, stride: undefined }, new Spans(table.sample(stride), theta, passes), false);
  return answerWith(request, new Spans(table, theta, passes), !stride);
}

/** Work that needs no pass. */
export function* ready<T>(value: T): Work<T> {
  yield* [];
  return value;
}

/** The result of work that asks for no pass. */
export function withoutRows<T>(work: Work<T>): T {
  const state = work.next();
  if (!state.done) throw new RangeError("A pass over the rows was asked for where there are none.");
  return state.value;
}

/** Runs work to its end on a table. */
export function run<T>(work: Work<T>, table: Table): T {
  let state = work.next();
  while (!state.done) state = work.next(answer(state.value, table));
  return state.value;
}
