// Plots with a line for each estimate.
import { dot, ruleX, ruleY } from "@observablehq/plot";
import { memo } from "../base/arrays.ts";
import type { Estimate } from "../fit/intervals.ts";
import type { DotPlot, IntervalPlot } from "../model/plots.ts";
import type { Estimates } from "../result/estimates.ts";
import type { Figure as Measured, Performance, Simulation } from "../simulate/simulation.ts";
import { COLOURS, type Figure, GREY, marginFor, type Panel, rowAxis } from "./canvas.ts";

const ROW = 20;
const [MOST_PANELS, MOST_IN_PANEL, MOST_ROWS] = [12, 20, 40];

interface Line extends Pick<Estimate, "estimate" | "lower" | "upper" | "simultaneousLower" | "simultaneousUpper"> {
  readonly label: string;
}

interface Group {
  readonly heading?: string;
  readonly lines: readonly Line[];
  /** A value to mark. */
  readonly guide?: number;
  readonly domain?: readonly number[];
  readonly label?: string;
}

/** The range of the intervals, with the guide if that is near enough not to squash them. */
function rangeOf(lines: readonly Line[], guide = Number.NaN, reach = 2): number[] {
  const ends = lines
    .flatMap((line) => [line.estimate, line.lower, line.upper, line.simultaneousLower, line.simultaneousUpper])
    .filter((end): end is number => Number.isFinite(end));
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const isNear = Math.max(low - guide, guide - high) <= reach * (high - low);
  const [from, to] = isNear ? [Math.min(low, guide), Math.max(high, guide)] : [low, high];
  const margin = (to - from) / 20 || Math.abs(to) / 10 || 1;
  return ends.length > 0 ? [from - margin, to + margin] : [-1, 1];
}

function panelsOf(groups: readonly Group[], width: number): Panel[] {
  const margin = marginFor(
    groups.flatMap(({ lines }) => lines.map(({ label }) => label)),
    width,
  );
  return groups.map(({ heading, lines, guide, domain = rangeOf(lines, guide), label = null }) => {
    const [rows, marginBottom] = [lines.map((line, y) => ({ ...line, y })), label ? 40 : 26];
    const bar = (x1: keyof Line, x2: keyof Line, strokeWidth: number) =>
      ruleY(
        rows.filter((row) => Number.isFinite(row[x1])),
        { y: "y", x1, x2, stroke: COLOURS[0], strokeWidth },
      );
    return {
      ...{ heading, height: ROW * lines.length + 6 + marginBottom, marginBottom, x: { domain, label, grid: true } },
      ...rowAxis(
        lines.map((line) => line.label),
        margin,
      ),
      marks: [
        ruleX(
          [guide ?? Number.NaN].filter((x) => x > domain[0] && x < domain[1]),
          { stroke: GREY, strokeDasharray: "3,3" },
        ),
        bar("simultaneousLower", "simultaneousUpper", 0.75),
        bar("lower", "upper", 2),
        dot(
          rows.filter(({ estimate }) => estimate !== null),
          { x: "estimate", y: "y", fill: COLOURS[0], r: 3.5 },
        ),
      ],
    };
  });
}

export function describeIntervals({ estimates, presentation }: Estimates): string {
  const joint =
    estimates[0]?.simultaneousLower === undefined ? "" : " The thinner or paler ones hold for all estimates at once.";
  return `Intervals are at ${Number((100 * presentation.level).toPrecision(10))}%.${joint}`;
}

/** Estimates with one name share an axis, since others may be in other units. */
export function forest(result: Estimates): Figure[] {
  const { quantities } = result.underlying;
  const groups = new Map<string, { lines: Line[]; guide: number }>();
  for (const [k, row] of result.estimates.entries()) {
    if (row.estimate === null || quantities[k].isIntercept) continue;
    const guide = result.presentation.isExponentiated || quantities[k].isLogScale ? 1 : 0;
    const family = /^[^[]*(?=\[)/.exec(row.name)?.[0] ?? "";
    memo(groups, `${guide} ${family}`, () => ({ lines: [], guide })).lines.push({ ...row, label: row.name });
  }
  const kept = [...groups.values()]
    .slice(-MOST_PANELS)
    .map(({ lines, guide }) => ({ lines: lines.slice(0, MOST_IN_PANEL), guide }));
  const left = result.estimates.length - kept.reduce((total, { lines }) => total + lines.length, 0);
  const caption =
    describeIntervals(result) +
    (left > 0
      ? ` Intercepts, and what does not fit, are only in the table: ${left} of ${result.estimates.length}.`
      : "");
  return kept.length > 0
    ? [{ name: "estimates", title: "Estimates", caption, panels: (width) => panelsOf(kept, width) }]
    : [];
}

export function comparison({ name, title, label, points }: IntervalPlot, result: Estimates): Figure[] {
  const panels = new Map<string, Line[]>();
  for (const { panel, row, estimate } of points) {
    const found = result.estimates.find((one) => one.name === estimate);
    if (found) memo(panels, panel, () => []).push({ ...found, label: row });
  }
  const domain = rangeOf([...panels.values()].flat(), 0);
  const groups = [...panels].slice(0, MOST_PANELS).map(([heading, lines], k, all) => ({
    heading,
    lines,
    domain,
    guide: 0,
    label: k === all.length - 1 ? label : undefined,
  }));
  const caption = `${describeIntervals(result)} An empty line is not identified.${panels.size > MOST_PANELS ? ` These are the first ${MOST_PANELS} of ${panels.size} panels.` : ""}`;
  return groups.length > 0 ? [{ name, title, caption, panels: (width) => panelsOf(groups, width) }] : [];
}

/** The rows with the largest values, largest first. */
export function dots({ name, title, label, points, guide }: DotPlot, remark = ""): Figure[] {
  const finite = points.filter(({ value }) => Number.isFinite(value));
  const series = [...new Set(finite.map((point) => point.series))].slice(0, COLOURS.length);
  const all = [...new Set(finite.toSorted((a, b) => Math.abs(b.value) - Math.abs(a.value)).map(({ row }) => row))];
  const rows = all.slice(0, MOST_ROWS);
  const placed = finite
    .map((point) => ({ x: point.value, y: rows.indexOf(point.row), k: series.indexOf(point.series) }))
    .filter(({ y, k }) => y >= 0 && k >= 0);
  const notes = [
    remark,
    guide === undefined ? "" : `The dashed line is at ${guide}.`,
    all.length > rows.length ? `These are the largest ${rows.length} of ${all.length}.` : "",
  ];
  const panels = (width: number): Panel[] => [
    {
      ...{
        height: ROW * rows.length + 46,
        marginBottom: 40,
        x: { label, grid: true, nice: true },
        ...rowAxis(rows, marginFor(rows, width)),
      },
      marks: [
        ruleX([0], { stroke: GREY }),
        ruleX(guide === undefined ? [] : [guide], { stroke: GREY, strokeDasharray: "3,3" }),
        // The first of several series is hollow, so that they differ in grey print too.
        ...series.map((_, k) =>
          dot(
            placed.filter((point) => point.k === k),
            { x: "x", y: "y", r: 4, stroke: COLOURS[k], fill: k === 0 && series.length > 1 ? "#fff" : COLOURS[k] },
          ),
        ),
      ],
    },
  ];
  return rows.length > 0
    ? [{ name, title, caption: notes.filter(Boolean).join(" "), legend: series.length > 1 ? series : [], panels }]
    : [];
}

export function performance({ performance: all, level }: Simulation): Figure[] {
  const [rows, isSingle] = [all.slice(0, MOST_ROWS), all.every(({ estimator }) => estimator === all[0].estimator)];
  const figure = (
    name: string,
    title: string,
    of: (row: Performance) => Measured,
    guide: number | undefined,
  ): Figure => {
    const lines = rows.map((row) => {
      const { value, mcError } = of(row);
      const [lower, upper] = [-1.96, 1.96].map((z) => (value === null ? null : value + z * (mcError ?? 0)));
      return { label: isSingle ? row.name : `${row.estimator}: ${row.name}`, estimate: value, lower, upper };
    });
    const caption = `Bars reach 1.96 Monte Carlo standard errors each way.${all.length > rows.length ? ` These are the first ${rows.length} of ${all.length}.` : ""}`;
    return {
      name,
      title,
      caption,
      panels: (width) =>
        panelsOf([{ lines, guide, label: name, domain: rangeOf(lines, guide, Number.POSITIVE_INFINITY) }], width),
    };
  };
  return [
    figure("bias", "Bias", (row) => row.bias, 0),
    figure("coverage", "Coverage of the intervals", (row) => row.coverage, level),
  ];
}
