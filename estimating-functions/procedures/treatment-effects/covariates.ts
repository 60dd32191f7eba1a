// The covariates' means in each level, and how far apart those are.
import type { Diagnosis, ModelBuilder, PlotSpec, Tensor } from "../../../src/index.ts";
import { everyPair } from "./contrasts.ts";

export type ByName<T> = Readonly<Record<string, T>>;

/** One covariate under one set of weights. A difference is absolute, and over the levels' pooled standard deviation. */
export interface CovariateBalance {
  readonly means: ByName<number>;
  /** The mean in the target population. */
  readonly population: number;
  /** Between each level and the population. It is null if the covariate does not vary within levels. */
  readonly populationDifferences: ByName<number | null>;
  /** Between each two levels, named as `b - a`. */
  readonly pairwiseDifferences: ByName<number | null>;
}

export function byName<T>(names: readonly string[], value: (k: number) => T): ByName<T> {
  return Object.fromEntries(names.map((name, k) => [name, value(k)]));
}

/** Summaries of the covariates X at the estimate, with the sampling weight s. */
export function summariesOf(m: ModelBuilder, { summarize }: Diagnosis, D: Tensor, X: Tensor, s: Tensor) {
  const levels = D.labels();
  const total = (x: Tensor): readonly number[] => summarize(x.mul(s)).sum;
  const meanOf = (x: Tensor, w: Tensor): number[] => {
    const [weight, ...sums] = total(m.concat(w, x.mul(w)));
    return sums.map((sum) => sum / weight);
  };
  const rows = summarize(D).sum;
  const plain = levels.map((t) => meanOf(X, D.at(t)));
  const variances = levels.map((t, k) =>
    meanOf(X.sub(m.constant(plain[k])).square(), D.at(t)).map((square) => (square * rows[k]) / (rows[k] - 1)),
  );
  const spreads = plain[0].map((_, j) => Math.sqrt(variances.reduce((sum, own) => sum + own[j], 0) / levels.length));
  const pairs = everyPair(levels, undefined);
  const compare = (means: readonly number[][], g: Tensor): CovariateBalance[] =>
    meanOf(X, g).map((population, j) => {
      const mean = (level: string): number => means[levels.indexOf(level)][j];
      const gap = (a: number, b: number): number | null =>
        spreads[j] > 1e-12 * Math.abs(population) ? Math.abs(a - b) / spreads[j] : null;
      return {
        means: byName(levels, (k) => means[k][j]),
        population,
        populationDifferences: byName(levels, (k) => gap(means[k][j], population)),
        pairwiseDifferences: Object.fromEntries(
          pairs.map(({ text, terms: [[, b], [, a]] }) => [text, gap(mean(b), mean(a))]),
        ),
      };
    });
  return {
    rows,
    before: (g: Tensor): CovariateBalance[] => compare(plain, g),
    after: (W: Tensor, g: Tensor): CovariateBalance[] =>
      compare(
        levels.map((t) => meanOf(X, W.at(t))),
        g,
      ),
    /** (sum w)^2 / sum w^2 */
    sizes: (W: Tensor): number[] => {
      const [sums, squares] = [total(W), total(W.square().mul(s))];
      return sums.map((sum, k) => sum ** 2 / squares[k]);
    },
  };
}

/** Each covariate's largest standardised difference between two levels, before and after weighting. */
export function lovePlot(
  labels: readonly string[],
  stages: Readonly<Record<string, CovariateBalance[]>>,
  tag: string,
  population: string,
): PlotSpec {
  const points = Object.entries(stages).flatMap(([series, found]) =>
    labels.flatMap((row, j) => {
      const gaps = Object.values(found[j].pairwiseDifferences).filter((gap) => gap !== null);
      return gaps.length > 0 ? [{ row, series, value: Math.max(...gaps) }] : [];
    }),
  );
  return {
    kind: "dots",
    name: `balance${tag}`,
    title: `Balance, weighted toward ${population}`,
    label: "largest standardised difference",
    points,
    guide: 0.1,
  };
}
