// Line plots of the estimates whose labels are numbers, such as a survival curve by month.
import { areaY, dot, line } from "@observablehq/plot";
import { memo } from "../base/arrays.ts";
import type { Estimate } from "../fit/intervals.ts";
import type { Estimates } from "../result/estimates.ts";
import { COLOURS, type Figure, MARGIN_FOR_TICKS, type Panel, tickText } from "./canvas.ts";
import { describeIntervals } from "./intervals.ts";

/** In pixels. */
const HEIGHT = 260;
const MARGIN_LEFT = 52;
const MOST_FIGURES = 8;
/** More points than this would hide the line. */
const MOST_MARKED = 40;

/** An entry of a vector or an array. */
interface Entry {
  readonly labels: readonly string[];
  readonly row: Estimate;
  /** Which of its labels only count entries. A saved result does not know. */
  readonly numberedAxes: readonly boolean[] | undefined;
}

type Point = Estimate & { readonly at: number };

function isNumber(label: string): boolean {
  return /^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(label);
}

/** How many places a curve would have along this axis of the entries. It is 0 if the axis measures nothing. */
function placesAlong(entries: readonly Entry[], axis: number): number {
  const labels = [...new Set(entries.map((entry) => entry.labels.at(axis) as string))];
  const isNumbered = entries[0].numberedAxes?.at(axis) ?? labels.every((label, k) => label === String(k + 1));
  const isBinary = labels.every((label) => label === "0" || label === "1");
  return labels.every(isNumber) && !isNumbered && !isBinary ? labels.length : 0;
}

/** The points of each curve, by its other labels. The curves run along the first or the last axis, whichever is longer. */
function curvesOf(entries: readonly Entry[]): Map<string, Point[]> {
  const curves = new Map<string, Point[]>();
  const axis = placesAlong(entries, 0) > placesAlong(entries, -1) ? 0 : -1;
  if (placesAlong(entries, axis) < 2) return curves;
  for (const { labels, row } of entries)
    memo(curves, labels.toSpliced(axis, 1).join(", "), () => []).push({ ...row, at: Number(labels.at(axis)) });
  for (const points of curves.values()) points.sort((a, b) => a.at - b.at);
  return curves;
}

function marksOf(points: readonly Point[], colour: string): NonNullable<Panel["marks"]> {
  const band = (y1: keyof Point, y2: keyof Point, fillOpacity: number) =>
    areaY(points, { x: "at", y1, y2, fill: colour, fillOpacity });
  return [
    ...(points[0].simultaneousLower === undefined ? [] : [band("simultaneousLower", "simultaneousUpper", 0.1)]),
    band("lower", "upper", 0.2),
    line(points, { x: "at", y: "estimate", stroke: colour, strokeWidth: 2 }),
    dot(points.length > MOST_MARKED ? [] : points, { x: "at", y: "estimate", fill: colour, r: 2.5 }),
  ];
}

function figureOf(name: string, curves: ReadonlyMap<string, Point[]>, result: Estimates): Figure {
  const shown = [...curves].slice(0, COLOURS.length);
  const panelOf = (): Panel => ({
    height: HEIGHT,
    marginBottom: MARGIN_FOR_TICKS,
    marginLeft: MARGIN_LEFT,
    x: { label: null },
    y: { label: null, grid: true, ticks: 6, tickFormat: tickText, nice: true },
    marks: shown.flatMap(([, points], k) => marksOf(points, COLOURS[k])),
  });
  let caption = `${describeIntervals(result)} Straight lines join the points that were estimated.`;
  if (curves.size > shown.length) caption += ` These are the first ${shown.length} of ${curves.size} curves.`;
  const legend = curves.size > 1 ? shown.map(([series]) => series) : [];
  return { name: `curve(${name})`, title: `${name} by its label`, caption, legend, panels: () => [panelOf()] };
}

/** A plot for each vector or array of estimates that has numbers for labels. */
export function labelledCurves(result: Estimates): Figure[] {
  const arrays = new Map<string, Entry[]>();
  for (const [k, row] of result.estimates.entries()) {
    const [, name, index] = /^([^[]+)\[(.*)\]$/s.exec(row.name) ?? [];
    const { numberedAxes } = result.underlying.quantities[k];
    if (name) memo(arrays, name, () => []).push({ labels: index.split(", "), row, numberedAxes });
  }
  const figures = [...arrays].flatMap(([name, entries]) => {
    const curves = curvesOf(entries);
    const isEstimated = entries.some(({ row }) => row.estimate !== null);
    return curves.size > 0 && isEstimated ? [figureOf(name, curves, result)] : [];
  });
  // The last are kept, since derived values come after the parameters that they are made from.
  return figures.slice(-MOST_FIGURES);
}
