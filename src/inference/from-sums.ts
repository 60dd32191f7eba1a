import { DataError, OptionError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { list, quote } from "../base/words.ts";
import { indicators } from "../data/frame.ts";
import { type Data, toTable } from "../data/input.ts";
import { memoryStore } from "../data/store.ts";
import { type Column, Table } from "../data/table.ts";
import { Model } from "../model/model.ts";
import { totalsOf } from "../runtime/probe.ts";
import { answer, type Request, type Work } from "../runtime/work.ts";
import type { Problem } from "../solve/problem.ts";
import { checkWeights, describeDropped, selectRows } from "../solve/rows.ts";
import { div, mul, sub, sum } from "../tensor/arithmetic.ts";
import { columnsIn, postOrder, type Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { conclude } from "./conclusions.ts";
import { findingsOf } from "./findings.ts";
import { poseFit } from "./fit.ts";
import { FIT_OPTIONS, type FitOptions } from "./options.ts";
import { FitResult } from "./result.ts";

/** Turns a batch of rows into sums. The sums of batches add, entry by entry, to the sums of all their rows. */
export type SumStep = (batch: Data) => Float64Array;

/** Runs the step on every batch of the data, and returns the total. It is called once for each pass. */
export type SumSupplier = (step: SumStep) => ArrayLike<number> | Promise<ArrayLike<number>>;

const NEED_ROWS = ["cluster", "strata", "hac", "time", "exclude", "bootstrap", "bootstrapType", "interval"] as const;

/** The batch, with its text coded as the sample's is. */
function recoded(data: Data, sample: Table, texts: ReadonlySet<string>): Table {
  const batch = toTable(data, texts);
  const column = (position: number): Column => {
    const name = sample.columnNames[position];
    const [own, { labels }] = [batch.column(name), sample.column(name)];
    if (!own.labels && !labels) return own;
    const codes = new Map(labels?.map((label, code) => [label, code]));
    const chunks = memoryStore.create();
    const codeOf = (value: number): number => {
      const label = own.labels?.[value] ?? String(value);
      const code = Number.isNaN(value) ? value : codes.get(label);
      if (code === undefined)
        throw new DataError(`A batch has the text ${quote(label)} in column ${quote(name)}, and the sample does not.`);
      return code;
    };
    batch.each(name, (values) => chunks.push(values.map(codeOf)));
    return { chunks, labels };
  };
  return new Table({
    rows: batch.rowCount,
    names: sample.columnNames,
    column,
    place: (row) => `${batch.place(row)} of a batch`,
  });
}

/**
 * Fits a model to data that only `supply` can reach. The `sample` is some of their rows. It settles levels and knots,
 * so it must have every level and no aliased column; and it is where a NaN or a jump is looked for.
 */
export async function fitFromSums(
  model: Model,
  sample: Data,
  supply: SumSupplier,
  options: Omit<FitOptions, (typeof NEED_ROWS)[number]> = {},
): Promise<FitResult> {
  checkOptionNames(
    options,
    FIT_OPTIONS.filter((name) => !NEED_ROWS.some((other) => other === name)),
  );
  if (!["none", "hc1"].includes(options.correction ?? "none"))
    throw new OptionError("Of the corrections, only hc1 can be made from sums.");
  // Other fits may run between the passes, so this one shares no plans with them.
  const local = poseFit(model instanceof Model ? new Model((m) => model.declare(m)) : model, sample, options);
  const { table, builder, needed } = local;
  if (local.dependence.clusters.length > 0)
    throw new DataError("A model that groups its rows cannot be fitted from sums.");
  if (builder.checks.length > 0)
    throw new DataError(
      "A model that checks its own fit with diagnose needs all its rows, so it cannot be fitted from sums.",
    );
  if (builder.warnings.size > 0)
    throw new DataError(`The sample may not stand for the data. ${[...builder.warnings].join(" ")}`);
  const texts = new Set([...builder.frame.touched].filter((name) => table.column(name).labels));
  const watched = [...new Set([...needed, options.weights, options.frequency])].filter((name) => name !== undefined);
  /** The plan's sums, then the rows used, dropped and absent, then the gaps in each column. */
  const pass = async ({ plan, theta }: Request): Promise<Float64Array> => {
    const size = plan.program.sums + 3 + watched.length;
    const total = await supply((data) => {
      const batch = recoded(data, table, texts);
      if (batch.rowCount === 0) return new Float64Array(size);
      checkWeights(batch, options);
      const { table: used, dropped, absent, gaps } = selectRows(batch, needed, options);
      return Float64Array.from([
        ...answer({ plan, theta }, used),
        used.rowCount,
        dropped.size,
        absent,
        ...watched.map((name) => gaps.get(name) ?? 0),
      ]);
    });
    if (total?.length !== size)
      throw new OptionError("The supplier must return the total of what the step gives for each batch.");
    return Float64Array.from(total);
  };
  let counts: Float64Array | undefined;
  const drive = async <T>(work: Work<T>): Promise<T> => {
    let state = work.next();
    while (!state.done) {
      const request = state.value;
      if (request.visit || request.stride)
        state = work.next(answer({ ...request, stride: undefined }, table).map((x) => x * scaleFor(request)));
      else {
        const total = await pass(request);
        const found = total.subarray(request.plan.program.sums);
        if (counts?.some((value, k) => value !== found[k])) throw new DataError("The data changed between two passes.");
        counts = found;
        state = work.next(total);
      }
    }
    return state.value;
  };
  const scaleFor = ({ stride = 1 }: Request): number => (counts?.[0] ?? 0) / stride / table.rowCount;

  const used = new Set<Scalar>(
    postOrder(
      local.equations.flatMap(({ terms }) => terms.flatMap(({ scale, vector }) => [scale, ...(vector?.entries ?? [])])),
    ),
  );
  const factors = builder.frame.factors.filter(({ value }) => used.has(value));
  const strangers = factors.map((factor) =>
    call("where", call("missing", factor.value), 0, sub(1, sum(indicators(factor)))),
  );
  const frequency = options.frequency === undefined ? 1 : builder.frame.number(options.frequency);
  const [n, weight, ...unknown] = await drive(totalsOf([frequency, local.weight, ...strangers], 1));
  const stranger = factors.find((_, k) => unknown[k] > 0);
  if (stranger)
    throw new DataError(
      `The data have a level of ${list(columnsIn([stranger.value]).map(({ name }) => name))} that the sample does not.`,
    );
  const [rows, dropped, absent, ...missing] = counts ?? [];
  if (!(n >= 2)) throw new DataError("Fewer than two rows can be used, and a variance needs two.");
  const gaps = new Map(watched.flatMap((name, k) => (missing[k] > 0 ? [[name, missing[k]] as const] : [])));
  const warnings = describeDropped({ dropped: { size: dropped }, absent, gaps }, options, () => "");
  const sampling = options.weights === undefined ? 1 : div(local.sampling, weight / n);
  const problem: Problem = {
    ...local,
    n,
    rows: { used: rows, dropped },
    warnings,
    sampling,
    weight: mul(frequency, sampling),
    remote: true,
  };
  return new FitResult(conclude(await drive(findingsOf(problem, options)), options));
}
