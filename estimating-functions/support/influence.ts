import { expression, type Operand, type Tensor } from "../../src/index.ts";

/**
 * The same value, with its influence function multiplied by a factor, as some printed variances have it. x - known(x) is
 * 0, but has the influence function of x.
 */
export function withInfluenceTimes(x: Tensor, factor: Operand): Tensor {
  return expression("x + (x - known(x)) * (known(factor) - 1)", { x, factor });
}
