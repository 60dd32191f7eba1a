// Plots of all the rows. They are binned in passes over the data, so their size does not grow with it.
import { areaY, dot, line, ruleX } from "@observablehq/plot";
import { range } from "../base/arrays.ts";
import { zeros } from "../base/matrix.ts";
import type { CurvePlot, HistogramPlot } from "../model/plots.ts";
import type { FitResult } from "../result/fit-result.ts";
import { run, scan } from "../runtime/work.ts";
import type { Scalar } from "../tensor/node.ts";
import { entries } from "../tensor/value.ts";
import { COLOURS, type Figure, type Panel, tickText } from "./canvas.ts";
import { describeIntervals } from "./intervals.ts";

const MOST_PANELS = 8;

interface Binned {
  readonly edges: readonly number[];
  /** For each group, the share of its rows in each bin. */
  readonly shares: readonly Float64Array[];
}

/** Each value's histogram within each group, which is a value that is not 0 in its rows. */
function binned(
  { outcome: { inference } }: FitResult,
  values: readonly Scalar[],
  groups: readonly Scalar[],
  bins: number,
  isLog = false,
): Binned[] {
  const each = (visit: (k: number, group: number, x: number, copies: number) => void): void => {
    const work = scan(
      [inference.problem.sample.weights.frequency, ...groups, ...values],
      inference.theta,
      ([copies, ...outputs], _first, n) => {
        for (let g = 0; g < groups.length; g++) {
          for (let k = 0; k < values.length; k++) {
            const [member, own] = [outputs[g], outputs[groups.length + k]];
            for (let i = 0; i < n; i++) {
              const x = member[i] === 0 ? Number.NaN : isLog ? Math.log(own[i]) : own[i];
              if (Number.isFinite(x)) visit(k, g, x, copies[i]);
            }
          }
        }
      },
    );
    run(work, inference.problem.sample.table);
  };
  const [low, high] = [1, -1].map((sign) => values.map(() => sign * Number.MAX_VALUE));
  each((k, _, x) => {
    [low[k], high[k]] = [Math.min(low[k], x), Math.max(high[k], x)];
  });
  for (const k of range(values.length)) {
    if (low[k] > high[k]) [low[k], high[k]] = [0, 1];
    if (high[k] - low[k] <= 1e-9 * Math.abs(high[k])) [low[k], high[k]] = [low[k] - 0.5, high[k] + 0.5];
  }
  const counts = values.map(() => zeros(groups.length, bins));
  each((k, g, x, copies) => {
    counts[k][g][Math.min(bins - 1, Math.floor((bins * (x - low[k])) / (high[k] - low[k])))] += copies;
  });
  return counts.map((own, k) => ({
    edges: range(bins + 1)
      .map((j) => low[k] + (j * (high[k] - low[k])) / bins)
      .map((x) => (isLog ? Math.exp(x) : x)),
    shares: own.map((row) => {
      const total = row.reduce((a, b) => a + b) || 1;
      return row.map((count) => count / total);
    }),
  }));
}

/** Round values on a log axis: 1, 2 and 5 times the powers of ten, thinned to about six. */
function logTicks(low: number, high: number): number[] | number {
  const powers = range(Math.ceil(Math.log10(high)) - Math.floor(Math.log10(low)) + 1).map(
    (k) => 10 ** (k + Math.floor(Math.log10(low))),
  );
  const within = (steps: readonly number[]): number[] =>
    powers.flatMap((power) => steps.map((step) => step * power)).filter((x) => x >= low && x <= high);
  const ticks = within([1, 2, 5]).length <= 7 ? within([1, 2, 5]) : within([1]);
  return ticks.length < 2 ? 4 : ticks.filter((_, k) => k % Math.ceil(ticks.length / 7) === 0);
}

export function histogram({ name, title, label, values, by, isLogScale }: HistogramPlot, result: FitResult): Figure[] {
  const [levels, parts] = [by.labels(), values.shape.length > 0 ? values.labels() : [undefined]];
  const [groups, shown] = [entries(by.value).slice(0, COLOURS.length), entries(values.value).slice(0, MOST_PANELS)];
  const bins = Math.round(
    Math.max(10, Math.min(50, Math.sqrt(result.outcome.inference.problem.sample.n / levels.length) * 1.2)),
  );
  const panels = binned(result, shown, groups, bins, isLogScale).map(({ edges, shares }, k): Panel => {
    const steps = (row: Float64Array): number[][] => [
      [edges[0], 0],
      ...range(bins).flatMap((j) => [
        [edges[j], row[j]],
        [edges[j + 1], row[j]],
      ]),
      [edges[bins], 0],
    ];
    return {
      ...{ height: 170, marginBottom: 40, marginLeft: 44 },
      x: {
        label: parts[k] === undefined ? label : `${label} for ${parts[k]}`.slice(0, 50),
        ...(isLogScale && { type: "log", ticks: logTicks(edges[0], edges[bins]) }),
      },
      y: { label: null, ticks: 3, grid: true, tickFormat: (share: number) => `${tickText(100 * share)}%` },
      marks: shares.flatMap((row, g) => [
        areaY(steps(row), { x: "0", y1: 0, y2: "1", fill: COLOURS[g], fillOpacity: 0.12 }),
        line(steps(row), { x: "0", y: "1", stroke: COLOURS[g], strokeWidth: 1.5 }),
      ]),
    };
  });
  const cut =
    levels.length > groups.length || parts.length > shown.length
      ? ` Only the first ${COLOURS.length} levels are shown.`
      : "";
  const caption = `The share of each level's rows in ${bins} bins${isLogScale ? ", on a log scale" : ""}.${cut}`;
  return [{ name, title, caption, legend: levels.slice(0, groups.length), panels: () => panels }];
}

export function curve({ name, title, label, outcome, points, rug }: CurvePlot, result: FitResult): Figure[] {
  const byName = new Map(result.estimates.map((row) => [row.name, row]));
  const rows = points
    .flatMap(({ at, estimate }) => (byName.has(estimate) ? [{ at, ...byName.get(estimate) }] : []))
    .sort((a, b) => a.at - b.at);
  if (rows.every(({ estimate }) => estimate === null)) return [];
  const [
    {
      edges,
      shares: [shares],
    },
  ] = binned(result, entries(rug.value), [1], 200);
  const most = Math.max(...shares);
  const ticks = range(200)
    .filter((j) => shares[j] > 0)
    .map((j) => ({ at: (edges[j] + edges[j + 1]) / 2, opacity: 0.15 + (0.85 * shares[j]) / most }));
  const height = 300;
  const band = (y1: string, y2: string, fillOpacity: number) =>
    areaY(rows, { x: "at", y1, y2, fill: COLOURS[0], fillOpacity });
  const panel: Panel = {
    ...{ heading: outcome, height, marginBottom: 40, marginLeft: 52, x: { label }, opacity: { type: "identity" } },
    y: { label: null, grid: true, ticks: 6, tickFormat: tickText, insetBottom: 18 },
    marks: [
      ...(rows[0].simultaneousLower === undefined ? [] : [band("simultaneousLower", "simultaneousUpper", 0.1)]),
      band("lower", "upper", 0.2),
      ruleX(
        rows.filter(({ lower }) => lower !== null),
        { x: "at", y1: "lower", y2: "upper", stroke: COLOURS[0], strokeOpacity: 0.3 },
      ),
      line(rows, { x: "at", y: "estimate", stroke: COLOURS[0], strokeWidth: 2 }),
      dot(rows, { x: "at", y: "estimate", fill: COLOURS[0], r: 2.5 }),
      ruleX(ticks, { x: "at", stroke: "#1a1a1a", strokeOpacity: "opacity", insetTop: height - 56 }),
    ],
  };
  const caption = `${describeIntervals(result)} Straight lines join the points that were estimated. The rug is darker where more rows lie.`;
  return [{ name, title, caption, panels: () => [panel] }];
}
