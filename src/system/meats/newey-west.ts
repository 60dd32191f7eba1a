// The meat of Newey and West (1987). With the rows of each time summed, it is that of Driscoll and Kraay (1998).
import { addScaled } from "../../base/matrix.ts";
import type { Serial } from "../../problem/serial.ts";
import type { Units } from "./units.ts";

/**
 * The weights 1 - l / (L + 1) on the autocovariances are just what the squares of every moving sum of L + 1 steps add
 * up to. So the units are those moving sums, each counted for as many steps as it stays the same.
 */
export function neweyWest(totals: Units, { steps, lags }: Serial, size: number): Units {
  return function* (visit) {
    const sum = new Float64Array(size);
    const window: { readonly leavesAt: number; readonly total: Float64Array }[] = [];
    let now = 0;
    let oldest = 0;
    const advance = (until: number): void => {
      while (oldest < window.length && now < until) {
        const next = Math.min(until, window[oldest].leavesAt);
        visit(sum, now, (next - now) / (lags + 1));
        now = next;
        if (window[oldest].leavesAt > now) continue;
        addScaled(sum, -1, window[oldest++].total);
        if (oldest <= lags) continue;
        // Summing afresh now and then keeps the rounding of a large total from staying in the sum.
        window.splice(0, oldest);
        oldest = 0;
        sum.fill(0);
        for (const { total } of window) addScaled(sum, 1, total);
      }
      now = until;
    };
    yield* totals((u, period) => {
      advance(steps[period]);
      window.push({ leavesAt: now + lags + 1, total: u.slice() });
      addScaled(sum, 1, u);
    });
    advance(Number.POSITIVE_INFINITY);
  };
}
