// Products that are zero in every row because they need a column to have two levels at once, as the meat of two arms does.
import { isCall, isNode, type Scalar } from "../tensor/node.ts";

const MOST_FACTORS = 64;

export function isAlwaysZero(weight: Scalar): boolean {
  const levels = new Map<Scalar, number>();
  const factors = [weight];
  for (let k = 0; k < factors.length && k < MOST_FACTORS; k++) {
    const x = factors[k];
    if (isCall(x, "mul") || isCall(x, "gate")) factors.push(...x.args);
    else if (isCall(x, "neg") || isCall(x, "div") || (isCall(x, "where") && x.args[2] === 0)) factors.push(x.args[0]);
    else if (isCall(x, "eq") && !isNode(x.args[1])) {
      if ((levels.get(x.args[0]) ?? x.args[1]) !== x.args[1]) return true;
      levels.set(x.args[0], x.args[1]);
    }
  }
  return weight === 0;
}
