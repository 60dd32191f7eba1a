// Plots with a line for each estimate: forest plots of intervals, and dot plots.
import { dot, ruleX, ruleY } from "@observablehq/plot";
import { memo } from "../base/arrays.ts";
import type { Estimate } from "../fit/intervals.ts";
import type { DotPlot, IntervalPlot } from "../model/plots.ts";
import type { Estimates } from "../result/estimates.ts";
import type { Figure as Measure, Performance, Simulation } from "../simulate/simulation.ts";
import {
  COLOURS,
  type Figure,
  GREY,
  MARGIN_FOR_LABEL,
  MARGIN_FOR_TICKS,
  MARGIN_TOP,
  marginFor,
  type Panel,
  rowAxis,
} from "./canvas.ts";

/** In pixels. */
const ROW_HEIGHT = 20;
const DASHED = { stroke: GREY, strokeDasharray: "3,3" };

// These limits keep a figure short enough to take in. Its caption says what they leave out.
const MOST_PANELS = 12;
const MOST_IN_PANEL = 20;
const MOST_ROWS = 40;

/** An axis is stretched to show a guide that lies up to this many times the intervals' range away from them. */
const GUIDE_REACH = 2;
/** The normal quantile for a 95% interval. */
const Z_95 = 1.96;

/** One line of a forest plot: an estimate with its intervals. */
interface Line extends Pick<Estimate, "estimate" | "lower" | "upper" | "simultaneousLower" | "simultaneousUpper"> {
  readonly label: string;
}

/** The lines of one panel, which share an axis. */
interface Group {
  readonly heading?: string;
  readonly lines: readonly Line[];
  /** A value to mark with a dashed line, such as that of no effect. */
  readonly guide?: number;
  /** The ends of the axis. By default they fit the lines. */
  readonly domain?: readonly number[];
  /** What the axis measures. */
  readonly label?: string;
}

/** The ends of an axis that holds the intervals, and the guide too if that is near enough not to squash them. */
function domainOf(lines: readonly Line[], guide = Number.NaN, reach = GUIDE_REACH): number[] {
  const ends = lines
    .flatMap((line) => [line.estimate, line.lower, line.upper, line.simultaneousLower, line.simultaneousUpper])
    .filter((end): end is number => Number.isFinite(end));
  if (ends.length === 0) return [-1, 1];
  let low = Math.min(...ends);
  let high = Math.max(...ends);
  const distanceToGuide = Math.max(low - guide, guide - high);
  if (distanceToGuide <= reach * (high - low)) {
    low = Math.min(low, guide);
    high = Math.max(high, guide);
  }
  // Each end is padded by 5% of the range. A single point has no range, so its own size serves, or else 1.
  const padding = (high - low) / 20 || Math.abs(high) / 10 || 1;
  return [low - padding, high + padding];
}

function forestPanel(group: Group, marginLeft: number): Panel {
  const { heading, lines, guide, domain = domainOf(lines, guide), label = null } = group;
  const labels = lines.map((line) => line.label);
  const rows = lines.map((line, y) => ({ ...line, y }));
  const estimated = rows.filter(({ estimate }) => estimate !== null);
  const showsGuide = guide !== undefined && guide > domain[0] && guide < domain[1];
  const bars = (x1: keyof Line, x2: keyof Line, strokeWidth: number) => {
    const withInterval = rows.filter((row) => Number.isFinite(row[x1]));
    return ruleY(withInterval, { y: "y", x1, x2, stroke: COLOURS[0], strokeWidth });
  };
  const marginBottom = label ? MARGIN_FOR_LABEL : MARGIN_FOR_TICKS;
  return {
    heading,
    height: ROW_HEIGHT * lines.length + MARGIN_TOP + marginBottom,
    marginBottom,
    x: { domain, label, grid: true },
    ...rowAxis(labels, marginLeft),
    marks: [
      ruleX(showsGuide ? [guide] : [], DASHED),
      bars("simultaneousLower", "simultaneousUpper", 0.75),
      bars("lower", "upper", 2),
      dot(estimated, { x: "estimate", y: "y", fill: COLOURS[0], r: 3.5 }),
    ],
  };
}

/** A panel for each group. All have the same left margin, so that they line up. */
function forestPanels(groups: readonly Group[], width: number): Panel[] {
  const labels = groups.flatMap(({ lines }) => lines.map(({ label }) => label));
  const marginLeft = marginFor(labels, width);
  return groups.map((group) => forestPanel(group, marginLeft));
}

/** The start of a caption, which gives the confidence level. */
export function describeIntervals({ estimates, presentation }: Estimates): string {
  const level = `Intervals are at ${Number((100 * presentation.level).toPrecision(10))}%.`;
  const hasSimultaneous = estimates[0]?.simultaneousLower !== undefined;
  return hasSimultaneous ? `${level} The thinner or paler ones hold for all estimates at once.` : level;
}

/** "beta" for beta[age]. A scalar has none. */
function vectorNameOf(estimateName: string): string {
  return /^[^[]*(?=\[)/.exec(estimateName)?.[0] ?? "";
}

/**
 * Every estimate but the intercepts, with its interval. The entries of each vector get an axis of their own, since
 * other estimates may be in other units. The scalars share one.
 */
export function forestPlot(result: Estimates): Figure[] {
  const { estimates, presentation, underlying } = result;
  const groups = new Map<string, { lines: Line[]; guide: number }>();
  for (const [k, row] of estimates.entries()) {
    const { isIntercept, isLogScale } = underlying.quantities[k];
    if (row.estimate === null || isIntercept) continue;
    const isRatio = presentation.isExponentiated || isLogScale;
    const guide = isRatio ? 1 : 0;
    const group = memo(groups, `${guide} ${vectorNameOf(row.name)}`, () => ({ lines: [], guide }));
    group.lines.push({ ...row, label: row.name });
  }
  if (groups.size === 0) return [];
  // The last groups are kept, since derived values come after the parameters that they are made from.
  const kept = [...groups.values()]
    .slice(-MOST_PANELS)
    .map(({ lines, guide }) => ({ lines: lines.slice(0, MOST_IN_PANEL), guide }));
  const omitted = estimates.length - kept.reduce((total, { lines }) => total + lines.length, 0);
  let caption = describeIntervals(result);
  if (omitted > 0)
    caption += ` Intercepts, and what does not fit, are only in the table: ${omitted} of ${estimates.length}.`;
  return [{ name: "estimates", title: "Estimates", caption, panels: (width) => forestPanels(kept, width) }];
}

/** The estimates that a model asks to have compared, in panels that all have the same axis. */
export function comparisonPlot({ name, title, label, points }: IntervalPlot, result: Estimates): Figure[] {
  const linesByPanel = new Map<string, Line[]>();
  for (const { panel, row, estimate } of points) {
    const found = result.estimates.find((one) => one.name === estimate);
    if (found) memo(linesByPanel, panel, () => []).push({ ...found, label: row });
  }
  if (linesByPanel.size === 0) return [];
  const domain = domainOf([...linesByPanel.values()].flat(), 0);
  const groups = [...linesByPanel].slice(0, MOST_PANELS).map(([heading, lines], k, all) => ({
    heading,
    lines,
    domain,
    guide: 0,
    label: k === all.length - 1 ? label : undefined,
  }));
  let caption = `${describeIntervals(result)} An empty line is not identified.`;
  if (linesByPanel.size > MOST_PANELS) caption += ` These are the first ${MOST_PANELS} of ${linesByPanel.size} panels.`;
  return [{ name, title, caption, panels: (width) => forestPanels(groups, width) }];
}

/** A Cleveland dot plot of the rows with the largest absolute values, largest first. `remark` starts the caption. */
export function dotPlot({ name, title, label, points, guide }: DotPlot, remark = ""): Figure[] {
  const finite = points.filter(({ value }) => Number.isFinite(value));
  if (finite.length === 0) return [];
  const series = [...new Set(finite.map((point) => point.series))].slice(0, COLOURS.length);
  const largestFirst = finite.toSorted((a, b) => Math.abs(b.value) - Math.abs(a.value));
  const allRows = [...new Set(largestFirst.map(({ row }) => row))];
  const rows = allRows.slice(0, MOST_ROWS);

  const dotsOf = (seriesName: string, k: number) => {
    const shown = finite
      .filter((point) => point.series === seriesName)
      .map((point) => ({ x: point.value, y: rows.indexOf(point.row) }))
      .filter(({ y }) => y >= 0);
    // The first of several series is hollow, so that they differ in grey print too.
    const isHollow = k === 0 && series.length > 1;
    return dot(shown, { x: "x", y: "y", r: 4, stroke: COLOURS[k], fill: isHollow ? "#fff" : COLOURS[k] });
  };
  const panelAt = (width: number): Panel => ({
    height: ROW_HEIGHT * rows.length + MARGIN_TOP + MARGIN_FOR_LABEL,
    marginBottom: MARGIN_FOR_LABEL,
    x: { label, grid: true, nice: true },
    ...rowAxis(rows, marginFor(rows, width)),
    marks: [ruleX([0], { stroke: GREY }), ruleX(guide === undefined ? [] : [guide], DASHED), ...series.map(dotsOf)],
  });

  const sentences = remark ? [remark] : [];
  if (guide !== undefined) sentences.push(`The dashed line is at ${guide}.`);
  if (allRows.length > rows.length) sentences.push(`These are the largest ${rows.length} of ${allRows.length}.`);
  const legend = series.length > 1 ? series : [];
  return [{ name, title, caption: sentences.join(" "), legend, panels: (width) => [panelAt(width)] }];
}

/** A performance measure with its 95% Monte Carlo interval. */
function monteCarloLine(label: string, { value, mcError }: Measure): Line {
  if (value === null) return { label, estimate: null, lower: null, upper: null };
  const halfWidth = Z_95 * (mcError ?? 0);
  return { label, estimate: value, lower: value - halfWidth, upper: value + halfWidth };
}

/** The bias and the coverage in a Monte Carlo study, each against what it should be. */
export function performancePlots({ performance, level }: Simulation): Figure[] {
  const rows = performance.slice(0, MOST_ROWS);
  const hasOneEstimator = performance.every(({ estimator }) => estimator === performance[0].estimator);
  const labelOf = ({ estimator, name }: Performance): string => (hasOneEstimator ? name : `${estimator}: ${name}`);
  let caption = `Bars reach ${Z_95} Monte Carlo standard errors each way.`;
  if (performance.length > rows.length) caption += ` These are the first ${rows.length} of ${performance.length}.`;

  const figureOf = (measure: "bias" | "coverage", title: string, guide: number | undefined): Figure => {
    const lines = rows.map((row) => monteCarloLine(labelOf(row), row[measure]));
    // The distance from the guide is what these plots are about, so it is shown however far away it is.
    const group = { lines, guide, label: measure, domain: domainOf(lines, guide, Number.POSITIVE_INFINITY) };
    return { name: measure, title, caption, panels: (width) => forestPanels([group], width) };
  };
  return [figureOf("bias", "Bias", 0), figureOf("coverage", "Coverage of the intervals", level)];
}
