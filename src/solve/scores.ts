import { memo } from "../base/arrays.ts";
import { scan, type Work } from "../runtime/work.ts";
import { mul } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import type { Scalar } from "../tensor/node.ts";
import type { Problem } from "./problem.ts";

/** Adds `weight` times each row's terms into the vector that `target` gives for that row and its cluster, if any. */
export function* addScores(
  problem: Problem,
  given: readonly Term[],
  theta: Float64Array,
  weight: Scalar,
  target: (row: number, cluster: number) => Float64Array | undefined,
): Work<void> {
  const slots = new Map<Scalar, number>();
  const slotOf = (x: Scalar): number => memo(slots, x, () => slots.size);
  const terms = given.map(({ scale, vector, at }) => ({
    scale: slotOf(mul(weight, scale)),
    entries: (vector?.entries ?? [1]).map(slotOf),
    at,
  }));
  const { clusters } = problem;
  const key = slotOf(clusters?.key ?? 0);
  yield* scan([...slots.keys()], theta, (outputs, first, n) => {
    for (let i = 0; i < n; i++) {
      const score = target(first + i, clusters?.ids.get(outputs[key][i]) ?? 0);
      if (!score) continue;
      for (const { scale, entries, at } of terms) {
        const factor = outputs[scale][i];
        if (factor !== 0) for (let k = 0; k < at.length; k++) score[at[k]] += factor * outputs[entries[k]][i];
      }
    }
  });
}
