// The language's functions that take plain values: those of tensors, and those that need the model.

import type { ModelBuilder } from "../model/builder.ts";
import { type NamedArgument, TENSOR_FUNCTIONS } from "../tensor/functions.ts";
import { inverse, LARGEST_MATRIX } from "../tensor/matrix-functions.ts";
import { variesByRow } from "../tensor/node.ts";
import { summariesIn } from "../tensor/summaries.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";

export interface Definition {
  /** The least and the most arguments. */
  readonly arity: readonly [number, number];
  make(args: readonly Tensor[], m: ModelBuilder): Tensor;
  /** Takes the place of `make` if the arguments have names. It checks them itself. */
  makeByName?(args: readonly NamedArgument[]): Tensor;
}

/** A large matrix that is the same in every row is inverted once for all of them, which only a claim can use. */
export function inverseIn(m: ModelBuilder, matrix: Tensor, name?: string): Tensor {
  const all = entries(matrix.value);
  const isSummary = !all.some(variesByRow) && (summariesIn(all).length > 0 || matrix.shape[0] > LARGEST_MATRIX);
  return isSummary ? m.claimBuilder.inverse(matrix) : inverse(matrix, name);
}

export const FUNCTIONS: ReadonlyMap<string, Definition> = new Map<string, Definition>([
  ...TENSOR_FUNCTIONS,
  ["count", { arity: [0, 0], make: (_, m) => m.claimBuilder.count() }],
  ["inv", { arity: [1, 1], make: ([x], m) => inverseIn(m, x) }],
  ["variance", { arity: [1, 1], make: ([x], m) => m.claimBuilder.variance(x) }],
  ["groupsum", { arity: [2, 2], make: ([x, id], m) => m.groupSum(x, id) }],
  ["groupmean", { arity: [2, 2], make: ([x, id], m) => m.groupMean(x, id) }],
]);
