// Declares a model on the rows that it can use.

import { carrying, DataError, MestimateError, withWarnings } from "../base/errors.ts";
import { Frame } from "../data/frame.ts";
import { withRowWeights } from "../data/row-weights.ts";
import type { Table } from "../data/table.ts";
import { ModelBuilder } from "../model/builder.ts";
import { type Declaration, type Equation, scalarsOf } from "../model/declaration.ts";
import type { Model } from "../model/model.ts";
import { probeOf } from "../runtime/probe.ts";
import { div, mul } from "../tensor/arithmetic.ts";
import { type ColumnNode, isCall, spansIn, withinLimit } from "../tensor/node.ts";
import { describeUnavailable, gapsOfBlocks, withoutUselessRows } from "./available-rows.ts";
import { dependenceOf } from "./dependence.ts";
import type { Problem, Weights } from "./problem.ts";
import { accountFor, checkWeights, describeDropped, type RowOptions, type Selection, selectRows } from "./rows.ts";
import { scopeOf } from "./subset.ts";

/** A model that has been declared on its rows, before anything is known of how those rows depend on each other. */
export interface Declared {
  /** It is closed: it still makes expressions, but takes no more parameters or equations. */
  readonly builder: ModelBuilder;
  readonly declaration: Declaration;
  readonly input: Table;
  readonly selection: Selection;
  /** The rows used, counted with their frequencies. */
  readonly n: number;
  /** The columns by which the model itself groups the rows. */
  readonly groupIds: readonly string[];
  /** Whether all that the model does with those groups is to remove an effect of each. */
  readonly onlyAbsorbs: boolean;
  /** What was said of the rows that were left out. */
  readonly warnings: readonly string[];
}

/** A model that is ready to be solved. */
export interface Built {
  readonly builder: ModelBuilder;
  readonly declaration: Declaration;
  readonly problem: Problem<"user">;
  readonly warnings: readonly string[];
}

/** Dropping rows can change which columns a model uses, but any real model settles within a few rounds. */
const MOST_DECLARATIONS = 6;
/** A weight that differs from its group's mean by a smaller share is the same but for rounding. */
const SAME_WEIGHT = 1e-9;

/** What has been said of the data and the model so far. `ofRows` is about the rows that were left out. */
export function warningsOf({
  input,
  builder,
  warnings: ofRows,
}: Pick<Declared, "input" | "builder" | "warnings">): string[] {
  return [...input.warnings, ...ofRows, ...builder.frame.warnings, ...builder.warnings];
}

/**
 * Levels and knots depend on the rows, and the rows on the columns that the model turns out to use. So the model is
 * declared, the rows are chosen, and it is declared again on those until the two agree.
 */
function declareUntilSettled(
  model: Model,
  input: Table,
  options: RowOptions,
  probeFor: typeof probeOf,
): [ModelBuilder, Selection] {
  const scope = scopeOf(input, options);
  let selection = selectRows(input, [], options, scope);
  let gaps: string[][] | undefined;
  for (let attempt = 0; attempt < MOST_DECLARATIONS; attempt++) {
    const table = withRowWeights(selection.table, options);
    if (table.rowCount === 0) accountFor(selection, input, options);
    const builder = new ModelBuilder(
      new Frame(table, probeFor(table, options.frequency), model.leaves, {
        table: input,
        probe: probeOf(input, undefined),
      }),
      options.missing,
    );
    builder.blockCalls.gaps = gaps ?? [];
    for (const warning of scope.warnings ?? []) builder.frame.warnings.add(warning);
    try {
      withinLimit(() => model.declare(builder));
    } catch (error) {
      // The fault may lie in rows that will be dropped.
      const touched = [...builder.frame.touched].filter((name) => !builder.exempt.has(name));
      const fewer = selectRows(input, touched, options, scope);
      if (attempt > 0 || !(error instanceof MestimateError) || fewer.dropped.equals(selection.dropped)) {
        // Where dropping rows is forbidden, that is the first fault in the data.
        if (error instanceof DataError) accountFor(selection, input, options);
        const warnings = options.missing === "error" ? [] : describeDropped(selection, options, () => "");
        throw carrying(error, warningsOf({ input, builder, warnings }));
      }
      selection = fewer;
      continue;
    }
    if (builder.usesAvailableCases && !gaps) {
      gaps = gapsOfBlocks(builder, input);
      if (gaps.flat().length > 0) continue;
    }
    const narrowed = builder.usesAvailableCases ? withoutUselessRows(scope, builder, input) : scope;
    const needed = selectRows(input, builder.needed, options, narrowed);
    if (needed.dropped.equals(selection.dropped)) return [builder, { ...needed, table }];
    selection = needed;
  }
  throw new DataError(
    "The model uses different columns each time that rows with missing values are dropped. Drop them first.",
  );
}

/** The ids of the groups that the equations sum over. */
function summedIdsIn(equations: readonly Equation[]): string[] {
  const sums = spansIn(equations.flatMap(({ terms }) => scalarsOf(terms))).filter((node) => isCall(node, "groupsum"));
  return [...new Set(sums.map(({ args }) => (args[1] as ColumnNode).name))];
}

/** `probeFor` makes what answers the model's questions about the data. */
export function declareOn(model: Model, input: Table, options: RowOptions, probeFor = probeOf): Declared {
  return withWarnings(
    () => input.warnings,
    () => declareOnRows(model, input, options, probeFor),
  );
}

function declareOnRows(model: Model, input: Table, options: RowOptions, probeFor: typeof probeOf): Declared {
  if (input.rowCount === 0) throw new DataError("The data have no rows.");
  checkWeights(input, options);
  const [builder, selection] = declareUntilSettled(model, input, options, probeFor);
  const warnings = accountFor(selection, input, {
    ...options,
    missing: builder.missingAction as RowOptions["missing"],
  });
  const n = options.frequency === undefined ? selection.table.rowCount : builder.frame.probe.totals([1], 1)[0];
  const gathered = (): string[] => warningsOf({ input, builder, warnings });
  const declaration = withWarnings(gathered, () => withinLimit(() => builder.finish()));
  if (builder.usesAvailableCases)
    warnings.push(...withWarnings(gathered, () => describeUnavailable(builder, declaration)));
  const { equations } = declaration;
  const absorbsAll = (equation: Equation): boolean => summedIdsIn([equation]).every((id) => id === equation.absorbs);
  const groupIds = [...new Set([...builder.units, ...summedIdsIn(equations)])];
  const onlyAbsorbs = groupIds.length > 0 && builder.units.size === 0 && equations.every(absorbsAll);
  return { builder, declaration, input, selection, n, groupIds, onlyAbsorbs, warnings };
}

function weightsOf(frame: Frame, { weights: name, frequency: counts }: RowOptions, n: number): Weights {
  const given = name === undefined ? undefined : frame.number(name);
  const sampling = given ? div(given, frame.probe.totals([div(given, n)], 1)[0]) : 1;
  const frequency = counts === undefined ? 1 : frame.number(counts);
  return { name, sampling, frequency, total: mul(frequency, sampling) };
}

function warnOfWeightsWithinGroups({ builder, declaration }: Declared, name: string): void {
  const weight = builder.column(name);
  for (const id of summedIdsIn(declaration.equations)) {
    const departure = builder.groupMean(weight, id).div(weight).sub(1).abs();
    if (builder.summarize(departure).max[0] <= SAME_WEIGHT) continue;
    builder.warnings.add(
      `The weights ${name} vary within groups of ${id}. They multiply each row's equations, but do not enter a group's sum or mean. To weight those too, write the weight in the model.`,
    );
  }
}

/** Adds the rows' weights and their dependence. */
export function build(declared: Declared, options: RowOptions): Built {
  const { builder, declaration, selection, n } = declared;
  if (n < 2) throw new DataError("Only one row can be used, and a variance needs at least two rows.");
  const { frame } = builder;
  const { table, dropped: omitted } = selection;
  const weights = weightsOf(frame, options, n);
  const dependence = dependenceOf(frame, options, declared);
  if (options.weights !== undefined) warnOfWeightsWithinGroups(declared, options.weights);
  const { outside = 0 } = selection;
  const ofSubset = options.subset === undefined ? {} : { outsideSubset: outside };
  const rows = { used: table.rowCount, dropped: omitted.size - outside, ...ofSubset };
  const sample = { table, probe: frame.probe, isRemote: false, omitted, rows, n, weights, dependence };
  const warnings = warningsOf(declared);
  return { builder, declaration, problem: { space: "user", stack: declaration, sample }, warnings };
}
