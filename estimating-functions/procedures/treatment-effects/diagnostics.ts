// What can go wrong with a treatment's levels, said in the user's terms.
import { DataError, type Diagnosis, type ModelBuilder, SolveError, type Tensor } from "../../../src/index.ts";
import { emptyCells } from "../../support/empty-cells.ts";

/** A weight counts as extreme at this many times its level's average. */
const EXTREME = 20;
/** Overlap is poor if this share of the target population would have such a weight. */
const POOR_SHARE = 0.01;
/** Weights are extreme if they leave a level this share of its effective sample size, or one row has this share of them. */
const [LEAST_EFFICIENCY, MOST_SHARE] = [0.25, 0.1];

function percent(share: number): string {
  return `${Number((100 * share).toPrecision(2))}%`;
}

/** Refuses a treatment with one level, or with so many thin ones that it is surely a measurement. */
export function checkLevels(m: ModelBuilder, treatment: string, D: Tensor, listed: boolean): void {
  const levels = D.labels();
  if (levels.length < 2)
    throw new DataError(
      `${treatment} has the single level "${levels[0]}" in the rows used, so there is nothing to compare.`,
    );
  if (listed || levels.length < 4) return;
  const counts = m.summarize(D).sum.toSorted((a, b) => a - b);
  const typical = counts[counts.length >> 1];
  if (typical > 1 && levels.length <= (typical < 10 ? 10 : 30)) return;
  throw new DataError(
    `${treatment} looks continuous: it has ${levels.length} distinct values, typically with ${typical} ${typical === 1 ? "row" : "rows"} each. ` +
      "Group it into a few levels, or if these are its levels list them with --levels.",
  );
}

/** `W` holds each level's balancing weight for every row, `g` marks the target population, and `s` is the sampling weight. */
export function checkWeights(
  m: ModelBuilder,
  { summarize, warn }: Diagnosis,
  D: Tensor,
  W: Tensor,
  g: Tensor,
  s: Tensor,
  target: string,
): void {
  const levels = D.labels();
  const own = W.mul(s).where(D, 0);
  // One pass for all of these, since the weights may be costly.
  const all = summarize(m.concat(own, own.square(), D.mul(s), D.mul(s.square()), D, g.mul(s)));
  const [weights, squares, plain, plainSquares, { sum: rows }] = [0, 1, 2, 3, 4].map((k) => ({
    sum: all.sum.slice(k * levels.length),
    max: all.max.slice(k * levels.length),
  }));
  const population = all.sum[5 * levels.length];
  const sizes = levels.map((_, t) => weights.sum[t] ** 2 / squares.sum[t]);
  const limits = m.constant(levels.map((_, t) => (EXTREME * population) / plain.sum[t]));
  const thin = summarize(W.greater(limits).mul(g).mul(s)).sum.map((total) => total / population);
  const problems = levels.flatMap((level, t) => {
    const share = weights.max[t] / weights.sum[t];
    const efficiency = sizes[t] / (plain.sum[t] ** 2 / plainSquares.sum[t]);
    const isExtreme =
      efficiency < LEAST_EFFICIENCY || (share > MOST_SHARE && share > (5 * plain.max[t]) / plain.sum[t]);
    return [
      ...(thin[t] >= POOR_SHARE
        ? [
            `Poor overlap: for ${percent(thin[t])} of ${target}, level ${level} is over ${EXTREME} times less likely than on average.`,
          ]
        : []),
      ...(isExtreme
        ? [
            `Extreme weights leave level ${level} ${percent(efficiency)} of its sample size, and one row has ${percent(share)} of its weight.`,
          ]
        : []),
    ];
  });
  if (problems.length === 0) return;
  const effective = levels.map((level, t) => `${level}: ${Math.round(sizes[t])} of ${rows[t]}`).join(", ");
  warn(
    `${problems.join(" ")} Effective sample sizes for ${target}: ${effective}. Standard errors may run small; consider a narrower population.`,
  );
}

/** If a level never occurs with some value of a covariate, or has too few rows, that is why the models failed. */
export function explainFailure(
  m: ModelBuilder,
  failure: SolveError,
  treatment: string,
  D: Tensor,
  designs: readonly Tensor[],
): void {
  if (failure.reason === "not-finite") return;
  const levels = D.labels();
  const rows = m.summarize(D).sum;
  const width = Math.max(0, ...designs.map((X) => X.shape[0]));
  const causes = new Set(
    designs.flatMap((X) =>
      emptyCells(m, D, X).map(({ level, cell }) => `level ${level} of ${treatment} never occurs with ${cell}`),
    ),
  );
  const small = levels.flatMap((level, t) =>
    rows[t] < width ? `level ${level} of ${treatment} has ${rows[t]} of the ${width} rows that its model needs` : [],
  );
  const found = [...small, ...causes];
  if (found.length === 0) return;
  const more = found.length > 4 ? `; and ${found.length - 4} more` : "";
  const message = `The models cannot be fitted: ${found.slice(0, 4).join("; ")}${more}. Drop or merge that covariate's values or those levels, or leave out those rows.`;
  throw new SolveError(failure.reason, message, failure.parameters);
}
