// Declares a model on a sample of rows that are somewhere else, with whatever it asks about the data answered from all of them.

import { DataError } from "../base/errors.ts";
import { list } from "../base/words.ts";
import { indicators } from "../data/frame.ts";
import type { Table } from "../data/table.ts";
import { scalarsOf } from "../model/declaration.ts";
import type { RowSummary } from "../model/diagnosis.ts";
import { Model } from "../model/model.ts";
import { type Declared, declareOn } from "../problem/build.ts";
import { termsOf } from "../problem/problem.ts";
import { describeDropped } from "../problem/rows.ts";
import { probeOf, totalsOf } from "../runtime/probe.ts";
import { div, mul, sub, sum } from "../tensor/arithmetic.ts";
import { columnsIn, keyOf, type Scalar, usesSpans } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import type { FitOptions } from "./options.ts";
import { type Abilities, type Prepared, prepareDeclared } from "./prepare.ts";
import { RemoteRows, type SumSupplier } from "./remote-rows.ts";

type Summary = Readonly<Record<keyof RowSummary, number>>;

/** A summary may be of an expression that holds an earlier one, as a spread holds a mean. Real models nest a few deep. */
const MOST_ROUNDS = 12;

/** A probe of the sample that gives the known summaries of all rows, and notes the others that it is asked for. */
function recordingProbe(known: ReadonlyMap<string, Summary>, asked: Set<Scalar>): typeof probeOf {
  return (table, frequency) => {
    const local = probeOf(table, frequency);
    const summarize: typeof local.summarize = (values, theta) => {
      const found = local.summarize(values, theta);
      for (const [k, value] of values.entries()) {
        const summary = known.get(keyOf(value));
        if (!summary) asked.add(value);
        else for (const field of ["sum", "min", "max"] as const) found[field][k] = summary[field];
      }
      return found;
    };
    return { ...local, holdsSample: true, summarize };
  };
}

/** Sums come back through the supplier. Least and greatest values do not add, so they are kept here as the step sees them. */
async function summariesOf(
  values: readonly Scalar[],
  rows: RemoteRows,
  frequency: string | undefined,
): Promise<Summary[]> {
  const least = values.map(() => Number.POSITIVE_INFINITY);
  const most = values.map(() => Number.NEGATIVE_INFINITY);
  const sums = await rows.total(values.length, (batch) => {
    const { sum, min, max } = probeOf(batch, frequency).summarize(values);
    for (let k = 0; k < values.length; k++) {
      least[k] = Math.min(least[k], min[k]);
      most[k] = Math.max(most[k], max[k]);
    }
    return sum;
  });
  return values.map((_, k) => ({ sum: sums[k], min: least[k], max: most[k] }));
}

function checkDeclaration({ builder, groupIds, declaration }: Declared): void {
  if (groupIds.length > 0) throw new DataError("A model that groups its rows cannot be fitted from sums.");
  if (scalarsOf(termsOf(declaration)).some(usesSpans))
    throw new DataError("A model whose equations have means over other rows cannot be fitted from sums.");
  if (builder.usesAvailableCases)
    throw new DataError("Available cases need all the rows, so they cannot be fitted from sums.");
  if (builder.checks.length > 0)
    throw new DataError(
      "A model that checks its own fit with diagnose needs all its rows, so it cannot be fitted from sums.",
    );
}

/** Refuses data with a level, of a column or of an expression, that the model did not see in the sample. */
async function checkLevels({ builder }: Declared, rows: RemoteRows): Promise<void> {
  const { factors } = builder.frame;
  if (factors.length === 0) return;
  const isNew = factors.map((factor) =>
    call("where", call("missing", factor.value), 0, sub(1, sum(indicators(factor)))),
  );
  const counts = await rows.run(totalsOf(isNew, 1));
  const factor = factors.find((_, k) => counts[k] > 0);
  if (!factor) return;
  const columns = list(columnsIn([factor.value]).map(({ name }) => name));
  throw new DataError(
    `The data have a level of ${columns} that the sample does not. Add a row of each level to the sample.`,
  );
}

/** Declares the model again until every summary that it asks for is that of all the rows. */
async function declareWithSummaries(
  model: Model,
  sample: Table,
  supply: SumSupplier,
  options: FitOptions,
): Promise<[Declared, RemoteRows]> {
  const known = new Map<string, Summary>();
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const asked = new Set<Scalar>();
    const declared = declareOn(model, sample, options, recordingProbe(known, asked));
    checkDeclaration(declared);
    const rows = new RemoteRows(supply, declared, options);
    if (asked.size === 0) return [declared, rows];
    const values = [...asked];
    for (const [k, summary] of (await summariesOf(values, rows, options.frequency)).entries())
      known.set(keyOf(values[k]), summary);
  }
  throw new DataError(
    "The model asks for new summaries of the data each time that it is declared, so it cannot be fitted from sums.",
  );
}

export async function prepareRemote(
  given: Model,
  sample: Table,
  supply: SumSupplier,
  options: FitOptions,
  abilities: Abilities,
): Promise<[Prepared, RemoteRows]> {
  // Other fits may run between the passes, so this one shares no plans with them.
  const [declared, rows] = await declareWithSummaries(new Model((m) => given.declare(m)), sample, supply, options);
  const { builder } = declared;
  if (builder.designWarnings.size > 0)
    throw new DataError(`The sample may not stand for the data. ${[...builder.designWarnings].join(" ")}`);
  await checkLevels(declared, rows);
  const frequency = options.frequency === undefined ? 1 : builder.frame.number(options.frequency);
  const weight = options.weights === undefined ? 1 : builder.frame.number(options.weights);
  const [n, totalWeight] = await rows.run(totalsOf([1, weight], frequency));
  if (!(n >= 2)) throw new DataError("Fewer than two rows can be used, and a variance needs two.");
  const local = prepareDeclared({ ...declared, n }, options, abilities);
  const sampling = options.weights === undefined ? 1 : div(weight, totalWeight / n);
  const weights = { name: options.weights, sampling, frequency, total: mul(frequency, sampling) };
  const { used, dropped, absent, gaps } = rows.counts;
  const problem = {
    ...local.problem,
    sample: { ...local.problem.sample, isRemote: true, rows: { used, dropped }, weights },
  };
  const ofRows = describeDropped({ dropped: { size: dropped }, absent, gaps }, options, () => "");
  return [{ ...local, problem, warnings: [...ofRows, ...builder.frame.warnings, ...builder.warnings] }, rows];
}
