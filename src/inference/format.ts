// A result's figures, rounded for a reader.

import type { Section } from "../base/markup.ts";
import { count } from "../base/words.ts";
import type { Estimate, Presentation } from "./estimate.ts";
import type { Root } from "./findings.ts";
import { stemOf } from "./wald.ts";

/** Shows a row's numbers to the place of its standard error's fourth digit. */
function formatterFor({ estimate, stdError }: Estimate): (value: number | null) => string {
  const size = Math.abs(estimate ?? 0);
  const unit = Math.max(stdError || size || 1, size * 1e-9);
  const decimals = 3 - Math.floor(Math.log10(unit));
  const fixed = decimals <= 8 && Math.max(size, unit) < 1e10;
  return (value) => {
    if (value === null) return "-";
    if (fixed) return value.toFixed(Math.max(0, decimals));
    return value === 0 ? "0" : value.toExponential(Math.max(1, Math.floor(Math.log10(Math.abs(value))) + decimals));
  };
}

function formatP(p: number | null): string {
  if (p === null) return "-";
  return p < 1e-4 ? "<0.0001" : p.toFixed(4);
}

export function estimatesSection(estimates: readonly Estimate[], { level, df }: Presentation): Section {
  const percent = `${Number((100 * level).toPrecision(10))}%`;
  const hasBand = estimates[0]?.simultaneousLower !== undefined;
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
    const statistic = z === null ? "-" : Math.abs(z) < 1e6 ? z.toFixed(2) : z.toExponential(1);
    const numbers = [estimate, stdError, lower, upper, ...(hasBand ? [simultaneousLower, simultaneousUpper] : [])];
    return [name, ...numbers.map(formatterFor(row)), statistic, formatP(pValue)];
  });
  const ends = [`lower ${percent}`, `upper ${percent}`, ...(hasBand ? ["joint lower", "joint upper"] : [])];
  return { rows: [["", "estimate", "s.e.", ...ends, df === undefined ? "z" : "t", "p"], ...rows] };
}

/** A line for each statistic. A test's degrees of freedom and p-value join its line. */
export function statisticsSection(statistics: Readonly<Record<string, number | null>>): Section[] {
  const left = new Map(Object.entries(statistics));
  const lines: string[][] = [];
  for (const [name, value] of left) {
    const [df, p] = ["Df", "PValue"].map((suffix) => left.get(stemOf(name) + suffix));
    for (const suffix of ["Df", "PValue"]) left.delete(stemOf(name) + suffix);
    const shown = value === null ? "-" : String(Number.isInteger(value) ? value : Number(value.toPrecision(5)));
    lines.push([name, shown, df === undefined ? "" : `on ${df} df`, p === undefined ? "" : `p ${formatP(p)}`]);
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
