// The pseudo-outcomes of Kennedy et al. (2017). m(a, X) is the outcome model's prediction at the dose a, and a bar marks a
// mean over all rows' covariates at one dose: mbar(a) of m(a, X), and pibar(a) of the density pi(a, X).
import { type Data, expression, type ModelBuilder, type Tensor, withColumns } from "../../../src/index.ts";
import { KERNEL_HEIGHT } from "./equations.ts";
import type { FirstStage } from "./first-stage.ts";
import { windowOf } from "./sorted-rows.ts";
import { atDose, type Coefficients, DENSITY_SLOPES, densityParameters, LOG_DISPERSION } from "./study.ts";

/** The names of the columns that are added to the data for the last fit. */
export const PSEUDO_OUTCOME = "(pseudo-outcome)";
const LOG_PIBAR = "(log pibar)";
function slopeColumn(parameter: number): string {
  return `(slope of log pibar ${parameter})`;
}
export function averagingColumn(dose: number, power: number): string {
  return `(averaging ${dose}, ${power})`;
}

/** Each array has an entry for each row, in order of dose. */
export interface PseudoOutcome {
  readonly xi: Float64Array;
  /** The columns that the last fit makes xi from. */
  readonly columns: Readonly<Record<string, Float64Array>>;
  /** The f(a, X) whose mean over all rows' covariates, fbar(A), the variance allows for, and its multiplier in xi. */
  averaged(m: ModelBuilder, a: Tensor): Tensor;
  readonly multipliers: Float64Array;
}

/** xi = (Y - m(A, X)) pibar(A) / pi(A, X) + mbar(A) */
function doublyRobust(first: FirstStage, predicted: Tensor, inverses: Float64Array): PseudoOutcome {
  const { Y, n } = first.study;
  const predictedAt = (m: ModelBuilder, a: Tensor): Tensor => atDose(m, first.settings, predicted, a);
  const sweep = first.result.sweep((m, a) => m.concat(first.logDensity(a).exp(), predictedAt(m, a)));
  // The density is interpolated by its log, which keeps it above 0.
  const meansAt = (doses: Float64Array): Float64Array[] => {
    const [densities, predictions] = sweep.sums(doses);
    return [densities.map((sum) => Math.log(sum / n)), predictions.map((sum) => sum / n)];
  };
  const [logPibar, mbar] = first.grid.evaluate(meansAt, first.rows.doses);
  const residuals = first.sorted(() => Y.sub(predicted));
  const xi = residuals.map((residual, i) => residual * Math.exp(logPibar[i]) * inverses[i] + mbar[i]);
  return { xi, columns: { [PSEUDO_OUTCOME]: xi }, averaged: predictedAt, multipliers: xi.map(() => 1) };
}

/**
 * xi = Y pibar(A) / pi(A, X), which is the same with m = 0. No outcome model then offsets the error of the density, so
 * the last fit is given log pibar(A) with its slopes in the density's parameters.
 */
function weighted(first: FirstStage, inverses: Float64Array): PseudoOutcome {
  const { Y, n } = first.study;
  const densityAt = (_: ModelBuilder, a: Tensor): Tensor => first.logDensity(a).exp();
  const sweep = first.result.sweep((m, a) => {
    const pi = densityAt(m, a);
    return m.concat(pi, pi.grad(m.value(DENSITY_SLOPES)), pi.grad(m.value(LOG_DISPERSION)));
  });
  const meansAt = (doses: Float64Array): Float64Array[] => {
    const [densities, ...gradients] = sweep.sums(doses);
    const slopes = gradients.map((sums) => sums.map((sum, j) => sum / densities[j]));
    return [densities.map((sum) => Math.log(sum / n)), ...slopes];
  };
  const [logPibar, ...slopes] = first.grid.evaluate(meansAt, first.rows.doses);
  const multipliers = first.sorted(() => Y).map((y, i) => y * inverses[i]);
  return {
    xi: multipliers.map((multiplier, i) => multiplier * Math.exp(logPibar[i])),
    columns: { [LOG_PIBAR]: logPibar, ...Object.fromEntries(slopes.map((slope, k) => [slopeColumn(k), slope])) },
    averaged: densityAt,
    multipliers,
  };
}

/** `inverses` has 1 / pi(A, X), in order of dose. */
export function pseudoOutcomeOf(first: FirstStage, inverses: Float64Array): PseudoOutcome {
  return first.predicted ? doublyRobust(first, first.predicted, inverses) : weighted(first, inverses);
}

/** In the last fit, log pibar(A) as its tangent at the density's estimate. The root and the sandwich need no more of it. */
export function logPibarOf(m: ModelBuilder, coefficients: Coefficients): Tensor {
  const estimates = Object.values(coefficients);
  return expression("logPibar + dot(slopes, parameters - estimates)", {
    logPibar: m.column(LOG_PIBAR),
    slopes: m.concat(...estimates.map((_, k) => m.column(slopeColumn(k)))),
    parameters: densityParameters(m),
    estimates: m.constant(estimates),
  });
}

/**
 * For each power, the weights on the grid's nodes that give the mean over rows j of
 * K_h(A_j - a) ((A_j - a) / h)^power multiplier_j f(A_j).
 */
function kernelWeightsOnGrid(
  { rows, grid, study }: FirstStage,
  multipliers: Float64Array,
  a: number,
  h: number,
  powers: number,
): Float64Array[] {
  const { doses, counts, weights } = rows;
  const byPower = Array.from({ length: powers }, () => new Float64Array(grid.nodes.length));
  const { from, to } = windowOf(doses, a, h);
  for (let j = from; j < to; j++) {
    const distance = (doses[j] - a) / h;
    const share = ((KERNEL_HEIGHT / h) * (1 - distance ** 2) * multipliers[j] * counts[j] * weights[j]) / study.n;
    grid.eachWeight(doses[j], (node, weight) => {
      for (let power = 0; power < powers; power++) byPower[power][node] += weight * share * distance ** power;
    });
  }
  return byPower;
}

/**
 * What row i adds to the local fit at a through fbar: the mean over rows j of
 * K_h(A_j - a) ((A_j - a) / h)^power multiplier_j (f(A_j, X_i) - fbar(A_j)).
 * There is a column for each dose and, within that, each power.
 */
function averagingTerms(
  first: FirstStage,
  pseudo: PseudoOutcome,
  at: readonly number[],
  h: number,
  powers: number,
): Float64Array[] {
  const { counts, weights } = first.rows;
  const sweep = first.result.sweep(pseudo.averaged);
  const onGrid = at.flatMap((a) => kernelWeightsOnGrid(first, pseudo.multipliers, a, h, powers));
  return sweep.combine(first.grid.nodes, onGrid).map((column) => {
    // The part in fbar is the column's mean.
    const mean = first.order.reduce((total, row, k) => total + counts[k] * weights[k] * column[row], 0) / first.study.n;
    return column.map((value) => value - mean);
  });
}

/** The data with the pseudo-outcome's columns, and with the averaging terms for a local fit at each of the doses `at`. */
export function withPseudoOutcome(
  data: Data,
  first: FirstStage,
  pseudo: PseudoOutcome,
  at: readonly number[],
  h: number,
): Data {
  const columns: Record<string, Float64Array> = {};
  for (const [name, sorted] of Object.entries(pseudo.columns)) {
    columns[name] = new Float64Array(sorted.length);
    for (const [k, row] of first.order.entries()) columns[name][row] = sorted[k];
  }
  // A local line has the regressors 1 and (A - a) / h, and a local constant only the first.
  const powers = first.settings.smoother === "local-linear" ? 2 : 1;
  for (const [k, column] of averagingTerms(first, pseudo, at, h, powers).entries())
    columns[averagingColumn(Math.floor(k / powers), k % powers)] = column;
  return withColumns(data, columns, first.result.rowIndices());
}
