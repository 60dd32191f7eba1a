// The covariates' means in each level, and how far apart those are (Li and Li 2019).
import type { Diagnosis, ModelBuilder, PlotSpec, Tensor } from "../../../src/index.ts";
import { type ByName, byName } from "../../support/by-name.ts";
import { everyPair } from "./contrasts.ts";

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

/** In these, W has each level's weight in that level's rows, and g is the row's share in the population. */
interface CovariateSummaries {
  /** The number of rows given each level. */
  readonly rows: readonly number[];
  /** Each covariate's balance with no weights. */
  before(g: Tensor): CovariateBalance[];
  /** Each covariate's balance with the weights W. */
  after(W: Tensor, g: Tensor): CovariateBalance[];
  /** Each level's (sum W)^2 / sum W^2. */
  effectiveSizes(W: Tensor): number[];
}

/** A standard deviation below this share of the mean is only the rounding of a constant. */
const ROUNDING = 1e-12;
/** A standardised difference below this is by convention taken as balance. */
const BALANCED = 0.1;

/** Summaries of the covariates X at the estimate, by the one-hot treatment D, with the sampling weight s. */
export function covariateSummaries(
  m: ModelBuilder,
  { summarize }: Diagnosis,
  D: Tensor,
  X: Tensor,
  s: Tensor,
): CovariateSummaries {
  const levels = D.labels();
  const totals = (x: Tensor): readonly number[] => summarize(x.mul(s)).sum;
  const weightedMeans = (x: Tensor, w: Tensor): number[] => {
    const [weight, ...sums] = totals(m.concat(w, x.mul(w)));
    return sums.map((sum) => sum / weight);
  };
  /** means[t][j] is that of covariate j in level t. */
  const meansByLevel = (W: Tensor): number[][] => levels.map((level) => weightedMeans(X, W.at(level)));

  const rows = summarize(D).sum;
  const unweighted = meansByLevel(D);
  const variances = levels.map((level, t) => {
    const squares = weightedMeans(X.sub(m.constant(unweighted[t])).square(), D.at(level));
    return squares.map((square) => (square * rows[t]) / (rows[t] - 1));
  });
  // The root of the mean of the levels' variances. It takes no weights, so that it is the same before and after.
  const pooledSd = X.labels().map((_, j) => Math.sqrt(variances.reduce((sum, own) => sum + own[j], 0) / levels.length));

  const compare = (means: readonly number[][], g: Tensor): CovariateBalance[] =>
    weightedMeans(X, g).map((population, j) => {
      const own = byName(levels, (t) => means[t][j]);
      const varies = pooledSd[j] > ROUNDING * Math.abs(population);
      const gap = (a: number, b: number): number | null => (varies ? Math.abs(a - b) / pooledSd[j] : null);
      return {
        means: own,
        population,
        populationDifferences: byName(levels, (t) => gap(means[t][j], population)),
        pairwiseDifferences: Object.fromEntries(
          everyPair(levels).map(({ text, terms }) => [text, gap(own[terms[0].level], own[terms[1].level])]),
        ),
      };
    });
  return {
    rows,
    before: (g) => compare(unweighted, g),
    after: (W, g) => compare(meansByLevel(W), g),
    effectiveSizes(W) {
      const squares = totals(W.square().mul(s));
      return totals(W).map((sum, t) => sum ** 2 / squares[t]);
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
  const points = Object.entries(stages).flatMap(([series, covariates]) =>
    labels.flatMap((row, j) => {
      const gaps = Object.values(covariates[j].pairwiseDifferences).filter((gap) => gap !== null);
      return gaps.length > 0 ? [{ row, series, value: Math.max(...gaps) }] : [];
    }),
  );
  return {
    kind: "dots",
    name: `balance${tag}`,
    title: `Balance, weighted toward ${population}`,
    label: "largest standardised difference",
    points,
    guide: BALANCED,
  };
}
