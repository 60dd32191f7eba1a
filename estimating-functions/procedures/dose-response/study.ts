// What every fit of a dose-response analysis declares alike: the data, the basis, and the model of the dose's density.
import { DataError, expression, type ModelBuilder, ModelError, optionName, type Tensor } from "../../../src/index.ts";
import { INTERCEPT, slopeLabels } from "../../support/design.ts";
import { samplingWeight } from "../../support/row-weights.ts";
import { DENSITIES, type LogDensity } from "./equations.ts";
import { type Settings, weightsByLikelihood } from "./settings.ts";

/** The density's parameters, by the names of their estimates. */
export type Coefficients = Readonly<Record<string, number>>;

/** The names of the density's two parameters. */
export const DENSITY_SLOPES = "density";
export const LOG_DISPERSION = "log dispersion";

/** The density's parameters in one vector, once `fitDensity` has declared them. */
export function densityParameters(m: ModelBuilder): Tensor {
  return m.concat(m.value(DENSITY_SLOPES), m.value(LOG_DISPERSION));
}

export interface Study {
  /** The dose. */
  readonly A: Tensor;
  /** The outcome. */
  readonly Y: Tensor;
  /** The basis, unless the method has none. */
  readonly B: Tensor | undefined;
  /** The number of rows, with their frequencies. */
  readonly n: number;
  /** The dose's standard deviation. */
  readonly doseSd: number;
  /** Declares the density's parameters, which are fitted by maximum likelihood. */
  fitDensity(): LogDensity;
  /** The density with coefficients that are taken as known. */
  densityAt(coefficients: Coefficients): LogDensity;
}

/** With fewer distinct doses than this, a kernel has too little to smooth over. */
const LEAST_DOSES = 10;

function checkFormulas(m: ModelBuilder, { outcome, treatment }: Settings, Z: Tensor, basis: Tensor | undefined): void {
  const uses = (X: Tensor, column: string): boolean => m.variablesOf(X).some(({ name }) => name === column);
  const misplaced = [outcome, treatment].find((column) => uses(Z, column));
  if (misplaced)
    throw new ModelError(`${misplaced} cannot be among the covariates. Leave it out of ${optionName("covariates")}.`);
  if (basis && uses(basis, outcome))
    throw new ModelError(`${outcome} cannot be in the basis. Leave it out of ${optionName("basis")}.`);
}

function checkDoses(m: ModelBuilder, { treatment, range }: Settings, low: number, high: number): void {
  const doses = m.countDistinct(treatment);
  if (doses === 1)
    throw new DataError(`${treatment} has the single value ${low} in the rows used, so there is nothing to compare.`);
  if (doses < LEAST_DOSES)
    throw new DataError(
      `${treatment} has only ${doses} distinct values, too few for a curve. For a few levels use effects.`,
    );
  if (range && !(range[0] < low && high < range[1]))
    throw new DataError(
      `Every dose must lie strictly between ${range[0]} and ${range[1]}, but ${treatment} runs from ${low} to ${high}. Widen ${optionName("range")}.`,
    );
}

/** Each column's mean and standard deviation over n rows, with the sampling weight s. */
function momentsOf(m: ModelBuilder, X: Tensor, s: Tensor, n: number): { means: number[]; sds: number[] } {
  const meansOf = (x: Tensor): number[] => {
    const [weight, ...sums] = m.summarize(m.concat(1, x).mul(s)).sum;
    return sums.map((sum) => sum / weight);
  };
  const means = meansOf(X);
  const squares = meansOf(X.sub(m.constant(means)).square());
  return { means, sds: squares.map((square) => Math.sqrt((square * n) / (n - 1))) };
}

/** The standardised covariates, and a cubic in u, the dose on a scale of 0 to 1. An aliased column is left out. */
function defaultBasis(m: ModelBuilder, Z: Tensor, u: Tensor, s: Tensor, n: number): Tensor {
  const { means, sds } = momentsOf(m, Z, s, n);
  const sd = m.constant(sds.map((value) => value || 1));
  const standardised = expression("(Z - mean) / sd", { Z, mean: m.constant(means), sd });
  const slopes = slopeLabels(Z);
  const covariates = slopes.length > 0 ? [standardised.gather(slopes)] : [];
  const labels = [INTERCEPT, ...slopes, "(dose)", "(dose^2)", "(dose^3)"];
  const basis = m.concat(1, ...covariates, u, u.pow(2), u.pow(3)).relabel(labels);
  const aliased = m.aliased(basis);
  return basis.gather(labels.filter((_, k) => !aliased[k]));
}

export function declareStudy(m: ModelBuilder, settings: Settings): Study {
  const { range, gps } = settings;
  const A = m.column(settings.treatment);
  const Y = m.column(settings.outcome);
  const Z = m.design(settings.covariates);
  const s = samplingWeight(m, settings);
  const givenBasis = settings.basis === undefined ? undefined : m.design(settings.basis);
  m.require(A, Y, Z);
  if (givenBasis) m.require(givenBasis);
  checkFormulas(m, settings, Z, givenBasis);
  const { sum, min, max } = m.summarize(m.concat(A, 1));
  const n = sum[1];
  checkDoses(m, settings, min[0], max[0]);

  const low = range ? range[0] : min[0];
  const high = range ? range[1] : max[0];
  const u = expression("(A - low) / (high - low)", { A, low, high });
  const B = weightsByLikelihood(settings) ? undefined : (givenBasis ?? defaultBasis(m, Z, u, s, n));

  // The density is that of the dose on a scale with no units, divided by the unit to carry it back.
  const { means, sds } = momentsOf(m, m.concat(A), s, n);
  const origin = range ? low : means[0];
  const unit = range ? high - low : sds[0];
  const logDensityWith =
    (gamma: Tensor, logPhi: Tensor): LogDensity =>
    (a) => {
      const scaled = expression("(a - origin) / unit", { a, origin, unit });
      return DENSITIES[gps](scaled, Z.dot(gamma), logPhi).sub(Math.log(unit));
    };
  return {
    A,
    Y,
    B,
    n,
    doseSd: sds[0],
    fitDensity() {
      const gamma = m.param(DENSITY_SLOPES, Z);
      const logPhi = m.param(LOG_DISPERSION);
      const logDensity = logDensityWith(gamma, logPhi);
      m.maximize(logDensity(A), { over: [gamma, logPhi] });
      return logDensity;
    },
    densityAt(coefficients) {
      const gamma = m.constant(Z.labels().map((label) => coefficients[`${DENSITY_SLOPES}[${label}]`]));
      return logDensityWith(gamma, m.constant(coefficients[LOG_DISPERSION]));
    },
  };
}

/** A value with the dose set to a. Adding 0 times the dose lets `given` take a value that has no dose in it. */
export function atDose(m: ModelBuilder, { treatment }: Settings, value: Tensor, a: Tensor): Tensor {
  return m.given(expression("value + 0 * A", { value, A: m.column(treatment) }), { [treatment]: a });
}
