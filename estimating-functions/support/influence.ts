import type { Tensor } from "../../src/index.ts";

/** The same value, with its influence function multiplied by a factor, as some printed variances have it. */
export function withInfluenceTimes(x: Tensor, factor: Tensor): Tensor {
  return x.add(x.sub(x.known()).mul(factor.known().sub(1)));
}
