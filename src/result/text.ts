// A result's figures, rounded for a reader.

import type { Section } from "../base/markup.ts";
import { count } from "../base/words.ts";
import type { Estimate, Presentation } from "../fit/intervals.ts";
import type { Root } from "../fit/roots.ts";
import { namesOfTest } from "../model/statistic-names.ts";

/** No figure is shown to more than this share of its own size, however small its standard error. */
const FINEST = 1e-9;
/** Past these, a figure is shown with an exponent. */
const MOST_DECIMALS = 8;
const LARGEST_FIXED = 1e10;
const LARGEST_STATISTIC = 1e6;
const SMALLEST_P = 0.0001;

/** Shows a row's numbers to the place of its standard error's fourth digit. */
function formatterFor({ estimate, stdError }: Estimate): (value: number | null) => string {
  const size = Math.abs(estimate ?? 0);
  const unit = Math.max(stdError || size || 1, size * FINEST);
  const decimals = 3 - Math.floor(Math.log10(unit));
  const fixed = decimals <= MOST_DECIMALS && Math.max(size, unit) < LARGEST_FIXED;
  return (value) => {
    if (value === null) return "-";
    if (fixed) return value.toFixed(Math.max(0, decimals));
    return value === 0 ? "0" : value.toExponential(Math.max(1, Math.floor(Math.log10(Math.abs(value))) + decimals));
  };
}

function formatP(p: number | null): string {
  if (p === null) return "-";
  return p < SMALLEST_P ? `<${SMALLEST_P}` : p.toFixed(4);
}

function formatDf(df: number | null | undefined): string {
  if (typeof df !== "number") return "-";
  return Number.isInteger(df) ? String(df) : df.toFixed(1);
}

export function estimatesSection(estimates: readonly Estimate[], { level, df }: Presentation): Section {
  const percent = `${Number((100 * level).toPrecision(10))}%`;
  const hasBand = estimates[0]?.simultaneousLower !== undefined;
  const hasOwnDf = estimates.some((row) => row.df !== undefined);
  const rows = estimates.map((row) => {
    const {
      name,
      estimate,
      stdError,
      lower,
      upper,
      statistic: z,
      pValue,
      simultaneousLower = null,
      simultaneousUpper = null,
    } = row;
    const statistic = z === null ? "-" : Math.abs(z) < LARGEST_STATISTIC ? z.toFixed(2) : z.toExponential(1);
    const numbers = [estimate, stdError, lower, upper, ...(hasBand ? [simultaneousLower, simultaneousUpper] : [])];
    return [
      name,
      ...numbers.map(formatterFor(row)),
      statistic,
      ...(hasOwnDf ? [formatDf(row.df === undefined ? df : row.df)] : []),
      formatP(pValue),
    ];
  });
  const ends = [`lower ${percent}`, `upper ${percent}`, ...(hasBand ? ["joint lower", "joint upper"] : [])];
  return {
    rows: [["", "estimate", "s.e.", ...ends, df === undefined ? "z" : "t", ...(hasOwnDf ? ["df"] : []), "p"], ...rows],
  };
}

/** A line for each statistic. A test's degrees of freedom and p-value join its line. */
export function statisticsSection(statistics: Readonly<Record<string, number | null>>): Section[] {
  const left = new Map(Object.entries(statistics));
  const lines: string[][] = [];
  for (const [name, value] of left) {
    const names = namesOfTest(name);
    const [df, denominator, p] = [names.df, names.denominatorDf, names.pValue].map((entry) => {
      const found = left.get(entry);
      left.delete(entry);
      return found;
    });
    const shown = value === null ? "-" : String(Number.isInteger(value) ? value : Number(value.toPrecision(5)));
    const degrees = denominator === undefined ? formatDf(df) : `${df} and ${formatDf(denominator)}`;
    lines.push([name, shown, df === undefined ? "" : `on ${degrees} df`, p === undefined ? "" : `p ${formatP(p)}`]);
  }
  return lines.length === 0 ? [] : [{ rows: lines, heads: 0 }];
}

/** A column for each root that restarts found. */
export function rootsSection(roots: readonly Root[]): Section {
  if (roots.length === 1)
    return { lines: [`Restarts found no other root; ${count(roots[0].hits, "start")} led to this one.`] };
  const line = (name: string, value: (root: Root) => number | null): string[] => [
    name,
    ...roots.map((root) => String(Number(value(root)?.toPrecision(7)))),
  ];
  return {
    rows: [
      ["", ...roots.map((_, k) => `root ${k + 1}`)],
      ...Object.keys(roots[0].parameters).map((name) => line(name, (root) => root.parameters[name])),
      ...(roots[0].objective === null ? [] : [line("(mean objective)", (root) => root.objective)]),
      line("(starts)", (root) => root.hits),
    ],
  };
}
