// Bootstrap resamples of the rows or clusters, as factors on the rows' weights.
import { range } from "../base/arrays.ts";
import type { Random } from "../base/random.ts";
import type { Grouping } from "../problem/grouping.ts";
import type { Sample } from "../problem/problem.ts";
import type { Strata } from "../problem/strata.ts";
import { rowValues } from "../runtime/probe.ts";

export interface Resample {
  /** What multiplies each row's weight. */
  readonly rows: Float64Array;
  /** With one way of clustering and no strata, how many times each cluster was drawn. */
  readonly clusters?: Float64Array;
}

/** How often each item comes up in so many draws with replacement, where an item is as likely as its size. */
function multinomial(random: Random, draws: number, sizes: ArrayLike<number>, total: number): Float64Array {
  const counts = new Float64Array(sizes.length);
  if (total === sizes.length) {
    for (let k = 0; k < draws; k++) counts[Math.floor(random.uniform() * total)]++;
    return counts;
  }
  let drawsLeft = draws;
  let massLeft = total;
  for (let k = 0; drawsLeft > 0; k++) {
    counts[k] = random.binomial(drawsLeft, Math.min(1, sizes[k] / massLeft));
    drawsLeft -= counts[k];
    massLeft -= sizes[k];
  }
  return counts;
}

/** Rao and Wu (1988): each stratum draws one unit fewer than it has, and scales up. Emptied units are drawn too. */
function withinStrata(random: Random, strata: Strata, members: readonly number[][], sizes: Float64Array): Float64Array {
  const factors = new Float64Array(sizes.length);
  for (const [stratum, units] of members.entries()) {
    const n = strata.sizes[stratum];
    const emptied = strata.emptied[stratum] > 0 ? [strata.emptied[stratum]] : [];
    const drawn = multinomial(random, n - 1, [...units.map((unit) => sizes[unit]), ...emptied], n);
    for (const [k, unit] of units.entries()) factors[unit] = (drawn[k] * n) / (n - 1) / sizes[unit];
  }
  return factors;
}

export function resampler({ dependence, weights, table, n }: Sample): (random: Random) => Resample {
  const { clusters, strata } = dependence;
  const [frequencies] = rowValues([weights.frequency], new Float64Array(0), table);
  const members: number[][] = range(strata?.count ?? 0).map(() => []);
  for (const [unit, stratum] of strata?.ofUnit.entries() ?? []) members[stratum].push(unit);
  const draw = (random: Random, way: Grouping | undefined): Float64Array => {
    const sizes = way ? new Float64Array(way.count).fill(1) : frequencies;
    if (strata) return withinStrata(random, strata, members, sizes);
    const total = way?.count ?? n;
    return multinomial(random, total, sizes, total).map((drawn, k) => drawn / sizes[k]);
  };
  return (random) => {
    if (clusters.length === 0) return { rows: draw(random, undefined) };
    // With several ways, each is resampled on its own and a row's counts are multiplied (Owen 2007).
    const counts = clusters.map((way) => draw(random, way));
    const rows = frequencies.map((_, row) =>
      clusters.reduce((product, { ids }, k) => product * counts[k][ids[row]], 1),
    );
    return { rows, clusters: clusters.length === 1 && !strata ? counts[0] : undefined };
  };
}
