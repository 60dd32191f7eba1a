// The assignment problem, by the Hungarian method in its form with shortest augmenting paths.
import type { Matrix } from "./matrix.ts";

/** For each column of a square matrix of finite costs, its row in a one-to-one matching of least total cost. */
export function cheapestAssignment(costs: Matrix): number[] {
  const n = costs.length;
  const rowPrices = new Float64Array(n);
  // Column n is a stand-in that holds the row being placed.
  const columnPrices = new Float64Array(n + 1);
  const rowOf = new Array<number>(n + 1).fill(-1);
  for (let placing = 0; placing < n; placing++) {
    const slack = new Float64Array(n).fill(Number.POSITIVE_INFINITY);
    const cameFrom = new Int32Array(n);
    const isReached = new Uint8Array(n + 1);
    let column = n;
    rowOf[n] = placing;
    while (rowOf[column] >= 0) {
      isReached[column] = 1;
      const row = rowOf[column];
      let nearest = -1;
      for (let j = 0; j < n; j++) {
        if (isReached[j]) continue;
        const reducedCost = costs[row][j] - rowPrices[row] - columnPrices[j];
        if (reducedCost < slack[j]) {
          slack[j] = reducedCost;
          cameFrom[j] = column;
        }
        if (nearest < 0 || slack[j] < slack[nearest]) nearest = j;
      }
      const shift = slack[nearest];
      for (let j = 0; j <= n; j++) {
        if (isReached[j]) {
          rowPrices[rowOf[j]] += shift;
          columnPrices[j] -= shift;
        } else slack[j] -= shift;
      }
      column = nearest;
    }
    for (; column < n; column = cameFrom[column]) rowOf[column] = rowOf[cameFrom[column]];
  }
  return rowOf.slice(0, n);
}
