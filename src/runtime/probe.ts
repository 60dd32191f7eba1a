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
      const sum = values.map(() => 0);
      const min = values.map(() => Number.POSITIVE_INFINITY);
      const max = values.map(() => Number.NEGATIVE_INFINITY);
      const work = scan([...values, frequency], theta, (outputs, _first, n) => {
        const times = outputs[values.length];
        for (let k = 0; k < values.length; k++) {
          const output = outputs[k];
          let total = 0;
          let least = min[k];
          let most = max[k];
          for (let i = 0; i < n; i++) {
            total += times[i] * output[i];
            if (output[i] < least) least = output[i];
            if (output[i] > most) most = output[i];
          }
          sum[k] += total;
          min[k] = least;
          max[k] = most;
        }
      });
      run(work, table);
      return { sum, min, max };
    },
  };
}
