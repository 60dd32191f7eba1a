// The language's functions that take plain values: those of tensors, and those that need the model.
import type { ModelBuilder } from "../model/builder.ts";
import { TENSOR_FUNCTIONS } from "../tensor/functions.ts";
import type { Tensor } from "../tensor/tensor.ts";

export interface Definition {
  /** The least and the most arguments. */
  readonly arity: readonly [number, number];
  make(args: readonly Tensor[], m: ModelBuilder): Tensor;
}

export const FUNCTIONS: ReadonlyMap<string, Definition> = new Map<string, Definition>([
  // kronecker is among the functions that give way to a block of the same name.
  ...[...TENSOR_FUNCTIONS].filter(([name]) => name !== "kronecker"),
  ["mean", { arity: [1, 1], make: ([x], m) => m.claimBuilder.mean(x) }],
  ["count", { arity: [0, 0], make: (_, m) => m.claimBuilder.count() }],
  ["inv", { arity: [1, 1], make: ([x], m) => m.claimBuilder.inverse(x) }],
  ["variance", { arity: [1, 1], make: ([x], m) => m.claimBuilder.variance(x) }],
  ["groupsum", { arity: [2, 2], make: ([x, id], m) => m.groupSum(x, id) }],
  ["groupmean", { arity: [2, 2], make: ([x, id], m) => m.groupMean(x, id) }],
]);
