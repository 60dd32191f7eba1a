// Which units bear on which parts of the stack. A block with a subset has only that subset's rows and clusters, and the
// degrees of freedom of its estimates count only those.
import { memo, range } from "../base/arrays.ts";
import type { Grouping } from "../problem/grouping.ts";
import { totalsOf } from "../runtime/probe.ts";
import { scan, type Work } from "../runtime/work.ts";
import type { Solved } from "../system/solution.ts";
import { mul, reduce, sub } from "../tensor/arithmetic.ts";
import type { Scalar } from "../tensor/node.ts";

/** So many units, or degrees of freedom, that count for an estimate if it rests on any of these parts. */
export interface Tally {
  readonly count: number;
  readonly parts: readonly number[];
}

/** For each combination of the equations, the parts that it has a weight on. */
export function partsUnder({ solution }: Solved, combination: Float64Array): number[] {
  return range(solution.parts.length).filter((k) => solution.parts[k].part.rows.some((row) => combination[row] !== 0));
}

/** The parts that every row bears on. */
export function fullParts({ problem, solution }: Solved): number[] {
  return range(solution.parts.length).filter((k) => solution.rowCounts[k] === problem.sample.n);
}

/** The groups, or else the rows, tallied by the parts that they bear on. */
export function* unitTallies(solved: Solved, grouping: Grouping | undefined): Work<Tally[]> {
  const { problem, solution } = solved;
  const { weights, n, isRemote } = problem.sample;
  const full = fullParts(solved);
  const partsByMask = new Map<Scalar, number[]>();
  for (const [k, system] of solution.parts.entries())
    if (!full.includes(k)) memo(partsByMask, system.bearing(), () => []).push(k);
  const masks = [...partsByMask.keys()];
  if (masks.length === 0) return [{ count: grouping?.count ?? n, parts: full }];

  // A pattern lists the masks that are 1 in some row of a unit.
  const patterns = new Map<string, { readonly masks: readonly number[]; count: number }>();
  const add = (own: readonly number[], copies: number): void => {
    memo(patterns, String(own), () => ({ masks: own, count: 0 })).count += copies;
  };
  const ofGroups = range(grouping?.count ?? 0).map(() => new Set<number>());
  const positions = range(masks.length);
  yield* scan([...masks, weights.frequency], solution.theta, (outputs, first, rows) => {
    for (let i = 0; i < rows; i++) {
      if (!grouping)
        add(
          positions.filter((k) => outputs[k][i] !== 0),
          outputs[masks.length][i],
        );
      else for (const k of positions) if (outputs[k][i] !== 0) ofGroups[grouping.ids[first + i]].add(k);
    }
  });
  for (const own of ofGroups)
    add(
      [...own].sort((a, b) => a - b),
      1,
    );

  const found = [...patterns.values()];
  const indicatorOf = (own: readonly number[]): Scalar =>
    reduce(
      masks.map((mask, k) => (own.includes(k) ? mask : sub(1, mask))),
      mul,
    );
  // Only a sample of remote rows was scanned. It shows the patterns, which are then counted in all the rows.
  const counts = isRemote
    ? yield* totalsOf(
        found.map((pattern) => indicatorOf(pattern.masks)),
        weights.frequency,
        solution.theta,
      )
    : found.map(({ count }) => count);
  return found.map((pattern, k) => ({
    count: counts[k],
    parts: [...full, ...pattern.masks.flatMap((mask) => partsByMask.get(masks[mask]) ?? [])],
  }));
}

/** The total of the tallies that count for something which rests on these parts. */
export function countFor(tallies: readonly Tally[], parts: readonly number[]): number {
  return tallies.reduce((total, tally) => total + (tally.parts.some((k) => parts.includes(k)) ? tally.count : 0), 0);
}
