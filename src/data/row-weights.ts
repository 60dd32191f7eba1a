// The weights that a mean over rows takes. They travel with the table, as columns that no model can name.

import type { Table } from "./table.ts";

export const FREQUENCIES = "\0frequency";
export const SAMPLING_WEIGHTS = "\0sampling weight";

/** What a resample, or a slight reweighting, multiplies each row's weight by. */
export const REWEIGHTING = "\0reweighting";

/** The table, with the columns that a fit's options name as its weights. */
export function withRowWeights(table: Table, { weights, frequency }: { weights?: string; frequency?: string }): Table {
  if (weights === undefined && frequency === undefined) return table;
  return table.with({
    ...(weights !== undefined && { [SAMPLING_WEIGHTS]: { chunks: table.numbers(weights) } }),
    ...(frequency !== undefined && { [FREQUENCIES]: { chunks: table.numbers(frequency) } }),
  });
}

/** In each row, the product of those of these columns that the table has. */
export function productOfWeights(table: Table, names: readonly string[]): Float64Array {
  const product = new Float64Array(table.rowCount).fill(1);
  for (const name of names.filter((own) => table.has(own))) {
    table.each(name, (values, first) => {
      for (let i = 0; i < values.length; i++) product[first + i] *= values[i];
    });
  }
  return product;
}
