import { type FitResult, formatTable } from "../../src/index.ts";
import type { BalanceTables, CovariateBalance, TargetBalance } from "./balance.ts";

function describeTarget(
  { population, effectiveSizes, covariates }: TargetBalance,
  levels: readonly string[],
): string[] {
  const table = (heads: readonly string[], cells: (found: CovariateBalance) => string[]): string =>
    formatTable([
      ["", "", ...heads],
      ...covariates.flatMap(({ name, before, after }) => [
        [name, "before", ...cells(before)],
        ["", "after", ...cells(after)],
      ]),
    ]);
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
  const sizes = formatTable([
    ["", ...levels],
    ...(["before", "after"] as const).map((when) => [
      when,
      ...levels.map((level) => effectiveSizes[level][when].toFixed(1)),
    ]),
  ]);
  const title = formatTable([[`Weighted toward ${population}`]]);
  return [
    title,
    `Means\n${means}`,
    `Absolute standardised differences\n${differences}`,
    `Effective sample sizes\n${sizes}`,
  ];
}

export function formatBalance({ levels, targets }: BalanceTables, { rows, notes, statistics }: FitResult): string {
  const labels = levels.map(({ level }) => level);
  const ranged = levels[0].propensityRanges ? labels : [];
  const ranges = formatTable([
    ["given", "rows", ...ranged.map((level) => `propensity for ${level}`)],
    ...levels.map(({ level, rows, propensityRanges }) => [
      level,
      String(rows),
      ...ranged.map((t) => propensityRanges?.[t].map((end) => end.toPrecision(3)).join(" to ") ?? ""),
    ]),
  ]);
  const { J, jDf, jPValue } = statistics;
  const test =
    J === undefined
      ? []
      : [`Hansen's J for the balancing conditions is ${J?.toFixed(2)} on ${jDf} df, p ${jPValue?.toFixed(4)}.`];
  const footer = formatTable(
    [`${rows.used} rows used${rows.dropped > 0 ? `, ${rows.dropped} dropped` : ""}.`, ...test, ...notes].map((line) => [
      line,
    ]),
  );
  return [ranges, ...targets.flatMap((target) => describeTarget(target, labels)), footer].join("\n\n");
}
