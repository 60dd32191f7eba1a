import type { ModelBuilder, Tensor } from "../../src/index.ts";

export interface BlockOptions {
  /** The name of the block's parameter. */
  readonly name?: string;
}

/**
 * Multinomial logistic regression of the one-hot vector D on the design X, with D's first level as the reference.
 * Declares the parameter `delta[X, rest(D)]` and its score, and returns the probability of each level.
 */
export function multinomialLogit(m: ModelBuilder, D: Tensor, X: Tensor, { name = "delta" }: BlockOptions = {}): Tensor {
  const delta = m.param(name, [X, D.rest()]);
  const e = X.dot(delta).pad().softmax();
  // X (D_s - e_s) for each level s but the first
  m.equation(`${name} score`, X.outerProduct(D.sub(e).rest()));
  return e;
}
