// A model declared on the rows that it uses.
import { DataError, MestimateError, OptionError } from "../base/errors.ts";
import { choose } from "../base/options.ts";
import { quote } from "../base/words.ts";
import { Frame } from "../data/frame.ts";
import type { Table } from "../data/table.ts";
import { ModelBuilder } from "../model/builder.ts";
import type { Declaration } from "../model/declaration.ts";
import type { Model } from "../model/model.ts";
import { probeOf } from "../runtime/probe.ts";
import { div, mul } from "../tensor/arithmetic.ts";
import type { Scalar } from "../tensor/node.ts";
import { columnsOf } from "../tensor/tensor.ts";
import { accountFor, checkWeights, type RowOptions, type Selection, sameRows, selectRows } from "./rows.ts";

export interface Clusters {
  readonly name: string;
  readonly count: number;
  /** Each row's cluster, numbered from 0. */
  readonly ids: Uint32Array;
}

export interface Problem extends Declaration {
  readonly table: Table;
  readonly builder: ModelBuilder;
  /** Positions in the input of the rows used, or undefined if all are. */
  readonly kept: Uint32Array | undefined;
  readonly dropped: number;
  /** The rows, counted with their frequencies. */
  readonly n: number;
  readonly weightName: string | undefined;
  /** The sampling weight, scaled to a mean of 1. */
  readonly sampling: Scalar;
  /** What multiplies a row in a sum: its sampling weight times its frequency. */
  readonly weight: Scalar;
  readonly clusters: Clusters | undefined;
  readonly warnings: readonly string[];
}

const MOST_ATTEMPTS = 6;

function frequenciesOf(table: Table, { frequency }: RowOptions): Float64Array | undefined {
  return frequency === undefined ? undefined : table.column(frequency).values;
}

/**
 * Levels and knots depend on the rows, and the rows on the columns that the model turns out to use. So the model is
 * declared, the rows are chosen, and it is declared again on those until the two agree.
 */
function declare(model: Model, input: Table, options: RowOptions): [ModelBuilder, Selection] {
  let selection = selectRows(input, [], options);
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const { table } = selection;
    if (table.rowCount === 0) accountFor(selection, input, options);
    const builder = new ModelBuilder(new Frame(table, probeOf(table, frequenciesOf(table, options))));
    const complete = (columns: Iterable<string>): Selection =>
      selectRows(
        input,
        [...columns].filter((name) => !builder.exempt.has(name)),
        options,
      );
    try {
      model.declare(builder);
    } catch (error) {
      // The fault may lie in rows that will be dropped.
      const fewer = complete(builder.frame.touched);
      if (attempt > 0 || !(error instanceof MestimateError) || sameRows(fewer, selection)) throw error;
      selection = fewer;
      continue;
    }
    const needed = complete(columnsOf(builder.statements.map(({ tensor }) => tensor)));
    if (sameRows(needed, selection)) return [builder, { ...needed, table }];
    selection = needed;
  }
  throw new DataError(
    "The model uses different columns each time that rows with missing values are dropped. Drop them first.",
  );
}

function clustersOf(table: Table, name: string): Clusters {
  const { values } = table.column(name);
  const numbers = new Map<number, number>();
  const ids = new Uint32Array(values.length);
  for (let row = 0; row < values.length; row++) {
    ids[row] = row > 0 && values[row] === values[row - 1] ? ids[row - 1] : (numbers.get(values[row]) ?? numbers.size);
    if (ids[row] === numbers.size) numbers.set(values[row], ids[row]);
  }
  if (numbers.size > 1) return { name, count: numbers.size, ids };
  throw new DataError(`The rows used are all in one cluster of ${quote(name)}, and a variance needs at least two.`);
}

export function pose(model: Model, input: Table, options: RowOptions): Problem {
  choose("missing", options.missing, ["drop", "error"]);
  for (const option of ["weights", "frequency", "cluster"] as const) {
    const name = options[option];
    if (name !== undefined && typeof name !== "string") throw new OptionError(`${option} takes the name of a column.`);
  }
  if (input.rowCount === 0) throw new DataError("The data have no rows.");
  checkWeights(input, options);
  const [builder, selection] = declare(model, input, options);
  const { table, kept } = selection;
  const warnings = [...accountFor(selection, input, options), ...builder.warnings];
  const frequencies = frequenciesOf(table, options);
  const n = frequencies?.reduce((total, times) => total + times, 0) ?? table.rowCount;
  if (n < 2) throw new DataError("Only one row can be used, and a variance needs at least two rows.");
  let sampling: Scalar = 1;
  if (options.weights !== undefined) {
    const { values } = table.column(options.weights);
    const mean = values.reduce((total, w, row) => total + (w * (frequencies?.[row] ?? 1)) / n, 0);
    sampling = div(builder.frame.number(options.weights), mean);
  }
  const weight = mul(options.frequency === undefined ? 1 : builder.frame.number(options.frequency), sampling);
  const clusters = options.cluster === undefined ? undefined : clustersOf(table, options.cluster);
  const dropped = input.rowCount - table.rowCount;
  return {
    ...builder.finish(),
    table,
    builder,
    kept,
    dropped,
    n,
    weightName: options.weights,
    sampling,
    weight,
    clusters,
    warnings,
  };
}
