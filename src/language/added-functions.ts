// Functions whose names a block may have too, since model files and programs were free to use those names for their own.
// Such a block takes precedence.
import { ModelError } from "../base/errors.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { ADDED_TENSOR_FUNCTIONS } from "../tensor/added-functions.ts";
import { solved } from "../tensor/matrix-functions.ts";
import { Tensor } from "../tensor/tensor.ts";
import { scalar } from "../tensor/value.ts";
import { type Definition, inverseIn } from "./functions.ts";

/** Each entry on a range of 0 to 1 over the rows where `among` is not 0. An entry that is constant there stays as it is. */
function rescale(m: ModelBuilder, x: Tensor, among = m.constant(1)): Tensor {
  if (x.shape.length > 1 || among.shape.length > 0 || x.hasParameters || among.hasParameters)
    throw new ModelError("rescale takes a scalar or a vector of the data, and perhaps a condition on the rows.");
  // The least and greatest values pass over a NaN.
  const { min, max } = m.summarize(x.where(among, new Tensor(scalar(Number.NaN))));
  const varies = min.map((least, k) => least < max[k]);
  const origins = varies.map((isVarying, k) => (isVarying ? min[k] : 0));
  const ranges = varies.map((isVarying, k) => (isVarying ? max[k] - min[k] : 1));
  const like = (values: number[]): Tensor => m.constant(x.shape.length > 0 ? values : values[0]);
  return x.sub(like(origins)).div(like(ranges));
}

export const ADDED_FUNCTIONS: ReadonlyMap<string, Definition> = new Map<string, Definition>([
  ["rescale", { arity: [1, 2], make: ([x, among], m) => rescale(m, x, among) }],
  ["covariance", { arity: [2, 2], make: ([a, b], m) => m.claimBuilder.covariance(a, b) }],
  ["influence", { arity: [1, 1], make: ([x], m) => m.claimBuilder.influence(x) }],
  ["marginal", { arity: [1, 1], make: ([loglik], m) => m.marginal(loglik) }],
  ["cumsum", { arity: [2, 3], make: ([x, time, id], m) => m.cumsum(x, time, id) }],
  ["cumprod", { arity: [2, 3], make: ([x, time, id], m) => m.cumprod(x, time, id) }],
  ...ADDED_TENSOR_FUNCTIONS,
  ["solve", { arity: [1, 2], make: ([matrix, right], m) => solved(inverseIn(m, matrix, "solve"), right) }],
]);
