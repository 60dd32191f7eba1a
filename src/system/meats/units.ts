// Every meat but the multi-way one is a sum of squares of independent vectors.
import { type Matrix, zeros } from "../../base/matrix.ts";
import type { Work } from "../../runtime/work.ts";
import type { UnitVisitor } from "../scores.ts";

/** Shows a visitor vectors whose outer products add up to a meat. */
export type Units = (visit: UnitVisitor) => Work<void>;

/** The sum of u u' over the units, each as often as it occurs. */
export function* meatOver(units: Units, size: number): Work<Matrix> {
  const meat = zeros(size, size);
  yield* units((u, _, copies) => {
    for (let j = 0; j < size; j++) {
      const row = meat[j];
      const factor = copies * u[j];
      if (factor !== 0) for (let k = 0; k <= j; k++) row[k] += factor * u[k];
    }
  });
  for (let j = 0; j < size; j++) for (let k = 0; k < j; k++) meat[k][j] = meat[j][k];
  return meat;
}

export function scaleInPlace(u: Float64Array, factor: number): Float64Array {
  for (let j = 0; j < u.length; j++) u[j] *= factor;
  return u;
}
