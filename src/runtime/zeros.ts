// Finds weights that are zero in every row, so that their sums need not be computed. The meat has many: the product of
// two arms' scores has the factor (arm == 1) * (arm == 2).
import { isCall, isNode, type Scalar } from "../tensor/node.ts";

/**
 * The search gives up after this many factors, since shared nodes can make exponentially many. That only costs time.
 */
const MOST_FACTORS = 64;

/** Whether the weight is 0, or a product that needs one value to have two levels at once. */
export function isAlwaysZero(weight: Scalar): boolean {
  const requiredLevels = new Map<Scalar, number>();
  // The weight is zero wherever any of these is.
  const factors = [weight];
  for (let k = 0; k < factors.length && k < MOST_FACTORS; k++) {
    const x = factors[k];
    if (isCall(x, "mul") || isCall(x, "gate")) factors.push(...x.args);
    else if (isCall(x, "neg") || isCall(x, "div") || (isCall(x, "where") && x.args[2] === 0)) factors.push(x.args[0]);
    else if (isCall(x, "eq")) {
      const [key, level] = x.args;
      if (isNode(level)) continue;
      if ((requiredLevels.get(key) ?? level) !== level) return true;
      requiredLevels.set(key, level);
    }
  }
  return weight === 0;
}
