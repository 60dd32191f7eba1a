// The first fit: the dose's density by maximum likelihood, and for aipw the outcome model by least squares.
import {
  type Data,
  expression,
  type FitOptions,
  type FitResult,
  fit,
  type ModelBuilder,
  model,
  optionName,
  SolveError,
  type Tensor,
} from "../../../src/index.ts";
import { rowOptions } from "../../support/options.ts";
import { rowFrequency, samplingWeight } from "../../support/row-weights.ts";
import { inverseDensity, type LogDensity } from "./equations.ts";
import { Grid } from "./grid.ts";
import type { Settings } from "./settings.ts";
import type { SortedRows } from "./sorted-rows.ts";
import { type Coefficients, DENSITY_SLOPES, declareStudy, LOG_DISPERSION, type Study } from "./study.ts";

interface FirstModels {
  readonly study: Study;
  readonly logDensity: LogDensity;
  /** For aipw: m(A, X) = B'beta, the outcome model's prediction. */
  readonly predicted?: Tensor;
}

function declareFirstModels(m: ModelBuilder, settings: Settings): FirstModels {
  const study = declareStudy(m, settings);
  const logDensity = study.fitDensity();
  const { B, Y } = study;
  if (settings.method !== "aipw" || !B) return { study, logDensity };
  const predicted = m.define("predicted", B.dot(m.param("outcome model", B)));
  m.equation("outcome model score", expression("B * (Y - predicted)", { B, Y, predicted }));
  return { study, logDensity, predicted };
}

export class FirstStage implements FirstModels {
  readonly settings: Settings;
  readonly result: FitResult;
  readonly study: Study;
  readonly logDensity: LogDensity;
  readonly predicted: Tensor | undefined;
  /** The density's coefficients at the maximum of the likelihood. */
  readonly coefficients: Coefficients;
  /** The position, among the rows used, of each row in order of dose. */
  readonly order: Uint32Array;
  readonly rows: SortedRows;
  readonly grid: Grid;

  constructor(data: Data, settings: Settings, options: FitOptions, mostPairs?: number) {
    let models!: FirstModels;
    const first = model((m) => {
      models = declareFirstModels(m, settings);
    });
    this.settings = settings;
    this.result = fit(first, data, rowOptions(options));
    this.study = models.study;
    this.logDensity = models.logDensity;
    this.predicted = models.predicted;
    const { estimates } = this.result.select(DENSITY_SLOPES, LOG_DISPERSION);
    this.coefficients = Object.fromEntries(estimates.map(({ name, estimate }) => [name, estimate as number]));

    const unsorted = this.result.fitted(() => this.study.A).fitted;
    this.order = Uint32Array.from(unsorted.keys()).sort((i, j) => unsorted[i] - unsorted[j] || i - j);
    const doses = this.sorted(() => this.study.A);
    const counts = this.sorted((m) => rowFrequency(m, settings));
    const weights = this.sorted((m) => samplingWeight(m, settings));
    const meanWeight = weights.reduce((total, weight, i) => total + weight * counts[i], 0) / this.study.n;
    this.rows = { doses, counts, weights: weights.map((weight) => weight / meanWeight) };
    this.grid = new Grid(doses, mostPairs);
  }

  /** A scalar's value in each row, in order of dose. */
  sorted(value: (m: ModelBuilder) => Tensor): Float64Array {
    const { fitted } = this.result.fitted(value);
    return fitted.map((_, k) => fitted[this.order[k]]);
  }

  /** 1 / pi(A, X) in each row, in order of dose. */
  inverseDensities(coefficients: Coefficients): Float64Array {
    const { A, densityAt } = this.study;
    const inverses = this.sorted(() => inverseDensity(densityAt(coefficients), A));
    const infinite = inverses.findIndex((inverse) => !Number.isFinite(inverse));
    if (infinite < 0) return inverses;
    const otherDensity =
      this.settings.gps === "normal"
        ? `${optionName("gps", "beta")} with a ${optionName("range")}`
        : `${optionName("gps", "normal")} without ${optionName("range")}`;
    throw new SolveError(
      "not-finite",
      `The fitted density of the dose ${this.rows.doses[infinite]} is 0, so its weight is infinite. Drop that row, change ${optionName("covariates")}, or try ${otherDensity}.`,
    );
  }
}
