// Plots of all the rows. They are binned in passes over the data, so their size does not grow with it.
import { areaY, dot, line, ruleX } from "@observablehq/plot";
import { range } from "../base/arrays.ts";
import { zeros } from "../base/matrix.ts";
import type { CurvePlot, HistogramPlot } from "../model/plots.ts";
import type { FitResult } from "../result/fit-result.ts";
import { run, scan } from "../runtime/work.ts";
import type { Scalar } from "../tensor/node.ts";
import { entries } from "../tensor/value.ts";
import { COLOURS, type Figure, INK, MARGIN_FOR_LABEL, MARGIN_TOP, type Panel, tickText } from "./canvas.ts";
import { describeIntervals } from "./intervals.ts";

const MOST_PANELS = 8;
/** In characters. A longer label would not fit under the axis on a phone. */
const LONGEST_AXIS_LABEL = 50;

/** A histogram has this many bins for each unit of sqrt(rows in a level), as in the square-root rule, within limits. */
const BINS_PER_ROOT = 1.2;
const LEAST_BINS = 10;
const MOST_BINS = 50;
/** A value whose range is below this share of its size is constant but for rounding. Its bins span a range of 1. */
const CONSTANT_RANGE = 1e-9;

const MOST_LOG_TICKS = 7;
/** The number of ticks to ask Plot for, where a log axis is too short to hold two round values. */
const SHORT_AXIS_TICKS = 4;

// Heights, in pixels.
const HISTOGRAM_HEIGHT = 170;
const CURVE_HEIGHT = 300;
const RUG_HEIGHT = 10;

/** A rug has a tick for each of this many bins that has a row. */
const RUG_BINS = 200;
/** A tick's opacity runs from the first of these, at which one row can still be seen, to their sum, 1. */
const RUG_LEAST_OPACITY = 0.15;
const RUG_OPACITY_RANGE = 0.85;

interface Histogram {
  readonly edges: readonly number[];
  /** For each group, the share of its rows in each bin. */
  readonly shares: readonly Float64Array[];
}

/** The values to be binned, and the groups of rows to bin them in. */
interface Binning {
  readonly values: readonly Scalar[];
  /** For each group, an indicator that is not 0 in its rows. */
  readonly groups: readonly Scalar[];
  readonly bins: number;
  /** Whether the bins are of equal width on a log scale. */
  readonly isLogScale?: boolean;
}

/**
 * One pass over the rows. `visit` gets each finite value in each group, with both positions and the row's frequency.
 */
function eachValue(
  { outcome: { inference } }: FitResult,
  { values, groups, isLogScale }: Binning,
  visit: (k: number, group: number, x: number, frequency: number) => void,
): void {
  const { weights, table } = inference.problem.sample;
  const work = scan([weights.frequency, ...groups, ...values], inference.theta, (allOutputs, _firstRow, rowCount) => {
    const [frequencies, ...outputs] = allOutputs;
    for (let group = 0; group < groups.length; group++) {
      const indicator = outputs[group];
      for (let k = 0; k < values.length; k++) {
        const column = outputs[groups.length + k];
        for (let i = 0; i < rowCount; i++) {
          if (indicator[i] === 0) continue;
          const x = isLogScale ? Math.log(column[i]) : column[i];
          if (Number.isFinite(x)) visit(k, group, x, frequencies[i]);
        }
      }
    }
  });
  run(work, table);
}

/** The range that each value's bins are to span. It is never empty. */
function rangesOf(result: FitResult, binning: Binning): { low: number; high: number }[] {
  const ranges = binning.values.map(() => ({ low: Number.MAX_VALUE, high: -Number.MAX_VALUE }));
  eachValue(result, binning, (k, _group, x) => {
    ranges[k].low = Math.min(ranges[k].low, x);
    ranges[k].high = Math.max(ranges[k].high, x);
  });
  return ranges.map(({ low, high }) => {
    const hasNoValue = low > high;
    if (hasNoValue) return { low: 0, high: 1 };
    const isConstant = high - low <= CONSTANT_RANGE * Math.abs(high);
    return isConstant ? { low: low - 0.5, high: high + 0.5 } : { low, high };
  });
}

/** Each value's histogram within each group. One pass finds the ranges, and a second counts. */
function histogramsOf(result: FitResult, binning: Binning): Histogram[] {
  const { values, groups, bins, isLogScale } = binning;
  const ranges = rangesOf(result, binning);
  const counts = values.map(() => zeros(groups.length, bins));
  eachValue(result, binning, (k, group, x, frequency) => {
    const { low, high } = ranges[k];
    const bin = Math.min(bins - 1, Math.floor((bins * (x - low)) / (high - low)));
    counts[k][group][bin] += frequency;
  });
  return ranges.map(({ low, high }, k) => {
    const edges = range(bins + 1).map((j) => low + (j * (high - low)) / bins);
    const shares = counts[k].map((inGroup) => {
      const total = inGroup.reduce((a, b) => a + b) || 1;
      return inGroup.map((count) => count / total);
    });
    return { edges: isLogScale ? edges.map((x) => Math.exp(x)) : edges, shares };
  });
}

/** Round values on a log axis: 1, 2 and 5 times the powers of ten, or if those are too many, some of the powers. */
function logTicks(low: number, high: number): number[] | number {
  const firstExponent = Math.floor(Math.log10(low));
  const lastExponent = Math.ceil(Math.log10(high));
  const powers = range(lastExponent - firstExponent + 1).map((k) => 10 ** (k + firstExponent));
  const multiplesOf = (steps: readonly number[]): number[] =>
    powers.flatMap((power) => steps.map((step) => step * power)).filter((x) => x >= low && x <= high);
  const fine = multiplesOf([1, 2, 5]);
  const ticks = fine.length <= MOST_LOG_TICKS ? fine : multiplesOf([1]);
  if (ticks.length < 2) return SHORT_AXIS_TICKS;
  const stride = Math.ceil(ticks.length / MOST_LOG_TICKS);
  return ticks.filter((_, k) => k % stride === 0);
}

/** The corners [x, y] of a histogram's outline, which starts and ends on the axis. */
function outlineOf(edges: readonly number[], shares: Float64Array): number[][] {
  const tops = [...shares].flatMap((share, j) => [
    [edges[j], share],
    [edges[j + 1], share],
  ]);
  return [[edges[0], 0], ...tops, [edges[shares.length], 0]];
}

/** The groups' histograms, one over another. */
function histogramPanel({ edges, shares }: Histogram, label: string, isLogScale = false): Panel {
  return {
    height: HISTOGRAM_HEIGHT,
    marginBottom: MARGIN_FOR_LABEL,
    marginLeft: 44,
    x: isLogScale ? { label, type: "log", ticks: logTicks(edges[0], edges[edges.length - 1]) } : { label },
    y: { label: null, ticks: 3, grid: true, tickFormat: (share: number) => `${tickText(100 * share)}%` },
    marks: shares.flatMap((inGroup, group) => {
      const outline = outlineOf(edges, inGroup);
      return [
        areaY(outline, { x: "0", y1: 0, y2: "1", fill: COLOURS[group], fillOpacity: 0.12 }),
        line(outline, { x: "0", y: "1", stroke: COLOURS[group], strokeWidth: 1.5 }),
      ];
    }),
  };
}

/** A panel for each entry of a value, with a histogram for each level of `by`. */
export function histogramPlot(spec: HistogramPlot, result: FitResult): Figure[] {
  const { name, title, label, by, isLogScale } = spec;
  const levels = by.labels();
  const axisLabels =
    spec.values.shape.length > 0
      ? spec.values.labels().map((entry) => `${label} for ${entry}`.slice(0, LONGEST_AXIS_LABEL))
      : [label];
  const groups = entries(by.value).slice(0, COLOURS.length);
  const values = entries(spec.values.value).slice(0, MOST_PANELS);
  const rowsPerLevel = result.outcome.inference.problem.sample.n / levels.length;
  const bins = Math.round(Math.max(LEAST_BINS, Math.min(MOST_BINS, Math.sqrt(rowsPerLevel) * BINS_PER_ROOT)));
  const histograms = histogramsOf(result, { values, groups, bins, isLogScale });
  const panels = histograms.map((histogram, k) => histogramPanel(histogram, axisLabels[k], isLogScale));

  let caption = `The share of each level's rows in ${bins} bins${isLogScale ? ", on a log scale" : ""}.`;
  if (levels.length > groups.length || axisLabels.length > values.length)
    caption += ` Only the first ${COLOURS.length} levels are shown.`;
  return [{ name, title, caption, legend: levels.slice(0, groups.length), panels: () => panels }];
}

/** The ticks of a rug: one in the middle of each bin that has rows, and the darker the more it has. */
function rugOf(result: FitResult, values: readonly Scalar[]): { at: number; opacity: number }[] {
  // The indicator 1 makes one group of all the rows.
  const [histogram] = histogramsOf(result, { values, groups: [1], bins: RUG_BINS });
  const { edges } = histogram;
  const [shares] = histogram.shares;
  const largestShare = Math.max(...shares);
  return range(RUG_BINS)
    .filter((j) => shares[j] > 0)
    .map((j) => ({
      at: (edges[j] + edges[j + 1]) / 2,
      opacity: RUG_LEAST_OPACITY + (RUG_OPACITY_RANGE * shares[j]) / largestShare,
    }));
}

/** Estimates along a variable, such as a dose, with their confidence bands and a rug of that variable. */
export function curvePlot({ name, title, label, outcome, points, rug }: CurvePlot, result: FitResult): Figure[] {
  const byName = new Map(result.estimates.map((row) => [row.name, row]));
  const rows = points
    .flatMap(({ at, estimate }) => (byName.has(estimate) ? [{ at, ...byName.get(estimate) }] : []))
    .sort((a, b) => a.at - b.at);
  if (rows.every(({ estimate }) => estimate === null)) return [];
  const withInterval = rows.filter(({ lower }) => lower !== null);
  const band = (y1: string, y2: string, fillOpacity: number) =>
    areaY(rows, { x: "at", y1, y2, fill: COLOURS[0], fillOpacity });
  // The rug's ticks are rules down the whole frame, of which all but the foot is cut off.
  const aboveRug = CURVE_HEIGHT - MARGIN_TOP - MARGIN_FOR_LABEL - RUG_HEIGHT;
  const panel: Panel = {
    heading: outcome,
    height: CURVE_HEIGHT,
    marginBottom: MARGIN_FOR_LABEL,
    marginLeft: 52,
    x: { label },
    // The inset keeps the curve clear of the rug.
    y: { label: null, grid: true, ticks: 6, tickFormat: tickText, insetBottom: 18 },
    opacity: { type: "identity" },
    marks: [
      ...(rows[0].simultaneousLower === undefined ? [] : [band("simultaneousLower", "simultaneousUpper", 0.1)]),
      band("lower", "upper", 0.2),
      ruleX(withInterval, { x: "at", y1: "lower", y2: "upper", stroke: COLOURS[0], strokeOpacity: 0.3 }),
      line(rows, { x: "at", y: "estimate", stroke: COLOURS[0], strokeWidth: 2 }),
      dot(rows, { x: "at", y: "estimate", fill: COLOURS[0], r: 2.5 }),
      ruleX(rugOf(result, entries(rug.value)), { x: "at", stroke: INK, strokeOpacity: "opacity", insetTop: aboveRug }),
    ],
  };
  const caption = `${describeIntervals(result)} Straight lines join the points that were estimated. The rug is darker where more rows lie.`;
  return [{ name, title, caption, panels: () => [panel] }];
}
