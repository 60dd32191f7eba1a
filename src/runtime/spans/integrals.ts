import { expectations } from "../../base/gauss-hermite.ts";
import { groupsOf } from "../../data/groups.ts";
import { type Chunks, Slabs } from "../../data/store.ts";
import type { ColumnNode } from "../../tensor/node.ts";
import { type CallNode, type Node, randomEffectsIn, type Scalar } from "../../tensor/node.ts";
import { lookUpColumn } from "./buckets.ts";
import { atEffects, type Integral } from "./modes.ts";
import { effectsAt, heightsAt, NO_SHARE, type Quadrature, quadratureAt } from "./quadrature.ts";
import { constantColumn, type Rows } from "./rows.ts";

/** Adds a point's values in a tile to their means, four at a time. Where it has no share, they need not be finite. */
function addShares(
  means: readonly Float64Array[],
  first: number,
  shares: Float64Array,
  values: readonly Float64Array[],
): void {
  let k = 0;
  for (; k + 4 <= means.length; k += 4) {
    const [a, b, c, d] = values.slice(k, k + 4);
    const [meanA, meanB, meanC, meanD] = means.slice(k, k + 4);
    for (let i = 0; i < shares.length; i++) {
      const share = shares[i];
      if (share === 0) continue;
      meanA[first + i] += share * a[i];
      meanB[first + i] += share * b[i];
      meanC[first + i] += share * c[i];
      meanD[first + i] += share * d[i];
    }
  }
  for (; k < means.length; k++) {
    const mean = means[k];
    const own = values[k];
    for (let i = 0; i < shares.length; i++) if (shares[i] !== 0) mean[first + i] += shares[i] * own[i];
  }
}

/** In each row, the means of the expressions over its group's random effects, given the group's rows. */
function posteriorMeans(
  rows: Rows,
  integral: Integral,
  { modes, points, totals }: Quadrature,
  values: readonly Scalar[],
): Float64Array[] {
  const ofRow = integral.groups.ids;
  const means = values.map(() => new Float64Array(ofRow.length));
  const ofGroups = new Float64Array(totals.length);
  const shares = new Float64Array(ofRow.length);
  for (const point of values.length > 0 ? points : []) {
    const heights = point.heights ?? heightsAt(rows, integral, modes, point);
    for (let g = 0; g < heights.length; g++) ofGroups[g] = heights[g] < NO_SHARE ? 0 : heights[g] / totals[g];
    for (let i = 0; i < shares.length; i++) shares[i] = ofGroups[ofRow[i]];
    atEffects(rows, integral, effectsAt(modes, point)).scan(values, (outputs, first, n) =>
      addShares(means, first, shares.subarray(first, first + n), outputs),
    );
  }
  return means;
}

/** The columns of `marginal`, `posterior` and `integralError` nodes that have one log-likelihood and one id. */
export function integrals(rows: Rows, nodes: readonly CallNode[]): Chunks[] {
  const [loglik, id] = nodes[0].args.slice(-2);
  const integral = {
    loglik,
    groups: groupsOf(rows.table, (id as ColumnNode).name),
    effects: randomEffectsIn([loglik]),
  };
  const wanted = nodes.flatMap(({ op, args }) => (op === "posterior" ? args[0] : []));
  const quadrature = quadratureAt(rows, integral, wanted);
  const { means, logIntegrals, errors } = quadrature;
  const lacking = wanted.filter((value) => !means.has(value));
  for (const [k, mean] of posteriorMeans(rows, integral, quadrature, lacking).entries()) means.set(lacking[k], mean);
  return nodes.map(({ op, args }) =>
    op === "posterior"
      ? Slabs.of(means.get(args[0]) as Float64Array)
      : lookUpColumn(op === "marginal" ? logIntegrals : errors, integral.groups.ids),
  );
}

/** The columns of `expected` nodes that have the same random effects. */
export function expectedValues(rows: Rows, nodes: readonly CallNode[]): Chunks[] {
  const { rowCount } = rows.table;
  const integrands = nodes.map(({ args }) => args[0]);
  const effects = randomEffectsIn(integrands);
  const values = new Float64Array(nodes.length * rowCount);
  const means = expectations(effects.length, values.length, (point) => {
    const drawn = rows.drawing(
      new Map<Node, Chunks>(effects.map((effect, k) => [effect, constantColumn(point[k], rowCount)])),
    );
    drawn.scan(integrands, (outputs, first, n) => {
      for (const [k, output] of outputs.entries()) values.set(output.subarray(0, n), k * rowCount + first);
    });
    return values;
  });
  return nodes.map((_, k) => Slabs.of(means.subarray(k * rowCount, (k + 1) * rowCount)));
}
