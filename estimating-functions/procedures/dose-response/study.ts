// What every fit of a dose-response analysis declares alike.
import { DataError, type ModelBuilder, ModelError, type Tensor } from "../../../src/index.ts";
import { DENSITIES, type LogDensity } from "./equations.ts";
import type { Settled } from "./options.ts";

export interface Study {
  readonly A: Tensor;
  readonly Y: Tensor;
  readonly Z: Tensor;
  /** The row's sampling weight. */
  readonly s: Tensor;
  /** The basis, unless the method has none. */
  readonly B: Tensor | undefined;
  /** The rows with their frequencies, and the dose's standard deviation. */
  readonly n: number;
  readonly spread: number;
  /** The density with these coefficients, or else with parameters that are fitted by maximum likelihood. */
  density(fixed?: Readonly<Record<string, number>>): LogDensity;
}

const LEAST_DOSES = 10;

export function declareStudy(m: ModelBuilder, design: Settled): Study {
  const { treatment, outcome, range, gps, method } = design;
  const [A, Y, Z] = [m.column(treatment), m.column(outcome), m.design(design.covariates)];
  const s = design.weights === undefined ? m.constant(1) : m.column(design.weights);
  const written = design.basis === undefined ? undefined : m.design(design.basis);
  m.require(A, Y, Z, written ?? A);
  const names = (X: Tensor | undefined): string[] => (X ? m.variablesOf(X).map(({ name }) => name) : []);
  const misplaced =
    [outcome, treatment].find((name) => names(Z).includes(name)) ?? names(written).find((name) => name === outcome);
  if (misplaced)
    throw new ModelError(
      `${misplaced} cannot be among the covariates${misplaced === outcome ? " or in the basis" : ""}.`,
    );
  const {
    sum: [, n],
    min: [low],
    max: [high],
  } = m.summarize(m.concat(A, 1));
  const doses = m.countDistinct(treatment);
  if (doses < LEAST_DOSES)
    throw new DataError(
      `${treatment} has only ${doses} distinct values, too few for a curve. For a few levels use effects.`,
    );
  if (range && !(range[0] < low && high < range[1]))
    throw new DataError(
      `Every dose must lie strictly between ${range[0]} and ${range[1]}, but ${treatment} runs from ${low} to ${high}. Widen --range.`,
    );
  const moments = (X: Tensor): [means: number[], spreads: number[]] => {
    const meansOf = (x: Tensor): number[] =>
      m
        .summarize(m.concat(1, x).mul(s))
        .sum.map((sum, _, [total]) => sum / total)
        .slice(1);
    const means = meansOf(X);
    return [means, meansOf(X.sub(m.constant(means)).square()).map((square) => Math.sqrt((square * n) / (n - 1)))];
  };
  const [[centre], [spread]] = moments(m.concat(A));
  const defaultBasis = (): Tensor => {
    const u = A.sub(range?.[0] ?? low).div((range?.[1] ?? high) - (range?.[0] ?? low));
    const [means, spreads] = moments(Z);
    const standardised = Z.sub(m.constant(means)).div(m.constant(spreads.map((x) => x || 1)));
    const varying = Z.labels().filter((label) => label !== "(Intercept)");
    const all = m.concat(1, ...(varying.length > 0 ? [standardised.gather(varying)] : []), u, u.square(), u.pow(3));
    const labelled = all.relabel(["(Intercept)", ...varying, "(dose)", "(dose^2)", "(dose^3)"]);
    const aliased = m.aliased(labelled);
    return labelled.gather(labelled.labels().filter((_, k) => !aliased[k]));
  };
  // The dose is mapped to a scale with no units, and the density carries the factor back.
  const [origin, unit] = range ? [range[0], range[1] - range[0]] : [centre, spread];
  const density = (fixed?: Readonly<Record<string, number>>): LogDensity => {
    const gamma = fixed ? m.constant(Z.labels().map((label) => fixed[`density[${label}]`])) : m.param("density", Z);
    const dispersion = fixed ? m.constant(fixed["log dispersion"]) : m.param("log dispersion");
    const logDensity: LogDensity = (a) =>
      DENSITIES[gps](a.sub(origin).div(unit), Z.dot(gamma), dispersion).sub(Math.log(unit));
    if (!fixed) m.maximize(logDensity(A), { over: [gamma, dispersion] });
    return logDensity;
  };
  return { A, Y, Z, s, B: method === "ipw" ? undefined : (written ?? defaultBasis()), n, spread, density };
}

/** A value with the dose set to a, whether or not it has the dose in it. */
export function atDose(m: ModelBuilder, { treatment }: Settled, value: Tensor, a: Tensor): Tensor {
  return m.given(value.add(m.column(treatment).mul(0)), { [treatment]: a });
}
