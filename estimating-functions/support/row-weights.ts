// A fit applies these to its equations itself. A procedure needs them for its summaries of the rows.
import type { FitOptions, ModelBuilder, Tensor } from "../../src/index.ts";

/** The row's sampling weight. */
export function samplingWeight(m: ModelBuilder, { weights }: Pick<FitOptions, "weights">): Tensor {
  return weights === undefined ? m.constant(1) : m.column(weights);
}

/** How many times the row occurs. */
export function rowFrequency(m: ModelBuilder, { frequency }: Pick<FitOptions, "frequency">): Tensor {
  return frequency === undefined ? m.constant(1) : m.column(frequency);
}
