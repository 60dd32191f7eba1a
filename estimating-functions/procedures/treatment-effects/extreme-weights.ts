// The warnings of poor overlap and of extreme weights, under either of which the sandwich runs small.
import { type Diagnosis, expression, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import { rounded } from "../../support/wording.ts";

/** A weight counts as large at this many times its level's average. */
const LARGE_WEIGHT = 20;
/** Overlap is poor if this share of the target population would have a large weight. */
const POOR_OVERLAP_SHARE = 0.01;
/** Weights are extreme if they leave a level less than this share of its effective sample size. */
const LEAST_EFFICIENCY = 0.25;
/** They are extreme too if one row has over this share of its level's weight... */
const MOST_ROW_SHARE = 0.1;
/** ...and that is over this many times the largest share without them, which spares a level that just has few rows. */
const MOST_SHARE_GROWTH = 5;

interface Weighting {
  /** The one-hot treatment. */
  readonly D: Tensor;
  /** Each level's balancing weight, in every row. */
  readonly w: Tensor;
  /** The row's share in the target population. */
  readonly g: Tensor;
  /** The row's sampling weight. */
  readonly s: Tensor;
  /** The target population, in words. */
  readonly population: string;
}

/** Of one level's rows under some weights. */
interface WeightSummary {
  readonly total: number;
  /** (sum w)^2 / sum w^2 */
  readonly effectiveSize: number;
  /** The largest share of the total that one row has. */
  readonly largestShare: number;
}

function percent(share: number): string {
  return `${rounded(100 * share, 2)}%`;
}

/** Each level's rows with and without the balancing weights, and the population's total weight. */
function summarizeLevels(m: ModelBuilder, { summarize }: Diagnosis, { D, w, g, s }: Weighting) {
  const balanced = expression("where(D, w * s, 0)", { D, w, s });
  // One pass for all, since the weights may be costly. Each part but the last has an entry for each level.
  const { sum, max } = summarize(m.concat(balanced, balanced.square(), D.mul(s), D.mul(s.square()), D, g.mul(s)));
  const PART = { balanced: 0, balancedSquares: 1, plain: 2, plainSquares: 3, rows: 4, population: 5 };
  const at = (part: number, t = 0): number => part * D.shape[0] + t;
  const summaryOf = (weights: number, squares: number): WeightSummary => ({
    total: sum[weights],
    effectiveSize: sum[weights] ** 2 / sum[squares],
    largestShare: max[weights] / sum[weights],
  });
  const levels = D.labels().map((level, t) => ({
    level,
    rows: sum[at(PART.rows, t)],
    before: summaryOf(at(PART.plain, t), at(PART.plainSquares, t)),
    after: summaryOf(at(PART.balanced, t), at(PART.balancedSquares, t)),
  }));
  return { levels, populationTotal: sum[at(PART.population)] };
}

export function warnOfExtremeWeights(m: ModelBuilder, diagnosis: Diagnosis, weighting: Weighting): void {
  const { w, g, s, population } = weighting;
  const { levels, populationTotal } = summarizeLevels(m, diagnosis, weighting);
  // A level's rows stand for the population, so their average weight is its total over theirs.
  const large = m.constant(levels.map(({ before }) => (LARGE_WEIGHT * populationTotal) / before.total));
  const withLargeWeight = diagnosis.summarize(expression("(w > large) * g * s", { w, large, g, s })).sum;

  const problems: string[] = [];
  for (const [t, { level, before, after }] of levels.entries()) {
    const poorShare = withLargeWeight[t] / populationTotal;
    if (poorShare >= POOR_OVERLAP_SHARE)
      problems.push(
        `Poor overlap: for ${percent(poorShare)} of ${population}, level ${level} is over ${LARGE_WEIGHT} times less likely than on average.`,
      );
    const efficiency = after.effectiveSize / before.effectiveSize;
    const hasHeavyRow = after.largestShare > Math.max(MOST_ROW_SHARE, MOST_SHARE_GROWTH * before.largestShare);
    if (efficiency < LEAST_EFFICIENCY || hasHeavyRow)
      problems.push(
        `Extreme weights leave level ${level} ${percent(efficiency)} of its sample size, and one row has ${percent(after.largestShare)} of its weight.`,
      );
  }
  if (problems.length === 0) return;
  const sizes = levels.map(({ level, after, rows }) => `${level}: ${Math.round(after.effectiveSize)} of ${rows}`);
  diagnosis.warn(
    `${problems.join(" ")} Effective sample sizes for ${population}: ${sizes.join(", ")}. Standard errors may run small; consider a narrower population.`,
  );
}
