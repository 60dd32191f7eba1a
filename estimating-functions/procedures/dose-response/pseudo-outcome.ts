// The doubly robust method of Kennedy et al. (2017). m(a, X) is the outcome model's prediction at the dose a, and a bar
// marks a mean over all rows' covariates at one dose: mbar(a) of m(a, X), and pibar(a) of the density pi(a, X).
import { type Data, type ModelBuilder, type Tensor, withColumns } from "../../../src/index.ts";
import { KERNEL_HEIGHT } from "./equations.ts";
import type { FirstStage } from "./first-stage.ts";
import { windowOf } from "./sorted-rows.ts";
import { atDose } from "./study.ts";

/** The names of the columns that are added to the data for the last fit. */
export const PSEUDO_OUTCOME = "(pseudo-outcome)";
export function averagingColumn(dose: number, power: number): string {
  return `(averaging ${dose}, ${power})`;
}

/** m(a, X) */
function predictedAt(m: ModelBuilder, first: FirstStage, a: Tensor): Tensor {
  return atDose(m, first.settings, first.predicted as Tensor, a);
}

/** xi = (Y - m(A, X)) pibar(A) / pi(A, X) + mbar(A), in order of dose. `inverses` has 1 / pi(A, X). */
export function pseudoOutcomes(first: FirstStage, inverses: Float64Array): Float64Array {
  const { Y, n } = first.study;
  const sweep = first.result.sweep((m, a) => m.concat(first.logDensity(a).exp(), predictedAt(m, first, a)));
  // The density is interpolated by its log, which keeps it above 0.
  const meansAt = (doses: Float64Array): Float64Array[] => {
    const [densities, predictions] = sweep.sums(doses);
    return [densities.map((sum) => Math.log(sum / n)), predictions.map((sum) => sum / n)];
  };
  const [logPibar, mbar] = first.grid.evaluate(meansAt, first.rows.doses);
  const residuals = first.sorted(() => Y.sub(first.predicted as Tensor));
  return residuals.map((residual, i) => residual * Math.exp(logPibar[i]) * inverses[i] + mbar[i]);
}

/** For each power, the weights on the grid's nodes that give the mean over rows j of K_h(A_j - a) ((A_j - a) / h)^power f(A_j). */
function kernelWeightsOnGrid({ rows, grid, study }: FirstStage, a: number, h: number, powers: number): Float64Array[] {
  const { doses, counts, weights } = rows;
  const byPower = Array.from({ length: powers }, () => new Float64Array(grid.nodes.length));
  const { from, to } = windowOf(doses, a, h);
  for (let j = from; j < to; j++) {
    const distance = (doses[j] - a) / h;
    const share = ((KERNEL_HEIGHT / h) * (1 - distance ** 2) * counts[j] * weights[j]) / study.n;
    grid.eachWeight(doses[j], (node, weight) => {
      for (let power = 0; power < powers; power++) byPower[power][node] += weight * share * distance ** power;
    });
  }
  return byPower;
}

/**
 * What row i adds to the local fit at a through mbar: the mean over rows j of
 * K_h(A_j - a) ((A_j - a) / h)^power (m(A_j, X_i) - mbar(A_j)). There is a column for each dose and, within that, each power.
 */
function averagingTerms(first: FirstStage, at: readonly number[], h: number, powers: number): Float64Array[] {
  const { counts, weights } = first.rows;
  const sweep = first.result.sweep((m, a) => predictedAt(m, first, a));
  const onGrid = at.flatMap((a) => kernelWeightsOnGrid(first, a, h, powers));
  return sweep.combine(first.grid.nodes, onGrid).map((column) => {
    // The part in mbar is the column's mean.
    const mean = first.order.reduce((total, row, k) => total + counts[k] * weights[k] * column[row], 0) / first.study.n;
    return column.map((value) => value - mean);
  });
}

/** The data with the pseudo-outcome xi, and with the averaging terms for a local fit at each of the doses `at`. */
export function withPseudoOutcome(
  data: Data,
  first: FirstStage,
  xi: Float64Array,
  at: readonly number[],
  h: number,
): Data {
  const inDataOrder = new Float64Array(xi.length);
  for (const [k, row] of first.order.entries()) inDataOrder[row] = xi[k];
  const columns: Record<string, Float64Array> = { [PSEUDO_OUTCOME]: inDataOrder };
  // A local line has the regressors 1 and (A - a) / h, and a local constant only the first.
  const powers = first.settings.smoother === "local-linear" ? 2 : 1;
  for (const [k, column] of averagingTerms(first, at, h, powers).entries())
    columns[averagingColumn(Math.floor(k / powers), k % powers)] = column;
  return withColumns(data, columns, first.result.rowIndices());
}
