// The tables of `balance`, as they are printed and as the rows of a CSV file.
import type { FitResult, Section } from "../../../src/index.ts";
import type { BalanceTables, LevelSummary, TargetBalance } from "./balance-tables.ts";
import type { CovariateBalance } from "./covariates.ts";

/** Four significant digits, or a whole number where that would need an exponent. */
function showMean(mean: number): string {
  return Math.abs(mean) < 1e4 ? mean.toPrecision(4) : mean.toFixed(0);
}

function showDifference(difference: number | null): string {
  return difference?.toFixed(3) ?? "-";
}

function targetSections(
  { population, effectiveSizes, covariates }: TargetBalance,
  levels: readonly string[],
): Section[] {
  /** A table with two rows for each covariate. */
  const beforeAndAfter = (heads: readonly string[], cells: (balance: CovariateBalance) => string[]): string[][] => [
    ["", "", ...heads],
    ...covariates.flatMap(({ name, before, after }) => [
      [name, "before", ...cells(before)],
      ["", "after", ...cells(after)],
    ]),
  ];
  const means = beforeAndAfter([...levels, "population"], (balance) => [
    ...levels.map((level) => showMean(balance.means[level])),
    showMean(balance.population),
  ]);
  const pairs = Object.keys(covariates[0]?.before.pairwiseDifferences ?? {});
  const differences = beforeAndAfter([...pairs, ...levels.map((level) => `${level} - population`)], (balance) => [
    ...pairs.map((pair) => showDifference(balance.pairwiseDifferences[pair])),
    ...levels.map((level) => showDifference(balance.populationDifferences[level])),
  ]);
  const sizes = [
    ["", ...levels],
    ["before", ...levels.map((level) => effectiveSizes[level].before.toFixed(1))],
    ["after", ...levels.map((level) => effectiveSizes[level].after.toFixed(1))],
  ];
  return [
    { title: `Weighted toward ${population}` },
    { title: "Means", rows: means },
    { title: "Absolute standardised differences", rows: differences },
    { title: "Effective sample sizes", rows: sizes },
  ];
}

/** Each level's rows, and the range of their propensities if the model gives any. */
function levelsSection(levels: readonly LevelSummary[]): Section {
  const withRanges = levels[0].propensityRanges ? levels.map(({ level }) => level) : [];
  const showRange = (range: readonly number[] = []): string => range.map((end) => end.toPrecision(3)).join(" to ");
  return {
    rows: [
      ["given", "rows", ...withRanges.map((level) => `propensity for ${level}`)],
      ...levels.map(({ level, rows, propensityRanges }) => [
        level,
        String(rows),
        ...withRanges.map((other) => showRange(propensityRanges?.[other])),
      ]),
    ],
  };
}

function closingSection({ rows, notes, statistics }: FitResult): Section {
  const outside = rows.outsideSubset === undefined ? "" : `, ${rows.outsideSubset} outside the subset`;
  const lines = [`${rows.used} rows used${rows.dropped > 0 ? `, ${rows.dropped} dropped` : ""}${outside}.`];
  const { J, jDf, jPValue } = statistics;
  if (J !== undefined)
    lines.push(`Hansen's J for the balancing conditions is ${J?.toFixed(2)} on ${jDf} df, p ${jPValue?.toFixed(4)}.`);
  return { lines: [...lines, ...notes] };
}

export function balanceSections({ levels, targets }: BalanceTables, fit: FitResult): Section[] {
  const labels = levels.map(({ level }) => level);
  return [levelsSection(levels), ...targets.flatMap((target) => targetSections(target, labels)), closingSection(fit)];
}

const MEASURES = ["means", "pairwiseDifferences", "populationDifferences"] as const;

/** A row for each figure. `of` is a level, a pair of them, or the population. */
export function balanceRecords({ targets }: BalanceTables): Record<string, string | number | null>[] {
  const records: Record<string, string | number | null>[] = [];
  for (const { population, effectiveSizes, covariates } of targets) {
    const add = (covariate: string | null, measure: string, of: string, before: number | null, after: number | null) =>
      records.push({ population, covariate, measure, of, before, after });
    for (const { name, before, after } of covariates) {
      add(name, "means", "(population)", before.population, after.population);
      for (const measure of MEASURES) {
        for (const of of Object.keys(before[measure])) add(name, measure, of, before[measure][of], after[measure][of]);
      }
    }
    for (const [level, { before, after }] of Object.entries(effectiveSizes))
      add(null, "effectiveSizes", level, before, after);
  }
  return records;
}
