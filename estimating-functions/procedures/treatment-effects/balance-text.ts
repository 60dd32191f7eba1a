import type { FitResult, Section } from "../../../src/index.ts";
import type { BalanceTables, TargetBalance } from "./balance.ts";
import type { CovariateBalance } from "./covariates.ts";

function describeTarget(
  { population, effectiveSizes, covariates }: TargetBalance,
  levels: readonly string[],
): Section[] {
  const table = (heads: readonly string[], cells: (found: CovariateBalance) => string[]): string[][] => [
    ["", "", ...heads],
    ...covariates.flatMap(({ name, before, after }) => [
      [name, "before", ...cells(before)],
      ["", "after", ...cells(after)],
    ]),
  ];
  const pairs = Object.keys(covariates[0]?.before.pairwiseDifferences ?? {});
  const means = table([...levels, "population"], (found) =>
    [...levels.map((level) => found.means[level]), found.population].map((mean) =>
      Math.abs(mean) < 1e4 ? mean.toPrecision(4) : mean.toFixed(0),
    ),
  );
  const differences = table([...pairs, ...levels.map((level) => `${level} - population`)], (found) =>
    [
      ...pairs.map((pair) => found.pairwiseDifferences[pair]),
      ...levels.map((level) => found.populationDifferences[level]),
    ].map((gap) => gap?.toFixed(3) ?? "-"),
  );
  const sizes = [
    ["", ...levels],
    ...(["before", "after"] as const).map((when) => [
      when,
      ...levels.map((level) => effectiveSizes[level][when].toFixed(1)),
    ]),
  ];
  return [
    { title: `Weighted toward ${population}` },
    { title: "Means", rows: means },
    { title: "Absolute standardised differences", rows: differences },
    { title: "Effective sample sizes", rows: sizes },
  ];
}

export function balanceSections({ levels, targets }: BalanceTables, { rows, notes, statistics }: FitResult): Section[] {
  const labels = levels.map(({ level }) => level);
  const ranged = levels[0].propensityRanges ? labels : [];
  const ranges = [
    ["given", "rows", ...ranged.map((level) => `propensity for ${level}`)],
    ...levels.map(({ level, rows, propensityRanges }) => [
      level,
      String(rows),
      ...ranged.map((t) => propensityRanges?.[t].map((end) => end.toPrecision(3)).join(" to ") ?? ""),
    ]),
  ];
  const { J, jDf, jPValue } = statistics;
  const test =
    J === undefined
      ? []
      : [`Hansen's J for the balancing conditions is ${J?.toFixed(2)} on ${jDf} df, p ${jPValue?.toFixed(4)}.`];
  const lines = [`${rows.used} rows used${rows.dropped > 0 ? `, ${rows.dropped} dropped` : ""}.`, ...test, ...notes];
  return [{ rows: ranges }, ...targets.flatMap((target) => describeTarget(target, labels)), { lines }];
}

/** A row for each figure. `of` is a level, a pair of them, or the population. */
export function balanceRecords({ targets }: BalanceTables): Record<string, string | number | null>[] {
  return targets.flatMap(({ population, effectiveSizes, covariates }) => {
    const row = (
      covariate: string | null,
      measure: string,
      of: string,
      before: number | null,
      after: number | null,
    ) => ({ population, covariate, measure, of, before, after });
    return [
      ...covariates.flatMap(({ name, before, after }) => [
        row(name, "means", "(population)", before.population, after.population),
        ...(["means", "pairwiseDifferences", "populationDifferences"] as const).flatMap((measure) =>
          Object.keys(before[measure]).map((of) => row(name, measure, of, before[measure][of], after[measure][of])),
        ),
      ]),
      ...Object.entries(effectiveSizes).map(([level, { before, after }]) =>
        row(null, "effectiveSizes", level, before, after),
      ),
    ];
  });
}
