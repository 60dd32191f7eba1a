// The meat of a stratified sample, as in R's survey with no finite-population correction.
import { addScaled, zeros } from "../../base/matrix.ts";
import type { Strata } from "../../problem/strata.ts";
import { scaleInPlace, type Units } from "./units.ts";

/** Each unit is taken about its stratum's mean, and carries n / (n - 1) for the stratum's n units. */
export function stratified(totals: Units, { count, ofUnit, sizes, emptied }: Strata, size: number): Units {
  return function* (visit) {
    const means = zeros(count, size);
    const centred = (u: Float64Array, stratum: number): Float64Array => {
      addScaled(u, -1, means[stratum]);
      return scaleInPlace(u, Math.sqrt(sizes[stratum] / (sizes[stratum] - 1)));
    };
    yield* totals((u, unit, copies) => addScaled(means[ofUnit[unit]], copies / sizes[ofUnit[unit]], u));
    yield* totals((u, unit, copies) => visit(centred(u, ofUnit[unit]), unit, copies));
    for (const [stratum, copies] of emptied.entries())
      if (copies > 0) visit(centred(new Float64Array(size), stratum), ofUnit.length + stratum, copies);
  };
}
