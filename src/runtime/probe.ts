import { memo } from "../base/arrays.ts";
import type { Collinearity, Probe } from "../data/frame.ts";
import type { Table } from "../data/table.ts";
import { gate, mul } from "../tensor/arithmetic.ts";
import { columnNode, keyOf, type Scalar } from "../tensor/node.ts";
import { findCollinearity, isFiniteIn } from "./collinearity.ts";
import { Sums } from "./sums.ts";
import { run, scan, type Work } from "./work.ts";

const NO_PARAMETERS = new Float64Array(0);

/** Each expression's value in every row of the table. */
export function rowValues(values: readonly Scalar[], theta: Float64Array, table: Table): Float64Array[] {
  const result = values.map(() => new Float64Array(table.rowCount));
  const work = scan(values, theta, (outputs, first, n) => {
    for (const [k, output] of outputs.entries()) result[k].set(output.subarray(0, n), first);
  });
  run(work, table);
  return result;
}

/** Each expression's sum over the rows. */
export function* totalsOf(
  values: readonly Scalar[],
  weight: Scalar,
  theta: Float64Array = NO_PARAMETERS,
): Work<Float64Array> {
  const sums = new Sums();
  const read = sums.vector(
    values.map((scale, k) => ({ scale, at: [k] })),
    weight,
    values.length,
  );
  return read(yield { plan: sums.compile(), theta }).sums;
}

// The parts of a running summary.
const SUM = 0;
const LEAST = 1;
const MOST = 2;

function addToSummary(summary: Float64Array, values: Float64Array, times: Float64Array, n: number): void {
  let total = 0;
  let least = summary[LEAST];
  let most = summary[MOST];
  for (let i = 0; i < n; i++) {
    const value = values[i];
    total += times[i] * value;
    if (value < least) least = value;
    if (value > most) most = value;
  }
  summary[SUM] += total;
  summary[LEAST] = least;
  summary[MOST] = most;
}

export function probeOf(table: Table, frequencyName: string | undefined): Probe {
  const frequency = frequencyName === undefined ? 1 : columnNode(frequencyName);
  const analysed = new Map<string, Collinearity>();
  return {
    rowCount: table.rowCount,
    frequency,
    each(x, visit) {
      const work = scan([x, frequency], NO_PARAMETERS, ([values, frequencies], _first, n) =>
        visit(values.subarray(0, n), frequency === 1 ? undefined : frequencies),
      );
      run(work, table);
    },
    totals: (values, where) =>
      run(
        totalsOf(
          values.map((x) => gate(isFiniteIn(where), mul(frequency, x))),
          1,
        ),
        table,
      ),
    collinearity: (entries) =>
      memo(analysed, String(entries.map(keyOf)), () =>
        entries.length === 0 ? { aliased: [] } : run(findCollinearity(entries, table.rowCount), table),
      ),
    summarize(values, theta = NO_PARAMETERS) {
      const running = values.map(() => Float64Array.of(0, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY));
      const work = scan([...values, frequency], theta, (outputs, _first, n) => {
        for (const [k, summary] of running.entries()) addToSummary(summary, outputs[k], outputs[values.length], n);
      });
      run(work, table);
      const partOfEach = (part: number): number[] => running.map((summary) => summary[part]);
      return { sum: partOfEach(SUM), min: partOfEach(LEAST), max: partOfEach(MOST) };
    },
  };
}
