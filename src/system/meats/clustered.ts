// The cluster-robust meat, in one way or several.
import { addScaled, type Matrix, zeros } from "../../base/matrix.ts";
import { crossed, type Grouping } from "../../problem/grouping.ts";
import type { Work } from "../../runtime/work.ts";
import { meatOver, scaleInPlace, type Units } from "./units.ts";

/** The clusters' totals, whose meat carries G / (G - 1). */
export function clustered(totals: Units, { count }: Grouping): Units {
  const factor = Math.sqrt(count / (count - 1));
  return (visit) => totals((u, unit, copies) => visit(scaleInPlace(u, factor), unit, copies));
}

/** A grouping, and whether its meat is added or taken away. */
export interface SignedGrouping {
  readonly grouping: Grouping;
  readonly sign: number;
}

/** Cameron, Gelbach and Miller (2011): by inclusion and exclusion, the crossing of each set of ways counts with alternating sign. */
export function crossingsOf(ways: readonly Grouping[]): SignedGrouping[] {
  const crossings: SignedGrouping[] = [];
  for (const way of ways) {
    const withEarlier = crossings.map(({ grouping, sign }) => ({ grouping: crossed(grouping, way), sign: -sign }));
    crossings.push({ grouping: way, sign: 1 }, ...withEarlier);
  }
  return crossings;
}

export function* multiWayMeat(
  crossings: readonly SignedGrouping[],
  totalsBy: (grouping: Grouping) => Units,
  size: number,
): Work<Matrix> {
  const meat = zeros(size, size);
  for (const { grouping, sign } of crossings) {
    const own = yield* meatOver(clustered(totalsBy(grouping), grouping), size);
    for (const [j, row] of own.entries()) addScaled(meat[j], sign, row);
  }
  return meat;
}
