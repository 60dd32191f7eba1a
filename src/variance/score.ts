// The efficient score of the generalised score test (Boos 1992).
import { addScaled, type Matrix, multiply } from "../base/matrix.ts";
import type { Solution } from "../system/solution.ts";

/** Combinations of the equations that were set aside, each less what it owes to the parameters that were estimated. */
export function efficientScores({ jacobian, inverse }: Solution, combinations: Matrix): Matrix {
  const owed = multiply(multiply(combinations, jacobian), inverse);
  const efficient = combinations.map((row) => row.slice());
  for (const [k, row] of efficient.entries()) addScaled(row, -1, owed[k]);
  return efficient;
}
