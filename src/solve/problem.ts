// A model declared on the rows that it uses.

import { DataError, MestimateError, OptionError } from "../base/errors.ts";
import { choose } from "../base/options.ts";
import { Frame } from "../data/frame.ts";
import type { RowSet } from "../data/row-set.ts";
import type { Table } from "../data/table.ts";
import { ModelBuilder } from "../model/builder.ts";
import type { Declaration } from "../model/declaration.ts";
import type { Model } from "../model/model.ts";
import { probeOf } from "../runtime/probe.ts";
import { div, mul } from "../tensor/arithmetic.ts";
import type { Scalar } from "../tensor/node.ts";
import { type ColumnNode, groupSumsIn, withinLimit } from "../tensor/node.ts";
import { checkDependence, type Dependence, dependenceOf } from "./dependence.ts";
import type { GmmChoice } from "./gmm.ts";
import type { Rebased } from "./rebase.ts";
import { accountFor, checkWeights, type RowOptions, type Selection, selectRows } from "./rows.ts";

export interface Problem extends Declaration {
  readonly table: Table;
  /** The table is only a sample of rows that are somewhere else. */
  readonly remote?: boolean;
  /** The system may be rank-deficient, and its estimable functions are then wanted. */
  readonly isDeficient?: boolean;
  /** How to weight the equations, if there are more of them than parameters. */
  readonly gmm?: GmmChoice;
  /** It starts from the root of nearly the same problem, so a search that fails from there is not worth widening. */
  readonly isRefit?: boolean;
  /** If it is in other coordinates than the user's, how to go between them. */
  readonly basis?: Rebased["basis"];
  /** Some equation sums over groups of rows. */
  readonly isGrouped: boolean;
  /** Parameters that stay at their starts. */
  readonly held?: readonly number[];
  readonly builder: ModelBuilder;
  /** The columns that a row must have, and the rows of the input that are left out. */
  readonly needed: ReadonlySet<string>;
  readonly omitted: RowSet;
  readonly rows: { readonly used: number; readonly dropped: number };
  /** The rows, counted with their frequencies. */
  readonly n: number;
  readonly weightName: string | undefined;
  /** The sampling weight, scaled to a mean of 1. */
  readonly sampling: Scalar;
  /** What multiplies a row in a sum: its sampling weight times its frequency. */
  readonly weight: Scalar;
  readonly frequency: Scalar;
  readonly dependence: Dependence;
  /** In a resample of clusters, how many times each occurs. Its rows' frequencies say so too. */
  readonly clusterCopies?: Float64Array;
  readonly warnings: readonly string[];
}

const MOST_ATTEMPTS = 6;

/**
 * Levels and knots depend on the rows, and the rows on the columns that the model turns out to use. So the model is
 * declared, the rows are chosen, and it is declared again on those until the two agree.
 */
function declare(model: Model, input: Table, options: RowOptions): [ModelBuilder, Selection] {
  let selection = selectRows(input, [], options);
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const { table } = selection;
    if (table.rowCount === 0) accountFor(selection, input, options);
    const builder = new ModelBuilder(new Frame(table, probeOf(table, options.frequency), model.leaves));
    const complete = (columns: Iterable<string>): Selection =>
      selectRows(
        input,
        [...columns].filter((name) => !builder.exempt.has(name)),
        options,
      );
    try {
      withinLimit(() => model.declare(builder));
    } catch (error) {
      // The fault may lie in rows that will be dropped.
      const fewer = complete(builder.frame.touched);
      if (attempt > 0 || !(error instanceof MestimateError) || fewer.dropped.equals(selection.dropped)) throw error;
      selection = fewer;
      continue;
    }
    const needed = complete(builder.needed);
    if (needed.dropped.equals(selection.dropped)) return [builder, { ...needed, table }];
    selection = needed;
  }
  throw new DataError(
    "The model uses different columns each time that rows with missing values are dropped. Drop them first.",
  );
}

export function pose(model: Model, input: Table, options: RowOptions): Problem {
  choose("missing", options.missing, ["drop", "error"]);
  for (const option of ["weights", "frequency", "strata", "time"] as const) {
    const name = options[option];
    if (name !== undefined && typeof name !== "string") throw new OptionError(`${option} takes the name of a column.`);
  }
  const { exclude = [] } = options;
  if (typeof exclude !== "object" || typeof exclude?.length !== "number")
    throw new OptionError("exclude takes a list of the positions of rows.");
  if (input.rowCount === 0) throw new DataError("The data have no rows.");
  checkDependence(options, input);
  checkWeights(input, options);
  const [builder, selection] = declare(model, input, options);
  const { table, dropped: omitted } = selection;
  const { frame } = builder;
  const notes = accountFor(selection, input, options);
  const n = options.frequency === undefined ? table.rowCount : frame.probe.totals([1], 1)[0];
  if (n < 2) throw new DataError("Only one row can be used, and a variance needs at least two rows.");
  const w = options.weights === undefined ? undefined : frame.number(options.weights);
  const sampling = w ? div(w, frame.probe.totals([div(w, n)], 1)[0]) : 1;
  const frequency = options.frequency === undefined ? 1 : frame.number(options.frequency);
  const declaration = withinLimit(() => builder.finish());
  const parts = declaration.equations.flatMap(({ terms }) =>
    terms.flatMap(({ scale, vector }) => [scale, ...(vector?.entries ?? [])]),
  );
  const keys = groupSumsIn(parts).map(({ args }) => (args[1] as ColumnNode).name);
  const dependence = dependenceOf(frame, options, omitted, [...new Set([...builder.units, ...keys])]);
  for (const key of w ? new Set(keys) : []) {
    const weights = builder.column(options.weights as string);
    if (builder.summarize(builder.groupMean(weights, key).div(weights).sub(1).abs()).max[0] > 1e-9)
      builder.warn(
        `The weights ${options.weights} vary within groups of ${key}. They multiply each row's equations, but do not enter a group's sum or mean. To weight those too, write the weight in the model.`,
      );
  }
  const warnings = [...input.warnings, ...notes, ...frame.warnings, ...builder.warnings];
  const rows = { used: table.rowCount, dropped: omitted.size };
  return {
    ...declaration,
    isGrouped: keys.length > 0,
    table,
    builder,
    needed: builder.needed,
    omitted,
    rows,
    n,
    weightName: options.weights,
    sampling,
    weight: mul(frequency, sampling),
    frequency,
    dependence,
    warnings,
  };
}
