// The density and the outcome model, and from them what is smoothed.
import {
  type Data,
  type FitOptions,
  type FitResult,
  fit,
  type ModelBuilder,
  model,
  SolveError,
  type Tensor,
} from "../../../src/index.ts";
import { rowOptions } from "../../support/options.ts";
import { Grid, type Rows, windowOf } from "./doses.ts";
import { balancingTerm, kernel, type LogDensity } from "./equations.ts";
import type { Settled } from "./options.ts";
import { atDose, declareStudy, type Study } from "./study.ts";

/** What a stage has to say. */
export interface Remarks {
  readonly warnings: string[];
  readonly notes: string[];
  readonly statistics: Record<string, number>;
}

/** The criterion is summed over every dose if there are at most this many. */
const MOST_POINTS = 4000;
/** Basis columns whose sizes differ by this factor let the largest decide the balancing fit. */
const UNEQUAL = 100;

export class FirstStage {
  readonly result: FitResult;
  readonly study: Study;
  readonly rows: Rows;
  /** The position, among the rows used, of each row in order of dose. */
  readonly order: Uint32Array;
  readonly grid: Grid;
  readonly #design: Settled;
  readonly #logDensity: LogDensity;

  /** Fits the density by maximum likelihood, and for aipw the outcome model by least squares. */
  constructor(data: Data, design: Settled, options: FitOptions, mostPairs?: number) {
    let declared: [Study, LogDensity] | undefined;
    const declare = (m: ModelBuilder): void => {
      const study = declareStudy(m, design);
      declared = [study, study.density()];
      if (design.method !== "aipw" || !study.B) return;
      const predicted = m.define("predicted", study.B.dot(m.param("outcome model", study.B)));
      m.equation("outcome model score", study.B.mul(study.Y.sub(predicted)));
    };
    this.result = fit(model(declare), data, rowOptions(options));
    [this.study, this.#logDensity] = declared as [Study, LogDensity];
    this.#design = design;
    const { fitted: doses } = this.result.fitted(() => this.study.A);
    this.order = Uint32Array.from(doses.keys()).sort((i, j) => doses[i] - doses[j] || i - j);
    const weights = this.column(() => this.study.s);
    const counts = this.column((m) => (design.frequency === undefined ? m.constant(1) : m.column(design.frequency)));
    const mean = weights.reduce((total, weight, i) => total + weight * counts[i], 0) / this.study.n;
    this.rows = { doses: this.column(() => this.study.A), counts, weights: weights.map((weight) => weight / mean) };
    this.grid = new Grid(this.rows.doses, mostPairs);
  }

  /** A scalar in each row, in order of dose. */
  column(value: (m: ModelBuilder) => Tensor): Float64Array {
    const { fitted } = this.result.fitted(value);
    return fitted.map((_, k) => fitted[this.order[k]]);
  }

  /** The density's coefficients at the maximum of the likelihood. */
  get coefficients(): Record<string, number> {
    return Object.fromEntries(
      this.result.select("density", "log dispersion").estimates.map(({ name, estimate }) => [name, estimate as number]),
    );
  }

  /** 1 / pi(A, X) */
  inverseDensities(coefficients: Readonly<Record<string, number>>): Float64Array {
    const found = this.column(() => this.study.density(coefficients)(this.study.A).neg().exp());
    if (found.every(Number.isFinite)) return found;
    const dose = this.rows.doses[found.findIndex((weight) => !Number.isFinite(weight))];
    throw new SolveError(
      "not-finite",
      `The fitted density of the dose ${dose} is 0, so its weight is infinite. Change --gps or the covariates, or drop that row.`,
    );
  }

  /** xi = (Y - m(A, X)) pbar(A) / pi(A, X) + mbar(A), where the bars are means over all rows at the row's dose. */
  pseudoOutcomes(): Float64Array {
    const { result, study, rows, grid } = this;
    const sweep = result.sweep((m, a) =>
      m.concat(this.#logDensity(a).exp(), atDose(m, this.#design, m.value("predicted"), a)),
    );
    const means = (points: Float64Array): Float64Array[] => {
      const [pbar, mbar] = sweep.sums(points);
      return [pbar.map((sum) => Math.log(sum / study.n)), mbar.map((sum) => sum / study.n)];
    };
    const [logPbar, mbar] = grid.evaluate(means, rows.doses);
    const [residuals, weights] = [
      this.column((m) => study.Y.sub(m.value("predicted"))),
      this.inverseDensities(this.coefficients),
    ];
    return residuals.map((residual, i) => residual * Math.exp(logPbar[i]) * weights[i] + mbar[i]);
  }

  /**
   * Kennedy's term for row i, for each dose a and each of `powers`: the mean over rows j of
   * K_h(A_j - a) ((A_j - a) / h)^power (m(A_j, X_i) - mbar(A_j)). The rows are in the data's order.
   */
  averagingTerms(at: readonly number[], h: number, powers: number): Float64Array[] {
    const { rows, grid, order, study } = this;
    const { doses, counts, weights } = rows;
    const coefficients = at.flatMap((a) => {
      const found = Array.from({ length: powers }, () => new Float64Array(grid.nodes.length));
      for (let [j, to] = windowOf(doses, a, h); j < to; j++) {
        const distance = (doses[j] - a) / h;
        const share = ((0.75 / h) * (1 - distance ** 2) * counts[j] * weights[j]) / study.n;
        grid.spread(doses[j], (node, weight) => {
          for (let power = 0; power < powers; power++) found[power][node] += weight * share * distance ** power;
        });
      }
      return found;
    });
    const sweep = this.result.sweep((m, a) => atDose(m, this.#design, m.value("predicted"), a));
    return sweep.combine(grid.nodes, coefficients).map((column) => {
      const mean = order.reduce((total, row, k) => total + counts[k] * weights[k] * column[row], 0) / study.n;
      return column.map((value) => value - mean);
    });
  }

  /** The rows in bins of doses no wider than `width`: each bin's mean dose, and its total weight. */
  #bins(width: number): [points: Float64Array, weights: Float64Array] {
    const { doses, counts, weights } = this.rows;
    const [points, totals]: number[][] = [[], []];
    for (let i = 0; i < doses.length; ) {
      let [moment, total] = [0, 0];
      const first = doses[i];
      for (; doses[i] - first <= width; i++) {
        total += counts[i] * weights[i];
        moment += counts[i] * weights[i] * (doses[i] - first);
      }
      points.push(first + moment / total);
      totals.push(total);
    }
    return [Float64Array.from(points), Float64Array.from(totals)];
  }

  /** The density's coefficients that minimise equation 11, sought from those of maximum likelihood. */
  balanced({ warnings, notes, statistics }: Remarks, mostPoints = MOST_POINTS): Record<string, number> {
    const [{ result, study, grid }, design] = [this, this.#design];
    const { A, n, spread } = study;
    const B = study.B as Tensor;
    const l = design.balanceBandwidth ?? 1.2 * spread * n ** (-1 / 3);
    const window = { column: design.treatment, halfWidth: l };
    const terms = result.sweep((m, a) => balancingTerm(A, a, l, this.#logDensity, atDose(m, design, B, a)), window);
    const [near, basis] = [
      result.sweep((_, a) => kernel(A.sub(a), l), window),
      result.sweep((m, a) => atDose(m, design, B, a)),
    ];
    const sizes = result
      .sweep(() => B.square())
      .sums([0])
      .map(([sum]) => Math.sqrt(sum / n));
    if (Math.max(...sizes) > UNEQUAL * Math.min(...sizes)) {
      const [large, small] = [Math.max, Math.min].map((pick) => B.labels()[sizes.indexOf(pick(...sizes))]);
      warnings.push(
        `The basis is balanced as it is written, and ${large} is over ${UNEQUAL} times the size of ${small}, so it decides the fit. Put the columns on like scales.`,
      );
    }
    // Coarse bins bring the search near at little cost.
    const isExact = this.#bins(0)[0].length <= mostPoints;
    const rungs = (isExact ? [l / 4, 0] : [l / 4, l / 16, l / 32]).map((width) => this.#bins(width));
    const targets = grid.evaluate(
      (points) => basis.sums(points),
      Float64Array.from(rungs.flatMap(([points]) => [...points])),
    );
    let [found, before, offset] = [this.coefficients, this.coefficients, 0];
    for (const [points, totals] of rungs) {
      const weights = near.sums(points)[0].map((sum, j) => sum * totals[j]);
      const own = targets.map((target) => target.subarray(offset, offset + points.length));
      [before, found, offset] = [
        found,
        terms.minimize({ points, weights, targets: own, start: found }),
        offset + points.length,
      ];
    }
    statistics.balanceBandwidth = l;
    if (isExact) return found;
    statistics.binningError = Math.max(
      ...Object.keys(found).map((name) => Math.abs(found[name] - before[name]) / Number(result.get(name).stdError)),
    );
    notes.push(
      `The balancing criterion is summed over ${rungs[2][0].length} bins of doses. Bins twice as wide move the density's coefficients by up to ${statistics.binningError.toPrecision(2)} standard errors.`,
    );
    return found;
  }
}
